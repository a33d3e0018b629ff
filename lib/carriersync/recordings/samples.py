"""Samples that are fetched only when they are needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray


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
        try:
            with np.errstate(invalid="ignore"):
                found = self.fetch(start, stop) if stop > start else []
                samples = np.array(found, dtype=np.complex128)
        except OSError as error:
            raise ValueError(f"samples {start} to {stop} cannot be read: {error}") from error
        if not (finite := np.isfinite(samples)).all():
            place = start + int(finite.argmin())
            raise ValueError(f"sample {place} is NaN or infinite; is the format right?")
        return samples


def checked_signal(samples: ArrayLike | Samples) -> ComplexArray | Samples:
    """Check what a caller gives as a recording."""
    if isinstance(samples, Samples):
        return samples
    samples = _checks.samples("samples", samples)
    if samples.ndim != 1:
        raise ValueError(f"samples must be a vector, but has shape {samples.shape}")
    return samples
