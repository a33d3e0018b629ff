"""The experiment of Barbieri and Colavolpe."""

import math
import warnings
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.bounds import SimulatedBound, tone_crb, tone_hcrb
from carriersync.estimators import mean_phase_step, rife_boorstyn, tikhonov_ml
from carriersync.models import noise_variance, phase_variance, tone_samples, wrap
from carriersync.problems._tone_outliers import favour_outliers
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials, parts_of

_HYBRID = "Hybrid bound (ours)"


@dataclass(frozen=True, kw_only=True)
class Tone(Problem):
    """The offset of known, evenly spaced pilots under Wiener phase noise.

    Barbieri and Colavolpe, (1), (2) and Section VI. A pilot is a symbol that the receiver knows.
    With its modulation removed, a burst of pilots is a tone of amplitude 1 in white noise, whose
    phase starts anywhere and then takes a random walk. The defaults are those of the paper's
    Figure 3, for consecutive pilots. ``snr_db`` is Es/N0, and offsets are in cycles per symbol.

    Parameters
    ----------
    pilots : int
        The number of pilots in a burst (N), at least 2.
    spacing : int
        The distance from one pilot to the next, in symbols (L). Offsets that differ by
        1 / ``spacing`` give the same samples, so keep them within half of that.
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2). The
        default is a deviation of 2 degrees.
    max_cfo : float
        Each burst has its own offset, uniform within plus or minus this. The receiver is not told.
    cfo : float, optional
        One offset for all bursts instead, as in the paper's Figure 2.
    oversampling : int
        Our choice: the two searches start from a grid of this many offsets for each pilot.
    error : "plain" or "wrapped"
        Our choice: an error is the estimate minus the truth, either as it is, or moved by whole
        periods of 1 / ``spacing`` to lie nearest to zero.

    Notes
    -----
    ``known`` holds ``samples`` (trials, N), each already multiplied by the conjugate of its pilot
    symbol, and the numbers ``spacing``, ``noise_var`` and ``step_var``. The samples are also there
    as ``received``, their name in the other problems. ``truth`` holds ``cfo`` (trials,).

    The estimators are "E_PN" (`tikhonov_ml`), "E_asympt" (`mean_phase_step`) and "E_RB"
    (`rife_boorstyn`). The one quantity, "offset", is the square of each burst's error, outliers
    included. The paper plots the variance, which leaves out any bias; `errors` keeps the signs
    that it needs.

    `bounds` gives "Hybrid bound (ours)" (`tone_hcrb`), a closed form. `simulated_bounds` gives the
    paper's "CRB_MC" and "CRB_simp" (`tone_crb`). The second is an approximation, and can lie above
    an unbiased estimator. The other two are for unbiased estimators: with 4 pilots at 10 dB, the
    offsets are so small beside them that always answering 0 lies below both.

    Examples
    --------
    >>> problem = Tone(spacing=20)
    >>> trials = problem.draw(500, snr_db=20, rng=np.random.default_rng(0))
    >>> estimate = problem.estimators()["E_PN"](trials.known)
    >>> print(f"{problem.score(trials, estimate)['offset'].mean():.1e}")
    2.5e-08
    >>> print(f"{problem.bounds(trials)['Hybrid bound (ours)']['offset']:.1e}")
    2.5e-08
    """

    pilots: int = 64
    spacing: int = 1
    step_var: float = phase_variance(2)
    max_cfo: float = 0.02
    cfo: float | None = None
    oversampling: int = 4
    error: str = "plain"

    units: ClassVar = {"offset": "(cycles/symbol)²"}
    looks: ClassVar = {
        "E_PN": "tikhonov_ml",
        "E_asympt": "mean_phase_step",
        "E_RB": "rife_boorstyn",
    }
    snr_label: ClassVar = "$E_S/N_0$ (dB)"

    def __post_init__(self) -> None:
        # The checks return plain numbers, which keeps an instance hashable.
        self._check(_checks.count, "pilots", least=2)
        self._check(_checks.count, "spacing", "oversampling")
        self._check(_checks.non_negative, "step_var", "max_cfo")
        self._check(_checks.real, "cfo")
        _checks.choice("error", self.error, ("plain", "wrapped"))

    @property
    def times(self) -> IntArray:
        """The pilots' positions, in symbols."""
        return self.spacing * np.arange(self.pilots)

    def variances(self, snr_db: float) -> dict[str, Any]:
        """Return ``noise_var`` and ``step_var``, which the bounds take together with `times`."""
        return {"noise_var": noise_variance(snr_db), "step_var": self.step_var}

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        """Draw ``count`` independent bursts at an Es/N0 of ``snr_db``."""
        cfo = self._offsets(count, rng)
        samples = tone_samples(self.times, cfo, **self.variances(snr_db), rng=rng)
        return self._trials(cfo, samples, snr_db)

    def draw_weighted(
        self, count: int, *, snr_db: float, rng: np.random.Generator
    ) -> tuple[Trials, FloatArray]:
        """Draw bursts in which a search often fails, and the weights that make up for that.

        Near a search's threshold its mean squared error rests on outliers so rare that `draw` may
        meet none. An outlier needs noise that weakens the true tone and raises a rival, so some of
        these bursts are given such noise: half of them, or two thirds under phase noise, where some
        also get a wilder walk. A burst's weight is its density under `draw` over its density here
        (importance sampling). Weights have a mean of 1, and do not exceed 3.

        The mean of weight times score is unbiased for any estimator. It is more precise than a
        plain mean where rival peaks cause the error, and elsewhere wastes those bursts.

        Examples
        --------
        >>> problem = Tone()
        >>> trials, weights = problem.draw_weighted(5000, snr_db=-4, rng=np.random.default_rng(0))
        >>> squares = problem.score(trials, problem.estimators()["E_RB"](trials.known))["offset"]
        >>> print(f"{np.mean(weights * squares):.1e}")
        1.7e-05
        """
        cfo, noise_var = self._offsets(count, rng), noise_variance(snr_db)
        link = {"noise_var": noise_var, "step_var": self.spacing * self.step_var}
        samples, weights = favour_outliers(self.spacing * cfo, self.pilots, **link, rng=rng)
        return self._trials(cfo, samples, snr_db), weights

    def estimators(self) -> dict[str, Estimator]:
        """Return E_PN, E_asympt and E_RB. Only the first uses the two noise variances."""
        search = {"spacing": self.spacing, "oversampling": self.oversampling}
        return {
            "E_PN": lambda k: tikhonov_ml(
                k.samples, noise_var=k.noise_var, step_var=k.step_var, **search
            ),
            "E_asympt": lambda k: mean_phase_step(k.samples, spacing=self.spacing),
            "E_RB": lambda k: rife_boorstyn(k.samples, **search),
        }

    def errors(self, trials: Trials, estimate: object) -> FloatArray:
        """Return each burst's error with its sign, after the checks of `score`."""
        self.score(trials, estimate)
        return self._signed(np.asarray(parts_of(estimate)["cfo"]) - trials.truth.cfo)

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        """Return the hybrid bound, which is the same for every burst."""
        bound = tone_hcrb(self.times, noise_var=trials.known.noise_var, step_var=self.step_var)
        return {_HYBRID: {"offset": np.asarray(bound)}}

    def simulated_bounds(
        self, count: int, *, snr_db: float, rng: np.random.Generator
    ) -> dict[str, SimulatedBound]:
        """Return CRB_MC and CRB_simp, from the same bursts, to set beside ``count`` trials.

        The curvature in (3) varies less from burst to burst as the SNR rises. So ``count``, kept
        between 250 and 5,000, is spent only at -10 dB and below, and as few as 10 bursts above
        30 dB. A bound that cannot be computed is left out, with a warning that says why: CRB_MC
        above about 70 dB (sooner if the phase noise is very weak), and either one if the bursts
        hold next to no information.
        """
        link, seed, found = self.variances(snr_db), _checks.generator(rng).integers(2**63), {}
        budget = np.clip(_checks.count("count", count), 250, 5000 if snr_db <= 30 else 250)
        link["trials"] = math.ceil(budget * np.clip(link["noise_var"] / 10, 1 / 25, 1))
        for name, form in {"CRB_MC": "exact", "CRB_simp": "tikhonov"}.items():
            try:
                bursts = np.random.default_rng(seed)
                found[name] = tone_crb(self.times, **link, rng=bursts, likelihood=form)
            except ValueError as error:
                warnings.warn(f"{name} is left out at {snr_db:g} dB: {error}", stacklevel=2)
        return found

    def limit(self) -> tuple[str, str]:
        """Name the hybrid bound, which never exceeds the exact one, and say what it is for."""
        return _HYBRID, (
            "It is for unbiased estimates from pilots whose phase starts anywhere and takes a "
            "Gaussian random walk. An estimator can lie below it by leaning towards the offsets "
            "that are drawn, or in noise so strong that the range of offsets caps its error."
        )

    def _offsets(self, count: int, rng: np.random.Generator) -> FloatArray:
        count, rng, reach = _checks.count("count", count), _checks.generator(rng), self.max_cfo
        return rng.uniform(-reach, reach, count) if self.cfo is None else np.full(count, self.cfo)

    def _trials(self, cfo: FloatArray, samples: ComplexArray, snr_db: float) -> Trials:
        variances = self.variances(snr_db)
        known = Known(samples=samples, received=samples, spacing=self.spacing, **variances)
        return Trials(known, SimpleNamespace(cfo=cfo))

    def _signed(self, error: FloatArray) -> FloatArray:
        return wrap(error, period=1 / self.spacing) if self.error == "wrapped" else error

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        return {"offset": self._signed(parts["cfo"] - truth.cfo) ** 2}
