"""Noticing that a received symbol is not the one that an estimator of this family expects."""

import numpy as np

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_fit, rows_to_check
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models.phase_noise import PhaseModel


def _energy(rows: ComplexArray) -> FloatArray:
    return np.asarray(np.vecdot(rows, rows).real)


def _is_small(phase_model: PhaseModel, size: int) -> bool:
    """Tell whether the phase noise drifts by less than about a radian in one symbol."""
    return phase_model.step_var * size <= 1


def _unrepeated_energy(received: ComplexArray) -> FloatArray:
    """Return the energy left by the best signal whose second half is its first, rotated."""
    first, second = np.split(received, 2, axis=-1)
    return np.asarray(_energy(received) / 2 - abs(np.vecdot(first, second)))


def check_halves(received: ComplexArray, noise_var: float, phase_model: PhaseModel) -> None:
    """Warn if a strong signal's halves are not alike, although the phase noise is small."""
    size = received.shape[-1]
    if not _is_small(phase_model, size):
        return
    received = received.reshape(-1, size)
    received = received[rows_to_check(len(received))]
    check_fit(
        _energy(received),
        _unrepeated_energy(received),
        samples=size,
        fitted=size / 2,
        noise_var=noise_var,
        causes="Check that received holds time samples (not subcarriers) of a symbol with two "
        "identical halves, without its prefix, and that noise_var is on the scale of its power.",
    )


def check_channel(
    system: PhaseSystem, cfo: FloatArray, phase: FloatArray, noise_var: float | None, max_cfo: float
) -> None:
    """Warn if no channel explains a strong signal, once the estimated offset has been removed.

    ``noise_var`` is None for an estimator that is not told it. The difference between the symbol's
    halves then measures the noise.
    """
    count, size = system.received.shape
    rows = rows_to_check(count)
    # N phases can bend even a wrong signal halfway towards the model. Small phase noise does not
    # spoil a true fit, so its estimate is left out.
    phase_removed = 0.0 if _is_small(system.phase_model, size) else phase[rows]
    corrected = system.corrected(cfo[rows], phase_removed, rows)
    basis = system.fit.basis[rows] if len(system.fit.basis) > 1 else system.fit.basis
    energy = _energy(corrected)
    residual = energy - _energy(np.vecmat(corrected, basis))
    if noise_var is None:
        measured = _unrepeated_energy(corrected) / (size / 2)
        measured = np.maximum(measured, 1e-12 * energy + np.finfo(np.float64).tiny)
        energy, residual = energy / measured, residual / measured
        noise_var = 1.0
    check_fit(
        energy,
        residual,
        samples=size,
        fitted=basis.shape[-1],
        noise_var=noise_var,
        causes="Check that received and training are time samples (not subcarriers) of the same "
        "symbol, that the channel's delays lie between 0 and taps - 1, that the offset is within "
        f"{max_cfo:g} subcarrier spacings, and that any noise_var is on the scale of the samples' "
        "power.",
    )
