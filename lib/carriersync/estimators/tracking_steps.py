"""What a tracker does with one symbol of each frame: predict, correct and detect."""

from typing import Literal

import numpy as np

from carriersync._numerics.two_stage import Belief, correct
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.detection import detect_terms
from carriersync.models.expansion import basis_expansion
from carriersync.models.fading import FadingLink

_Known = Literal["training", "pilots", "decisions"]


class Receiver:
    """The steps for one link and pilot pattern. Equations are those of Simon et al.

    The state is c of (9), the parameter is the offset, and ``samples`` are one symbol of each
    frame in time, turned back by the phase that the offset has gathered before that symbol.
    """

    def __init__(
        self,
        link: FadingLink,
        functions: int,
        noise_var: float,
        data: IntArray,
        points: ComplexArray,
    ) -> None:
        model, size = basis_expansion(link, functions=functions), link.subcarriers
        self.data, self.points = data, points
        self.basis = np.ascontiguousarray(model.basis.T, dtype=np.complex128)
        self.response = np.ascontiguousarray(link.delay_response().T)
        self.ramp, following = link.offset_ramp(2)
        self.advance = following[0] - self.ramp[0]
        self.stationary = np.kron(np.diag(link.powers), model.covariance + 0j)
        self.transition = np.kron(np.eye(link.paths), model.transition + 0j)
        self.innovation = np.kron(np.diag(link.powers), model.innovation)
        # The power that the basis cannot hold, epsilon of (8), counts as noise.
        self.noise_var = noise_var + max(1 - np.trace(model.covariance) / size, 0)

        # So does what the unknown data leak into a pilot, through the circulants (12).
        pilots = np.setdiff1d(np.arange(size), data)
        spectra = np.fft.fft(self.basis, norm="forward")
        leak = np.einsum("dk,de,ek->k", spectra, model.covariance, spectra.conj()).real
        pilot_var = self.noise_var + leak[pilots[:, None] - data].sum(axis=1)
        fourier = np.exp(-2j * np.pi * np.outer(np.arange(size), pilots) / size)
        self.to_pilots = fourier / np.sqrt(size * pilot_var)

    def start(self, cfo: FloatArray) -> Belief:
        """Return the belief before any symbol, with the offset held fixed."""
        mean = np.zeros((len(cfo), len(self.stationary)), dtype=np.complex128)
        covariance = np.tile(self.stationary, (len(cfo), 1, 1))
        return Belief(mean, mean, covariance, cfo, np.zeros(len(cfo)))

    def predict(self, belief: Belief) -> Belief:
        """Apply (22). Where the phase runs on, an error of the offset turns the coefficients."""
        mean = belief.mean @ self.transition.T
        slope = belief.slope @ self.transition.T + 1j * self.advance * mean
        covariance = self.transition @ belief.covariance @ self.transition.T + self.innovation
        return Belief(mean, slope, covariance, belief.parameter, belief.variance)

    def rotation(self, belief: Belief) -> ComplexArray:
        """Return what the estimated offset does within a symbol."""
        return np.asarray(np.exp(1j * belief.parameter[:, None] * self.ramp))

    def coefficients(self, belief: Belief) -> ComplexArray:
        """Return c as (B, L, Nc)."""
        return belief.mean.reshape(-1, len(self.response), len(self.basis))

    def observe(
        self, prior: Belief, samples: ComplexArray, symbols: ComplexArray, kind: _Known
    ) -> Belief:
        """Apply (23) to a whole symbol or, if only they are known, to its pilots."""
        batch, size = prior.mean.shape
        signals = np.fft.ifft(symbols[:, None] * self.response, norm="ortho")
        rows = np.empty((batch, size + 2, len(self.ramp)), dtype=np.complex128)
        rows[:, :size] = (signals[:, :, None] * self.basis).reshape(rows[:, :size].shape)  # (9)
        rows[:, -1] = samples * self.rotation(prior).conj()
        # An error of the offset adds j ramp times the signal. While the offset is held, the samples
        # themselves give the exact derivative; later their noise would pass for information.
        signal = rows[:, -1] if kind == "training" else (prior.mean[:, None] @ rows[:, :size])[:, 0]
        rows[:, -2] = 1j * self.ramp * signal
        if kind == "pilots":
            whitened = rows @ self.to_pilots
            return correct(prior, whitened.conj() @ whitened.mT)
        return correct(prior, rows.conj() @ rows.mT / self.noise_var)

    def detect(self, belief: Belief, samples: ComplexArray, known: ComplexArray) -> ComplexArray:
        """Decide the data as if the estimates were exact."""
        samples = samples * self.rotation(belief).conj()
        responses = self.coefficients(belief).mT @ self.response
        if len(self.basis) > 1:
            return detect_terms(samples, self.basis[None], responses, known, self.data, self.points)
        # Constant gains leave H diagonal: each subcarrier is equalised on its own.
        expected = responses[:, 0, :, None] * self.basis[0, 0] * self.points
        misses = abs(np.fft.fft(samples, norm="ortho")[..., None] - expected)
        decided = known.copy()
        decided[:, self.data] = self.points[misses[:, self.data].argmin(axis=-1)]
        return decided

    def iterate(
        self, prior: Belief, guess: Belief, samples: ComplexArray, known: ComplexArray, passes: int
    ) -> tuple[Belief, ComplexArray]:
        """Detect and correct in turn. Each correction starts from ``prior``: none counts twice."""
        decided = self.detect(guess, samples, known)
        belief = self.observe(prior, samples, decided, "decisions")
        active = np.arange(len(samples))
        for _ in range(passes - 1):
            again = self.detect(belief.take(active), samples[active], known[active])
            changed = (again != decided[active]).any(axis=1)
            decided[active] = again
            # Decisions that repeat would repeat in every later pass.
            if not (active := active[changed]).size:
                break
            anew = self.observe(prior.take(active), samples[active], decided[active], "decisions")
            belief.put(active, anew)
        return belief, decided
