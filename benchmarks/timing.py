"""Timing two routines side by side."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Comparison(NamedTuple):
    """One row of the benchmark. Whoever yields it has checked that both sides agree."""

    routine: str
    baseline: str
    ours: float
    """Seconds, or bytes, for one unit of work."""
    theirs: float
    target: float
    """The least speed-up or, if ``ceiling``, the largest cost relative to the baseline."""
    agreement: str
    """What was compared, and how closely it agreed."""
    ceiling: bool = False
    unit: str = "s"

    @property
    def ratio(self) -> float:
        """The speed-up or, if ``ceiling``, the relative cost."""
        return self.ours / self.theirs if self.ceiling else self.theirs / self.ours

    @property
    def met(self) -> bool:
        """Whether the ratio reaches its target."""
        return self.ratio <= self.target if self.ceiling else self.ratio >= self.target


def side_by_side(*routines: Callable[[], object], rounds: int = 5) -> list[float]:
    """Return each routine's best processor time in seconds, taking turns after a warm-up call."""
    times: list[list[float]] = [[] for _ in routines]
    for _ in range(rounds + 1):
        for routine, taken in zip(routines, times, strict=True):
            started = time.process_time()
            routine()
            taken.append(time.process_time() - started)
    return [min(taken[1:]) for taken in times]
