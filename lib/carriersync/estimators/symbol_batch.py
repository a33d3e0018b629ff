"""Received symbols beside the known ones that they hold, with the caller's batch as rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync import _checks
from carriersync._types import FloatArray
from carriersync.estimators.mismatch import check_edge


class SymbolBatch:
    """Checked samples. ``name`` is what the caller's messages should call ``known``.

    Attributes
    ----------
    received : (rows, N) complex
        The received time samples, which may be a read-only view.
    known : (rows, N) or (1, N) complex
        The known time samples, once only if all rows share them.
    size : int
        The number of samples in a symbol, N.
    noise_var : float
        The noise's power in one sample.
    """

    def __init__(self, received: ArrayLike, known: ArrayLike, name: str, noise_var: float) -> None:
        received = _checks.samples("received", received, length=2)
        known = _checks.samples(name, known)
        self.size = size = received.shape[-1]
        if known.shape[-1] != size:
            raise ValueError(f"{name} has {known.shape[-1]} samples, but received has {size}")
        self.batch = _checks.batch_shape(received=received.shape[:-1], **{name: known.shape[:-1]})
        if known.size > size:
            known = np.broadcast_to(known, (*self.batch, size))
        self.known = known.reshape(-1, size)
        self.received = np.broadcast_to(received, (*self.batch, size)).reshape(-1, size)
        self.noise_var = _checks.positive("noise_var", noise_var)

    def unflatten(self, *results: NDArray[Any]) -> list[Any]:
        """Give results by row the caller's leading axes."""
        return [result.reshape(self.batch + result.shape[1:])[()] for result in results]

    def check_edge(self, cfo: FloatArray, max_cfo: float, edge: float) -> None:
        """Warn if the offsets have reached ``edge``, where a search within ``max_cfo`` ends."""
        energy, size = np.vecdot(self.received, self.received).real, self.size
        check_edge(cfo, max_cfo, energy=energy, samples=size, noise_var=self.noise_var, edge=edge)
