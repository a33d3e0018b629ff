"""MATLAB files: finding the signal among a workspace's variables."""

import math
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from carriersync.recordings.readers.layout import Choice, Opened, from_array, is_complex, read_at
from carriersync.recordings.samples import Samples

_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfrequency")
_CENTRE_NAMES = ("fc", "centrehz", "centerfreq", "centerfrequency", "centrefrequency")
_LONGEST_SETTING = 4
"""Beside a longer array, one with no more rows or columns than this is a setting."""


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays of numbers in a variable, with names such as ``capture.iq``."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names or value.dtype.kind == "O":
        for number, item in enumerate(value.ravel(order="F"), start=1):
            if not value.dtype.names:
                yield from _flattened(f"{name}{{{number}}}", item)
            for field in value.dtype.names or ():
                element = name if value.size == 1 else f"{name}({number})"
                yield from _flattened(f"{element}.{field}", item[field])


def _classic_arrays(path: Path) -> dict[str, Any]:
    def load(by_class: bool) -> dict[str, Any]:
        with warnings.catch_warnings(action="ignore"):
            loaded = scipy.io.loadmat(path, appendmat=False, mat_dtype=by_class)
        variables = [(name, value) for name, value in loaded.items() if not name.startswith("__")]
        return dict(pair for variable in variables for pair in _flattened(*variable))

    # MATLAB stores whole doubles as small unsigned integers, which must not be centred. Loading by
    # class restores them, but drops imaginary parts, so it is used for those arrays alone.
    arrays = load(by_class=False)
    unsigned = {name for name, array in arrays.items() if array.dtype.kind == "u"}
    by_class = load(by_class=True) if unsigned else arrays
    return {k: by_class[k] if k in unsigned else arrays[k] for k in arrays if k in by_class}


def _hdf5_arrays(path: Path) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError("a version 7.3 file needs the 'hdf5' extra of carriersync") from None
    arrays = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Group):
            # Cells keep their contents in "#refs#". Links, and some datasets, can lead to other
            # files, which the caller has not asked us to read.
            for key in item:
                if key[0] != "#" and item.get(key, getlink=True, getclass=True) is h5py.HardLink:
                    visit(f"{name}.{key}".lstrip("."), item[key])
            return
        if item.external or item.is_virtual or "MATLAB_empty" in item.attrs:
            return
        if item.attrs.get("MATLAB_class") in (b"char", b"logical", "char", "logical"):
            return
        if h5py.check_ref_dtype(item.dtype):  # a cell, or a field of several structs
            for number, reference in enumerate(item[()].ravel(), start=1):
                visit(f"{name}{{{number}}}", item.file[reference])
        elif item.dtype.kind in "iuf" or is_complex(item):
            # The axes are stored in reverse order, which matters only if neither is the longer.
            arrays[name] = item if len(set(item.shape)) > 1 else item[()].T

    visit("", h5py.File(path, "r", locking=False))
    return arrays


def _setting(arrays: dict[str, Any], names: Collection[str], signal: str) -> float | None:
    """Return a single number by any of its names, from the signal's own struct if that has it."""
    found = {
        name: float(array[(0,) * len(array.shape)])
        for name, array in arrays.items()
        if name.rpartition(".")[2].lower().replace("_", "") in names
        and math.prod(array.shape) == 1
        and not is_complex(array)
    }
    beside = {k: v for k, v in found.items() if k.rpartition(".")[0] == signal.rpartition(".")[0]}
    if len(values := set((beside or found).values())) > 1:
        raise ValueError(f"its settings disagree: {beside or found}")
    return values.pop() if values else None


def read_mat(path: Path, choice: Choice) -> Opened:
    """Open the chosen variable, or else the only complex array, two columns, or I and Q."""
    is_hdf5 = read_at(path, 512, 8) == b"\x89HDF\r\n\x1a\n"
    try:
        arrays = _hdf5_arrays(path) if is_hdf5 else _classic_arrays(path)
    except Exception as error:  # both libraries fail in many ways on a damaged file
        raise ValueError(f"it is truncated, or not a MATLAB file we can open ({error})") from None
    vectors = {name: array for name, array in arrays.items() if math.prod(array.shape) > 1}
    long = {name: array for name, array in vectors.items() if max(array.shape) > _LONGEST_SETTING}
    pairs = {
        f"{i} and {q}": (vectors[i], vectors[q])
        for i in vectors
        for q in vectors
        if i[:-1] == q[:-1] and [x.rpartition(".")[2].lower() for x in (i, q)] == ["i", "q"]
    }
    signals = {
        name: array
        for name, array in (long or vectors).items()
        if is_complex(array) or (2 in array.shape and (len(vectors) == 1 or 1 not in array.shape))
    }
    options = (signals if choice.variable is None else vectors) | pairs
    if not options:
        raise ValueError(
            "it must hold a complex array, a two-column array, or vectors I and Q, but has only "
            f"{', '.join(arrays) or 'no numbers'}. To read a real vector, name it with variable"
        )
    name, chosen = choice.variable_among(options)
    if name in pairs:
        i, q = (from_array(part, choice, real=True) for part in chosen)
        if len(i) != len(q):
            raise ValueError(f"{name} differ in length: {len(i)} and {len(q)}")
        samples = Samples(len(i), lambda start, stop: i[start:stop] + 1j * q[start:stop])
        name = name.partition(" ")[0]
    else:
        samples = from_array(chosen, choice, real=True)
    return Opened(samples, *(_setting(arrays, x, name) for x in (_RATE_NAMES, _CENTRE_NAMES)))
