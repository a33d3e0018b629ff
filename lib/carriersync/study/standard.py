"""What the papers' vague words mean, the same for all five. docs/review.md gives the reasons."""

from dataclasses import replace

from carriersync.study.measured import Measured
from carriersync.study.verdicts import Condition, at_least, at_most, between

NEGLIGIBLE_DB, CLOSE_DB, LARGE_DB = 0.5, 1.0, 3.0
ABOUT_FACTOR = 1.5
LOW_SNRS_DB, MODERATE_SNRS_DB, HIGH_SNRS_DB = [0, 5], [10, 15], [20, 25, 30]
VERY_LOW_SNR_DB = -20
LIMIT_FACTOR, RANGE_STEP_DB = 1.5, 10
"""How far the limits, and the range of SNR, are varied."""


def snrs_db(*levels: str, extra_db: int = 0) -> list[int]:
    """Return the SNRs that "low", "moderate" and "high" stand for, by default all three.

    ``extra_db`` lengthens or shortens the range at its open end: the top if it includes "high",
    and otherwise the bottom. One SNR always remains.

    Examples
    --------
    >>> snrs_db("high", extra_db=10), snrs_db("high", extra_db=-10), snrs_db("low", extra_db=-10)
    ([20, 25, 30, 35, 40], [20], [5])
    """
    named = {"low": LOW_SNRS_DB, "moderate": MODERATE_SNRS_DB, "high": HIGH_SNRS_DB}
    found = [snr for level in levels or named for snr in named[level]]
    if HIGH_SNRS_DB[0] in found:
        return list(range(min(found), max(found) + extra_db + 1, 5))
    return list(range(min(min(found) - extra_db, max(found)), max(found) + 1, 5))


def our_limit(condition: Condition) -> Condition:
    """Mark limits whose distance from zero is ours, not the paper's, so that they are varied."""
    floor, ceiling = condition.floor, condition.ceiling
    return replace(condition, limits=lambda factor: (floor * factor, ceiling * factor))


def _within(label: str, gap_db: Measured, limit: float, either_way: bool) -> Condition:
    if either_way:
        return our_limit(between(label, gap_db, -limit, limit, "dB"))
    return our_limit(at_most(label, gap_db, limit, "dB"))


def negligible(label: str, gap_db: Measured, *, either_way: bool = False) -> Condition:
    """For "coincides", "reaches", "identical" and "insignificant".

    A loss may be negative, since doing better than claimed is no fault. Where two things are said
    to be the same, such as a formula and its approximation, pass ``either_way``.
    """
    return _within(label, gap_db, NEGLIGIBLE_DB, either_way)


def close(label: str, gap_db: Measured, *, either_way: bool = False) -> Condition:
    """For "close", "similar", "slight", "minor" and "little"."""
    return _within(label, gap_db, CLOSE_DB, either_way)


def large(label: str, gap_db: Measured) -> Condition:
    """For "far", "much", "significant" and "strongly"."""
    return our_limit(at_least(label, gap_db, LARGE_DB, "dB"))


def not_large(label: str, gap_db: Measured) -> Condition:
    """For "not very sensitive" and "robust"."""
    return _within(label, gap_db, LARGE_DB, either_way=False)


def about(label: str, found: Measured, stated: float, unit: str = "") -> Condition:
    """For a round figure in the text. One that is in decibels may be off by `LARGE_DB`."""

    def limits(factor: float) -> tuple[float, float]:
        if unit == "dB":
            return stated - LARGE_DB * factor, stated + LARGE_DB * factor
        return stated / ABOUT_FACTOR**factor, stated * ABOUT_FACTOR**factor

    return Condition(label, found, *limits(1), unit, limits).scaled(1)
