"""Noticing that a received symbol is not the one that an estimator of this family expects.

Phase noise that drifts by more than a radian in a symbol spoils a right fit too, so then nothing is
checked.
"""

import numpy as np

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_fit, rows_to_check
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models.phase_noise import PhaseModel

_CAUSES = (
    "Check that received holds time samples (not subcarriers) without the prefix, that any "
    "noise_var is on the scale of their power, and that "
)


def _unrepeated_energy(received: ComplexArray) -> FloatArray:
    """Return the energy left by the best signal whose second half is its first, rotated."""
    first, second = np.split(received, 2, axis=-1)
    return np.asarray(np.vecdot(received, received).real / 2 - abs(np.vecdot(first, second)))


def check_halves(received: ComplexArray, noise_var: float, phase_model: PhaseModel) -> None:
    """Warn if a strong signal's halves are not alike."""
    if phase_model.step_var * (size := received.shape[-1]) <= 1:
        rows = received.reshape(-1, size)[rows_to_check(received.size // size)]
        energy, left = np.vecdot(rows, rows).real, _unrepeated_energy(rows)
        causes = _CAUSES + "the symbol has two identical halves."
        check_fit(energy, left, samples=size, fitted=size / 2, noise_var=noise_var, causes=causes)


def check_channel(
    system: PhaseSystem, cfo: FloatArray, noise_var: float | None, reach: str
) -> bool:
    """Warn, and return True, if no channel explains a strong signal with its offset removed.

    ``reach`` says which offsets the estimator can find. If it is not told ``noise_var``, the
    largest difference between a symbol's halves measures the noise.
    """
    (size, taps), rows = system.basis.shape[-2:], rows_to_check(len(cfo))
    if system.phase_model.step_var * size > 1:
        return False
    corrected = system.corrected(cfo[rows], rows=rows)
    fitted = np.vecmat(corrected, system.basis[rows])
    energy = np.vecdot(corrected, corrected).real
    left = energy - np.vecdot(fitted, fitted).real
    if noise_var is None:
        noise_var = _unrepeated_energy(corrected).max(initial=0) / (size / 2)
    causes = f"{_CAUSES}training is the same symbol, with delays below taps and offsets {reach}."
    return check_fit(energy, left, samples=size, fitted=taps, noise_var=noise_var, causes=causes)
