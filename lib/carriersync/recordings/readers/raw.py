"""Files of nothing but I and Q, and NumPy's arrays."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import open_memmap

from carriersync.recordings.readers import layout
from carriersync.recordings.readers.layout import Choice, Encoding, Opened, read_at
from carriersync.recordings.samples import tell

_HEADERS = {b"RIFF": "wav", b"RF64": "wav", b"\x93NUMPY": "npy", b"MATLAB ": "mat"}


def read_raw(path: Path, choice: Choice) -> Opened:
    """Open headerless I and Q."""
    for mark, other in _HEADERS.items():
        if read_at(path, 0, len(mark)) == mark:
            tell(f"it begins as a file of format {other} does, but all of it is read as raw")
    encoding = Encoding.named(choice.format)
    return Opened(layout.from_bytes(path, [0, path.stat().st_size], encoding, 1, choice))


class _MappedBriefly:
    """An array that is mapped anew for each read, so that what was read does not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._path, array = path, open_memmap(path, "r")
        self.shape, self.dtype, self.end = array.shape, array.dtype, array.offset + array.nbytes

    def __getitem__(self, index: Any) -> Any:
        return np.array(open_memmap(self._path, "r")[index])


def read_npy(path: Path, choice: Choice) -> Opened:
    """Open a NumPy array. A memory map cannot hold objects, so nothing is unpickled."""
    try:
        array = _MappedBriefly(path)
    except Exception as error:  # the header is Python's syntax, which fails in many ways
        raise ValueError(f"it is truncated, or not a .npy array of numbers ({error})") from None
    if extra := path.stat().st_size - array.end:
        tell(f"{extra:,} bytes follow its array, and are not read: was it saved to more than once?")
    return Opened(layout.from_array(array, choice))
