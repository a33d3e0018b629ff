"""Choosing a file's reader, and settling its sample rate and centre frequency."""

import math
import os
import re
import warnings
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.recordings.readers.layout import Choice
from carriersync.recordings.readers.matlab import read_mat
from carriersync.recordings.readers.raw import read_npy, read_raw
from carriersync.recordings.readers.sigmf import COLLECTION, DATA, META, metadata_naming, read_sigmf
from carriersync.recordings.readers.text import read_text
from carriersync.recordings.readers.wav import read_wav
from carriersync.recordings.samples import Samples, tell

_FORMATS = {
    "cf32_le": (read_raw, ".cf32 .cfile .fc32 .complex _fc.raw"),
    "cf64_le": (read_raw, ".cf64 .fc64"),
    "ci32_le": (read_raw, ".ci32 .cs32 .sc32"),
    "ci16_le": (read_raw, ".ci16 .cs16 .sc16 .c16"),
    "ci8": (read_raw, ".ci8 .cs8 .sc8 .c8"),
    "cu8": (read_raw, ".cu8"),
    "sigmf": (read_sigmf, f".sigmf {META} {DATA} {COLLECTION} .sigmf.gz .sigmf.xz .sigmf.zip"),
    "wav": (read_wav, ".wav .rf64"),
    "npy": (read_npy, ".npy"),
    "mat": (read_mat, ".mat"),
    "text": (read_text, ".csv .tsv .txt"),
}
"""Each format's reader, and the endings of the names that tell it."""
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\b")
_RECORDERS = re.compile(r"(SDRSharp|baseband|HDSDR|SDRuno)_")

SamplesT = TypeVar("SamplesT", ComplexArray, Samples)


class _Recording(NamedTuple, Generic[SamplesT]):
    samples: SamplesT
    """In the file's own units: integers are centred on zero, but not scaled."""
    sample_rate: float
    """In samples per second."""


class Recording(_Recording[SamplesT]):
    """Complex baseband samples and their rate. It unpacks as those two."""

    centre_hz: float | None = None
    """The frequency that the receiver was tuned to, if the file or its name states it."""


def _format(path: Path, given: str | None) -> str:
    if given is not None:
        given = "text" if given in ("csv", "tsv", "txt") else given
        return _checks.choice("format", given, _FORMATS)
    for name, (_, suffixes) in _FORMATS.items():
        if path.name.lower().endswith(tuple(suffixes.split())):
            return name
    raise ValueError(f"its name does not tell its format; give one of {', '.join(_FORMATS)}")


def _rate(stated: float | None, named: float | None, given: float | None) -> float:
    """Settle the rate from the file's own, the one in its name, and the caller's."""
    if stated:
        if given is not None and not math.isclose(stated, given, rel_tol=1e-6):
            raise ValueError(f"it states a rate of {stated:.10g}, but sample_rate is {given:.10g}")
        return _checks.positive("the sample rate that it states", stated)
    if named and given and not math.isclose(named, given, rel_tol=1e-6):
        tell(f"its name states a rate of {named:.10g}, but sample_rate ({given:.10g}) is used")
    if not (rate := given or named):
        raise ValueError("it does not state its rate, so give sample_rate")
    return rate


def _centre(stated: float | None, name: str) -> float | None:
    """Settle the centre frequency from the file's own, and any in its name."""
    found = re.findall(r"(\d+(?:\.\d+)?)[ _]?([kmg]?)hz", name.lower())
    named = [float(number) * 1000 ** " kmg".index(prefix or " ") for number, prefix in found]
    if not stated:
        return named[-1] if named and _RECORDERS.search(name) else None
    # A WAV file has 32 bits for it, which wrap round at 4.29 GHz. A name may be rounded.
    return next((x for x in named if x >= 2**32 and abs(x % 2**32 - stated) < 1e6), stated)


def _open(path: Path, rate: float | None, choice: Choice) -> Recording[Samples]:
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError("it is a folder" if path.is_dir() else "it is not a regular file")
    meta = None if path.suffix == META else metadata_naming(path)
    format = "sigmf" if meta else _format(path, choice.format)
    if not size:
        raise ValueError("it is empty")
    if choice.variable is not None and format not in ("mat", "sigmf"):
        raise ValueError(f"variable is for MATLAB and SigMF files, and this is {format}")
    samples, stated, centre = _FORMATS[format][0](meta or path, choice._replace(format=format))
    if not len(samples):
        raise ValueError("it is empty of samples")
    gqrx = _GQRX.search(path.name)
    recording = Recording(samples, _rate(stated, float(gqrx[2]) if gqrx else None, rate))
    centre = _centre(centre, path.name) or (gqrx and float(gqrx[1]))
    recording.centre_hz = float(centre) if centre and 0 < centre < math.inf else None
    return recording


def stream(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int | None = None,
    variable: str | None = None,
) -> Recording[Samples]:
    """Open a recording like `read`, but leave its samples in the file until they are sliced.

    For files too large for memory. ``samples`` has a length, and ``samples[a:b]`` is an array.
    Text, and MATLAB files before version 7.3, are always read whole.
    """
    rate = None if sample_rate is None else _checks.positive("sample_rate", sample_rate)
    channel = None if channel is None else _checks.count("channel", channel, least=0)
    if not isinstance(variable, str | None):
        raise ValueError(f"variable must be a name, not {variable!r}")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            recording = _open(Path(path), rate, Choice(format, channel, variable))
    except OSError as error:
        # Callers catch a missing file as what it is, or with every other failure, as a ValueError.
        both = type(type(error).__name__, (type(error), ValueError), {})
        raise both(error.errno, f"Cannot read {path}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    for one in caught:
        tell(f"{path}: {one.message}")
    return recording


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int | None = None,
    variable: str | None = None,
) -> Recording[ComplexArray]:
    """Read a file of in-phase and quadrature (IQ) samples. Nothing is written or unpickled.

    A real signal, such as a mono WAV file, comes back with imaginary parts of zero.

    Parameters
    ----------
    path : str or path
        The file.
    format : str, optional
        ``cf32_le``, ``cf64_le``, ``ci32_le``, ``ci16_le``, ``ci8`` or ``cu8`` for raw I and Q;
        ``sigmf``, ``wav``, ``npy``, ``mat`` or ``text``. By default the file's name decides.
    sample_rate : float, optional
        In samples per second. Needed unless the file states it, and then it must agree.
    channel : int, optional
        Which signal to read, counted from 0, where there are several side by side, such as those
        of two antennas. An I and its Q are one signal.
    variable : str, optional
        Which variable of a MATLAB file to read, such as ``"capture.iq"``, or which recording of a
        SigMF archive or collection.

    Returns
    -------
    Recording
        ``samples``, shape (N,), and ``sample_rate``.

    Raises
    ------
    ValueError
        Naming the cause, if the file is missing, empty, damaged or ambiguous, or holds NaN.

    Warns
    -----
    RecordingWarning
        If some of the file is neither header, samples nor metadata of a known kind.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "iq.csv").write_text("I;Q\\n0,5;-1\\n2;0,25\\n")
    ...     read(Path(folder, "iq.csv"), sample_rate=1e6)
    Recording(samples=array([0.5-1.j  , 2. +0.25j]), sample_rate=1000000.0)
    """
    found = stream(path, format=format, sample_rate=sample_rate, channel=channel, variable=variable)
    try:
        recording = Recording(found.samples[:], found.sample_rate)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    except MemoryError:
        raise ValueError(f"Cannot read {path} into memory; open it with stream") from None
    recording.centre_hz = found.centre_hz
    return recording
