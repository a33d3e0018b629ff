"""What a receiver assumes of its link, as arrays for all frames or with one row for each."""

from collections.abc import Sequence

import numpy as np

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.models import FadingLink, basis_expansion

Links = FadingLink | Sequence[FadingLink]
"""One link for all frames, or one for each."""


def _path_by_path(scales: FloatArray, blocks: FloatArray) -> ComplexArray:
    """Put each block (..., Nc, Nc) on a diagonal, once for each of its scales (..., L)."""
    whole = np.einsum("...l,lm,...de->...ldme", scales, np.eye(scales.shape[-1]), blocks)
    size = scales.shape[-1] * blocks.shape[-1]
    return np.asarray(whole.reshape(*blocks.shape[:-2], size, size), dtype=np.complex128)


class LinkModels:
    """The state-space model (17) of Simon et al. A state has n = L Nc numbers.

    Below, ``...`` is no axis for a single link, and one axis for a list of several.

    Attributes
    ----------
    link : FadingLink
        The first link, for what they all share.
    basis : (Nc, N) complex
        The polynomials.
    response : (..., L, N) complex
        Each path's phase on each subcarrier.
    covariance : (..., Nc, Nc) float
        That of the coefficients of a path of unit power.
    stationary, transition, innovation : (..., n, n) complex
        The covariance of the whole state, the real-valued matrix that predicts a state from the
        one before, and the covariance of that prediction's error.
    """

    def __init__(self, link: Links, functions: int) -> None:
        links = link if isinstance(link, Sequence) else [link]
        if not links or not all(isinstance(one, FadingLink) for one in links):
            raise ValueError(f"link must be a FadingLink or a list of them, not {link!r}")
        if len({(x.subcarriers, x.prefix, x.paths, x.continuous_phase) for x in links}) > 1:
            raise ValueError("a list of links may differ only in delays, powers and doppler")
        fits = [basis_expansion(one, functions=functions) for one in links]
        self.link, self.basis = links[0], fits[0].basis.T.astype(np.complex128, order="C")
        rows = slice(None) if len(links) > 1 else 0
        powers = np.array([one.powers for one in links])[rows]
        self.response = np.array([one.delay_response().T for one in links])[rows]
        self.covariance, transition, innovation = np.stack([fit[1:] for fit in fits], 1)[:, rows]
        self.stationary = _path_by_path(powers, self.covariance)
        self.transition = _path_by_path(np.ones_like(powers), transition)
        self.innovation = _path_by_path(powers, innovation)

    def batch_shape(self, **shapes: tuple[int, ...]) -> tuple[int, ...]:
        """Broadcast the arguments' batch shapes. A list must have a link for each frame."""
        batch, listed = _checks.batch_shape(**shapes), self.response.shape[:-2]
        if listed and batch != listed:
            raise ValueError(f"link lists {listed[0]} links, but the batch has shape {batch}")
        return batch

    def regressors(self, spectra: ComplexArray) -> ComplexArray:
        """Return the columns of (9) in time, without the offset; shape (..., n, N).

        ``spectra`` (..., L, N) are the sent symbols times each path's response.
        """
        columns = np.fft.ifft(spectra, norm="ortho")[..., None, :] * self.basis
        return columns.reshape(*spectra.shape[:-2], self.transition.shape[-1], spectra.shape[-1])

    def gains(self, states: ComplexArray) -> ComplexArray:
        """Return B c of (6), the gains (..., N, L) that the states (..., n) describe."""
        gains = states.reshape(-1, len(self.basis)) @ self.basis
        return gains.reshape(*states.shape[:-1], *self.response.shape[-2:]).mT
