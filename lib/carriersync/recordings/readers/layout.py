"""What the readers share: turning bytes in a file, or an array, into `Samples`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync.recordings.samples import Samples, tell


class Opened(NamedTuple):
    """A signal, and what its file says of it."""

    samples: Samples
    sample_rate: float | None = None
    centre_hz: float | None = None


class Choice(NamedTuple):
    """How the caller wants a file read, and which of its signals."""

    format: str | None
    channel: int | None
    variable: str | None

    def channel_among(self, count: int) -> int:
        """Return the chosen channel. There is no default where there are several."""
        if self.channel is None and count > 1:
            raise ValueError(f"it holds {count} signals: choose a channel from 0 to {count - 1}")
        if (self.channel or 0) >= count:
            raise ValueError(f"channel is {self.channel}, but it holds only {count} signal(s)")
        return self.channel or 0

    def variable_among(self, named: Mapping[str, Any]) -> tuple[str, Any]:
        """Return the chosen one of some named things, of which there is at least one."""
        if self.variable is None and len(named) > 1:
            raise ValueError(f"it holds several: {', '.join(named)}. Choose one with variable")
        name = next(iter(named)) if self.variable is None else self.variable
        if name not in named:
            raise ValueError(f"it holds no variable {name!r}, but only {', '.join(named)}")
        return name, named[name]


class Encoding(NamedTuple):
    """How a file stores its numbers. The signals take turns, and so do the I and Q of each."""

    kind: str
    """"f" for floating point, "i" for signed and "u" for unsigned integers."""
    width: int
    """The bytes in one number."""
    order: str
    """"<" for little-endian, or ">"."""
    parts: int
    """2 for I and Q, or 1 for a real signal."""
    zero: float
    """The stored value that stands for zero."""

    @classmethod
    def named(cls, name: object) -> "Encoding":
        """Parse one of SigMF's names for a type, such as ``ci16_le``."""
        found = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(name))
        if not found:
            raise ValueError(f"its datatype, {name!r}, is not one of SigMF's")
        kind, width = found[2][0], int(found[2][1:]) // 8
        order, parts = ">" if found[3] == "_be" else "<", 2 if found[1] == "c" else 1
        return cls(kind, width, order, parts, middle(np.dtype(f"{kind}{width}")))

    def decode(self, numbers: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Turn bytes, with those of one number along the last axis, into values."""
        if self.width == 3:  # NumPy has no such type: fill a wider one from the top, and shift down
            padding = (1, 0) if self.order == "<" else (0, 1)
            values = np.pad(numbers, [(0, 0), (0, 0), padding]).view(f"{self.order}i4") >> 8
        else:
            values = np.ascontiguousarray(numbers).view(f"{self.order}{self.kind}{self.width}")
        return np.asarray(values[..., 0].astype(np.float64) - self.zero)


def read_at(path: Path, first: int, count: int) -> bytes:
    """Return some of a file's bytes, or as many as are there. No file is left open."""
    with path.open("rb") as file:
        file.seek(first)
        return file.read(count)


def middle(dtype: np.dtype[Any]) -> float:
    """Return the zero of a type: unsigned converters put it in the middle of their range."""
    return np.iinfo(dtype).max / 2 if dtype.kind == "u" else 0


def from_bytes(
    path: Path, extents: ArrayLike, encoding: Encoding, signals: int, choice: Choice
) -> Samples:
    """Read one of some interleaved signals. ``extents`` has rows of a first byte and a count."""
    channel, frame = choice.channel_among(signals), signals * encoding.parts * encoding.width
    offsets, counts = np.reshape(extents, (-1, 2)).T
    ends = np.cumsum(counts)
    size, rest = divmod(int(counts.sum()), frame)
    if rest:
        tell(f"its last sample is cut, after {rest} of {frame} bytes, and is left out")

    # Plain reads, since every page of a memory map that was touched counts as memory in use.
    def fetch(start: int, stop: int) -> Any:
        content, extent = bytearray(), int(np.searchsorted(ends, start * frame, side="right"))
        while (at := start * frame + len(content)) < stop * frame:
            wanted = min(ends[extent], stop * frame) - at
            piece = read_at(path, offsets[extent] + counts[extent] - (ends[extent] - at), wanted)
            if len(piece) < wanted:
                raise ValueError("the file has become shorter since it was opened")
            content += piece
            extent += 1
        numbers = np.reshape(content, (stop - start, signals, encoding.parts, encoding.width))
        values = encoding.decode(numbers[:, channel])
        return (values.view(np.complex128) if encoding.parts == 2 else values)[:, 0]

    return Samples(size, fetch)


def is_complex(array: Any) -> bool:
    """Tell whether an array is complex, in NumPy's way or in that of MATLAB's HDF5 files."""
    return bool(array.dtype.kind == "c" or array.dtype.names == ("real", "imag"))


def from_array(array: Any, choice: Choice, *, real: bool = False) -> Samples:
    """Take a signal from anything that is indexed as an array is. Time runs along its longest axis.

    A complex array holds a signal in each row or column. A real one holds I and Q as its two rows
    or columns or, only if ``real`` allows it, a real signal.
    """
    shape = tuple(array.shape)
    # Of two equal axes, time runs down the rows.
    axes = sorted((n for n, size in enumerate(shape) if size != 1), key=lambda n: -shape[n])
    if not is_complex(array) and len(shape) == 2 and sorted(shape) == [1, 2]:
        axes = [shape.index(1), shape.index(2)]  # a single sample of I and Q
    across = shape[axes[1]] if len(axes) == 2 else 1
    is_real = array.dtype.kind in "iuf" and (across == 2 or (real and across == 1))
    if 0 in shape:
        raise ValueError("it is empty of samples")
    if len(axes) > 2 or not shape or not (is_real or is_complex(array)):
        raise ValueError(
            f"it holds a {array.dtype} array of shape {shape}, where a complex vector or "
            "two columns, I and Q, are needed"
        )
    channel = choice.channel_among(1 if is_real else across)

    def column(number: int, start: int, stop: int) -> Any:
        index = dict(zip(axes or [0], [slice(start, stop), number], strict=False))
        values = array[tuple(index.get(axis, 0) for axis in range(len(shape)))]
        if values.dtype.names:
            return values["real"] + 1j * values["imag"].astype(np.float64)
        return values.astype(np.float64) - middle(values.dtype) if is_real else values

    size = shape[axes[0]] if axes else 1
    if is_real and across == 2:
        return Samples(size, lambda *part: column(0, *part) + 1j * column(1, *part))
    return Samples(size, lambda *part: column(channel, *part))
