"""From measured values and a criterion to a verdict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from carriersync.study.measured import Measured

HOLDS, IN_PART, FAILS, INCONCLUSIVE = "holds", "holds in part", "does not hold", "inconclusive"
NOT_TESTABLE = "not testable"
VERDICTS = (HOLDS, IN_PART, FAILS, NOT_TESTABLE, INCONCLUSIVE)
KINDS = {
    "mathematical": "Errors",
    "reading": "Possible faults of our machine-read text",
    "convention": "Conventions and approximations",
}
"""The kinds of erratum, with their headings."""

# A review makes a few hundred comparisons, so each is decided on a 99.9% interval.
STRETCH = 3.291 / 1.960


@dataclass(frozen=True)
class Condition:
    """One part of a criterion: a measured value must lie between two limits."""

    label: str
    measured: Measured
    floor: float
    ceiling: float
    unit: str
    limits: Callable[[float], tuple[float, float]] | None = None
    """Where the size of the limits is ours: the floor and ceiling if it is scaled by a factor."""

    def scaled(self, factor: float) -> "Condition":
        """Return the condition with our limits scaled. A limit that the paper states stays."""
        if not self.limits:
            return self
        floor, ceiling = self.limits(factor)
        return replace(self, floor=float(f"{floor:.3g}"), ceiling=float(f"{ceiling:.3g}"))

    def requirement(self) -> str:
        """Say the limits in words."""
        if self.floor == -math.inf:
            return f"at most {self.ceiling:g} {self.unit}".strip()
        if self.ceiling == math.inf:
            return f"at least {self.floor:g} {self.unit}".strip()
        return f"{self.floor:g} to {self.ceiling:g} {self.unit}".strip()

    def margin(self) -> float:
        """Return how far inside its limits the value lies, relative to their size."""
        limits = [limit for limit in (self.floor, self.ceiling) if math.isfinite(limit)]
        value = self.measured.value
        if math.isinf(value):
            return math.inf if self.floor <= value <= self.ceiling else -math.inf
        return min(value - self.floor, self.ceiling - value) / (max(map(abs, limits)) or 1)

    def met(self, least_trials: int) -> bool | None:
        """Decide the condition, or return None if the evidence cannot."""
        found = self.measured
        if 0 < found.trials < least_trials or math.isnan(found.value):
            return None
        low, high = found.low, found.high
        if math.isfinite(found.value):
            low = found.value - STRETCH * (found.value - low)
            high = found.value + STRETCH * (high - found.value)
        if self.floor <= low and high <= self.ceiling:
            return True
        return False if high < self.floor or low > self.ceiling else None


def between(label: str, found: Measured, floor: float, ceiling: float, unit: str = "") -> Condition:
    """Require a value to lie between two limits. ``label`` says where it was measured."""
    return Condition(label, found, floor, ceiling, unit)


def at_most(label: str, found: Measured, ceiling: float, unit: str = "") -> Condition:
    """Require a value not to exceed a limit."""
    return Condition(label, found, -math.inf, ceiling, unit)


def at_least(label: str, found: Measured, floor: float, unit: str = "") -> Condition:
    """Require a value to reach a limit."""
    return Condition(label, found, floor, math.inf, unit)


def verdict(outcomes: Sequence[bool | None]) -> str:
    """Combine the conditions' outcomes. More evidence can change only ``inconclusive``.

    Examples
    --------
    >>> verdict([True, True]), verdict([True, None]), verdict([True, None, False])
    ('holds', 'inconclusive', 'holds in part')
    """
    if not outcomes:
        raise ValueError("a claim needs at least one condition")
    if True in outcomes and False in outcomes:
        return IN_PART
    if None in outcomes:
        return INCONCLUSIVE
    return HOLDS if all(outcomes) else FAILS
