"""What a trial reports, and how blocks of trials become a value with a 95% interval.

Every score takes a series name, then samples whose first axis runs over independent trials.
Further keywords are coordinates of the table. A sequence labels the samples' second axis::

    mean("EM", trajectories, iteration=range(50), quantity="offset")

Only running sums are kept, so memory does not grow with the number of trials. Intervals use
Student's t. For positive quantities they are taken on a log scale, which widens them upwards when
a few outliers carry the mean. docs/intervals.md measures how often they hold the truth.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from carriersync._types import FloatArray
from carriersync.study.store import Row

Statistic = Callable[[FloatArray, int], tuple[FloatArray, FloatArray]]
"""Maps the features' means (F, M) and the count to values (M,) and their gradients (F, M)."""

_FOLDS = 16
"""The trials of a score with controls are dealt into this many groups, like cards."""
_TRIALS_PER_CONTROL = 5
"""A coefficient that is fitted on fewer trials than this adds more variance than it removes."""
_WIDENING = 1.1
"""What controls leave is mostly rare events, which a run's own scatter understates. Without this
factor on the interval, docs/intervals.md finds a coverage down to 89%."""


@dataclass(frozen=True)
class Sampled:
    """One block of per-trial features, shape (trials, F, M), and the statistic made of them."""

    series: str
    coordinates: dict[str, Any]
    features: FloatArray
    statistic: Statistic
    logarithmic: bool = True
    event_size: float = 0.0
    """What one unseen event would add to the sum, for an upper limit when there was none."""
    controls: FloatArray | None = None
    """Control variates (trials, C) of a single mean; see `with_controls`."""


@dataclass(frozen=True)
class Known:
    """Values (M,) that come with their intervals."""

    series: str
    coordinates: dict[str, Any]
    value: FloatArray
    low: FloatArray
    high: FloatArray
    trials: int

    def rows(self) -> Iterator[Row]:
        """Yield the table's rows."""
        size = self.value.size
        if not np.isfinite([self.value, self.low, self.high]).all():
            raise ValueError(f"series {self.series!r} is not finite")
        labels = {}
        for name, label in self.coordinates.items():
            if np.ndim(label) and len(label) != size:
                raise ValueError(f"{name} has {len(label)} labels for {size} of {self.series!r}")
            labels[name] = np.broadcast_to(label, size).tolist()
        for index in range(size):
            yield {name: label[index] for name, label in labels.items()} | {
                "series": self.series,
                "value": float(self.value[index]),
                "low": float(self.low[index]),
                "high": float(self.high[index]),
                "trials": self.trials,
            }


Score = Sampled | Known


def _features(series: str, *samples: ArrayLike, positive: bool = False) -> FloatArray:
    stacked = np.stack(np.broadcast_arrays(*samples), axis=-1)
    if np.iscomplexobj(stacked) or stacked.ndim not in (2, 3):
        raise ValueError(f"series {series!r} needs real samples of shape (trials,) or (trials, M)")
    if not np.isfinite(stacked).all() or (positive and stacked.min() < 0):
        raise ValueError(f"series {series!r} has a NaN, an infinity or a negative sample")
    return stacked.reshape(len(stacked), -1, len(samples)).swapaxes(1, 2).astype(np.float64)


def _first(means: FloatArray, _count: int) -> tuple[FloatArray, FloatArray]:
    return means[0], np.ones_like(means)


def _spread(means: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    unbiased = count / (count - 1)
    gradient = np.stack([-2 * means[0], np.ones_like(means[0])])
    return unbiased * np.maximum(means[1] - means[0] ** 2, 0), unbiased * gradient


def _quotient(means: FloatArray, _count: int) -> tuple[FloatArray, FloatArray]:
    return means[0] / means[1], np.stack([1 / means[1], -means[0] / means[1] ** 2])


def mean(series: str, samples: ArrayLike, **coordinates: Any) -> Sampled:
    """Score the mean of a signed quantity, such as a bias."""
    return Sampled(series, coordinates, _features(series, samples), _first, logarithmic=False)


def positive_mean(series: str, samples: ArrayLike, **coordinates: Any) -> Sampled:
    """Score the mean of a quantity that is never negative, such as a squared error."""
    return Sampled(series, coordinates, _features(series, samples, positive=True), _first)


def variance(
    series: str, errors: ArrayLike, *, weights: ArrayLike = 1, **coordinates: Any
) -> Sampled:
    """Score the variance of errors about their own mean.

    ``weights`` are those of importance sampling: one for each error, with a true mean of 1.
    """
    moments = (np.multiply(weights, power) for power in (errors, np.square(errors)))
    return Sampled(series, coordinates, _features(series, *moments), _spread)


def ratio(series: str, above: ArrayLike, below: ArrayLike, **coordinates: Any) -> Sampled:
    """Score mean(above) / mean(below) of positive samples, paired trial by trial."""
    return Sampled(series, coordinates, _features(series, above, below, positive=True), _quotient)


def error_rate(
    series: str, errors: ArrayLike, *, bits: int = 1, burst: float = 1, **coordinates: Any
) -> Sampled:
    """Score a rate from the error counts of independent frames of ``bits`` bits each.

    With no error at all, the value is 0 and ``high`` is an upper limit: three unseen events of
    ``burst`` errors each. With the defaults, this scores the share of trials where something
    happened.
    """
    rates = _features(series, errors, positive=True) / bits
    return Sampled(series, coordinates, rates, _first, event_size=burst / bits)


def with_controls(score: Sampled, controls: ArrayLike) -> Sampled:
    """Narrow the interval of a mean or a rate with control variates, without biasing it.

    A control variate is a quantity of each trial whose true mean is known to be zero, and which
    rises and falls with the samples. Subtracting a multiple of it leaves their mean as it is and
    removes part of their scatter. The best multiple comes from a regression, which would bias the
    mean if it saw the trials that it is applied to. So the trials are dealt into 16 groups, and
    each group's multiples are fitted on the other 15.

    ``controls`` has shape (trials, C), with the most useful first: a short run uses only one for
    every five trials. If they would take a positive quantity to zero or below, as can happen when
    it rests on one or two events, the plain mean is reported. The interval is a tenth wider than
    Student's, because what the controls leave tends to have a heavy tail.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(100)
    >>> score = with_controls(mean("line", 5 + 2 * x), x[:, None])
    >>> tally = Tally(score)
    >>> tally.add(score)
    >>> print(tally.result().high.round(4))
    [5.]
    """
    controls = np.asarray(controls, dtype=np.float64)
    if score.statistic is not _first or score.features.shape[1:] != (1, 1):
        raise ValueError(f"series {score.series!r} must be a single mean to have controls")
    if controls.shape[:-1] != score.features.shape[:1] or not np.isfinite(controls).all():
        raise ValueError(f"series {score.series!r} needs finite controls of shape (trials, C)")
    return replace(score, controls=controls)


def _cross_fitted(moments: FloatArray) -> tuple[float, float]:
    """Return the mean and variance of the samples less their controls' fitted multiples.

    ``moments`` holds each group's sums of products of (1, sample, controls).
    """
    total = moments.sum(axis=0)
    count = total[0, 0]
    sums = squares = 0.0
    for own in moments[moments[:, 0, 0] > 0]:
        others = total - own
        used = slice(2, 2 + int(others[0, 0]) // _TRIALS_PER_CONTROL)
        centred = others - np.outer(others[0], others[0]) / others[0, 0]
        combination = np.zeros(len(own))
        combination[1] = 1
        combination[used] = -np.linalg.pinv(centred[used, used], rcond=1e-9) @ centred[used, 1]
        sums += own[0] @ combination
        squares += combination @ own @ combination
    return sums / count, max(squares - sums**2 / count, 0) / (count - 1)


def exact(series: str, value: ArrayLike, **coordinates: Any) -> Known:
    """Report a closed form, or a single draw: its interval is the value and ``trials`` is 0."""
    return interval(series, value, value, value, trials=0, **coordinates)


def interval(
    series: str,
    value: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    trials: int,
    **coordinates: Any,
) -> Known:
    """Report a value whose 95% interval was computed elsewhere."""
    parts = [np.asarray(part, dtype=np.float64).ravel() for part in (value, low, high)]
    return Known(series, coordinates, parts[0], parts[1], parts[2], int(trials))


class Tally:
    """Running sums of one score over blocks of trials."""

    def __init__(self, first: Score) -> None:
        self._first = first
        self._count = 0
        self._sums: Any = 0.0
        self._products: Any = 0.0
        self._group_moments: Any = 0.0

    def add(self, score: Score) -> None:
        """Take in one block."""
        if (score.series, type(score)) != (self._first.series, type(self._first)):
            raise ValueError("a trial must return the same scores, in the same order, every time")
        if isinstance(score, Known) and isinstance(self._first, Known):
            if not np.array_equal(score.value, self._first.value):
                raise ValueError(f"series {score.series!r} is given as known, but varies")
        elif isinstance(score, Sampled) and isinstance(self._first, Sampled):
            # Sums about the first trial do not cancel when the spread is small.
            centred = score.features - self._first.features[0]
            if score.controls is not None:
                rows = np.c_[np.ones(len(centred)), score.features[:, 0], score.controls]
                groups = np.eye(_FOLDS)[(self._count + np.arange(len(rows))) % _FOLDS]
                self._group_moments += np.einsum("tg,ti,tj->gij", groups, rows, rows)
            self._count += len(centred)
            self._sums += centred.sum(axis=0)
            self._products += np.einsum("tfm,tgm->fgm", centred, centred)

    def result(self) -> Known:
        """Return the value and interval so far."""
        score, count = self._first, self._count
        if isinstance(score, Known):
            return score
        if count < 2:
            raise ValueError(f"series {score.series!r} needs at least two trials")
        shift = self._sums / count
        covariance = (self._products - count * shift[:, None] * shift) / (count - 1)
        value, gradient = score.statistic(score.features[0] + shift, count)
        spread = np.maximum(np.einsum("fm,fgm,gm->m", gradient, covariance, gradient), 0)
        if score.controls is not None:
            controlled, controlled_spread = _cross_fitted(self._group_moments)
            if controlled > 0 or not score.logarithmic:
                value, spread = np.array([controlled]), np.array([controlled_spread])
            spread = spread * _WIDENING**2
        half = stdtrit(count - 1, 0.975) * np.sqrt(spread / count)
        if not score.logarithmic:
            return Known(score.series, score.coordinates, value, value - half, value + half, count)
        factor = np.exp(np.divide(half, value, out=np.zeros_like(half), where=value > 0))
        high = np.where(value > 0, value * factor, 3 * score.event_size / count)
        return Known(score.series, score.coordinates, value, value / factor, high, count)


def add_up(tallies: list[Tally], block: Sequence[Score]) -> list[Tally]:
    """Add a block's scores to their tallies, which the first block starts."""
    tallies = tallies or [Tally(score) for score in block]
    for tally, score in zip(tallies, block, strict=True):
        tally.add(score)
    return tallies
