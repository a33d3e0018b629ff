"""What a tracker does with one symbol of each frame: predict, correct and detect."""

import copy
from collections.abc import Sequence
from typing import Literal

import numpy as np

from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.link_models import link_models
from carriersync.estimators.fading.successive_detection import detect_terms
from carriersync.estimators.fading.two_stage import Belief, correct
from carriersync.models.fading.link import FadingLink

_Known = Literal["training", "decisions"]


class Receiver:
    """The steps for one pilot pattern. Equations are those of Simon et al.

    The state is c of (9), the parameter is the offset, and ``samples`` are one symbol of each
    frame in time, turned back by the phase that the offset has gathered before that symbol.
    ``links`` holds one link for all frames or one for each, and so does the first axis of all
    that depends on the paths.
    """

    def __init__(
        self,
        links: Sequence[FadingLink],
        functions: int,
        noise_var: float,
        data: IntArray,
        points: ComplexArray,
    ) -> None:
        size = links[0].subcarriers
        model = link_models(links, functions)
        self.data = data
        self.points = points
        self.basis = np.ascontiguousarray(model.basis.T, dtype=np.complex128)
        self.ramp, following = links[0].offset_ramp(2)
        self.advance = following[0] - self.ramp[0]
        self.response = model.response
        self.stationary = model.stationary
        self.transition = model.transition
        self.innovation = model.innovation
        # The power that the basis cannot hold, epsilon of (8), counts as noise.
        self.noise_var = noise_var + np.maximum(1 - np.einsum("bdd->b", model.covariance) / size, 0)

        # So does what the unknown data leak into a pilot, through the circulants (12).
        pilots = np.setdiff1d(np.arange(size), data)
        spectra = np.fft.fft(self.basis, norm="forward")
        leakage = np.einsum("dk,bde,ek->bk", spectra, model.covariance, spectra.conj()).real
        self.pilot_var = self.noise_var[:, None] + leakage[:, pilots[:, None] - data].sum(axis=-1)
        self.to_pilots = np.exp(-2j * np.pi * np.outer(np.arange(size), pilots) / size) / size**0.5
        # The circulants among the pilots alone: the basis's, then their derivatives by the offset.
        spectra = np.fft.fft([self.basis, 1j * self.ramp * self.basis], norm="forward")
        self.among_pilots = np.moveaxis(spectra[..., pilots - pilots[:, None]], 2, 0)
        self.pilots = pilots

    def take(self, rows: IntArray) -> "Receiver":
        """Return a receiver that can detect some of the frames, and correct on the decisions."""
        some = copy.copy(self)
        if len(self.response) > 1:
            some.response, some.noise_var = self.response[rows], self.noise_var[rows]
        return some

    def start(self, cfo: FloatArray) -> Belief:
        """Return the belief before any symbol, with the offset held fixed."""
        mean = np.zeros((len(cfo), self.stationary.shape[-1]), dtype=np.complex128)
        covariance = np.broadcast_to(self.stationary, (*mean.shape, mean.shape[-1]))
        return Belief(mean, mean, covariance, cfo, np.zeros(len(cfo)))

    def predict(self, belief: Belief) -> Belief:
        """Apply (22). Where the phase runs on, an error of the offset turns the coefficients."""
        mean = (self.transition @ belief.mean[..., None])[..., 0]
        slope = (self.transition @ belief.slope[..., None])[..., 0] + 1j * self.advance * mean
        covariance = self.transition @ belief.covariance @ self.transition.mT + self.innovation
        return Belief(mean, slope, covariance, belief.parameter, belief.variance)

    def rotation(self, belief: Belief) -> ComplexArray:
        """Return what the estimated offset does within a symbol."""
        # The ramp is linear, so powers of one phasor spare an exponential for every sample.
        phasors = np.exp(1j * belief.parameter * self.ramp[1])
        return np.vander(phasors, len(self.ramp), increasing=True)

    def coefficients(self, belief: Belief) -> ComplexArray:
        """Return c as (B, L, Nc)."""
        return belief.mean.reshape(-1, self.response.shape[1], len(self.basis))

    def fitted(self, belief: Belief, symbols: ComplexArray) -> ComplexArray:
        """Return the time samples that the estimates predict for these symbols, without noise."""
        responses = self.coefficients(belief).mT @ self.response
        terms = np.fft.ifft(responses * symbols[:, None], norm="ortho")
        return np.asarray(np.sum(self.basis * terms, axis=1) * self.rotation(belief))

    def observe_pilots(self, prior: Belief, samples: ComplexArray, known: ComplexArray) -> Belief:
        """Apply (23) to the pilots of a symbol whose data are not known yet."""
        sent = known[:, None, self.pilots] * self.response[..., self.pilots]
        both = np.moveaxis(np.tensordot(sent, self.among_pilots, 1), 2, 0)
        regressor, slopes = both.reshape(2, *prior.mean.shape, len(self.pilots))
        received = (samples * self.rotation(prior).conj()) @ self.to_pilots
        rows = np.concatenate([regressor, prior.mean[:, None] @ slopes, received[:, None]], axis=1)
        return correct(prior, (rows.conj() * (1 / self.pilot_var[:, None])) @ rows.mT)

    def observe(
        self, prior: Belief, samples: ComplexArray, symbols: ComplexArray, kind: _Known
    ) -> Belief:
        """Apply (23) to a whole symbol."""
        batch, size = prior.mean.shape
        signals = np.fft.ifft(symbols[:, None] * self.response, norm="ortho")
        rows = np.empty((batch, size + 2, len(self.ramp)), dtype=np.complex128)
        for d, function in enumerate(self.basis):
            np.multiply(signals, function, out=rows[:, d : size : len(self.basis)])  # (9)
        rows[:, -1] = samples * self.rotation(prior).conj()
        # An error of the offset adds j ramp times the signal. While the offset is held, the samples
        # themselves give the exact derivative; later their noise would pass for information.
        signal = rows[:, -1] if kind == "training" else (prior.mean[:, None] @ rows[:, :size])[:, 0]
        rows[:, -2] = 1j * self.ramp * signal
        return correct(prior, rows.conj() @ rows.mT * (1 / self.noise_var[:, None, None]))

    def detect(self, belief: Belief, samples: ComplexArray, known: ComplexArray) -> ComplexArray:
        """Decide the data as if the estimates were exact."""
        samples = samples * self.rotation(belief).conj()
        responses = self.coefficients(belief).mT @ self.response
        if len(self.basis) > 1:
            return detect_terms(samples, self.basis[None], responses, known, self.data, self.points)
        # Constant gains leave H diagonal: each subcarrier is equalised on its own.
        expected = responses[:, 0, :, None] * self.basis[0, 0] * self.points
        distances = abs(np.fft.fft(samples, norm="ortho")[..., None] - expected)
        decided = known.copy()
        decided[:, self.data] = self.points[distances[:, self.data].argmin(axis=-1)]
        return decided

    def iterate(
        self, prior: Belief, guess: Belief, samples: ComplexArray, known: ComplexArray, passes: int
    ) -> tuple[Belief, ComplexArray]:
        """Detect and correct in turn. Each correction starts from ``prior``: none counts twice."""
        decided = self.detect(guess, samples, known)
        belief = self.observe(prior, samples, decided, "decisions")
        active = np.arange(len(samples))
        for _ in range(passes - 1):
            again = self.take(active).detect(belief.take(active), samples[active], known[active])
            changed = (again != decided[active]).any(axis=1)
            decided[active] = again
            # Decisions that repeat would repeat in every later pass.
            if not (active := active[changed]).size:
                break
            given = prior.take(active), samples[active], decided[active]
            belief.put(active, self.take(active).observe(*given, "decisions"))
        return belief, decided
