"""Received symbols beside the known ones that they hold, with the caller's batch as rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync import _checks
from carriersync._types import FloatArray
from carriersync._warnings import warn_mismatch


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
        """Warn if a single estimate, or most of a batch, has reached the ``edge`` of the search.

        ``max_cfo`` is the caller's argument. A search with no width, asked for by 0, has no edge.
        """
        # The energy of noise alone has the mean N and the deviation sqrt(N), times noise_var.
        least = self.noise_var * (self.size + 3 * self.size**0.5) if cfo.size > 1 else 0
        at_edge = self.received[abs(cfo) >= edge * (1 - 1e-9)]
        if max_cfo and np.sum(np.vecdot(at_edge, at_edge).real > least) > cfo.size / 2:
            warn_mismatch(
                f"{'Most estimates are' if cfo.size > 1 else 'The estimate is'} at the edge of the "
                f"search, max_cfo={max_cfo:g} subcarrier spacings.\nThe offset probably lies "
                "beyond it, unless the signal is too weak to tell: raise max_cfo."
            )
