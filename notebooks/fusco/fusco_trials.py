"""The signal that Fusco and Tanda's figure and its review share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync.models import add_noise, apply_offset, ofdm_symbol, psk_symbols


def received_symbols(
    rng: np.random.Generator,
    count: int,
    *,
    subcarriers: int,
    prefix: int,
    noise_var: float,
    cfo: ArrayLike,
    phase: ArrayLike,
    pseudo_var: float = 1,
) -> NDArray[np.complex128]:
    """Draw (1). The data are BPSK for b = 1, and a rectangular four-point constellation below."""
    data = psk_symbols((count, subcarriers), order=2, rng=rng)
    if pseudo_var != 1:
        across = psk_symbols((count, subcarriers), order=2, rng=rng)
        data = np.sqrt((1 + pseudo_var) / 2) * data + 1j * np.sqrt((1 - pseudo_var) / 2) * across
    sent = ofdm_symbol(data, prefix=prefix)
    turned = apply_offset(sent, cfo, subcarriers=subcarriers, phase=np.expand_dims(phase, -1))
    return add_noise(turned, noise_var=noise_var, rng=rng)
