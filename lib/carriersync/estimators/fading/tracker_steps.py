"""What a tracker does with one symbol of each frame: predict, correct and detect."""

import copy

import numpy as np

from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.fading.cholesky_decisions import Detector
from carriersync.estimators.fading.fit_check import TRAINING_CAUSES, check_explained
from carriersync.estimators.fading.link_models import LinkModels
from carriersync.estimators.fading.two_stage import Belief, correct


class Receiver:
    """The steps for one pilot pattern. Equations are those of Simon et al.

    The parameter is the offset. The state is c of (9), times the phase that the offset has gathered
    before the symbol. ``samples`` are one symbol of each frame, in time.
    What depends on the paths has a first axis only if each frame has a link of its own.
    """

    def __init__(self, model: LinkModels, noise_var: float, detector: Detector) -> None:
        self.model, self.detector, self.response = model, detector, model.response
        size = model.link.subcarriers
        self.ramp, following = model.link.offset_ramp(2)
        self.advance = following[0] - self.ramp[0]
        # The power that the basis cannot hold, epsilon of (8), counts as noise.
        self.noise_var = noise_var + np.maximum(1 - np.linalg.trace(model.covariance) / size, 0)

        # The circulants (12) among the pilots: the basis's, then their derivatives by the offset.
        self.pilots = pilots = np.setdiff1d(np.arange(size), detector.data)
        spectra = np.fft.fft([model.basis, 1j * self.ramp * model.basis], norm="forward")
        self.among_pilots = np.moveaxis(spectra[..., pilots - pilots[:, None]], 2, 0)
        # What the unknown data leak into a pilot counts as noise too.
        leakage = np.einsum("dk,...de,ek->...k", spectra[0], model.covariance, spectra[0].conj())
        leaked = leakage.real[..., pilots[:, None] - detector.data].sum(axis=-1)
        self.pilot_var = self.noise_var[..., None] + leaked

    def take(self, rows: IntArray) -> "Receiver":
        """Return a receiver that can detect some of the frames, and correct on the decisions."""
        some = copy.copy(self)
        if self.noise_var.ndim:
            some.response, some.noise_var = self.response[rows], self.noise_var[rows]
        return some

    def start(self, cfo: FloatArray) -> Belief:
        """Return the belief before any symbol, with the offset held fixed."""
        mean = np.zeros((len(cfo), self.model.stationary.shape[-1]), dtype=np.complex128)
        covariance = np.broadcast_to(self.model.stationary, (*mean.shape, mean.shape[-1]))
        return Belief(mean, mean, covariance, cfo, np.zeros(len(cfo)))

    def predict(self, belief: Belief) -> Belief:
        """Apply (22). Where the phase runs on, the offset and its error turn the state."""
        transition = self.model.transition
        turn = np.exp(1j * self.advance * belief.parameter)[:, None]
        mean = turn * np.matvec(transition, belief.mean)
        slope = turn * np.matvec(transition, belief.slope) + 1j * self.advance * mean
        covariance = transition @ belief.covariance @ transition.mT + self.model.innovation
        return Belief(mean, slope, covariance, belief.parameter, belief.variance)

    def rotation(self, belief: Belief) -> ComplexArray:
        """Return what the estimated offset does within a symbol."""
        # The ramp is linear, so powers of one phasor spare an exponential for every sample.
        phasors = np.exp(1j * belief.parameter * self.ramp[1])
        return np.vander(phasors, len(self.ramp), increasing=True)

    def observe_pilots(self, prior: Belief, samples: ComplexArray, known: ComplexArray) -> Belief:
        """Apply (23) to the pilots of a symbol whose data are not known yet."""
        sent = known[:, None, self.pilots] * self.response[..., self.pilots]
        both = np.moveaxis(np.tensordot(sent, self.among_pilots, 1), 2, 0)
        regressor, slopes = both.reshape(2, *prior.mean.shape, len(self.pilots))
        received = np.fft.fft(samples * self.rotation(prior).conj(), norm="ortho")[:, self.pilots]
        rows = np.concatenate([regressor, prior.mean[:, None] @ slopes, received[:, None]], axis=1)
        return correct(prior, (rows.conj() * (1 / self.pilot_var[..., None, :])) @ rows.mT)

    def observe(
        self, prior: Belief, samples: ComplexArray, symbols: ComplexArray, *, training: bool = False
    ) -> Belief:
        """Apply (23) to a whole symbol."""
        regressors = self.model.regressors(symbols[:, None] * self.response)
        derotated = (samples * self.rotation(prior).conj())[:, None]
        # An error of the offset adds j ramp times the signal. While the offset is held, the samples
        # themselves give the exact derivative; later their noise would pass for information.
        signal = derotated if training else prior.mean[:, None] @ regressors
        rows = np.concatenate([regressors, 1j * self.ramp * signal, derotated], axis=1)
        return correct(prior, rows.conj() @ rows.mT * (1 / self.noise_var[..., None, None]))

    def check_fit(self, belief: Belief, samples: ComplexArray, symbols: ComplexArray) -> None:
        """Warn unless the gains that were fitted to a known symbol explain it."""
        fit = belief.mean[:, None] @ self.model.regressors(symbols[:, None] * self.response)
        derotated = (samples * self.rotation(belief).conj())[:, None]
        check_explained(derotated, fit, belief.mean.shape[1], self.noise_var, TRAINING_CAUSES)

    def detect(self, belief: Belief, samples: ComplexArray, known: ComplexArray) -> ComplexArray:
        """Decide the data as if the estimates were exact."""
        basis, data, points = self.model.basis, self.detector.data, self.detector.points
        samples = samples * self.rotation(belief).conj()
        responses = belief.mean.reshape(-1, self.model.link.paths, len(basis)).mT @ self.response
        if len(basis) > 1:
            return self.detector(samples, basis[None], responses, known)
        # Constant gains leave H diagonal: each subcarrier is equalised on its own.
        expected = responses[:, 0, :, None] * basis[0, 0] * points
        distances = abs(np.fft.fft(samples, norm="ortho")[..., None] - expected)
        decided = known.copy()
        decided[:, data] = points[distances[:, data].argmin(axis=-1)]
        return decided

    def iterate(
        self, prior: Belief, guess: Belief, samples: ComplexArray, known: ComplexArray, passes: int
    ) -> tuple[Belief, ComplexArray]:
        """Detect and correct in turn. Each correction starts from ``prior``: none counts twice."""
        decided = self.detect(guess, samples, known)
        belief = self.observe(prior, samples, decided)
        active = np.arange(len(samples))
        for _ in range(passes - 1):
            again = self.take(active).detect(belief.take(active), samples[active], known[active])
            changed = (again != decided[active]).any(axis=1)
            decided[active] = again
            # Decisions that repeat would repeat in every later pass.
            if not (active := active[changed]).size:
                break
            given = prior.take(active), samples[active], decided[active]
            belief.put(active, self.take(active).observe(*given))
        return belief, decided
