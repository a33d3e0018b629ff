"""Known OFDM symbols received over a fading link: what every acquisition method starts from.

OFDM is orthogonal frequency-division multiplexing, and equation numbers are those of Simon et al.
Symbol k is received as y_k = K_k(nu) c_k + noise, (8), where nu is the offset and c_k holds the
coefficients of the paths' gains in a basis of polynomials. By (36), the regressor is
K_k(nu) = W diag(Omega(nu)) T_k: W is the Fourier transform, Omega the offset's rotation, and each
column of T_k is a path's signal times a basis function.

W and Omega are unitary, so the Gram matrix G_k = K_k^H K_k / sigma^2 is free of the offset, and so
is every covariance. The offset enters only the projections b_k(nu) = K_k(nu)^H y_k / sigma^2.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import BoolArray, ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.fit_check import TRAINING_CAUSES, check_explained
from carriersync.estimators.fading.kalman_smoother import Smoother, adjoint
from carriersync.estimators.fading.link_models import LinkModels, Links
from carriersync.models.fading.link import checked_offsets, checked_symbols

Posterior = Callable[[ComplexArray], ComplexArray]
"""Maps columns of projections (..., K, L Nc, columns) to the coefficients' posterior means."""

SEARCH = 2.0
"""How far a grid search reaches by default, in subcarrier spacings."""


class Acquisition(NamedTuple):
    """An offset and a fading channel, estimated from K known symbols."""

    cfo: FloatArray
    """The carrier frequency offset in subcarrier spacings, nu; shape (...)."""
    gains: ComplexArray
    """Each path's gain at each time sample, given all K symbols: alpha, of shape (..., K, N, L).
    The offset's rotation is not in it, so `successive_detect` needs ``cfo`` beside it."""
    iterations: IntArray
    """How many times the offset was updated, shape (...)."""
    converged: BoolArray
    """False where the limit on the iterations ended the search, shape (...)."""
    forward_gains: ComplexArray
    """The gains at the final offset, each given only the symbols up to its own."""


class Training:
    """Checks the arguments, and holds what the offset does not change.

    Attributes
    ----------
    samples : (..., K, N) complex
        The received samples in time, over sigma.
    matched : (..., K, L Nc, N) complex
        The matched filters T_k^H, over sigma.
    grams : (..., K, L Nc, L Nc) complex
        G_k.
    ramp : (K, N) float
        The phase that a unit offset adds to each sample.
    peak_width : float
        The shortest period in the offset that the likelihood can have.
    """

    def __init__(
        self, received: ArrayLike, symbols: ArrayLike, link: Links, noise_var: float, functions: int
    ) -> None:
        self.model = model = LinkModels(link, functions)
        received = checked_symbols("received", received, model.link, axes=2)
        symbols = checked_symbols("symbols", symbols, model.link, axes=2)
        if not 0 < symbols.shape[-2] == received.shape[-2]:
            raise ValueError(
                f"received {received.shape} and symbols {symbols.shape} must share a K of 1 or more"
            )
        scale = _checks.positive("noise_var", noise_var) ** -0.5
        self.batch = model.batch_shape(received=received.shape[:-2], symbols=symbols.shape[:-2])
        received, symbols = np.broadcast_arrays(received * scale, symbols * scale)
        self.samples = np.fft.ifft(received, norm="ortho")
        regressors = model.regressors(symbols[..., None, :] * model.response[..., None, :, :])
        self.matched = regressors.conj()
        self.grams = self.matched @ regressors.mT
        self.ramp = model.link.offset_ramp(symbols.shape[-2])
        self.peak_width = 2 * np.pi / self.ramp.max()

    def derotation(self, cfo: FloatArray) -> ComplexArray:
        """Return the conjugate of Omega(nu); shape (*cfo.shape, K, N)."""
        exponent = -1j * cfo[..., None, None]
        return np.asarray(np.exp(exponent * self.ramp[:, :1]) * np.exp(exponent * self.ramp[0]))

    def projections(self, cfo: FloatArray, factors: ComplexArray | float = 1) -> ComplexArray:
        """Return b at each frame's offset: a column for each of the samples' factors (K, N, C)."""
        return self.matched @ ((self.samples * self.derotation(cfo))[..., None] * factors)

    @cached_property
    def smoother(self) -> Smoother:
        """The smoother of the autoregression (17), from the stationary covariance."""
        model, steps = self.model, len(self.ramp) - 1
        dynamics = [model.transition] * steps, [model.innovation] * steps
        return Smoother(self.grams, *dynamics, model.stationary)

    def first_guess(
        self, posterior: Posterior, start: ArrayLike, search: float | None
    ) -> FloatArray:
        """Return the most likely offset on a grid that reaches ``search`` either side of ``start``.

        With the coefficients integrated out, the log-likelihood is b^H E[c | y] plus a constant.
        """
        start = checked_offsets("start", start, self.batch)
        if search is None:
            search = SEARCH if self.model.link.continuous_phase else 0
        reach = math.ceil(4 * _checks.non_negative("search", search) / self.peak_width)
        if not reach:
            return start
        # Nearest first, so that a flat likelihood leaves the start where it is.
        grid = np.array(sorted(np.arange(-reach, reach + 1) * search / reach, key=abs))
        likelihoods = []
        for part in np.array_split(grid, math.ceil(len(grid) / 32)):  # to limit the memory
            projections = self.projections(start, np.moveaxis(self.derotation(part), 0, -1))
            likelihoods.append(inner(projections, posterior(projections)))
        return np.asarray(start + grid[np.concatenate(likelihoods).argmax(axis=0)])

    def gains(self, posterior: Posterior, cfo: FloatArray) -> ComplexArray:
        """Estimate the gains (..., K, N, L) at an offset, and warn if they explain too little."""
        means = posterior(self.projections(cfo))
        fit = (adjoint(means) @ self.matched)[..., 0, :].conj() / self.derotation(cfo)
        check_explained(self.samples, fit, means.shape[-2], 1, TRAINING_CAUSES)
        return self.model.gains(means[..., 0])

    def result(self, cfo: FloatArray, iterations: IntArray, converged: BoolArray) -> Acquisition:
        """Estimate the channel at the final offset."""
        gains = self.gains(self.smoother, cfo)
        forward = self.model.gains(self.smoother.forward(self.projections(cfo))[..., 0])
        return Acquisition(cfo[()], gains, iterations[()], converged[()], forward)


def inner(left: ComplexArray, right: ComplexArray) -> FloatArray:
    """Return Re(left^H right) over all K symbols, column by column; shape (columns, ...)."""
    return np.asarray(np.einsum("...knc,...knc->c...", left.conj(), right).real)
