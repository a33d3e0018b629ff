"""The experiment of Fusco and Tanda."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync import _checks, models
from carriersync._types import FloatArray
from carriersync.bounds import noncircular_crb, noncircular_mcrb
from carriersync.estimators import cyclic_prefix_ml, noncircular_ml
from carriersync.models.noncircular import likelihood_weights
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials, parts_of

_KNOWN_DATA = "Known-data bound (ours)"


@dataclass(frozen=True, kw_only=True)
class Noncircular(Problem):
    """The frequency offset and the carrier phase of one OFDM symbol whose data are unknown.

    One symbol of orthogonal frequency-division multiplexing (OFDM), with its cyclic prefix, is
    turned by an offset and a phase, and white noise is added: Fusco and Tanda, (1) to (4). There
    are no echoes. The signal has power 1, and ``snr_db`` is its ratio to the noise in one sample.
    The defaults are those of the paper's Figure 1, with the longest of its three prefixes.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, N. It is even and above 2 L.
    prefix : int
        The length of the cyclic prefix in samples, L. The paper has 1, 2 and 12.
    pseudo_var : float
        The mean square of the data, b = E[a^2], from 0 to 1. At 1 the data are binary phase-shift
        keying (BPSK), as in the paper. Below that they are the four corners of a rectangle (our
        choice), which at 0 is the square of quadrature phase-shift keying (QPSK).
    gaussian : bool
        If true, the data are Gaussian with that mean square, as the paper's theory assumes.
    cfo, phase : float
        The true offset in subcarrier spacings, and the true phase at the first sample of the
        prefix in radians. Our choice.
    cfo_spread, phase_spread : float
        Each trial's truth is uniform within this distance of ``cfo`` or ``phase``. Our choice is
        0, so that all trials share one truth.
    wrap_errors : bool
        Whether errors that no blind receiver can detect are forgiven: see the notes. Our choice.
    grid_points : int or None
        How many offsets MLNC tries, or None for the exact maximum. Our choice: the paper names no
        search.
    wrap_phase : bool
        Whether MLNC takes the n of (16) that keeps its phase within pi / 2. That is our departure.
        The paper sets n = 0, which shifts that range by 2 pi L / N times the estimated offset.

    Notes
    -----
    ``known`` holds ``received`` (trials, L + N), ``prefix``, ``noise_var`` and ``pseudo_var``.
    ``truth`` holds ``cfo`` (trials,), ``phase`` (trials,) and ``data`` (trials, N).

    The estimators are "MLNC", which is `noncircular_ml`, and "MLC", which is `cyclic_prefix_ml`.
    MLC gives no phase, and nor does MLNC at b = 0. The paper's bound is "CRB", `noncircular_crb`.
    It is for Gaussian data. At b = 0 these say nothing of the phase, so the bound leaves that out.
    Unless ``gaussian`` is set, it is not a limit: `decision_directed` beats it. "Known-data bound
    (ours)", which is `noncircular_mcrb`, limits unbiased estimators for all the data drawn here.

    The quantities are "offset" and "phase". Each is scored by the square of the estimate minus
    the truth; `errors` gives the differences themselves. But some truths look alike to a blind
    receiver. The data's distribution is the same after a half turn, or a quarter turn at b = 0.
    And one more spacing of offset only moves the data to the next subcarriers, while it adds
    2 pi L / N to the phase. By default such a mistake counts in full, so an estimator should return
    the candidate nearest zero, and the truth should lie within half a spacing and pi / 2 (pi / 4
    at b = 0). With ``wrap_errors``, whole spacings are taken from the offset's error, the phase is
    corrected for them, and half or quarter turns are taken from the phase's error.

    Examples
    --------
    >>> problem = Noncircular()
    >>> trials = problem.draw(2000, snr_db=20, rng=np.random.default_rng(0))
    >>> errors = problem.score(trials, problem.estimators()["MLNC"](trials.known))
    >>> bound = problem.bounds(trials)["CRB"]
    >>> print(f"{errors['offset'].mean():.1e} {bound['offset']:.1e}")
    1.7e-05 1.6e-05
    """

    subcarriers: int = 256
    prefix: int = 12
    pseudo_var: float = 1
    gaussian: bool = False
    cfo: float = 0.1
    phase: float = 0.3
    cfo_spread: float = 0
    phase_spread: float = 0
    wrap_errors: bool = False
    grid_points: int | None = None
    wrap_phase: bool = True

    units: ClassVar = {**Problem.units, "phase": "rad²"}
    scored: ClassVar = ("cfo", "phase")
    looks: ClassVar = {"MLNC": "noncircular_ml", "MLC": "cyclic_prefix_ml"}

    def __post_init__(self) -> None:
        self._check(_checks.count, "subcarriers", "prefix")
        self._check(_checks.count, "grid_points", least=2)
        self._check(_checks.real, "cfo", "phase")
        self._check(_checks.non_negative, "pseudo_var", "cfo_spread", "phase_spread")
        self._check(_checks.flag, "gaussian", "wrap_errors", "wrap_phase")
        likelihood_weights(self.subcarriers, self.prefix, 1.0, self.pseudo_var)

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        """Draw ``count`` independent symbols at a signal-to-noise ratio."""
        b, noise_var = self.pseudo_var, models.noise_variance(snr_db)
        shape, rng = (_checks.count("count", count), self.subcarriers), _checks.generator(rng)

        def component() -> Any:
            if self.gaussian:
                return rng.standard_normal(shape) + 0j
            return models.psk_symbols(shape, order=2, rng=rng)

        def around(centre: float, spread: float) -> FloatArray:
            """Return one truth for each trial, or a single one, which is quicker to apply."""
            return centre + (rng.uniform(-spread, spread, count) if spread else np.zeros(1))

        data = component()
        if b < 1:
            data = np.sqrt((1 + b) / 2) * data + 1j * np.sqrt((1 - b) / 2) * component()
        cfo, phase = around(self.cfo, self.cfo_spread), around(self.phase, self.phase_spread)
        signal = models.ofdm_symbol(data, prefix=self.prefix)
        signal = models.apply_offset(signal, cfo, subcarriers=shape[1], phase=phase[:, None])
        signal += models.circular_noise(signal.shape, noise_var=noise_var, rng=rng)
        known = Known(received=signal, prefix=self.prefix, noise_var=noise_var, pseudo_var=b)
        truth = SimpleNamespace(cfo=np.full(count, cfo), phase=np.full(count, phase), data=data)
        return Trials(known, truth)

    def estimators(self) -> dict[str, Estimator]:
        """Return MLNC, for noncircular data, and MLC, which uses the prefix alone."""

        def mlnc(known: Known) -> object:
            found = noncircular_ml(**vars(known), grid_points=self.grid_points)
            if not self.wrap_phase:
                turn = 2 * np.pi * self.prefix * found.cfo / self.subcarriers
                found = found._replace(phase=models.wrap(found.phase + turn, period=np.pi) - turn)
            return found if known.pseudo_var else found.cfo

        return {
            "MLNC": mlnc,
            "MLC": lambda known: cyclic_prefix_ml(known.received, prefix=known.prefix),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        """Return the bounds for Gaussian data and for known data, without any that is infinite."""
        link: dict[str, Any] = {"subcarriers": self.subcarriers, "prefix": self.prefix}
        link["noise_var"] = trials.known.noise_var
        gaussian = noncircular_crb(**link, pseudo_var=self.pseudo_var)
        return {
            name: {k: np.asarray(v) for k, v in zip(self.units, found, strict=True) if v < np.inf}
            for name, found in (("CRB", gaussian), (_KNOWN_DATA, noncircular_mcrb(**link)))
        }

    def limit(self) -> tuple[str, str]:
        """Name the bound that holds for the data drawn here, and say which model it is for."""
        data = "Gaussian data" if self.gaussian else "any data, unlike the paper's Gaussian bound"
        return "CRB" if self.gaussian else _KNOWN_DATA, (
            f"It is for unbiased estimators, a flat channel and {data}. An estimator that leans "
            "towards the truth, or whose limited range caps its errors at low SNR, can lie below."
        )

    def errors(self, trials: Trials, estimate: object) -> Errors:
        """Return the signed errors whose squares `score` gives, for a bias or a variance."""
        self.score(trials, estimate)  # which checks the estimate
        return self._differences(trials.truth, parts_of(estimate))

    def _differences(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        offset = parts["cfo"] - truth.cfo
        spacings = np.round(offset) if self.wrap_errors else 0
        if "phase" not in parts:
            return {"offset": offset - spacings}
        phase = parts["phase"] - truth.phase + 2 * np.pi * spacings * self.prefix / self.subcarriers
        if self.wrap_errors:
            phase = models.wrap(phase, period=np.pi if self.pseudo_var else np.pi / 2)
        return {"offset": offset - spacings, "phase": phase}

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        return {name: error**2 for name, error in self._differences(truth, parts).items()}
