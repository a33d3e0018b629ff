"""The link of Simon et al., Section V and Table I."""

from collections.abc import Sequence

import numpy as np

from carriersync.models import FadingLink

DELAYS_NS = (0, 310, 710, 1090, 1730, 2510)
POWERS_DB = (0, -1, -9, -10, -15, -20)
SPACING_HZ = 1.25e6 / 128
"""The stated sampling rate over N, which puts the last path at the stated 3.1 samples."""


def paper_link(
    *,
    subcarriers: int = 128,
    doppler: float = 0.1,
    delays_ns: Sequence[float] = DELAYS_NS,
    powers_db: Sequence[float] = POWERS_DB,
    continuous_phase: bool = False,
) -> FadingLink:
    """Return ITU channel A behind a prefix of N / 8.

    The spacing is the same for every N, so more subcarriers mean a faster sampling rate and delays
    of more samples.
    """
    delays = np.array(delays_ns) * 1e-9 * SPACING_HZ * subcarriers
    powers = 10 ** (np.array(powers_db) / 10)
    return FadingLink(
        subcarriers, subcarriers // 8, delays, powers, doppler, continuous_phase=continuous_phase
    )
