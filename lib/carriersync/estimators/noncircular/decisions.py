"""A blind estimate that uses the constellation, which Fusco and Tanda's Gaussian model discards."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import fft

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.noncircular.fit_check import checked_symbols
from carriersync.estimators.noncircular.gaussian_ml import CarrierEstimate
from carriersync.models import ofdm_symbol, wrap

_GRID = np.arange(24) / 24 - 0.5
"""The nearest of these offsets leaves interference between subcarriers of at most -28 dB."""
_STEPS = 4
_NOISE_SHARE = 0.5
"""The search assumes that half of the power is noise. Stronger signals stand out all the same."""


def _subcarriers(samples: ComplexArray, prefix: int) -> ComplexArray:
    """Average the prefix with its copy, and transform."""
    body = samples[..., prefix:].copy()
    body[..., -prefix:] = (body[..., -prefix:] + samples[..., :prefix]) / 2
    return np.asarray(fft(body, norm="ortho"))


def _evidence(values: ComplexArray, order: int, noise: FloatArray | float) -> FloatArray:
    """Return half the log-likelihood ratio of each bit: one to a subcarrier, or two for QPSK."""
    parts = values.real if order == 2 else values.view(np.float64)
    return np.asarray(2 * np.sqrt((1 - noise) * 2 / order) / noise * parts)


def _fit(turned: ComplexArray, prefix: int, order: int) -> tuple[FloatArray, FloatArray]:
    """Return the log-likelihood that no offset is left in ``turned``, and the phase it has then."""
    values = _subcarriers(turned, prefix)
    # Squaring takes BPSK data to 1, and the fourth power takes QPSK data to -1.
    phase = np.angle(np.sum(values**2 if order == 2 else -(values**4), -1)) / order
    bits = abs(_evidence(values * np.exp(-1j * phase[..., None]), order, _NOISE_SHARE))
    copies = np.vecdot(turned[..., :prefix], turned[..., -prefix:]).real
    energy = np.vecdot(values, values).real
    # The first term is log(2 cosh(bits)), which sums over both values of each bit.
    return np.sum(bits + np.log1p(np.exp(-2 * bits)), -1) + (copies - energy) / _NOISE_SHARE, phase


def decision_directed(received: ArrayLike, *, prefix: int, order: int = 2) -> CarrierEstimate:
    """Estimate the frequency offset and the phase of one symbol by deciding its unknown data.

    The symbol is one of orthogonal frequency-division multiplexing (OFDM), with binary or
    quadrature phase-shift keying (BPSK or QPSK) on every subcarrier. At the right offset its
    subcarriers cluster at the constellation's points, and at a wrong one they blur. We take the
    likeliest of 24 offsets. Then, four times, we decide the data, rebuild the samples from them,
    and fit a straight line to the phase that is left. The decisions are soft: a doubtful one counts
    for little. Neither the signal's power nor the noise's is needed. This estimator is ours.

    Where the decisions are right, every sample serves as a pilot, and the error meets the bound for
    known data, `noncircular_mcrb`. With 256 subcarriers it is within 0.5 dB of that from a
    signal-to-noise ratio of 10 dB up (15 dB for QPSK). For BPSK and prefixes of 12 to 1 samples,
    that is 5 to 14 dB below `noncircular_crb`, which is a bound for Gaussian data. The estimates
    are unambiguous for offsets within half a subcarrier spacing and phases within pi / ``order``.

    Where it fails, it does so without a warning:

    - In strong noise the decisions say little. With 256 subcarriers it still beats the paper's
      estimators at 0 dB, but is several decibels above the bound. By -5 dB its lead is gone.
    - With few subcarriers a wrong offset can fit by chance, so it needs a stronger signal.
    - It needs a flat channel (one path), the right ``order``, and data on all subcarriers.
      Otherwise use `cyclic_prefix_ml`.

    Parameters
    ----------
    received : (..., L + N) complex
        The time samples of one symbol in each row: a prefix of L samples, then N more.
    prefix : int
        The length of the cyclic prefix in samples, L.
    order : 2 or 4
        The number of points in the constellation: 2 for BPSK, at +1 and -1, or 4 for QPSK, on the
        diagonals, as `carriersync.models.psk_symbols` draws them.

    Returns
    -------
    CarrierEstimate
        ``cfo`` in subcarrier spacings and ``phase`` in radians, each of shape (...).

    References
    ----------
    tests/oracles/noncircular.py::decision_directed
        The same steps with matrices, and sums over the constellation's points.
    tests/oracles/noncircular.py::known_data_ml
        The best fit of a receiver that is told the data, which this equals in weak noise.
    notebooks/beyond/derive_known_data.ipynb
        Why a constellation shows an offset that Gaussian data hide.

    Examples
    --------
    >>> from carriersync.models import apply_offset, psk_symbols
    >>> sent = ofdm_symbol(psk_symbols(64, order=4, rng=np.random.default_rng(0)), prefix=4)
    >>> received = apply_offset(sent, 0.1, subcarriers=64, phase=0.3)
    >>> np.round(decision_directed(received, prefix=4, order=4), 5)
    array([0.1, 0.3])
    """
    received = checked_symbols(received, prefix)
    if _checks.count("order", order) not in (2, 4):
        raise ValueError(f"order must be 2 (BPSK) or 4 (QPSK), not {order}")
    if not (peak := abs(received).max(axis=-1, keepdims=True)).all():
        raise ValueError("received has a symbol that is all zeros, so there is nothing to decide")
    received = np.ascontiguousarray(received / peak)
    received /= np.sqrt(np.mean(abs(received) ** 2, -1, keepdims=True))
    # The phase that one spacing of offset adds to each sample, counted from the prefix's end.
    size = received.shape[-1] - prefix
    ramp = 2 * np.pi * np.arange(-prefix, size) / size

    fits, phases = np.stack(
        [_fit(received * np.exp(-1j * cfo * ramp), prefix, order) for cfo in _GRID], axis=-1
    )
    best = fits.argmax(axis=-1, keepdims=True)
    cfo, phase = _GRID[best], np.take_along_axis(phases, best, -1)
    noise = np.full_like(cfo, _NOISE_SHARE)
    for _ in range(_STEPS):
        turned = received * np.exp(-1j * (cfo * ramp + phase))
        values = _subcarriers(turned, prefix)
        bits = np.tanh(_evidence(values, order, noise))
        data = bits + 0j if order == 2 else bits.view(np.complex128) / np.sqrt(2)
        explained = np.vecdot(data, values).real ** 2 / (np.vecdot(values, values).real + 1e-300)
        noise = np.clip(1 - explained[..., None] / size, 1e-3, 0.9)
        rebuilt = ofdm_symbol(data, prefix=prefix)
        left, weights = turned * rebuilt.conj(), abs(rebuilt) ** 2 + 1e-30
        # About the weights' centre, the line's height and its slope can be fitted separately.
        centre = np.average(ramp + 0 * cfo, -1, weights, keepdims=True)
        total, lever = left.sum(axis=-1, keepdims=True), ramp - centre
        spread = abs(total) * np.average(lever**2, -1, weights, keepdims=True)
        slope = np.sum(lever * left.imag, -1, keepdims=True) / (spread + 1e-9)
        cfo, phase = cfo + slope, phase + np.angle(total) - slope * centre
    cfo = wrap(cfo[..., 0], period=1)
    phase = wrap(phase[..., 0] + cfo * ramp[0], period=2 * np.pi / order)
    return CarrierEstimate(cfo[()], phase[()])
