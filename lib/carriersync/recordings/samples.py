"""Samples that are fetched only when they are needed, and the warning about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync._warnings import warn_mismatch


class RecordingWarning(UserWarning):
    """A recording was read, but some of it was left out or guessed. The message says what."""


def tell(message: str) -> None:
    """Warn of something in a recording. `stream` adds the file's name."""
    warn_mismatch(message, RecordingWarning)


@dataclass(frozen=True)
class Samples:
    """Samples that stay in their file. ``len`` counts them, and a slice reads them."""

    size: int
    fetch: Callable[[int, int], Any]
    """Reads from a first sample up to a last, exclusive."""
    gaps: dict[int, int] = field(default_factory=dict, compare=False)
    """How many samples the recorder lost just before a sample, where the file says so."""

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> ComplexArray:
        start, stop, step = part.indices(self.size)
        if step != 1:
            raise ValueError("a recording is read in slices without a step")
        try:
            with np.errstate(invalid="ignore"):
                found = self.fetch(start, stop) if stop > start else []
                samples = np.array(found, dtype=np.complex128)
        except OSError as error:
            raise ValueError(f"samples {start} to {stop} cannot be read: {error}") from error
        if not (finite := np.isfinite(samples)).all():
            raise ValueError(f"sample {start + finite.argmin()} is NaN or infinite; wrong format?")
        return samples

    def mapped(self, change: Callable[[ComplexArray], Any]) -> "Samples":
        """Return these samples with a change made to each piece that is read."""
        return Samples(self.size, lambda start, stop: change(self[start:stop]), self.gaps)


def checked_signal(samples: ArrayLike | Samples) -> Samples:
    """Check what a caller gives as a recording."""
    if isinstance(samples, Samples):
        return samples
    array = _checks.samples("samples", samples)
    if array.ndim != 1:
        raise ValueError(f"samples must be a vector, but has shape {array.shape}")
    return Samples(len(array), lambda start, stop: array[start:stop])
