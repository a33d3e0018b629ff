"""Telling a wrong call from a poor estimate, for the estimators of a fading channel."""

import numpy as np

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_fit, warn_mismatch
from carriersync.models.fading.basis_expansion import BasisExpansion
from carriersync.models.fading.link import FadingLink

_DOMAIN = (
    "received must hold subcarriers, not time samples: drop each symbol's prefix and apply "
    'numpy.fft.fft(..., norm="ortho").'
)
_TRIED_OFFSETS = np.linspace(-1, 1, 41)
_SYMBOLS_CHECKED = 4
_LEAST_SUBCARRIERS = 32
"""With fewer, one of the many alternatives that are tried can fit well by chance."""
_GOOD_FIT = 0.08
"""A fit is good if it leaves less than this share of the energy unexplained."""


def check_basis(model: BasisExpansion) -> None:
    """Warn if the channel changes too fast for the polynomials to follow it at all."""
    if (held := np.trace(model.covariance) / len(model.basis)) < 0.5:
        warn_mismatch(
            f"The basis functions hold only {held:.0%} of the channel's power, so the estimate is "
            "probably wrong.\nThe link's doppler is the Doppler frequency times a symbol's "
            "duration, not a frequency in hertz. If it is right, use more functions."
        )


def check_training_fit(energy: FloatArray, residual: FloatArray, samples: int, fitted: int) -> None:
    """Warn if known symbols are not explained. Energies are in units of the noise's power."""
    check_fit(
        energy,
        residual,
        samples=samples,
        fitted=fitted,
        noise_var=1,
        causes=f"{_DOMAIN} Check too that the known symbols and the delays are the right ones, "
        "that received is scaled to a channel of mean power 1, and that the offset is in range.",
    )


def _one_tap_residual(
    samples: ComplexArray, offsets: FloatArray, response: ComplexArray, points: ComplexArray
) -> FloatArray:
    """Decide each subcarrier on its own, and return the least residual over some offsets."""
    size = samples.shape[-1]
    derotations = np.exp(-2j * np.pi * np.outer(offsets, np.arange(size)) / size)
    spectra = np.fft.fft(samples[:, None] * derotations, norm="ortho")
    nearest = np.full(spectra.shape, np.inf)
    for point in points:
        error = spectra - point * response[:, None]
        np.minimum(nearest, error.real**2 + error.imag**2, out=nearest)
    return np.asarray(nearest.sum(axis=-1).min(axis=-1))


def check_decisions(
    samples: ComplexArray,
    derotation: ComplexArray,
    gains: ComplexArray,
    decided: ComplexArray,
    *,
    link: FadingLink,
    points: ComplexArray,
) -> None:
    """Warn if another offset, or the other domain, would explain the symbols far better.

    A detector is not told the noise's power, so a large residual alone may only mean a weak signal.
    But noise is equally strong under every offset and in both domains. If even a one-tap equaliser
    fits well under one of them, and leaves a third of the residual, the call was wrong.

    ``samples`` (B, N) are in time, after ``derotation``, and ``gains`` have shape (B, L, N).
    """
    if link.subcarriers < _LEAST_SUBCARRIERS or not len(samples):
        return
    some = np.unique(np.linspace(0, len(samples) - 1, _SYMBOLS_CHECKED).astype(int))
    samples, derotation, gains = samples[some], derotation[some], gains[some]
    error = samples - np.sum(gains * link.path_signals(decided[some]).mT, axis=1)
    residual = np.vecdot(error, error).real
    energy = np.vecdot(samples, samples).real
    if np.mean(residual > _GOOD_FIT * energy) < 0.5:
        return
    response = gains.mean(axis=-1) @ link.delay_response().T
    # One wrong decision can set off a run of them, which is no fault of the call.
    residual = np.minimum(residual, _one_tap_residual(samples, np.zeros(1), response, points))
    poor = residual > _GOOD_FIT * energy
    as_given = np.fft.fft(samples / derotation, norm="ortho")
    alternatives = {
        "with another offset": (
            samples,
            "The gains from an acquisition do not hold the offset's rotation: pass its cfo too. "
            "A tracker's channel holds it already.",
        ),
        "as time samples": (as_given * derotation, _DOMAIN),
    }
    for how, (alternative, advice) in alternatives.items():
        left = _one_tap_residual(alternative, _TRIED_OFFSETS, response, points)
        if np.mean(poor & (left < residual / 3) & (left < _GOOD_FIT * energy)) >= 0.5:
            warn_mismatch(
                f"The symbols fit far better {how}, so the decisions are probably wrong.\n{advice}"
            )
            return
