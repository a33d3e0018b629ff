"""Noticing that the samples do not hold the signal that the caller says they do."""

import numpy as np

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.known_signal.matched_filter import Matched
from carriersync.estimators.mismatch import check_fit, rows_to_check, warn_mismatch

_CAUSES = (
    "received and signal must both be time samples, not subcarriers, on the same scale and without "
    "the prefix. signal must be the training symbol after the channel, with the carrier's phase. "
    "Also check that the offset is within the estimator's range, and that step_var is not too low."
)
_DEVIATIONS = 5
"""The first phase is wrong if it is this many standard deviations from zero, plus the margin."""
_MARGIN = 0.1
"""In radians: what an offset error of a quarter of a spacing adds to the mean of the first N / 8
phases."""
_WIDEST_LIMIT = 0.8
"""In radians. A signal that needs a wider limit is too weak to judge."""
_LEAST_COHERENCE = 0.7
"""Samples that correlate less than this with the signal are not a rotated copy of it."""


def _wrong_first_phase(
    products: ComplexArray, power: FloatArray, energy: FloatArray, noise_var: float, step_var: float
) -> float | None:
    """Return the typical size of the first samples' phase, if most rows are too far from zero.

    The arrays hold the first few samples of each row, and the offset has been taken off.
    """
    correlation = products.sum(axis=-1)
    signal_energy = power.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A step of the walk moves the correlation's phase by the share of the energy after it.
        shares = np.cumsum(power[:, ::-1], axis=-1) / signal_energy[:, None]
        variance = noise_var / (2 * signal_energy) + step_var * np.sum(shares**2, axis=-1)
    limit = _DEVIATIONS * np.sqrt(variance) + _MARGIN
    strong = limit < _WIDEST_LIMIT
    coherent = abs(correlation) > _LEAST_COHERENCE * np.sqrt(signal_energy * energy.sum(axis=-1))
    phase = abs(np.angle(correlation))
    wrong = strong & coherent & (phase > limit)
    if wrong.any() and wrong.sum() >= strong.sum() / 2:
        return float(np.median(phase[wrong]))
    return None


def check_estimate(
    samples: Matched,
    cfo: FloatArray,
    tracks: FloatArray,
    *,
    noise_var: float,
    step_var: float,
    from_zero: bool = True,
) -> None:
    """Give a `ModelMismatchWarning` if an estimate, ``cfo`` and ``tracks`` by row, does not fit.

    ``from_zero`` says that the estimator took the phase noise to start from zero. It then mistakes
    a carrier phase for an offset, and may still fit well, so that case has a test of its own.
    """
    size = samples.shape[-1]
    if size <= 16:
        return  # Too short to judge, as in `check_fit`.
    rows = rows_to_check(len(cfo))
    power = samples.power[rows]
    energy = np.asarray(abs(samples.received[rows]) ** 2, dtype=np.float64)
    ramp = 2 * np.pi / size * cfo[rows, None] * np.arange(size)
    products = samples.products[rows] * np.exp(-1j * ramp)

    if from_zero:
        first = np.s_[:, : size // 8]
        phase = _wrong_first_phase(
            products[first], power[first], energy[first], noise_var, step_var
        )
        if phase is not None:
            warn_mismatch(
                f"The first samples are about {phase:.1f} rad out of phase with signal, but the "
                "phase noise is assumed to start from zero, so the estimate is probably wrong.\n"
                'If the carrier\'s phase is unknown, use joint_map(..., start="uniform"). '
                f"Otherwise: {_CAUSES}"
            )
            return

    # With little noise a track can follow the phase of any samples at all. So each sample is
    # compared with the phase of the one before it, and what one true step would cost is forgiven.
    fit = np.sum((products[:, 1:] * np.exp(-1j * tracks[rows, :-1])).real, axis=-1)
    received_energy = energy[:, 1:].sum(axis=-1)
    signal_energy = power[:, 1:].sum(axis=-1)
    one_step = 2 * (1 - np.exp(-step_var / 2)) * signal_energy
    residual = received_energy + signal_energy - 2 * fit - one_step
    check_fit(
        received_energy, residual, samples=size - 1, fitted=1, noise_var=noise_var, causes=_CAUSES
    )
