"""SigMF recordings: pairs of files, collections, and archives, compressed or not.

The sigmf package rounds wide types to single precision, misses all headers but the first, mixes up
the recordings of an archive and always hashes the file. So only the tests use it, as a writer.
"""

import contextlib
import hashlib
import itertools
import json
import posixpath
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from carriersync.recordings.readers.layout import (
    Choice,
    Encoding,
    Opened,
    Source,
    from_bytes,
    opener,
)
from carriersync.recordings.samples import tell

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_LARGEST_METADATA = 2**27
Dataset = tuple[Source, int, int]
"""A file that holds the dataset, with the dataset's first byte and its size."""


def _json(file: IO[bytes] | None) -> Any:
    content = bytearray()
    while file and len(content) < _LARGEST_METADATA and (piece := file.read(2**20)):
        content += piece
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its metadata is not valid JSON of at most 128 MiB: {error}") from None


def _field(section: Any, key: str, kind: Any, default: Any = None) -> Any:
    """Return a field of the metadata, if it is of its kind. No count or frequency is infinite."""
    if not isinstance(section, dict):
        raise ValueError(f"its metadata is invalid: {key} is not in an object: {section!r:.40}")
    if (value := section.get(key)) is None:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    is_number = isinstance(value, int | float)
    in_range = not is_number or (0 if kind is int else -(2**63)) <= value < 2**63
    if not isinstance(value, kind) or isinstance(value, bool) or not in_range:
        raise ValueError(f"its metadata is invalid: {key} is {value!r:.40}")
    return value


def _check_hash(dataset: Dataset, expected: str) -> None:
    (source, first, size), digest = dataset, hashlib.sha512()
    with source() as file:
        file.seek(first)
        for done in range(0, size, 2**22):
            digest.update(file.read(min(2**22, size - done)))
    if digest.hexdigest() != expected.lower():
        raise ValueError("its samples do not match their checksum: it is truncated or damaged")


def _recording(meta: Any, name: str, find: Callable[[str], Dataset], choice: Choice) -> Opened:
    """Lay a recording's samples out from its metadata. ``find`` opens a file beside that."""
    header, captures = _field(meta, "global", dict, {}), _field(meta, "captures", list, [])
    encoding = Encoding.named(_field(header, "core:datatype", str))
    signals = max(_field(header, "core:num_channels", int, 1), 1)
    data_name = _field(header, "core:dataset", str, name + DATA)
    if set(data_name) & set("/\\\0") or data_name in ("", ".", ".."):
        raise ValueError(f"its dataset, {data_name!r}, must be a file beside its metadata")
    source, first, size = dataset = find(data_name)
    if expected := _field(header, "core:sha512", str):
        _check_hash(dataset, expected)

    frame = signals * encoding.parts * encoding.width
    starts = [_field(capture, "core:sample_start", int, 0) for capture in captures]
    # Indices are absolute, and count from core:offset. Some writers count from zero all the same.
    origin = _field(header, "core:offset", int, 0)
    origin = origin if min(starts, default=origin) >= origin else 0
    extents, at, done = [], 0, 0
    for capture, start in zip(captures, starts, strict=True):
        if header_bytes := _field(capture, "core:header_bytes", int, 0):
            extents.append((first + at, (start - origin - done) * frame))
            at, done = at + extents[-1][1] + header_bytes, start - origin
    extents.append((first + at, size - at - _field(header, "core:trailing_bytes", int, 0)))
    if min(count for _, count in extents) < 0:
        raise ValueError("it is truncated, or its captures and datatype do not fit its size")
    samples = from_bytes(source, extents, encoding, signals, choice)
    # The recorder's own count of samples runs ahead of the file's wherever some were lost.
    counted = [_field(capture, "core:global_index", int) for capture in captures]
    leads = [(a - origin, b - a) for a, b in zip(starts, counted, strict=True) if b is not None]
    samples.gaps.update({at: b - a for (_, a), (at, b) in itertools.pairwise(leads) if a != b})
    if samples.gaps:
        tell(f"it has {len(samples.gaps)} gap(s), so sample numbers after them are not times")

    for note in _field(meta, "annotations", list, []):
        keys = ("core:sample_start", "core:sample_count")
        starts.append(sum(_field(note, key, int, 0) for key in keys))
    if max(starts, default=0) - origin > len(samples):
        tell(f"its metadata describes more than its {len(samples):,} samples: it may be truncated")
    centres = {_field(capture, "core:frequency", int | float) for capture in captures} - {None}
    if len(centres) > 1:
        tell("it was tuned to several frequencies, so none is taken as its centre")
    rate = _field(header, "core:sample_rate", int | float)
    return Opened(samples, rate, centres.pop() if len(centres) == 1 else None)


def _unpacked(member: IO[bytes] | None) -> Dataset:
    """Copy a compressed dataset to a temporary file, which lasts as long as its samples do."""
    descriptor, name = tempfile.mkstemp(prefix="sigmf-")
    source = opener(Path(name))
    weakref.finalize(source, Path(name).unlink, missing_ok=True)
    with open(descriptor, "wb") as copy:  # noqa: PTH123
        if member:
            shutil.copyfileobj(member, copy)
        return source, 0, copy.tell()


@contextlib.contextmanager
def _archive(
    path: Path,
) -> Iterator[tuple[list[str], Callable[[str], Any], Callable[[str], Dataset]]]:
    """Yield an archive's file names, how to open one, and how to make a dataset of one."""
    with path.open("rb") as file:
        opening = file.read(262)
    if opening.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as zipped:
            yield zipped.namelist(), zipped.open, lambda name: _unpacked(zipped.open(name))
        return
    with tarfile.open(path) as tar:
        members = {member.name: member for member in tar if member.isfile()}

        def dataset(name: str) -> Dataset:
            member = members[name]
            if opening[257:] != b"ustar" or member.issparse():
                return _unpacked(tar.extractfile(member))
            return opener(path), member.offset_data, member.size

        yield list(members), lambda name: tar.extractfile(members[name]), dataset


def _from_archive(path: Path, choice: Choice) -> Opened:
    try:
        with _archive(path) as (files, open_member, dataset):
            # macOS adds a file of attributes, named "._" and then the same, beside each one.
            metas = [x for x in files if x.endswith(META) and "/._" not in f"/{x}"]
            named = {posixpath.basename(x).removesuffix(META): x for x in metas}
            if len(named) < len(metas):
                named = {x.removesuffix(META): x for x in metas}
            if not named:
                raise ValueError(f"it is an archive without a {META} file")
            folder, name = posixpath.split(meta := choice.variable_among(named)[1])

            def find(data_name: str) -> Dataset:
                if (member := posixpath.join(folder, data_name)) not in files:
                    raise ValueError(f"its {data_name} file is missing")
                return dataset(member)

            return _recording(_json(open_member(meta)), name.removesuffix(META), find, choice)
    except ValueError:
        raise
    except Exception as error:  # each archiver and each compressor has its own kinds
        raise ValueError(f"it is truncated, or not a valid SigMF archive ({error})") from None


def metadata_naming(dataset: Path) -> Path | None:
    """Find the metadata beside a file that names that file as its dataset."""
    for path in sorted(dataset.parent.glob(f"*{META}")):
        with contextlib.suppress(ValueError, OSError), path.open("rb") as file:
            if _field(_field(_json(file), "global", dict, {}), "core:dataset", str) == dataset.name:
                return path
    return None


def read_sigmf(path: Path, choice: Choice) -> Opened:
    """Open either file of a pair, a collection or an archive."""

    def find(file_name: str) -> Dataset:
        if not (found := path.with_name(file_name)).is_file():
            raise ValueError(f"its {file_name} file is missing")
        return opener(found), 0, found.stat().st_size

    def metadata(file_name: str) -> Any:
        with find(file_name)[0]() as file:
            return _json(file)

    name, suffix = path.stem, path.suffix.lower()
    if suffix == COLLECTION:
        streams = _field(_field(metadata(path.name), "collection", dict, {}), "core:streams", list)
        names = [
            str(one[0]) if isinstance(one, list) and one else _field(one, "name", str, "")
            for one in streams or []
        ]
        if not names:
            raise ValueError("it is a collection of no recordings")
        name, _ = choice.variable_among({x.removesuffix(META): None for x in names})
    elif suffix in (META, DATA):
        choice.variable_among({name: None})
    else:
        return _from_archive(path, choice)
    return _recording(metadata(path.name if suffix == META else name + META), name, find, choice)
