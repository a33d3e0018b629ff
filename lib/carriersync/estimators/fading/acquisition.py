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
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync import _checks
from carriersync._types import BoolArray, ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.fit_check import check_training_fit
from carriersync.estimators.fading.kalman_smoother import Smoother, adjoint
from carriersync.estimators.fading.link_models import (
    check_one_link_each,
    checked_links,
    link_models,
)
from carriersync.estimators.fading.successive_detection import checked_symbols
from carriersync.estimators.mismatch import rows_to_check
from carriersync.models.fading.link import FadingLink

__all__ = ["Acquisition"]

Posterior = Callable[[ComplexArray], ComplexArray]
"""Maps columns of projections (rows, K, L Nc, columns) to the coefficients' posterior means."""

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
    """Checks the arguments and holds their statistics, with the batch flattened into rows."""

    def __init__(
        self,
        received: ArrayLike,
        symbols: ArrayLike,
        link: FadingLink | Sequence[FadingLink],
        noise_var: float,
        functions: int,
    ) -> None:
        links = checked_links(link)
        self.link = links[0]
        received = _checks.samples("received", received, axes=2)
        symbols = checked_symbols("symbols", symbols, self.link, axes=2)
        blocks, size = symbols.shape[-2:]
        if not blocks or received.shape[-2:] != (blocks, size):
            raise ValueError(
                f"received must end in the shape of symbols, {(blocks, size)}, and hold at least "
                f"one symbol, but has shape {received.shape}"
            )
        noise_var = _checks.positive("noise_var", noise_var)
        self.batch = _checks.batch_shape(received=received.shape[:-2], symbols=symbols.shape[:-2])
        check_one_link_each(links, self.batch)
        self.model = link_models(links, functions)
        self.ramp = self.link.offset_ramp(blocks)

        # T_k^H / sigma, and the received samples in time over sigma
        response = self.model.response[:, None] if len(links) > 1 else self.model.response[0]
        signals = np.fft.ifft(symbols[..., None, :] * response, norm="ortho")
        basis = self.model.basis.T.astype(np.complex128, order="C") / math.sqrt(noise_var)
        weighted = signals.conj()[..., None, :] * basis
        matched = weighted.reshape(*signals.shape[:-2], self.link.paths * functions, size)
        samples = np.fft.ifft(received, norm="ortho") / math.sqrt(noise_var)
        self.energy = self.rows(np.vecdot(samples, samples).real.sum(axis=-1), 0)
        self.grams = self.rows(matched @ adjoint(matched), 3)
        self.products = self.rows(matched * samples[..., None, :], 3)
        """The terms of b_k before the offset is taken out, shape (rows, K, L Nc, N)."""

    def rows(self, array: NDArray[Any], axes: int) -> NDArray[Any]:
        """Flatten all but the last ``axes`` axes into rows that a kernel accepts."""
        tail = array.shape[array.ndim - axes :]
        if array.shape != self.batch + tail:
            array = np.broadcast_to(array, self.batch + tail).copy()
        return np.ascontiguousarray(array.reshape(math.prod(self.batch), *tail))

    def unflattened(self, array: NDArray[Any]) -> Any:
        """Give rows the batch's shape again."""
        return array.reshape(self.batch + array.shape[1:])[()]

    def offsets(self, name: str, value: ArrayLike) -> FloatArray:
        """Check one offset, or one for each member of the batch, and return one for each row."""
        value = _checks.reals(name, value)
        if _checks.batch_shape(received=self.batch, **{name: value.shape}) != self.batch:
            raise ValueError(f"{name} must fit the batch {self.batch}, but has shape {value.shape}")
        return self.rows(value.copy(), 0)

    def derotation(self, cfo: FloatArray) -> ComplexArray:
        """Return the conjugate of Omega(nu); shape (*cfo.shape, K, N)."""
        exponent = -1j * cfo[..., None, None]
        return np.asarray(np.exp(exponent * self.ramp[:, :1]) * np.exp(exponent * self.ramp[0]))

    def projections(self, cfo: FloatArray) -> ComplexArray:
        """Return b as one column, at each row's offset."""
        return np.asarray(self.products @ self.derotation(cfo)[..., None])

    def smoother(self) -> Smoother:
        """Return the smoother of the autoregression (17), from the stationary covariance."""
        model = self.model
        steps = len(self.ramp) - 1
        return Smoother(
            self.grams,
            np.repeat(model.transition[:, None], steps, axis=1),
            np.repeat(model.innovation[:, None], steps, axis=1),
            model.stationary,
        )

    def peak_width(self) -> float:
        """Return the shortest period in the offset that the likelihood can have."""
        return float(2 * np.pi / self.ramp.max())

    def first_guess(
        self, posterior: Posterior, start: ArrayLike, search: float | None
    ) -> FloatArray:
        """Return the most likely offset on a grid that reaches ``search`` either side of ``start``.

        With the coefficients integrated out, the log-likelihood is b^H E[c | y] plus a constant.
        """
        start = self.offsets("start", start)
        if search is None:
            search = SEARCH if self.link.continuous_phase else 0
        reach = math.ceil(4 * _checks.non_negative("search", search) / self.peak_width())
        if not reach:
            return start
        # Nearest first, so that a flat likelihood leaves the start where it is.
        grid = np.array(sorted(np.arange(-reach, reach + 1) * search / reach, key=abs))
        products = self.products
        if start.any():
            products = products * self.derotation(start)[..., None, :]
        likelihoods = []
        for part in np.array_split(grid, math.ceil(len(grid) / self.link.subcarriers)):
            projections = products @ np.moveaxis(self.derotation(part), 0, -1).copy()
            likelihoods.append(inner(projections, posterior(projections)))
        return np.asarray(start + grid[np.concatenate(likelihoods, axis=-1).argmax(axis=-1)])

    def gains(self, coefficients: ComplexArray) -> Any:
        """Return B c of (6) from one column of coefficients; shape (..., K, N, L)."""
        basis = self.model.basis.astype(np.complex128)
        size, functions = basis.shape
        flat = coefficients.reshape(-1, functions) @ basis.T
        return flat.reshape(*self.batch, len(self.ramp), self.link.paths, size).mT

    def check_fit(self, projections: ComplexArray, coefficients: ComplexArray) -> None:
        """Warn unless the fit explains the symbols: |y - K c|^2 = |y|^2 - 2 Re(c^H b) + c^H G c."""
        some = rows_to_check(len(coefficients))
        fit = coefficients[some]
        explained = inner(fit, 2 * projections[some] - self.grams[some] @ fit)[:, 0]
        blocks, unknowns, size = self.products.shape[1:]
        energy = self.energy[some]
        check_training_fit(energy, energy - explained, blocks * size, blocks * unknowns)

    def acquisition(
        self, smoother: Smoother, cfo: FloatArray, iterations: IntArray, converged: BoolArray
    ) -> Acquisition:
        """Estimate the channel at the final offset."""
        projections = self.projections(cfo)
        coefficients = smoother(projections)
        self.check_fit(projections, coefficients)
        return Acquisition(
            self.unflattened(cfo),
            self.gains(coefficients),
            self.unflattened(iterations),
            self.unflattened(converged),
            self.gains(smoother.forward(projections)),
        )


def inner(left: ComplexArray, right: ComplexArray) -> FloatArray:
    """Return Re(left^H right) over all K symbols, column by column; shape (rows, columns)."""
    return np.asarray(np.einsum("rknc,rknc->rc", left.conj(), right).real)
