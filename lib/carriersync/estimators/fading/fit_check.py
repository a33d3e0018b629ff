"""Telling a wrong call from a poor estimate, for the estimators of a fading channel."""

from functools import reduce

import numpy as np

from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.mismatch import check_fit, warn_mismatch
from carriersync.models.fading.link import FadingLink

_DOMAIN = (
    "received must hold subcarriers, not time samples: drop each symbol's prefix and apply "
    'numpy.fft.fft(..., norm="ortho").'
)
TRAINING_CAUSES = (
    f"{_DOMAIN} Check too that the known symbols and the delays are the right ones, that "
    "received is scaled to a channel of mean power 1, and that the offset is in range."
)
_LEAST_SUBCARRIERS = 32
"""With fewer, one of the many alternatives that are tried can fit well by chance."""
_GOOD_FIT = 0.08
"""A fit is good if it leaves less than this share of the energy unexplained."""


def check_explained(
    observed: ComplexArray, fit: ComplexArray, states: int, noise: float | FloatArray, causes: str
) -> None:
    """Warn unless ``fit`` (..., K, N) explains ``observed``.

    The fit had so many ``states`` in each of the K steps. ``noise`` is the noise's power.
    """
    steps, size = fit.shape[-2:]
    both = np.array([np.broadcast_to(observed, fit.shape), observed - fit])
    energy, left = np.vecdot(both, both).real.sum(axis=-1) / noise
    check_fit(energy, left, samples=steps * size, fitted=steps * states, noise_var=1, causes=causes)


def check_decisions(parts: list[ComplexArray], link: FadingLink, points: ComplexArray) -> None:
    """Warn if another offset, or the other domain, would explain the symbols far better.

    A detector is not told the noise's power, so a large residual alone may only mean a weak signal.
    But noise is equally strong under every offset and in both domains. If even a one-tap equaliser
    fits well under one of them, and leaves a third of the residual, the call was wrong.

    ``parts`` are the time samples (B, N) after the offset was undone, the rotation that undid it,
    the gains (B, L, N) and the decisions. Four of the B symbols are examined.
    """
    if link.subcarriers < _LEAST_SUBCARRIERS or not len(parts[0]):
        return
    some = np.unique(np.linspace(0, len(parts[0]) - 1, 4).astype(int))
    samples, derotation, gains, decided = (part[some] for part in parts)
    error = samples - np.sum(gains * link.path_signals(decided).mT, axis=1)
    residual, good = np.vecdot(error, error).real, _GOOD_FIT * np.vecdot(samples, samples).real
    if np.mean(residual > good) < 0.5:
        return
    domains = np.array([samples, np.fft.fft(samples / derotation, norm="ortho") * derotation])
    turns = np.exp(-1j * np.linspace(-1, 1, 41)[:, None, None, None] * link.offset_ramp(1))
    spectra = np.fft.fft(domains * turns, norm="ortho")
    response = gains.mean(axis=-1) @ link.delay_response().T
    nearest = reduce(np.minimum, (abs(spectra - point * response) for point in points))
    left = np.vecdot(nearest, nearest)  # by offset, domain and symbol
    # One wrong decision can set off a run of them, which is no fault of the call.
    residual = np.minimum(residual, left[len(left) // 2, 0])
    if np.mean((residual > good) & (left.min(axis=(0, 1)) < np.minimum(residual / 3, good))) >= 0.5:
        warn_mismatch(
            "The symbols fit far better with another offset or as time samples, so the decisions "
            "are probably wrong.\nThe gains from an acquisition do not hold the offset's rotation: "
            f"pass its cfo too. A tracker's channel holds it already. {_DOMAIN}"
        )
