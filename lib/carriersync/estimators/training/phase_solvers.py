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

from dataclasses import dataclass

import numpy as np

from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.training.conjugate_gradient import (
    circulant_spectrum,
    conjugate_gradient,
)
from carriersync.estimators.training.woodbury import solve_by_woodbury
from carriersync.models.phase_noise import GaussMarkov, PhaseModel
from carriersync.models.training import ChannelFit, times_bands


@dataclass(frozen=True)
class PhaseSystem:
    """The systems of B received symbols of N samples.

    Each is multiplied by step_var / sigma^2, so that it stays valid without phase noise.
    """

    received: ComplexArray
    """The received time samples, of shape (B, N)."""
    training: ComplexArray
    """The time samples as sent, of shape (B, N), or (1, N) if all share them."""
    fit: ChannelFit
    weight: FloatArray
    """The weight of the data against the prior, step_var / sigma^2, of shape (B, 1)."""
    phase_model: PhaseModel

    def _solve(self, cfo: FloatArray, rows: IntArray, phases: FloatArray) -> FloatArray:
        return solve_by_woodbury(
            self.received,
            self.fit.basis,
            self.weight.flatten(),
            *self.phase_model.precision_bands(self.received.shape[-1]),
            np.array(rows, dtype=np.int64),
            np.array(cfo, dtype=np.float64),
            phases,
        )

    def corrected(
        self, cfo: FloatArray, phase: FloatArray | float = 0.0, rows: slice = slice(None)
    ) -> ComplexArray:
        """Return the samples of ``rows`` with offset and phase noise removed: P^H E^H r."""
        size = self.received.shape[-1]
        ramp = 2 * np.pi * np.arange(size) / size
        return np.asarray(self.received[rows] * np.exp(-1j * (cfo[:, None] * ramp + phase)))

    def channel(self, cfo: FloatArray, phase: FloatArray) -> ComplexArray:
        """Return the least-squares channel: step 3 of Table I, and (28)."""
        projected = np.vecmat(self.corrected(cfo, phase), self.fit.basis).conj()
        return np.asarray(np.matvec(self.fit.to_taps, projected))

    def cost(self, cfo: FloatArray, rows: IntArray) -> FloatArray:
        """Return what step 1 of Table I minimises, over 2 rho^2, for each offset and its row."""
        return self._solve(cfo, rows, np.empty((0, 0)))

    def exact(self, cfo: FloatArray) -> FloatArray:
        """Solve as a tridiagonal matrix minus one of rank 2L, in O(N L^2)."""
        phases = np.empty(self.received.shape)
        self._solve(cfo, np.arange(len(cfo)), phases)
        return phases

    def dense(self, cfo: FloatArray) -> FloatArray:
        """Form the N by N matrix and solve it, in O(N^3)."""
        y = np.sqrt(self.weight) * self.corrected(cfo)
        projected = y.conj()[..., None] * self.fit.basis  # Y^H Q
        right = -np.matvec(projected, projected.sum(axis=-2).conj()).imag
        columns = projected.view(np.float64)
        matrix = -columns @ columns.mT
        diagonal, off = self.phase_model.precision_bands(y.shape[-1])
        n = np.arange(y.shape[-1])
        matrix[:, n, n] += abs(y) ** 2 + diagonal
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
        model = self.phase_model
        size, taps = self.fit.basis.shape[-2:]
        bands = model.precision_bands(size)
        half = size // 2
        spectrum = np.fft.fft(self.training[:, :half])
        inverse_gram = self.fit.to_taps @ self.fit.to_taps.conj().mT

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
            circulant = circulant_spectrum(row)[: half + 1]

        def multiply(v: FloatArray) -> FloatArray:
            if circulant is None:
                return times_m(v).real + times_bands(bands, v)
            return times_m(v).real + np.fft.irfft(np.fft.rfft(v) / circulant, size)

        diagonal = (y_conjugate * y).real + bands[0]

        def precondition(v: FloatArray) -> FloatArray:
            return solve_tridiagonal(diagonal, bands[1], v[..., None])[..., 0]

        right = times_m(np.ones(size)).imag
        return conjugate_gradient(
            multiply, right, iterations, precondition if preconditioned else None
        )
