"""Successive detection of an OFDM symbol whose subcarriers interfere.

A reconstruction of the QR detector of Hijazi and Ros, reference [15] of Simon et al. OFDM is
orthogonal frequency-division multiplexing. The channel matrix is factored as H = QR, with Q unitary
and R upper triangular. The last row of Q^H y = R x + noise then holds one unknown symbol, and each
row above it one more.

A channel that varies within a symbol is a sum of D terms, each a response h_d across the
subcarriers times a shape u_d in time: H = sum_d C(u_d) diag(h_d), where C(u) = W diag(u) W^H is
circulant. `Detector` finds R from those terms without forming H.
"""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, IntArray
from carriersync.estimators.fading.cholesky_decisions import Detector
from carriersync.estimators.fading.fit_check import check_decisions
from carriersync.models.fading.link import FadingLink, checked_offsets, checked_symbols

QAM4 = tuple(complex(real, imag) / 2**0.5 for imag in (1, -1) for real in (1, -1))


def place_pilots(pilots: ArrayLike, spacing: int, size: int) -> tuple[ComplexArray, IntArray]:
    """Return symbols that hold the pilots and zeros, and the subcarriers that are left for data."""
    is_pilot = np.arange(size) % _checks.count("pilot_spacing", spacing, least=2) == 0
    pilots = _checks.samples("pilots", pilots)
    if pilots.shape[-1] != is_pilot.sum():
        raise ValueError(
            f"pilots has {pilots.shape[-1]} values a symbol, "
            f"but a pilot_spacing of {spacing} needs {is_pilot.sum()}"
        )
    known = np.zeros((*pilots.shape[:-1], size), dtype=np.complex128)
    known[..., is_pilot] = pilots
    return known, np.flatnonzero(~is_pilot)


def successive_detect(
    received: ArrayLike,
    gains: ArrayLike,
    link: FadingLink,
    *,
    cfo: ArrayLike = 0.0,
    first_symbol: int = 0,
    pilots: ArrayLike | None = None,
    pilot_spacing: int | None = None,
    constellation: ArrayLike = QAM4,
) -> ComplexArray:
    """Detect symbols with a known channel, cancelling the interference between their subcarriers.

    Our reconstruction of the QR detector that Simon et al. take from their reference [15]. The
    offset and the pilots' share of (1) are removed. The channel matrix H is factored as a unitary
    Q times a triangular R, and the data are decided from the last subcarrier to the first. The code
    finds R as the Cholesky factor of H^H H, which is faster. The decisions are the same, unless H
    is nearly singular, with a condition number of about 10^5 or more.

    The gains from `em_acquire`, `newton_acquire` and `map_acquire` do not hold the offset's
    rotation: **pass their** ``cfo`` **too**. To detect data that follow the known symbols, while
    the channel moves on, use `kalman_track`.

    Parameters
    ----------
    received : (..., K, N) or (N,) complex
        Successive received symbols on their N subcarriers, not in time: the unitary discrete
        Fourier transform of each symbol without its prefix; y of (1).
    gains : (..., K, N, L) or (N, L) complex
        The gain of each of the L paths at each time sample; alpha.
    link : FadingLink
        The paths' delays, and whether the offset's phase runs on from symbol to symbol.
    cfo : (...) float
        The carrier frequency offset that is in ``received`` but not in ``gains``, in subcarrier
        spacings: one for each frame of K symbols; nu.
    first_symbol : int
        How many symbols of the frame came before ``received``. It matters only for a link with
        ``continuous_phase``, where the offset has turned the phase since the frame began.
    pilots : (..., K, Np) complex, optional
        What subcarriers 0, Lf, 2 Lf and so on carry.
    pilot_spacing : int, optional
        The distance between pilots in subcarriers, at least 2; Lf. It is given with ``pilots``.
    constellation : (P,) complex
        The points that data can take. The default is four-point quadrature amplitude modulation
        (4QAM) of power 1.

    Returns
    -------
    (..., K, N) or (N,) complex
        The decisions, with the pilots in their places.

    Warns
    -----
    ModelMismatchWarning
        If the symbols would be explained far better with another offset, or as time samples. The
        noise's power is not known here, so this shows only for a strong signal, a small
        constellation and at least 32 subcarriers.

    References
    ----------
    tests/oracles/fading/tracking.py::qr_detect
        The same decisions from a QR factorisation of the whole matrix (3).

    Examples
    --------
    From acquisition to detection. Here the symbols that trained the receiver are detected again.

    >>> from carriersync.estimators import em_acquire
    >>> from carriersync.models import add_noise, psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(64, 8, delays=[0, 1.5], powers=[2, 1], doppler=0.1)
    >>> sent = psk_symbols((2, 64), order=4, rng=rng)
    >>> clean = link.transmit(sent, link.draw_gains(2, rng=rng), cfo=0.35)
    >>> received = add_noise(clean, noise_var=1e-4, rng=rng)
    >>> found = em_acquire(received, sent, link, noise_var=1e-4)
    >>> decided = successive_detect(received, found.gains, link, cfo=found.cfo)
    >>> np.allclose(decided, sent)
    True
    """
    received = checked_symbols("received", received, link, axes=1)
    gains = _checks.samples("gains", gains, axes=2)
    size, paths = link.subcarriers, link.paths
    if gains.shape[-2:] != (size, paths):
        raise ValueError(f"gains must end in shape {(size, paths)}, not {gains.shape}")
    if (pilots is None) != (pilot_spacing is None):
        raise ValueError("pilots and pilot_spacing must be given together")
    known, data = np.zeros(size, dtype=np.complex128), np.arange(size)
    if pilots is not None and pilot_spacing is not None:
        known, data = place_pilots(pilots, pilot_spacing, size)
    detector = Detector(data, constellation)
    batch = _checks.batch_shape(
        received=received.shape[:-1], gains=gains.shape[:-2], pilots=known.shape[:-1]
    )

    cfo = checked_offsets("cfo", cfo, batch[:-1])
    first = _checks.count("first_symbol", first_symbol, least=0)
    blocks = batch[-1] if batch else 1
    ramp = link.offset_ramp(first + blocks + 1)[first:-1]
    derotation = np.exp(-1j * cfo[..., None, None] * ramp)
    samples = (np.fft.ifft(received, norm="ortho") * derotation).reshape(-1, size)
    shapes = np.broadcast_to(gains.mT, (*batch, paths, size)).reshape(-1, paths, size)
    responses = np.broadcast_to(link.delay_response().T, shapes.shape)
    placed = np.broadcast_to(known, (*batch, size)).reshape(-1, size)
    decided = np.empty_like(samples)
    # A few symbols at a time, so that their L^2 circulants stay in the cache.
    for start in range(0, len(samples), 8):
        some = slice(start, start + 8)
        decided[some] = detector(samples[some], shapes[some], responses[some], placed[some])
    # Where the phase runs on, only a frame's first symbol shows an offset as a plain ramp.
    stride = max(blocks, 1) if link.continuous_phase else 1
    checked = (samples, derotation.reshape(-1, size), shapes, decided)
    check_decisions([part[::stride] for part in checked], link, detector.points)
    return decided.reshape(*batch, size)
