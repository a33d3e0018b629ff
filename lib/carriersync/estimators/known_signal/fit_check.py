"""Noticing that the samples do not hold the signal that the caller says they do."""

import numpy as np

from carriersync._types import FloatArray
from carriersync.estimators.known_signal.matched_filter import Matched
from carriersync.estimators.mismatch import check_fit, rows_to_check, warn_mismatch

_CAUSES = (
    "received and signal must both be time samples, not subcarriers, on the same scale and without "
    "the prefix. signal must be the training symbol after the channel, with the carrier's phase: "
    'if that is unknown, use joint_map(..., start="uniform"). Also check that the offset is within '
    "the range of the search (max_cfo), and that step_var is not too low."
)


def check_estimate(
    samples: Matched, cfo: FloatArray, tracks: FloatArray, *, from_zero: bool = True
) -> None:
    """Give a `ModelMismatchWarning` if an estimate, ``cfo`` and ``tracks`` by row, does not fit.

    ``from_zero`` says that the estimator took the phase noise to start from zero. It then mistakes
    a carrier phase for an offset, and may still fit well, so that case has a test of its own.
    """
    size, rows, noise_var = samples.size, rows_to_check(len(cfo)), samples.noise_var
    power, first = samples.power[rows], size // 8
    ramp = 2 * np.pi / size * cfo[rows, None] * np.arange(size)
    products = samples.products[rows] * np.exp(-1j * ramp)
    if from_zero and size > 16:
        # Five standard deviations of the first samples' phase, and the 0.1 rad that an offset error
        # of a quarter of a spacing adds. A row that needs over 0.8 rad is too weak to judge.
        thermal = noise_var / (2 * power[:, :first].sum(axis=-1) + 1e-9 * noise_var)
        limit = 5 * np.sqrt(thermal + samples.step_var * first / 2) + 0.1
        wrong = (abs(np.angle(products[:, :first].sum(axis=-1))) > limit)[limit < 0.8]
        if wrong.any() and wrong.mean() >= 0.5:
            warn_mismatch(f"The first samples are out of phase with signal.\n{_CAUSES}")
            return
    # With little noise a track can follow the phase of any samples at all. So each sample is
    # compared with the phase of the one before it, and what one true step would cost is forgiven.
    fit = np.vecdot(np.exp(1j * tracks[rows, :-1]), products[:, 1:]).real
    energy = np.sum(abs(samples.received[rows, 1:]) ** 2, axis=-1)
    residual = energy - 2 * fit + (2 * np.exp(-samples.step_var / 2) - 1) * power[:, 1:].sum(-1)
    check_fit(energy, residual, samples=size - 1, fitted=1, noise_var=noise_var, causes=_CAUSES)


def check_range(samples: Matched, cfo: FloatArray, max_cfo: float, edge: float) -> None:
    """Warn if the offsets reach ``edge``, where the search ends, or the signal lies beyond it.

    The estimate alone can hide the latter. A search that misses the main lobe starts from a side
    lobe. The track then takes the missing offset for phase noise, or slips a whole turn in a few
    samples, so the fit is good and the estimate lies inside. So the spectrum of r_n conj(s_n) is
    examined too, at all offsets.
    """
    size, rows = samples.size, rows_to_check(len(cfo))
    spectrum = abs(np.fft.fft(samples.products[rows], 8 * size))
    searched = abs(np.fft.fftfreq(8 * size, 1 / size)) <= max_cfo + 1 / 16
    peak, inside = spectrum.max(axis=-1), spectrum[:, searched].max(axis=-1)
    # A right call may lose 2% of the peak between two bins, and N step_var of it to a walk whose
    # drift is 4.5 standard deviations. Thermal noise is allowed five of its own.
    thermal = np.sqrt(samples.noise_var * samples.power[rows].sum(axis=-1))
    beyond = inside < (0.98 - size * samples.step_var) * peak - 5 * thermal
    # With the wrong signal there is no single peak, and a wider search would not help.
    beyond &= peak > 0.7 * abs(samples.products[rows]).sum(axis=-1)
    if max_cfo and beyond.sum() > len(beyond) / 2:
        where = f"beyond the edge of the search, max_cfo={max_cfo:g} subcarrier spacings"
        warn_mismatch(f"The signal lies {where}.\nThe estimate may be far off: raise max_cfo.")
    else:
        samples.check_edge(cfo, max_cfo, edge)
