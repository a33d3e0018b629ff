"""The link of Simon et al., Section V and Table I, as `problems.Fading` defines it."""

from collections.abc import Sequence

from carriersync.models import FadingLink
from carriersync.problems import Fading

DELAYS_NS = Fading.delays_ns
POWERS_DB = Fading.powers_db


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
    return Fading(
        subcarriers=subcarriers,
        doppler=doppler,
        delays_ns=tuple(delays_ns),
        powers_db=tuple(powers_db),
        continuous_phase=continuous_phase,
    ).link
