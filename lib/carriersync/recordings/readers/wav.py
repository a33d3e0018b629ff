"""WAV files, also with the liberties that recorders take.

SciPy's reader keeps only the last of several data chunks, trusts sizes that have wrapped round or
were never filled in, and loads 24-bit files whole. So the chunks are walked here.
"""

import array
import functools
import re
import struct
from pathlib import Path

from carriersync.recordings.readers.layout import Choice, Encoding, Opened, from_bytes, read_at
from carriersync.recordings.samples import tell

_METADATA = (
    b"LIST|JUNK|junk|PAD |FLLR|fact|PEAK|cue |smpl|inst|bext|cart|levl|acid|DISP|chna|axml|iXML"
    b"|_PMX|id3 |ID3 |auxi|kiwi|rcvr|ds64"
).split(b"|")
# What programs that write to a pipe put for a size that they do not know yet.
_PLACEHOLDERS = (0, 0xFFFFFFFF, 0xFFFFFFFE, 0x7FFFFFFF, 0x80000000, 0x7FFFF000, 0x7FFF0000)
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


class _Chunks:
    """The chunks of a file: a name of four letters, a size, and that many bytes."""

    def __init__(self, path: Path) -> None:
        self.read, self.size = functools.partial(read_at, path), path.stat().st_size
        opening = self.read(0, 12)
        if opening[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or opening[8:] != b"WAVE":
            raise ValueError("it is not a WAV file: it does not begin with RIFF and WAVE")
        self.order = ">" if opening[:4] == b"RIFX" else "<"

    def header(self, at: int) -> tuple[bytes, int] | None:
        """Return the name and size of the chunk at a place, or None if none can begin there."""
        found = self.read(at, 8)
        if len(found) < 8 or not re.fullmatch(rb"\w[\w ]{3}", found[:4]):
            return None
        return found[:4], struct.unpack(f"{self.order}I", found[4:])[0]

    def after(self, end: int, count: int) -> int:
        """Return where the next chunk begins. An odd size is padded, though not by every writer."""
        return end + 1 if count % 2 and self.read(end, 1) == b"\0" else end

    def continue_at(self, at: int) -> bool:
        """Tell whether the file ends at a place, or goes on in chunks. Samples seldom seem to."""
        for _ in range(3):
            if (found := self.header(at) if at < self.size else None) is None:
                return at == self.size
            if found[0] in (b"data", b"fmt ", *_METADATA):
                return True
            at = self.after(at + 8 + found[1], found[1])
        return at <= self.size

    def data_size(self, at: int, stated: int) -> int:
        """Return how many bytes of samples really begin at a place."""
        left = self.size - at
        # A size of 32 bits wraps round every 4 GiB.
        for count in range(stated, left + 1, 2**32):
            if self.continue_at(self.after(at + count, count)):
                return count
        if stated in _PLACEHOLDERS or 0 <= 0x7FFFF000 - stated < 64:  # SoX rounds its own down
            tail = self.read(max(at, self.size - 4096), 4096)
            place = tail.rfind(b"LIST")
            closing = self.header(self.size - len(tail) + place) if place >= 0 else None
            listed = len(tail) - place
            return left - listed if closing and closing[1] + 8 == listed else left
        if stated > left:
            raise ValueError(f"it is truncated: {left:,} of {stated:,} bytes of samples are there")
        return stated


def _format(content: bytes, order: str) -> tuple[Encoding, int, int]:
    """Return the encoding, the number of signals and the rate that a format chunk states."""
    if len(content) < 16:
        raise ValueError("its format chunk is truncated")
    code, channels, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", content)
    if code == _EXTENSIBLE and len(content) >= 28:
        (code,) = struct.unpack_from(f"{order}I", content, 24)
    if code not in (_PCM, _FLOAT):
        raise ValueError(f"its samples are compressed (code {code}); save them as PCM or float")
    width = frame // max(channels, 1)
    widths = (4, 8) if code == _FLOAT else (1, 2, 3, 4, 8)
    if width not in widths or width * channels != frame or not 0 < bits <= 8 * width:
        raise ValueError(
            f"its format chunk is damaged: {channels} channel(s) of {bits} bits in {frame} bytes"
        )
    kind = "f" if code == _FLOAT else "u" if width == 1 else "i"
    parts = 1 if channels % 2 else 2
    return Encoding(kind, width, order, parts, 128 if kind == "u" else 0), channels // parts, rate


def _centre(auxi: bytes) -> float | None:
    """Return the frequency that was tuned to, from SpectraVue's chunk or SDR Console's XML."""
    if found := re.search(rb'RadioCenterFreq="(\d{1,12})"', auxi.replace(b"\0", b"")):
        return float(found[1])
    if len(auxi) < 36 or auxi.lstrip(b"\xef\xbb\xbf\xff\xfe").startswith(b"<"):
        return None
    return float(struct.unpack_from("<I", auxi, 32)[0])


def read_wav(path: Path, choice: Choice) -> Opened:
    """Open a WAV file. Channels pair up as I and Q. If their number is odd, each is real."""
    extents, kept, strange = array.array("q"), dict[bytes, bytes](), 0
    chunks, at = _Chunks(path), 12
    while found := chunks.header(at):
        name, count = found
        if name == b"data":
            if count == 0xFFFFFFFF and len(kept.get(b"ds64", b"")) >= 16:
                (count,) = struct.unpack_from("<Q", kept[b"ds64"], 8)
            count = chunks.data_size(at + 8, count)
            extents.extend([at + 8, count])
        elif at + 8 + count > chunks.size:
            break
        elif name in (b"fmt ", b"ds64", b"auxi"):
            content = chunks.read(at + 8, min(count, 2**14))
            if kept.setdefault(name, content) != content and name == b"fmt ":
                raise ValueError("its format changes along the file")
        elif name not in _METADATA:
            strange += 8 + count
        at = chunks.after(at + 8 + count, count)
    if b"fmt " not in kept or not extents:
        lacking = "samples" if b"fmt " in kept else "format chunk"
        raise ValueError(f"it is truncated or damaged: it has no {lacking}")
    encoding, signals, rate = _format(kept[b"fmt "], chunks.order)
    if any(count % (signals * encoding.parts * encoding.width) for count in extents[1:-1:2]):
        raise ValueError("it is damaged: one of its chunks ends within a sample")
    if strange:
        tell(f"{strange:,} bytes are in chunks of an unknown kind, and are not read")
    if at < chunks.size:
        tell(
            f"its last {chunks.size - at:,} bytes lie beyond what its header describes, and are "
            "not read. If the recorder was interrupted, they may be samples"
        )
    samples = from_bytes(path, extents, encoding, signals, choice)
    return Opened(samples, rate, _centre(kept.get(b"auxi", b"")))
