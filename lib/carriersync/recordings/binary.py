"""Binary recordings, read piece by piece. A reader returns samples, and any stated rate."""

import tarfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.io.wavfile
from numpy.typing import NDArray

from carriersync._types import ComplexArray

RAW = {"cf32_le": "<f4", "ci16_le": "<i2", "ci8": "i1", "cu8": "u1"}
_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")


@dataclass(frozen=True)
class Samples:
    """Samples that stay in their file. ``len`` counts them, and a slice reads them."""

    size: int
    fetch: Callable[[int, int], Any]
    """Reads from a first sample up to a last, exclusive."""

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> ComplexArray:
        start, stop, step = part.indices(self.size)
        if step != 1:
            raise ValueError("a recording is read in slices without a step")
        with np.errstate(invalid="ignore"):
            samples = np.array(self.fetch(start, stop) if stop > start else [], dtype=np.complex128)
        if not (finite := np.isfinite(samples)).all():
            place = start + int(finite.argmin())
            raise ValueError(f"sample {place} is NaN or infinite; is the format right?")
        return samples


Opened = tuple[Samples, float | None]


def _centre(dtype: np.dtype[Any]) -> float:
    """Return the zero of a type: unsigned converters put it in the middle of their range."""
    return np.iinfo(dtype).max / 2 if dtype.kind == "u" else 0


def _joined(pairs: NDArray[Any], centre: float) -> ComplexArray:
    return np.asarray(pairs.astype(np.float64, order="C") - centre).view(np.complex128).ravel()


def _interleaved(
    path: Path, dtype: np.dtype[Any], offset: int, size: int, centre: float
) -> Samples:
    # Plain reads, since every page of a memory map that was touched counts as memory in use.
    def fetch(start: int, stop: int) -> ComplexArray:
        first = offset + 2 * start * dtype.itemsize
        return _joined(np.fromfile(path, dtype, 2 * (stop - start), offset=first), centre)

    return Samples(size, fetch)


def in_memory(array: NDArray[Any]) -> Samples:
    """Take a complex vector, or a real array with I and Q as its two columns or rows."""
    if array.dtype.kind == "c" and array.size == max(array.shape, default=1):
        flat = array.reshape(-1)
        return Samples(flat.size, lambda start, stop: flat[start:stop])
    if array.dtype.kind in "iuf" and array.ndim == 2 and 2 in array.shape:
        pairs = array if array.shape[1] == 2 else array.T
        return Samples(len(pairs), lambda a, b: _joined(pairs[a:b], _centre(pairs.dtype)))
    raise ValueError(
        f"it holds a {array.dtype} array of shape {array.shape}, where a complex vector or "
        "two columns, I and Q, are needed"
    )


def raw(path: Path, format: str) -> Opened:
    """Open headerless I and Q."""
    dtype = np.dtype(RAW[format])
    size, rest = divmod(path.stat().st_size, 2 * dtype.itemsize)
    if rest:
        raise ValueError(
            f"it ends {rest} bytes into a sample of {2 * dtype.itemsize}: it is truncated, "
            f"or not {format}"
        )
    return _interleaved(path, dtype, 0, size, _centre(dtype)), None


def npy(path: Path) -> Opened:
    """Open a NumPy array. A memory map cannot hold objects, so nothing is unpickled."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"it is truncated, or not a plain .npy array of numbers ({error})"
        ) from None
    if array.dtype.kind == "c" and array.ndim == 1:
        return _interleaved(path, array.real.dtype, array.offset, array.size, 0), None
    return in_memory(array), None


def wav(path: Path) -> Opened:
    """Open a WAV file whose left channel is I and whose right channel is Q."""
    with warnings.catch_warnings():
        # Receivers add chunks of their own, which do no harm. An early end does.
        warnings.simplefilter("ignore", scipy.io.wavfile.WavFileWarning)
        warnings.filterwarnings("error", "Reached EOF")
        try:
            try:
                rate, data = scipy.io.wavfile.read(path, mmap=True)
            except ValueError:  # 24-bit samples cannot be mapped
                rate, data = scipy.io.wavfile.read(path)
        except Exception as error:  # SciPy's parser fails in many ways on a broken header
            raise ValueError(f"it is truncated, or not a WAV file ({error})") from None
    if (channels := data.shape[1] if data.ndim == 2 else 1) != 2:
        raise ValueError(f"it has {channels} channel(s), where two, I and Q, are needed")
    if not isinstance(data, np.memmap):
        return in_memory(data), rate
    centre = 128 if data.dtype.kind == "u" else 0
    return _interleaved(path, data.dtype, data.offset, len(data), centre), rate


def mat(path: Path) -> Opened:
    """Open a MATLAB file with one complex vector, one two-column array, or vectors I and Q."""
    try:
        loaded = scipy.io.loadmat(path, appendmat=False)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 file; save it again with -v7") from None
    except Exception as error:  # as for WAV
        raise ValueError(f"it is truncated, or not a MATLAB file ({error})") from None
    arrays = {
        k: v for k, v in loaded.items() if isinstance(v, np.ndarray) and v.dtype.kind in "iufc"
    }
    rates = [v.item() for k, v in arrays.items() if k.lower() in _RATE_NAMES and v.size == 1]
    vectors = {k: v for k, v in arrays.items() if v.size > 1}
    parts = {k.lower(): v.ravel() for k, v in vectors.items() if k.lower() in ("i", "q")}
    found = {k: v for k, v in vectors.items() if v.dtype.kind == "c" or 2 in v.shape}
    if len(parts) == 2 and len(parts["i"]) == len(parts["q"]):
        found["I and Q"] = np.column_stack([parts["i"], parts["q"]])
    if len(found) != 1:
        raise ValueError(
            "it must hold one complex vector, one two-column array, or vectors I and Q, but has "
            + (
                f"several: {', '.join(found)}"
                if found
                else f"only {', '.join(arrays) or 'no numbers'}"
            )
        )
    return in_memory(*found.values()), rates[0] if rates else None


def sigmf(path: Path) -> Opened:
    """Open either file of a SigMF pair, or an archive."""
    try:
        import sigmf as package
    except ImportError:
        raise ImportError("Reading SigMF needs the 'sigmf' extra of carriersync") from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*(integer number|ends before)")
            file = package.fromfile(str(path), autoscale=False)
        datatype, size = file.get_global_field("core:datatype"), file.sample_count
    except (
        package.error.SigMFError,
        ValueError,
        KeyError,
        OSError,
        tarfile.TarError,
        Warning,
    ) as e:
        raise ValueError(f"it is truncated, or not a valid SigMF recording ({e})") from None
    if file.data_file is None and file.data_buffer is None:
        raise ValueError("its .sigmf-data file is missing")
    if not datatype.startswith("c") or file.get_global_field("core:num_channels", 1) != 1:
        raise ValueError(f"it must hold one channel of complex samples, but is {datatype}")
    bits = int(datatype[2:].partition("_")[0])
    centre = (1 + 1j) * (2**bits - 1) / 2 if datatype[1] == "u" else 0
    samples = Samples(size, lambda start, stop: file.read_samples(start, stop - start) - centre)
    return samples, file.get_global_field("core:sample_rate")
