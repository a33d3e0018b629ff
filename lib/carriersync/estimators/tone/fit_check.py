"""Checking that samples look like one complex tone, and warning if they clearly do not.

Most of the tone estimators are not told the noise's power. So these tests use statistics that do
not depend on the scale, with limits that noise alone passes about once in a million bursts.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.estimators.mismatch import rows_to_check, warn_mismatch

_LEAST_SAMPLES = 8


def normalised(samples: ArrayLike) -> ComplexArray:
    """Check the samples, and scale each burst to a peak of 1 so that no product overflows."""
    bursts = _checks.samples("samples", samples, length=2)
    return np.asarray(bursts / np.abs(bursts).max(axis=-1, keepdims=True, initial=1e-300))


def _mostly(condition: NDArray[np.bool_]) -> bool:
    return bool(2 * np.count_nonzero(condition) >= max(len(condition), 1))


def check_tone(bursts: ComplexArray, *, reach: float = 0.5, step_var: float = 0) -> ComplexArray:
    """Return `normalised` bursts as they are, after a warning if most of them are no tone.

    The estimator's range is ``reach`` cycles per pilot, and it expects ``step_var`` per pilot.
    """
    size = bursts.shape[-1]
    rows = bursts.reshape(-1, size)[rows_to_check(bursts.size // size)]
    rows = rows[(rows != 0).sum(axis=-1) >= _LEAST_SAMPLES]
    rows /= np.sqrt(np.vecdot(rows, rows).real / size)[:, None]
    # At unit power, the variance of |r|^2 is 0 for a tone and 1 for circular noise. The mean of
    # r[n] r[n - 1]* has the modulus 1 and 0. That of r^2 has the modulus 1 on a line through 0.
    squares, neighbours = rows * rows, np.vecdot(rows[:, :-1], rows[:, 1:]) / (size - 1)
    envelope_var, coherence = np.vecdot(squares, squares).real / size - 1, np.abs(neighbours)
    straightness = np.abs(squares.sum(axis=-1)) / size
    # Noise has a straightness above c with probability (1 - c^2)^((N - 1) / 2), and an envelope
    # variance below v with about (2 pi v / e)^((N - 1) / 2).
    chance = 1e-6 ** (2 / (size - 1))
    steady = envelope_var < min(math.e / (2 * math.pi) * chance, 0.3)
    if _mostly(real := straightness > max(math.sqrt(1 - chance), 0.5)):
        # A tone at offset 0 or 1/2 lies on a line too, but has its power at that one frequency.
        real &= np.abs(rows @ np.vander([-1, 1], size).T / size).max(axis=-1) ** 2 < 0.15
        # Strong phase noise can take a tone from one end of a line to the other, but it goes round
        # the origin in small steps. A cosine passes through the origin, or jumps across it.
        real &= (coherence <= 0.6) | (envelope_var >= 0.25) | (straightness >= 0.95)
    if _mostly(real):
        warn_mismatch(
            "The samples are real, but for a constant phase, and keep changing sign. A real cosine "
            "holds the offsets +f and -f alike, so the estimate is probably wrong.\n"
            "Pass complex baseband samples (I + jQ, or scipy.signal.hilbert of a real signal), and "
            "multiply each by the conjugate of its pilot symbol."
        )
    elif step_var < 0.5 and _mostly(steady & (coherence < 0.4)):
        warn_mismatch(
            "The samples hold a strong signal whose phase jumps at random, so the estimate is "
            "probably wrong.\nMultiply each sample by the conjugate of its pilot symbol first, and "
            "check that the symbols are the right ones and aligned with the samples."
        )
    elif reach < 0.5 and size >= 2 * _LEAST_SAMPLES:
        # The angle between neighbours is a rough estimate, but one that covers the whole range.
        least = np.abs(np.angle(neighbours)) - 5 * np.sqrt(np.maximum(1 - coherence, 0) / size)
        if _mostly((least > 2 * np.pi * reach) & (coherence > 0.7)):
            warn_mismatch(
                f"The tone lies beyond this estimator's range of {reach:.3g} cycles per pilot.\n"
                "Use fewer lags, or mengali_morelli or rife_boorstyn, which cover the whole range."
            )
    return bursts


def check_amplitude(samples: ComplexArray, noise_var: float) -> None:
    """Warn if the power is ten times off that of a tone of amplitude 1. Less hardly matters."""
    power = np.vdot(samples, samples).real / max(samples.size, 1)
    if power and samples.shape[-1] >= _LEAST_SAMPLES and not 0.1 < power < 10 * (1 + noise_var):
        warn_mismatch(
            f"The samples have a power of {power:.3g}, where a tone of amplitude 1 in this noise "
            f"has {1 + noise_var:.3g}, so thermal noise and phase noise are weighed wrongly.\n"
            "Divide them by the signal's amplitude, and give noise_var as 1 / SNR (not in dB)."
        )
