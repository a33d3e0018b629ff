"""Packets and a carrier with known offsets, for when no file is given."""

import numpy as np
from numpy.typing import NDArray

from carriersync.models import (
    Wiener,
    add_noise,
    apply_offset,
    exponential_profile,
    noise_variance,
    ofdm_symbol,
    psk_symbols,
    rayleigh_taps,
)
from carriersync.recordings import Preamble


def synthetic_packets(
    preamble: Preamble,
    *,
    packets: int,
    cfo: float,
    snr_db: float,
    step_var: float,
    rng: np.random.Generator,
) -> NDArray[np.complex128]:
    """Return packets of 20 data symbols between pauses; ``cfo`` is in subcarrier spacings."""
    size, parts = preamble.subcarriers, []
    for _ in range(packets):
        carried = psk_symbols((20, size), order=4, rng=rng)
        carried[:, list(preamble.pilots)] = psk_symbols((20, 1), order=2, rng=rng)
        data = ofdm_symbol(carried, prefix=preamble.prefix)
        training = np.tile(preamble.symbol, 3)[size // 2 :]
        sent = np.concatenate([np.zeros(8 * size), training, data.ravel()])
        powers = exponential_profile(max(preamble.prefix // 4, 1), decay=1)
        parts.append(np.convolve(sent, rayleigh_taps(powers, rng=rng)))
    signal = np.concatenate(parts)
    phase = Wiener(step_var).draw(len(signal), rng=rng)
    turned = apply_offset(signal, cfo, subcarriers=size, phase=phase)
    return add_noise(turned, noise_var=noise_variance(snr_db), rng=rng)


def synthetic_carrier(*, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Return a carrier near 0.02 cycles per sample, with drift, phase noise and an SNR of 10 dB."""
    times = np.arange(480_000)
    phase = np.pi * 1e-10 * times**2 + Wiener(1e-5).draw(len(times), rng=rng)
    turned = apply_offset(np.ones(len(times)), 0.02, phase=phase)
    return add_noise(turned, noise_var=noise_variance(10), rng=rng)
