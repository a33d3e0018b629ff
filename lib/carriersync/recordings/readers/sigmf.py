"""SigMF recordings: pairs of files, collections, and archives, compressed or not.

The sigmf package rounds wide types to single precision, misses all headers but the first, mixes up
the recordings of an archive and always hashes the file. So only the tests use it, as a writer.
"""

import contextlib
import hashlib
import itertools
import json
import os
import posixpath
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from carriersync.recordings.readers.layout import Choice, Encoding, Opened, from_bytes, read_at
from carriersync.recordings.samples import tell

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_LARGEST_METADATA = 2**27
Member = tuple[Path, int, int]
"""A file that holds one of a recording's files, with that one's first byte and its size."""


def _json(member: Member) -> Any:
    path, first, size = member
    try:
        return json.loads(read_at(path, first, min(size, _LARGEST_METADATA)))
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


def _recording(name: str, find: Callable[[str], Member], choice: Choice) -> Opened:
    """Lay a recording's samples out from its metadata. ``find`` gives a file by its name."""
    meta = _json(find(name))
    header, captures = _field(meta, "global", dict, {}), _field(meta, "captures", list, [])
    encoding = Encoding.named(_field(header, "core:datatype", str))
    signals = max(_field(header, "core:num_channels", int, 1), 1)
    data_name = _field(header, "core:dataset", str, name[: -len(META)] + DATA)
    if set(data_name) & set("/\\\0") or data_name in ("", ".", ".."):
        raise ValueError(f"its dataset, {data_name!r}, must be a file beside its metadata")
    path, first, size = find(data_name)
    if expected := _field(header, "core:sha512", str):
        digest = hashlib.sha512()
        for done in range(0, size, 2**22):
            digest.update(read_at(path, first + done, min(2**22, size - done)))
        if digest.hexdigest() != expected.lower():
            raise ValueError("its samples do not match their checksum: it is truncated or damaged")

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
    samples = from_bytes(path, extents, encoding, signals, choice)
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


class _Temporary(type(Path())):  # type: ignore[misc]
    """A path whose end can be waited for, unlike a plain one's."""


def _unpacked(content: Any) -> Member:
    """Copy a compressed file to a temporary one, which lasts as long as its samples do."""
    with tempfile.NamedTemporaryFile(prefix="sigmf-", delete=False) as copy:
        weakref.finalize(path := _Temporary(copy.name), os.unlink, copy.name)
        shutil.copyfileobj(content, copy)
        return path, 0, copy.tell()


def _from_archive(path: Path, choice: Choice) -> Opened:
    opening = read_at(path, 0, 262)
    archive: Any = zipfile.ZipFile(path) if opening.startswith(b"PK") else tarfile.open(path)  # noqa: SIM115
    is_zip = isinstance(archive, zipfile.ZipFile)

    def find(name: str) -> Member:
        if (member := members.get(posixpath.join(folder, name))) is None:
            raise ValueError(f"its {name} file is missing")
        if opening[257:] == b"ustar" and not member.issparse():
            return path, member.offset_data, member.size
        return _unpacked(archive.open(member) if is_zip else archive.extractfile(member))

    with archive:
        members = archive.NameToInfo if is_zip else {x.name: x for x in archive if x.isfile()}
        # macOS adds a file of attributes, named "._" and then the same, beside each one.
        metas = [x for x in members if x.endswith(META) and "/._" not in f"/{x}"]
        named = {posixpath.basename(x).removesuffix(META): x for x in metas}
        if len(named) < len(metas):
            named = {x.removesuffix(META): x for x in metas}
        if not named:
            raise ValueError(f"it is an archive without a {META} file")
        folder, name = posixpath.split(choice.variable_among(named)[1])
        return _recording(name, find, choice)


def _beside(path: Path, name: str) -> Member:
    if not (found := path.with_name(name)).is_file():
        raise ValueError(f"its {name} file is missing")
    return found, 0, found.stat().st_size


def metadata_naming(dataset: Path) -> Path | None:
    """Find the metadata beside a file that names that file as its dataset."""
    for path in sorted(dataset.parent.glob(f"*{META}")):
        with contextlib.suppress(ValueError, OSError):
            header = _field(_json(_beside(path, path.name)), "global", dict, {})
            if header.get("core:dataset") == dataset.name:
                return path
    return None


def read_sigmf(path: Path, choice: Choice) -> Opened:
    """Open either file of a pair, a collection or an archive."""
    names, suffix = [path.stem], path.suffix.lower()
    if suffix == COLLECTION:
        collection = _field(_json(_beside(path, path.name)), "collection", dict, {})
        streams = _field(collection, "core:streams", list, [])
        names = [x[0] if isinstance(x, list) and x else _field(x, "name", str, "") for x in streams]
        if not names:
            raise ValueError("it is a collection of no recordings")
    if suffix in (META, DATA, COLLECTION):
        name, _ = choice.variable_among({str(x).removesuffix(META): None for x in names})
        meta = path.name if suffix == META else name + META
        return _recording(meta, lambda name: _beside(path, name), choice)
    try:
        return _from_archive(path, choice)
    except ValueError:
        raise
    except Exception as error:  # each archiver and each compressor has its own kinds
        raise ValueError(f"it is truncated, or not a valid SigMF archive ({error})") from None
