"""Packets with a known offset, for when no file is given."""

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
        data = ofdm_symbol(psk_symbols((20, size), order=4, rng=rng), prefix=preamble.prefix)
        training = np.tile(preamble.symbol, 3)[size // 2 :]
        sent = np.concatenate([np.zeros(8 * size), training, data.ravel()])
        powers = exponential_profile(max(preamble.prefix // 4, 1), decay=1)
        parts.append(np.convolve(sent, rayleigh_taps(powers, rng=rng)))
    signal = np.concatenate(parts)
    phase = Wiener(step_var).draw(len(signal), rng=rng)
    turned = apply_offset(signal, cfo, subcarriers=size, phase=phase)
    return add_noise(turned, noise_var=noise_variance(snr_db), rng=rng)
