"""Files of nothing but I and Q, and NumPy's arrays."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from carriersync.recordings.readers.layout import (
    Choice,
    Encoding,
    Opened,
    from_array,
    from_bytes,
    opener,
)
from carriersync.recordings.samples import tell

_HEADERS = {b"RIFF": "wav", b"RF64": "wav", b"\x93NUMPY": "npy", b"MATLAB ": "mat"}


def read_raw(path: Path, choice: Choice, *, format: str) -> Opened:
    """Open headerless I and Q."""
    with path.open("rb") as file:
        opening = file.read(8)
    for mark, other in _HEADERS.items():
        if opening.startswith(mark):
            tell(f"it begins as a file of format {other} does, but all of it is read as {format}")
    source, whole = opener(path), [0, path.stat().st_size]
    return Opened(from_bytes(source, whole, Encoding.named(format), 1, choice))


class _MappedBriefly:
    """An array that is mapped anew for each read, so that what was read does not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._open = functools.partial(np.lib.format.open_memmap, path, mode="r")
        array = self._open()
        self.shape, self.dtype, self.end = array.shape, array.dtype, array.offset + array.nbytes

    def __getitem__(self, index: Any) -> Any:
        return np.array(self._open()[index])


def read_npy(path: Path, choice: Choice) -> Opened:
    """Open a NumPy array. A memory map cannot hold objects, so nothing is unpickled."""
    try:
        array = _MappedBriefly(path)
    except Exception as error:  # the header is Python's syntax, which fails in many ways
        raise ValueError(
            f"it is truncated, or not a plain .npy array of numbers ({error})"
        ) from None
    if extra := path.stat().st_size - array.end:
        tell(f"{extra:,} bytes follow its array, and are not read: was it saved to more than once?")
    return Opened(from_array(array, choice))
