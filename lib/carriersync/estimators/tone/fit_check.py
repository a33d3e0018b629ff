"""Checking that samples look like one complex tone, and warning if they clearly do not.

Most of the tone estimators are not told the noise's power. So these tests use statistics that do
not depend on the scale, with limits that noise alone passes about once in a million bursts.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_fit, rows_to_check, warn_mismatch

_LEAST_SAMPLES = 8
_FALSE_ALARM_RATE = 1e-6
_POWER_FACTOR = 10.0
"""How far the power may be from the expected one. Within this the estimate hardly changes."""

_REAL = (
    "The samples are real, but for a constant phase, and keep changing sign. A real cosine holds "
    "the offsets +f and -f alike, so the estimate is probably wrong.\n"
    "Pass complex baseband samples (I + jQ, or scipy.signal.hilbert of a real signal), and "
    "multiply each by the conjugate of its pilot symbol."
)
_MODULATED = (
    "Multiply each sample by the conjugate of its pilot symbol first, and check that the symbols "
    "are the right ones and aligned with the samples."
)


def normalised(samples: ComplexArray) -> ComplexArray:
    """Scale each burst to a peak of 1, so that no product overflows."""
    peak = np.abs(samples).max(axis=-1, keepdims=True)
    return np.asarray(samples / np.maximum(peak, np.finfo(float).tiny))


def _examined(samples: ComplexArray) -> ComplexArray:
    """Return a few of the bursts as rows, without those that are all zeros or too short to tell."""
    rows = samples.reshape(-1, samples.shape[-1])
    rows = rows[rows_to_check(len(rows))]
    return np.asarray(rows[np.count_nonzero(rows, axis=-1) >= _LEAST_SAMPLES])


def _at_unit_power(rows: ComplexArray) -> ComplexArray:
    rows = normalised(rows)
    return np.asarray(rows / np.sqrt(np.mean(np.abs(rows) ** 2, axis=-1, keepdims=True)))


def _neighbour_correlation(rows: ComplexArray) -> ComplexArray:
    """Return the mean of r[n] r[n - 1]*. For a tone, its modulus is nearly the tone's power."""
    return np.asarray(np.vecdot(rows[:, :-1], rows[:, 1:]) / (rows.shape[1] - 1))


def _in_half_the_rows(condition: ArrayLike) -> bool:
    return bool(np.size(condition) and np.mean(np.asarray(condition)) >= 0.5)


def _chance_level(size: int) -> float:
    """Return q such that q^((size - 1) / 2), the form of both tests' tails, is the allowed rate."""
    return float(_FALSE_ALARM_RATE ** (2 / (size - 1)))


def _look_real(rows: ComplexArray) -> bool:
    """Tell whether rows of unit power swing to and fro along one line in the complex plane."""
    size = rows.shape[1]
    # |mean r^2| is 1 on a line. Circular noise exceeds c with probability (1 - c^2)^((N - 1) / 2).
    straightness = np.abs(np.mean(rows**2, axis=-1))
    on_a_line = straightness > max(math.sqrt(1 - _chance_level(size)), 0.5)
    # A tone at offset 0 or 1/2 lies on a line too, but has its power at that one frequency.
    at_zero = np.abs(rows.mean(axis=-1)) ** 2
    at_half = np.abs(np.mean(rows * (-1.0) ** np.arange(size), axis=-1)) ** 2
    # Strong phase noise can take a tone from one end of a line to the other, but it goes round
    # the origin in small steps. A cosine passes through the origin, or jumps across it.
    small_steps = np.abs(_neighbour_correlation(rows)) > 0.6
    goes_round = small_steps & (_envelope_variance(rows) < 0.25) & (straightness < 0.95)
    return _in_half_the_rows(on_a_line & (np.maximum(at_zero, at_half) < 0.15) & ~goes_round)


def _envelope_variance(rows: ComplexArray) -> FloatArray:
    """Return the variance of |r|^2 in rows of unit power: 0 for a tone, 1 for circular noise."""
    return np.asarray(np.var(np.abs(rows) ** 2, axis=-1))


def _look_modulated(rows: ComplexArray) -> bool:
    """Tell whether rows of unit power have a strong signal's steady envelope, but random phases."""
    # In noise the variance is below v with a probability of about (2 pi v / e)^((N - 1) / 2).
    limit = min(math.e / (2 * math.pi) * _chance_level(rows.shape[1]), 0.3)
    steady = _envelope_variance(rows) < limit
    return _in_half_the_rows(steady & (np.abs(_neighbour_correlation(rows)) < 0.4))


def checked_bursts(samples: ArrayLike) -> ComplexArray:
    """Check the samples of an estimator that ignores their scale, and return them `normalised`."""
    samples = _checks.samples("samples", samples, length=2)
    rows = _at_unit_power(_examined(samples))
    if _look_real(rows):
        warn_mismatch(_REAL)
    elif _look_modulated(rows):
        warn_mismatch(
            "The samples hold a strong signal whose phase jumps at random from one to the next, "
            f"so it is no tone and the estimate is probably wrong.\n{_MODULATED}"
        )
    return normalised(samples)


def check_range(bursts: ComplexArray, reach: float) -> None:
    """Warn if a strong tone lies beyond an estimator's range, ``reach`` cycles per pilot."""
    if bursts.shape[-1] < 2 * _LEAST_SAMPLES:
        # In so few samples, noise alone sometimes looks like a tone.
        return
    rows = _at_unit_power(_examined(bursts))
    correlation = _neighbour_correlation(rows)
    coherence = np.minimum(np.abs(correlation), 1)
    # The angle between neighbours is a rough estimate, but one that covers the whole range.
    uncertainty = 5 * np.sqrt((1 - coherence) / rows.shape[1])
    beyond = np.abs(np.angle(correlation)) - uncertainty > 2 * np.pi * reach
    # Real samples have had their own warning.
    if _in_half_the_rows(beyond & (coherence > 0.7)) and not _look_real(rows):
        warn_mismatch(
            f"The tone lies beyond this estimator's range of {reach:.3g} cycles per pilot, so the "
            "estimate is probably wrong.\nUse fewer lags, or mengali_morelli or rife_boorstyn, "
            "which cover the whole range."
        )


def check_unit_tone(samples: ComplexArray, *, noise_var: float, step_var: float) -> None:
    """Warn unless the samples could be a tone of amplitude 1; ``step_var`` is per pilot."""
    rows = _examined(samples)
    if not len(rows):
        return
    with np.errstate(over="ignore"):
        powers = np.mean(np.abs(rows) ** 2, axis=-1)
    power = float(np.median(powers))
    if _look_real(_at_unit_power(rows)):
        warn_mismatch(_REAL)
    elif not 1 / _POWER_FACTOR < power < _POWER_FACTOR * (1 + noise_var):
        warn_mismatch(
            f"The samples have a power of {power:.3g}, where a tone of amplitude 1 in this noise "
            f"has {1 + noise_var:.3g}, so thermal noise and phase noise are weighed wrongly.\n"
            "Divide the samples by the signal's amplitude, and give noise_var at that scale, "
            "where it is 1 / SNR (not in decibels)."
        )
    elif step_var < 1:
        # With larger phase steps than that, even a true tone's neighbours are barely correlated.
        size = rows.shape[1]
        # Dividing by the moduli's correlation spares a tone whose amplitude varies.
        of_moduli = _neighbour_correlation(np.abs(rows) + 0j).real + np.finfo(float).tiny
        tone_share = np.abs(_neighbour_correlation(rows)) / of_moduli * math.exp(step_var / 2)
        check_fit(
            size * powers,
            (size - 1) * powers * (1 - tone_share),
            samples=size,
            fitted=1,
            noise_var=noise_var,
            causes=f"{_MODULATED} Check too that noise_var and step_var are not far too small.",
        )
