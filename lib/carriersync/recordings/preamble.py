"""A training symbol that is sent twice, and the data symbols that follow it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from carriersync import _checks
from carriersync._types import ComplexArray, IntArray
from carriersync.models.training import channel_fit


@dataclass(frozen=True)
class Preamble:
    """An OFDM training symbol, sent twice behind a guard, and the data symbols that follow.

    Parameters
    ----------
    training : tuple of complex
        What the subcarriers carry, from the lowest to the highest, with subcarrier 0 at index
        ``len(training) // 2``. Those further out are empty.
    subcarriers : int
        P, the length of one training symbol in samples.
    prefix : int
        The data symbols' cyclic prefix. It is also how many channel taps are fitted, three
        eighths of them ahead of the strongest path. The guard must be at least as long.
    pilots : tuple of int, optional
        The subcarriers that carry a pilot of constant amplitude in every data symbol, counted from
        subcarrier 0. Their signs need not be known. They give the best estimate of the offset.

    Examples
    --------
    >>> WIFI.symbol.shape, WIFI.early
    ((64,), 6)
    """

    training: tuple[complex, ...]
    subcarriers: int
    prefix: int
    pilots: tuple[int, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        values = _checks.samples("training", self.training)
        size = _checks.count("subcarriers", self.subcarriers, least=16)
        if values.ndim != 1 or len(values) > size:
            raise ValueError(f"training must list at most {size} subcarriers, not {values.shape}")
        if 2 * _checks.count("prefix", self.prefix, least=2) > np.count_nonzero(values):
            raise ValueError(f"training must fill twice prefix ({self.prefix}) subcarriers")
        object.__setattr__(self, "training", tuple(values.tolist()))
        pilots = {_checks.count("pilots", one, least=-size) for one in np.ravel(self.pilots)}
        if unused := pilots - set(self._used.tolist()):
            raise ValueError(f"pilots must be subcarriers that training fills, not {min(unused)}")
        object.__setattr__(self, "pilots", tuple(sorted(pilots)))
        try:
            channel_fit(self.symbol, self.prefix)
        except ValueError:
            raise ValueError(
                f"training fills too little of the band to determine prefix ({self.prefix}) taps. "
                "If the recording is oversampled, describe the system at its own rate, and give "
                "that as system_rate"
            ) from None

    @property
    def early(self) -> int:
        """How far ahead of the strongest path the channel may begin: filters ring both ways."""
        return 3 * self.prefix // 8

    @cached_property
    def symbol(self) -> ComplexArray:
        """One training symbol in time, at power 1."""
        spectrum = np.zeros(self.subcarriers, dtype=np.complex128)
        spectrum[np.arange(len(self.training)) - len(self.training) // 2] = self.training
        return np.asarray(np.fft.ifft(spectrum) * self.subcarriers / np.linalg.norm(spectrum))

    @cached_property
    def _used(self) -> IntArray:
        """The subcarriers that carry something, counted from the middle one."""
        return np.flatnonzero(self.training) - len(self.training) // 2

    @cached_property
    def _span(self) -> ComplexArray:
        """An orthonormal basis of what the two symbols can become through the channel."""
        delayed = [np.roll(np.tile(self.symbol, 2), delay) for delay in range(self.prefix)]
        return np.linalg.qr(np.column_stack(delayed))[0].astype(np.complex128)


_WIFI_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
_WIFI_TRAINING = tuple("-0+".index(sign) - 1 for sign in _WIFI_SIGNS)
WIFI = Preamble(_WIFI_TRAINING, subcarriers=64, prefix=16, pilots=(-21, -7, 7, 21))
"""The long training field of 802.11a, g and n, at 20 MS/s."""
