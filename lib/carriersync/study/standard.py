"""What the papers' vague words mean, the same for all five. docs/review.md gives the reasons."""

from carriersync.study.measured import Measured
from carriersync.study.verdicts import Condition, at_least, at_most, between

NEGLIGIBLE_DB, CLOSE_DB, LARGE_DB = 0.5, 1.0, 3.0
ABOUT_FACTOR = 1.5
LOW_SNRS_DB, MODERATE_SNRS_DB, HIGH_SNRS_DB = [0, 5], [10, 15], [20, 25, 30]
VERY_LOW_SNR_DB = -20


def _within(label: str, gap_db: Measured, limit: float, either_way: bool) -> Condition:
    if either_way:
        return between(label, gap_db, -limit, limit, "dB")
    return at_most(label, gap_db, limit, "dB")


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
    return at_least(label, gap_db, LARGE_DB, "dB")


def not_large(label: str, gap_db: Measured) -> Condition:
    """For "not very sensitive" and "robust"."""
    return at_most(label, gap_db, LARGE_DB, "dB")


def about(label: str, found: Measured, stated: float, unit: str = "") -> Condition:
    """For a round figure in the text. One that is in decibels may be off by `LARGE_DB`."""
    if unit == "dB":
        return between(label, found, stated - LARGE_DB, stated + LARGE_DB, unit)
    return between(label, found, float(f"{stated / ABOUT_FACTOR:.3g}"), stated * ABOUT_FACTOR, unit)
