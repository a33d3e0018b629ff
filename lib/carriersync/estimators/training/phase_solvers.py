"""The linear system for the phase noise in Lin et al., and four ways to solve it.

Step 2 of Table I and (27) are the same system. Let y be the received samples after the offset is
removed, Y = diag(y), and Q an orthonormal basis of the signals that a channel can produce from the
training symbol. With Phi the phase noise's covariance and 2 sigma^2 the noise's power,

    M = Y^H (I - Q Q^H) Y,    (Re M + sigma^2 Phi^-1) theta = Im(M) 1.

I - Q Q^H keeps the part of a signal that no channel explains, so theta is the phase that makes that
part small while staying plausible. M is the paper's E C C^H E^H over 2 rho^2, or its E A E^H over
4 rho^2; notebooks/lin/derive_channel.ipynb shows why. Written with Q, it also holds for a training
symbol whose spectrum is not flat.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.symbol_batch import SymbolBatch
from carriersync.estimators.training import conjugate_gradient as cg
from carriersync.estimators.training.woodbury import solve_by_woodbury
from carriersync.models.phase_noise import GaussMarkov, PhaseModel
from carriersync.models.training import channel_fit, data_weight, times_bands


class ChannelEstimate(NamedTuple):
    """An estimated offset, phase noise and channel.

    Together they model the received symbol as ``apply_offset(apply_channel(training, channel),
    cfo, subcarriers=N, phase=phase_noise)``. The signal cannot tell a constant in the phase noise
    from a rotation of the channel, nor a slope in it from an offset; only the phase noise's
    statistics divide them. So use the three together.
    """

    cfo: FloatArray
    """(...), the carrier frequency offset in subcarrier spacings (cycles per N samples)."""
    phase_noise: FloatArray
    """(..., N), the phase noise of each time sample, in radians."""
    channel: ComplexArray
    """(..., L), the impulse response: g over sqrt(N) in the paper's (2)."""


class PhaseSystem(SymbolBatch):
    """The systems of B received symbols of N samples, from the checked arguments of `jcpce`.

    Each is multiplied by step_var / sigma^2, so that it stays valid without phase noise.

    Attributes
    ----------
    basis, to_taps
        The least-squares fit of a channel; see `channel_fit`.
    weight : (B, 1) float
        The weight of the data against the prior, step_var / sigma^2.
    bands : (B, N) and (N - 1,) float
        The diagonal and off-diagonal of the tridiagonal part, T = weight |Y|^2 + step_var Phi^-1.
    """

    def __init__(
        self,
        received: ArrayLike,
        training: ArrayLike,
        taps: int,
        noise_var: float,
        phase_model: PhaseModel,
    ) -> None:
        super().__init__(received, training, "training", noise_var)
        if _checks.count("taps", taps) >= self.size:
            raise ValueError(f"taps ({taps}) must be fewer than the samples ({self.size})")
        self.received = self.received.copy()  # the kernel is always given writable arrays
        self.phase_model = phase_model
        self.weight = data_weight(self.received, noise_var, phase_model)
        self.basis, self.to_taps = channel_fit(self.known, taps)
        diagonal, off = phase_model.precision_bands(self.size)
        self.bands = self.weight * (self.received.real**2 + self.received.imag**2) + diagonal, off

    def corrected(
        self, cfo: FloatArray, phase: FloatArray | float = 0.0, rows: slice = slice(None)
    ) -> ComplexArray:
        """Return the samples of ``rows`` with offset and phase noise removed: P^H E^H r."""
        ramp = 2 * np.pi * np.arange(self.size) / self.size
        return np.asarray(self.received[rows] * np.exp(-1j * (cfo[:, None] * ramp + phase)))

    def estimate(self, cfo: FloatArray, phase: FloatArray) -> ChannelEstimate:
        """Add the least-squares channel, step 3 of Table I and (28), and restore the batch."""
        channel = np.matvec(self.to_taps, np.vecmat(self.corrected(cfo, phase), self.basis).conj())
        return ChannelEstimate(*self.unflatten(cfo, phase, channel))

    def cost(self, cfo: FloatArray, rows: IntArray) -> FloatArray:
        """Return what step 1 of Table I minimises, over 2 rho^2, for each offset and its row."""
        system = self.received, self.basis, self.weight, self.bands
        return solve_by_woodbury(*system, np.array(cfo), rows, np.empty((0, 0)))

    def exact(self, cfo: FloatArray) -> FloatArray:
        """Solve as a tridiagonal matrix minus one of rank 2L, in O(N L^2)."""
        system = self.received, self.basis, self.weight, self.bands
        phases = np.empty(self.received.shape)
        solve_by_woodbury(*system, np.array(cfo), np.arange(len(cfo)), phases)
        return phases

    def dense(self, cfo: FloatArray) -> FloatArray:
        """Form the N by N matrix and solve it, in O(N^3)."""
        y = np.sqrt(self.weight) * self.corrected(cfo)
        projected = y.conj()[..., None] * self.basis  # Y^H Q
        right = -np.matvec(projected, projected.sum(axis=-2).conj()).imag
        columns = projected.view(np.float64)
        matrix = -columns @ columns.mT
        (diagonal, off), n = self.bands, np.arange(self.size)
        matrix[:, n, n] += diagonal
        matrix[:, n[1:], n[:-1]] += off
        matrix[:, n[:-1], n[1:]] += off
        return np.asarray(np.linalg.solve(matrix, right[..., None])[..., 0])

    def iterative(self, cfo: FloatArray, iterations: int, *, preconditioned: bool) -> FloatArray:
        """Take i conjugate gradient steps (Table III) for a repeated symbol, in O(i N log N).

        As in the paper, plain steps replace a stationary prior by its circulant, (29).
        Preconditioned steps keep the exact prior, and solve with the tridiagonal part T.
        """
        y = np.sqrt(self.weight) * self.corrected(cfo)
        y_conjugate = y.conj()
        model, size, taps = self.phase_model, self.size, self.basis.shape[-1]
        prior, half = model.precision_bands(size), size // 2
        spectrum = np.fft.fft(self.known[:, :half])
        inverse_gram = self.to_taps @ self.to_taps.conj().mT

        def times_m(v: FloatArray) -> ComplexArray:
            """Return M v: fit the channel to the sum of the halves, and subtract its signal."""
            signal = (y * v).reshape(-1, 2, half)
            matched = np.fft.ifft(spectrum.conj() * np.fft.fft(signal[:, 0] + signal[:, 1]))
            channel = np.matvec(inverse_gram, matched[:, :taps])
            signal -= np.fft.ifft(spectrum * np.fft.fft(channel, half))[:, None]
            return np.asarray(y_conjugate * signal.reshape(-1, size))

        circulant = None
        if isinstance(model, GaussMarkov) and not preconditioned:
            row = model.correlation ** np.arange(size) / (1 - model.correlation**2)
            circulant = cg.circulant_spectrum(row)[: half + 1]

        def multiply(v: FloatArray) -> FloatArray:
            if circulant is None:
                return times_m(v).real + times_bands(prior, v)
            return times_m(v).real + np.fft.irfft(np.fft.rfft(v) / circulant, size)

        def precondition(v: FloatArray) -> FloatArray:
            return solve_tridiagonal(*self.bands, v[..., None])[..., 0] if preconditioned else v

        right = times_m(np.ones(size)).imag
        return cg.conjugate_gradient(multiply, right, iterations, precondition)
