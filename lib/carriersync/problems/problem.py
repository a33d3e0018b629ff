"""What every problem is made of: the receiver's view, the truth, and the scoring of an estimate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, NoReturn

import numpy as np

from carriersync import _checks
from carriersync._types import FloatArray

PARTS = ("cfo", "phase", "phase_noise", "channel", "gains")
"""What an estimate may hold."""

Errors = dict[str, FloatArray]
"""Squared errors, or their bounds, by quantity: (trials,), or one number for all trials."""


class Known(SimpleNamespace):
    """What a receiver has, as read-only attributes with the library's argument names.

    Each array has one entry for each trial along its first axis. Everything else is a setting that
    the trials share. ``vars(known)`` lists them all.
    """

    def __init__(self, **values: Any) -> None:
        # A copy into bytes cannot be made writable, and is no view of what holds the truth.
        frozen = {
            name: np.frombuffer(value.tobytes(), value.dtype).reshape(value.shape)
            for name, value in values.items()
            if isinstance(value, np.ndarray)
        }
        super().__init__(**values | frozen)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"known.{name} is read-only: all estimators share it")

    __delattr__ = __setattr__

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"known has no {name}, only {', '.join(vars(self))}")

    def take(self, index: int | slice) -> "Known":
        """Return one trial, without the trials' axis, or a slice of them."""
        values = vars(self).items()
        return Known(**{k: v[index] if isinstance(v, np.ndarray) else v for k, v in values})


Estimator = Callable[[Known], Any]


class Trials(NamedTuple):
    """Independent trials of a problem."""

    known: Known
    """What an estimator may see."""
    truth: SimpleNamespace
    """What was drawn, for the scoring alone: ``cfo`` (trials,), and what the problem lists."""


def parts_of(estimate: object) -> dict[str, Any]:
    """Name the parts of an estimate: the offsets alone, or an object or mapping with ``cfo``."""
    attributes = {name: getattr(estimate, name, None) for name in PARTS}
    found = estimate if isinstance(estimate, dict) else attributes
    parts = {name: part for name, part in found.items() if part is not None}
    if unknown := parts.keys() - PARTS:
        raise ValueError(f"the estimate has {unknown}, but its parts may be {PARTS}")
    if parts and "cfo" not in parts:
        raise ValueError(f"the estimate has {', '.join(parts)}, but no cfo")
    return parts or {"cfo": estimate}


class Problem(ABC):
    """What the five problems share. For an experiment of your own, subclass this or one of them.

    Examples
    --------
    >>> from carriersync.problems import KnownSignal
    >>> problem = KnownSignal(step_var=1e-4)
    >>> trials = problem.draw(1000, snr_db=20, rng=np.random.default_rng(0))
    >>> estimate = problem.estimators()["ECM"](trials.known)
    >>> errors = problem.score(trials, estimate)
    >>> list(errors), errors["offset"].shape
    (['offset', 'phase noise'], (1000,))
    """

    units: ClassVar[Mapping[str, str]] = {"offset": "subcarrier spacings²"}
    """The quantities that are scored, with the units of their mean squared errors."""
    scored: ClassVar[tuple[str, ...]] = ("cfo",)
    """The parts of an estimate that are scored. The truth has each under the same name."""
    looks: ClassVar[Mapping[str, str]] = {}
    """The key in ``study.style.LOOKS`` of each of the paper's estimators."""
    snr_label: ClassVar[str] = "SNR (dB)"
    block: ClassVar[int] = 500
    """How many trials to draw at a time."""

    @abstractmethod
    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        """Draw ``count`` independent trials at a signal-to-noise ratio."""

    @abstractmethod
    def estimators(self) -> dict[str, Estimator]:
        """Return the paper's estimators by name. Each is a function of what is `Known`."""

    @abstractmethod
    def bounds(self, trials: Trials) -> dict[str, Errors]:
        """Return each bound on these trials' squared errors, by name and then by quantity."""

    @abstractmethod
    def limit(self) -> tuple[str, str]:
        """Name the bound that fits these settings, and say in a sentence what model it is for."""

    def simulated_bounds(
        self, count: int, *, snr_db: float, rng: np.random.Generator
    ) -> Mapping[str, tuple[float, float, float]]:
        """Return the bounds on the offset that need draws of their own, with 95% intervals."""
        return {}

    def score(self, trials: Trials, estimate: object) -> Errors:
        """Return each trial's squared error, for each quantity that the estimate has.

        ``estimate`` is the offsets, or has them as ``cfo`` beside other parts. A part of the wrong
        shape, or one that is not finite, raises a ValueError: nothing is broadcast or left out.
        """
        parts = {k: part for k, part in parts_of(estimate).items() if k in self.scored}
        for name, part in parts.items():
            truth = getattr(trials.truth, name)
            if np.ma.is_masked(part):
                raise ValueError(f"{name} has masked entries, but every trial counts")
            real = np.isrealobj(truth)
            parts[name] = _checks.reals(name, part) if real else _checks.samples(name, part, axes=0)
            if abs(parts[name]).max(initial=0) > 1e50:
                raise ValueError(f"{name} is too large to score: the estimator has diverged")
            if parts[name].shape != truth.shape:
                raise ValueError(f"{name} has shape {parts[name].shape}, but needs {truth.shape}")
        offset = {"offset": (parts["cfo"] - trials.truth.cfo) ** 2}
        return offset | self._other_errors(trials.truth, parts)

    def _check(self, check: Callable[..., Any], *names: str, **limits: Any) -> None:
        """Check some fields, and keep them as plain values. Those that default to None may be."""
        for name in names:
            if getattr(self, name) is not None or getattr(type(self), name) is not None:
                vars(self)[name] = check(name, getattr(self, name), **limits)

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        """Score the checked parts of an estimate other than the offset."""
        return {}
