"""The linear system for the phase noise in Lin et al., and four ways to solve it.

Step 2 of Table I and (27) are the same system. With y the received symbol after the offset is
removed, Y = diag(y), and Q an orthonormal basis of the signals that a channel can produce,

    M = Y^H (I - Q Q^H) Y,    (Re M + sigma^2 Phi^-1) theta = Im(M) 1.

M is the paper's E C C^H E^H over 2 rho^2, or its E A E^H over 4 rho^2. Written with Q, it also
holds for a training symbol whose spectrum is not flat.
"""

from dataclasses import dataclass

import numpy as np

from carriersync._numerics.compiled import kernel
from carriersync._numerics.conjugate_gradient import circulant_spectrum, conjugate_gradient
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.models.phase_noise import GaussMarkov, PhaseModel
from carriersync.models.training import ChannelFit, times_bands


@kernel
def _misfit(y: ComplexArray, basis: ComplexArray, columns: FloatArray) -> float:
    """Return 1^T M 1, and fill ``columns`` with [U, Im(M) 1], where Re M = |Y|^2 - U U^T."""
    size, taps = basis.shape
    fitted = np.zeros(taps, dtype=np.complex128)
    for n in range(size):
        for tap in range(taps):
            entry = y[n] * basis[n, tap].conjugate()
            columns[n, 2 * tap], columns[n, 2 * tap + 1] = entry.real, entry.imag
            fitted[tap] += entry
    energy = 0.0
    for n in range(size):
        residual = y[n]
        for tap in range(taps):
            residual -= basis[n, tap] * fitted[tap]
        columns[n, 2 * taps] = (y[n].conjugate() * residual).imag
        energy += residual.real**2 + residual.imag**2
    return energy


@kernel
def _eliminate(system: FloatArray) -> None:
    """Solve a positive definite system [A, b] in place, leaving the solution in b."""
    size = len(system)
    for k in range(size):
        scale = 1 / system[k, k]
        for i in range(k + 1, size):
            factor = system[k, i] * scale
            for j in range(i, size + 1):
                system[i, j] -= factor * system[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            system[k, size] -= system[k, j] * system[j, size]
        system[k, size] /= system[k, k]


@kernel
def _woodbury(
    received: ComplexArray,
    bases: ComplexArray,
    weights: FloatArray,
    diagonal: FloatArray,
    off: FloatArray,
    rows: IntArray,
    cfos: FloatArray,
    tracks: FloatArray,
) -> FloatArray:
    """Return Table I's cost for each pair of row and offset, and fill ``tracks`` if it has rows.

    With w the data's weight, the matrix is T - w U U^T, where T = w |Y|^2 + step_var Phi^-1 is
    tridiagonal. Factor T = G G^T and let [Z, z] = G^-1 [U, Im(M) 1]. By Woodbury's identity,
    theta = w G^-T (z + Z x), where x solves the 2L equations (I - w Z^T Z) x = w Z^T z.
    """
    size, rank = bases.shape[1], 2 * bases.shape[2]
    costs, y = np.empty(len(rows)), np.empty(size, dtype=np.complex128)
    whitened, below, scale = np.zeros((size, rank + 1)), np.zeros(size), np.empty(size)
    for job in range(len(rows)):
        row = rows[job]
        r, weight = received[row], weights[row]
        if job == 0 or row != rows[job - 1]:  # T does not depend on the offset
            for n in range(size):
                below[n] = off[n - 1] * scale[n - 1] if n else 0.0
                power = r[n].real ** 2 + r[n].imag ** 2
                scale[n] = 1 / np.sqrt(weight * power + diagonal[n] - below[n] ** 2)
        turn, step = 1 + 0j, np.exp(-2j * np.pi * cfos[job] / size)
        for n in range(size):
            y[n] = r[n] * turn
            turn *= step
        misfit = _misfit(y, bases[row % len(bases)], whitened)
        for n in range(size):
            now, before, link, shrink = whitened[n], whitened[n - 1], below[n], scale[n]
            for k in range(rank + 1):
                now[k] = (now[k] - link * before[k]) * shrink
        gram = np.dot(whitened.T, whitened)
        for i in range(rank):
            for k in range(rank):
                gram[i, k] = (i == k) - weight * gram[i, k]
            gram[i, rank] *= weight
        _eliminate(gram[:rank])
        explained = gram[rank, rank]
        for k in range(rank):
            explained += gram[rank, k] * gram[k, rank]
        costs[job] = misfit - weight * explained
        if len(tracks):
            later = 0.0
            for n in range(size - 1, -1, -1):
                total = whitened[n, rank]
                for k in range(rank):
                    total += whitened[n, k] * gram[k, rank]
                tracks[job, n] = (weight * total - later) * scale[n]
                later = below[n] * tracks[job, n]
    return costs


@dataclass(frozen=True)
class PhaseSystem:
    """The systems of B received symbols. All are multiplied by step_var / sigma^2."""

    received: ComplexArray
    """(B, N)."""
    training: ComplexArray
    """(B, N), or (1, N) if all share it."""
    fit: ChannelFit
    weight: FloatArray
    """step_var / sigma^2, of shape (B, 1)."""
    phase_model: PhaseModel

    @property
    def _bands(self) -> tuple[FloatArray, FloatArray]:
        return self.phase_model.precision_bands(self.received.shape[-1])

    def _solve(self, cfo: FloatArray, rows: IntArray, tracks: FloatArray) -> FloatArray:
        rows, cfo = np.array(rows, dtype=np.int64), np.array(cfo, dtype=np.float64)
        weights = self.weight.flatten()
        return _woodbury(self.received, self.fit.basis, weights, *self._bands, rows, cfo, tracks)

    def corrected(self, cfo: FloatArray, phase: FloatArray | float = 0.0) -> ComplexArray:
        """Return P^H E^H r."""
        size = self.received.shape[-1]
        ramp = 2 * np.pi * np.arange(size) / size
        return np.asarray(self.received * np.exp(-1j * (cfo[:, None] * ramp + phase)))

    def channel(self, cfo: FloatArray, phase: FloatArray) -> ComplexArray:
        """Return the least-squares channel: step 3 of Table I, and (28)."""
        projected = np.vecmat(self.corrected(cfo, phase), self.fit.basis).conj()
        return np.asarray(np.matvec(self.fit.to_taps, projected))

    def cost(self, cfo: FloatArray, rows: IntArray) -> FloatArray:
        """Return what step 1 of Table I minimises, over 2 rho^2, for each offset and its row."""
        return self._solve(cfo, rows, np.empty((0, 0)))

    def exact(self, cfo: FloatArray) -> FloatArray:
        """Solve as a tridiagonal matrix minus one of rank 2L, in O(N L^2)."""
        tracks = np.empty(self.received.shape)
        self._solve(cfo, np.arange(len(cfo)), tracks)
        return tracks

    def dense(self, cfo: FloatArray) -> FloatArray:
        """Form the N by N matrix and solve it, in O(N^3)."""
        y = np.sqrt(self.weight) * self.corrected(cfo)
        spread = y.conj()[..., None] * self.fit.basis
        right = -np.matvec(spread, spread.sum(axis=-2).conj()).imag
        columns = spread.view(np.float64)
        matrix = -columns @ columns.mT
        (diagonal, off), n = self._bands, np.arange(y.shape[-1])
        matrix[:, n, n] += abs(y) ** 2 + diagonal
        matrix[:, n[1:], n[:-1]] += off
        matrix[:, n[:-1], n[1:]] += off
        return np.asarray(np.linalg.solve(matrix, right[..., None])[..., 0])

    def iterative(self, cfo: FloatArray, iterations: int, *, preconditioned: bool) -> FloatArray:
        """Run Table III on a repeated training symbol, in O(i N log N).

        As in the paper, plain steps replace a stationary prior by its circulant, (29).
        Preconditioned steps keep the exact prior, and solve with the tridiagonal part T.
        """
        y = np.sqrt(self.weight) * self.corrected(cfo)
        back, bands, model = y.conj(), self._bands, self.phase_model
        size, taps = self.fit.basis.shape[-2:]
        half = size // 2
        spectrum = np.fft.fft(self.training[:, :half])
        inverse_gram = self.fit.to_taps @ self.fit.to_taps.conj().mT

        def times_m(v: FloatArray) -> ComplexArray:
            """Fit the channel to the sum of the halves, and subtract: four FFTs of N / 2."""
            signal = (y * v).reshape(-1, 2, half)
            matched = np.fft.ifft(spectrum.conj() * np.fft.fft(signal[:, 0] + signal[:, 1]))
            channel = np.matvec(inverse_gram, matched[:, :taps])
            signal -= np.fft.ifft(spectrum * np.fft.fft(channel, half))[:, None]
            return np.asarray(back * signal.reshape(-1, size))

        circulant = None
        if isinstance(model, GaussMarkov) and not preconditioned:
            row = model.correlation ** np.arange(size) / (1 - model.correlation**2)
            circulant = circulant_spectrum(row)[: half + 1]

        def multiply(v: FloatArray) -> FloatArray:
            if circulant is None:
                return times_m(v).real + times_bands(bands, v)
            return times_m(v).real + np.fft.irfft(np.fft.rfft(v) / circulant, size)

        diagonal = (back * y).real + bands[0]

        def precondition(v: FloatArray) -> FloatArray:
            return solve_tridiagonal(diagonal, bands[1], v[..., None])[..., 0]

        right = times_m(np.ones(size)).imag
        return conjugate_gradient(
            multiply, right, iterations, precondition if preconditioned else None
        )
