"""A number with its 95% interval, and the little arithmetic that a review needs."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from carriersync.study.tables import select


def _db(value: float) -> float:
    return 10 * math.log10(value) if value > 0 else -math.inf


@dataclass(frozen=True)
class Measured:
    """A value and its 95% interval; ``trials`` is 0 for an exact one.

    `minus` and `over` treat two values as independent. Where two estimators share draws, score
    the pair with `scores.ratio` instead.

    Examples
    --------
    >>> print(Measured(2, 1.9, 2.1, trials=500).over(Measured.exact(1)).db())
    3.01 (2.79 to 3.22)
    """

    value: float
    low: float
    high: float
    trials: int

    @classmethod
    def exact(cls, value: float) -> "Measured":
        """Wrap a value that has no Monte Carlo error."""
        return cls(float(value), float(value), float(value), 0)

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.value:.3g}"
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g})"

    def db(self) -> "Measured":
        """Return a power ratio in decibels."""
        return Measured(_db(self.value), _db(self.low), _db(self.high), self.trials)

    def times(self, factor: float) -> "Measured":
        """Return the product with an exact number."""
        low, high = sorted((self.low * factor, self.high * factor))
        return Measured(self.value * factor, low, high, self.trials)

    def minus(self, other: "Measured") -> "Measured":
        """Return the difference from an independent value."""
        value = self.value - other.value
        down = math.hypot(self.value - self.low, other.high - other.value)
        up = math.hypot(self.high - self.value, other.value - other.low)
        return Measured(value, value - down, value + up, self._fewer_trials(other))

    def over(self, other: "Measured") -> "Measured":
        """Return the ratio to an independent positive value."""
        if min(self.low, other.low) <= 0:
            # An upper limit has no logarithm: take the ratio of the intervals' ends.
            value = self.value / other.value if other.value else math.inf
            high = self.high / other.low if other.low > 0 else math.inf
            return Measured(value, self.low / other.high, high, self._fewer_trials(other))
        gap = self.db().minus(other.db())
        value, low, high = (10 ** (part / 10) for part in (gap.value, gap.low, gap.high))
        return Measured(value, low, high, gap.trials)

    def _fewer_trials(self, other: "Measured") -> int:
        return min((count for count in (self.trials, other.trials) if count), default=0)


def pick(table: pd.DataFrame, **coordinates: Any) -> Measured:
    """Return the one row of a table that has these coordinates."""
    rows = select(table, **coordinates)
    if len(rows) > 1:
        raise LookupError(f"the table has {len(rows)} rows with {coordinates}")
    row = rows.iloc[0]
    return Measured(float(row["value"]), float(row["low"]), float(row["high"]), int(row["trials"]))
