"""The experiment of Salim et al."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync import _checks, models
from carriersync._types import FloatArray, Shape
from carriersync.bounds import phase_noise_hcrb
from carriersync.estimators import ecm, jcpce, known_channel_map
from carriersync.estimators.offset_search import best_on_grid, offset_grid
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials
from carriersync.problems.training import Training

_BOUNDS = {"uniform": "HCRB as printed", "zero": "HCRB, zero start"}


class _UniformStart(models.Wiener):
    """A random walk from an unknown angle. It is only for drawing: the prior is still Wiener's."""

    def draw(self, shape: Shape, *, rng: np.random.Generator) -> FloatArray:
        walks = super().draw(shape, rng=rng)
        return walks + rng.uniform(-np.pi, np.pi, (len(walks), 1))


@dataclass(frozen=True, kw_only=True)
class KnownSignal(Problem):
    """The offset and phase noise of one OFDM training symbol, behind a known channel.

    Salim et al., Section V; the defaults are those of the upper curves of their Figures 2 and 3.
    Each trial has its own training symbol, Rayleigh fading channel, offset and phase noise. The
    channel's mean power is 1, so ``snr_db`` is the signal-to-noise ratio of one sample, averaged
    over the fading.

    Parameters
    ----------
    step_var : float
        The variance of the phase noise's step from one sample to the next, in rad^2. The paper
        uses 1e-3 and 1e-4.
    subcarriers : int
        The number of samples in the symbol without its prefix, N.
    taps : int
        The length of the channel's impulse response, in samples. Less than N.
    order : int
        The subcarriers carry phase-shift keying with this many points; 2 is the paper's BPSK. That
        each trial draws new values is our choice.
    max_cfo : float
        Offsets are uniform within this many subcarrier spacings of zero. The receiver searches
        that range, but never less than the paper's 0.5, so that a narrow range does not give the
        answer away. Less than N / 2, where offsets start to look alike.
    decay : float
        Our choice. Tap l has a mean power in proportion to exp(-l / decay).
    normalised : bool
        Our choice. Whether each drawn channel is scaled to a power of exactly 1, which removes
        deep fades.
    start : {"zero", "uniform"}
        Our choice. The phase noise starts from zero, as the paper's filter assumes, or from an
        unknown angle, as its bound does.
    grid_step : float
        The step of ECM's coarse search, in subcarrier spacings; at most 0.5.
    threshold : float
        Our choice. ECM stops when its fit changes by no more than this: zeta of (22).
    max_iterations : int
        Our choice. The most passes that ECM makes.
    map_grid_step : float, optional
        Our choice. If given, both MAP estimators try only multiples of this offset, which is at
        most 0.5. By default their estimates are not rounded.

    Notes
    -----
    **Known.** ``received``, ``training`` (the symbol as sent) and ``signal`` (the symbol after the
    channel) are (trials, N) time samples. The settings are ``taps``, ``noise_var``, ``step_var``,
    ``start`` and ``max_cfo``, the range to search.

    **Truth.** ``cfo`` (trials,) in subcarrier spacings, and ``phase_noise`` (trials, N) in radians,
    without the offset's ramp.

    **Estimators.** "ECM" is the paper's expectation conditional maximisation, `ecm`. Its maximum a
    posteriori baseline is rebuilt in two ways, since the paper does not say whether it had the
    channel: "MAP, known channel" is `known_channel_map`, and "MAP, unknown channel" is `jcpce`.
    All three assume a zero start. For a uniform one we adapt them. The first two are given the
    first phase that ECM's coarse search finds if it allows any phase. The third cannot tell that
    phase from the channel's, so it returns the offset alone.

    **Bounds.** The hybrid Cramér-Rao bounds (HCRB) of `phase_noise_hcrb`, for each trial's own
    signal: "HCRB as printed" is the paper's, for a uniform start, and "HCRB, zero start" is ours.

    **Scores.** "offset" is the squared error of ``cfo``, neither wrapped nor clipped. "phase noise"
    is the squared error of ``phase_noise``, averaged over the N samples. With a uniform start,
    the whole turns nearest to a trial's mean error are taken off first.

    Examples
    --------
    >>> problem = KnownSignal(step_var=1e-4)
    >>> trials = problem.draw(2000, snr_db=20, rng=np.random.default_rng(0))
    >>> errors = problem.score(trials, problem.estimators()["ECM"](trials.known))
    >>> bound = problem.bounds(trials)["HCRB, zero start"]
    >>> print(f"{errors['offset'].mean():.1e} {bound['offset'].mean():.1e}")
    2.0e-04 1.9e-04
    """

    step_var: float = 1e-3
    subcarriers: int = 64
    taps: int = 4
    order: int = 2
    max_cfo: float = 0.5
    decay: float = 4
    normalised: bool = False
    start: str = "zero"
    grid_step: float = 0.01
    threshold: float = 1e-2
    max_iterations: int = 100
    map_grid_step: float | None = None

    units: ClassVar = {**Problem.units, "phase noise": "rad²"}
    scored: ClassVar = ("cfo", "phase_noise")
    looks: ClassVar = {
        "ECM": "ecm",
        "MAP, known channel": "known_channel_map",
        "MAP, unknown channel": "jcpce",
    }

    def __post_init__(self) -> None:
        _checks.choice("start", self.start, _BOUNDS)
        _checks.non_negative("threshold", self.threshold)
        _checks.count("max_iterations", self.max_iterations)
        for name in ["grid_step"] + ["map_grid_step"] * (self.map_grid_step is not None):
            if _checks.positive(name, getattr(self, name)) > 0.5:
                raise ValueError(f"{name} must be at most 0.5, but is {getattr(self, name)}")
        link = self._link()
        if link.max_cfo >= link.subcarriers / 2:
            raise ValueError(f"max_cfo must be below {link.subcarriers / 2:g}: half of subcarriers")

    def _link(self) -> Training:
        """Return the link, which checks its own fields. It is Lin et al.'s, with a full symbol."""
        walk = models.Wiener if self.start == "zero" else _UniformStart
        shared = ("subcarriers", "taps", "order", "max_cfo", "decay", "normalised")
        fields = {name: getattr(self, name) for name in shared}
        return Training(symbol="full", phase_model=walk(self.step_var), **fields)

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        """Draw ``count`` symbols by the paper's (1) and (2)."""
        link, truth = self._link().draw(count, snr_db=snr_db, rng=rng)
        known = Known(
            received=link.received,
            signal=models.apply_channel(link.training, truth.channel),
            training=link.training,
            taps=self.taps,
            noise_var=link.noise_var,
            step_var=self.step_var,
            start=self.start,
            max_cfo=max(self.max_cfo, 0.5),
        )
        return Trials(known, SimpleNamespace(cfo=truth.cfo, phase_noise=truth.phase_noise))

    def estimators(self) -> dict[str, Estimator]:
        """Return ECM, and MAP with and without the channel."""
        stop: dict[str, Any] = {"threshold": self.threshold, "max_iterations": self.max_iterations}
        proposed = partial(ecm, grid_step=self.grid_step, **stop)
        baseline = partial(known_channel_map, grid_step=self.map_grid_step)
        return {
            "ECM": partial(self._with_channel, proposed),
            "MAP, known channel": partial(self._with_channel, baseline),
            "MAP, unknown channel": self._without_channel,
        }

    def _with_channel(self, estimator: Callable[..., Any], known: Known) -> Any:
        link = {"noise_var": known.noise_var, "step_var": known.step_var, "max_cfo": known.max_cfo}
        if known.start == "zero":
            return estimator(known.received, known.signal, **link)
        products = (known.received * known.signal.conj()).reshape(-1, self.subcarriers)
        _, first = best_on_grid(products, offset_grid(known.max_cfo, self.grid_step), False)
        first = first.reshape(*known.received.shape[:-1], 1)
        found = estimator(known.received, known.signal * np.exp(1j * first), **link)
        return found._replace(phase_noise=found.phase_noise + first)

    def _without_channel(self, known: Known) -> Any:
        link = {"taps": known.taps, "noise_var": known.noise_var, "max_cfo": known.max_cfo}
        link |= {"phase_model": models.Wiener(known.step_var), "grid_step": self.map_grid_step}
        found = jcpce(known.received, known.training, **link)
        return found if known.start == "zero" else found.cfo

    def bound(self, trials: Trials, start: str) -> Errors:
        """Return each trial's bounds by quantity, for a "zero" or a "uniform" start."""
        link = {"noise_var": trials.known.noise_var, "step_var": trials.known.step_var}
        found = phase_noise_hcrb(trials.known.signal, start=start, **link)
        return {"offset": found.cfo, "phase noise": found.phase_noise.mean(axis=-1)}

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        """Return the printed bound and the zero-start bound."""
        return {name: self.bound(trials, start) for start, name in _BOUNDS.items()}

    def limit(self) -> tuple[str, str]:
        """Name the bound for this problem's ``start``."""
        return _BOUNDS[self.start], (
            f"It is for a known channel, a random walk with a {self.start} start, and estimates "
            "that are unbiased on average over the walks, at every offset. Those that use the "
            "offset's range are biased and can lie below it at any SNR, in the phase noise too. "
            "In very strong noise, so can a phase error that is scored without its whole turns."
        )

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        if "phase_noise" not in parts:
            return {}
        error = parts["phase_noise"] - truth.phase_noise
        if self.start == "uniform":
            error -= 2 * np.pi * np.round(error.mean(axis=-1, keepdims=True) / (2 * np.pi))
        return {"phase noise": np.mean(error**2, axis=-1)}
