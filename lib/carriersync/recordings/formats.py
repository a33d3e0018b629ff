"""Choosing a file's reader, and settling its sample rate."""

import functools
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.recordings import binary, text
from carriersync.recordings.binary import Opened, Samples

_READERS: dict[str, Callable[[Path], Opened]] = {
    **{name: functools.partial(binary.raw, format=name) for name in binary.RAW},
    "sigmf": binary.sigmf,
    "wav": binary.wav,
    "npy": binary.npy,
    "mat": binary.mat,
    "text": text.text,
}
_SUFFIXES = {
    "cf32_le": ".cf32 .cfile .fc32",
    "ci16_le": ".ci16 .cs16 .sc16",
    "ci8": ".ci8 .cs8 .sc8",
    "cu8": ".cu8",
    "sigmf": ".sigmf .sigmf-meta .sigmf-data",
    "wav": ".wav",
    "npy": ".npy",
    "mat": ".mat",
    "text": ".csv .tsv .txt",
}
_FORMATS = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}

SamplesT = TypeVar("SamplesT", ComplexArray, Samples)


class Recording(NamedTuple, Generic[SamplesT]):
    """Complex baseband samples and their rate."""

    samples: SamplesT
    """In the file's own units: integers are centred on zero, but not scaled."""
    sample_rate: float
    """In samples per second."""


def _rate(stated: float | None, given: float | None) -> float:
    if not stated:
        if given is None:
            raise ValueError("it does not state its rate, so give sample_rate")
        return given
    if given is not None and not math.isclose(stated, given, rel_tol=1e-6):
        raise ValueError(f"it states a rate of {stated:.10g}, but sample_rate is {given:.10g}")
    return _checks.positive("the sample rate that it states", stated)


def stream(
    path: str | os.PathLike[str], *, format: str | None = None, sample_rate: float | None = None
) -> Recording[Samples]:
    """Open a recording like `read`, but leave its samples in the file until they are sliced.

    For files too large for memory. ``samples`` has a length, and ``samples[a:b]`` is an array.
    MATLAB files, text and 24-bit WAV are always read whole.
    """
    path = Path(path)
    if sample_rate is not None:
        sample_rate = _checks.positive("sample_rate", sample_rate)
    size = path.stat().st_size
    try:
        if path.is_dir():
            raise ValueError("it is a folder")
        if format is None and path.suffix.lower() not in _FORMATS:
            raise ValueError(
                f"its name does not tell its format; give one of {', '.join(_READERS)}"
            )
        format = _FORMATS[path.suffix.lower()] if format is None else format
        if format in ("csv", "tsv", "txt"):
            format = "text"
        reader = _READERS[_checks.choice("format", format, _READERS)]
        if not size:
            raise ValueError("it is empty")
        samples, stated = reader(path)
        if not len(samples):
            raise ValueError("it is empty of samples")
        return Recording(samples, _rate(stated, sample_rate))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def read(
    path: str | os.PathLike[str], *, format: str | None = None, sample_rate: float | None = None
) -> Recording[ComplexArray]:
    """Read an IQ file. It is never written to, and nothing in it is unpickled.

    Parameters
    ----------
    path : str or path
    format : str, optional
        ``cf32_le``, ``ci16_le``, ``ci8`` or ``cu8`` for raw I and Q; ``sigmf``, ``wav``, ``npy``,
        ``mat`` or ``text``. By default the file's suffix decides.
    sample_rate : float, optional
        In samples per second. Needed unless the file states it, and then it must agree.

    Returns
    -------
    Recording
        ``samples``, shape (N,), and ``sample_rate``.

    Raises
    ------
    ValueError
        Naming the cause, if the file is empty, truncated or ambiguous, or holds NaN.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "iq.csv").write_text("I;Q\\n0,5;-1\\n2;0,25\\n")
    ...     read(Path(folder, "iq.csv"), sample_rate=1e6)
    Recording(samples=array([0.5-1.j  , 2. +0.25j]), sample_rate=1000000.0)
    """
    samples, rate = stream(path, format=format, sample_rate=sample_rate)
    try:
        return Recording(samples[:], rate)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
