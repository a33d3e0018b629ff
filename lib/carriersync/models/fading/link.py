"""An OFDM link whose paths fade within each symbol. Simon et al., Section II-A."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray, Shape
from carriersync._warnings import warn_mismatch
from carriersync.models.impairments import circular_noise


@dataclass(frozen=True)
class FadingLink:
    """A multipath link for orthogonal frequency-division multiplexing (OFDM) at high speed.

    Simon et al., (1) to (5). The paths fade independently, with Rayleigh amplitudes and Jakes'
    Doppler spectrum, and their delays need not be whole samples. Symbols are values on the
    subcarriers, ordered as in the paper from -N/2 to N/2 - 1. If yours begin at subcarrier 0, apply
    ``numpy.fft.fftshift`` to both the sent and the received ones.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers; N.
    prefix : int
        The length of the cyclic prefix, in samples; Ng.
    delays : (L,) float
        Each path's delay in samples, not seconds, from 0 to ``prefix``; tau.
    powers : (L,) float
        The paths' mean powers, not in decibels. They are normalised to sum to 1.
    doppler : float
        The largest Doppler shift times the duration of a symbol with its prefix, not a frequency
        in hertz; fd T.
    continuous_phase : bool
        The paper's offset turns the phase from zero again in every symbol. If true, the phase
        runs on through prefixes and symbols, as a real oscillator's does.

    Warns
    -----
    ModelMismatchWarning
        If the longest delay is above 0 but below a hundredth of a sample, as one in seconds would
        be. Whatever uses ``doppler`` warns if that exceeds 3, as a frequency in hertz would.

    Examples
    --------
    >>> link = FadingLink(16, 4, delays=[0, 1.5], powers=[3, 1], doppler=0.1)
    >>> link.powers
    (0.75, 0.25)
    >>> gains = link.draw_gains(2, rng=np.random.default_rng(0))
    >>> gains.shape, link.transmit(np.ones((2, 16)), gains, cfo=0.35).shape
    ((2, 16, 2), (2, 16))
    """

    subcarriers: int
    prefix: int
    delays: Sequence[float] | FloatArray
    powers: Sequence[float] | FloatArray
    doppler: float
    continuous_phase: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        prefix = _checks.count("prefix", self.prefix, least=0)
        delays, powers = _checks.reals("delays", self.delays), _checks.reals("powers", self.powers)
        if delays.ndim != 1 or not delays.size or powers.shape != delays.shape:
            raise ValueError(
                "delays and powers must each list one number per path, "
                f"but have shapes {delays.shape} and {powers.shape}"
            )
        if delays.min() < 0 or delays.max() > prefix:
            raise ValueError(f"delays must lie between 0 and the prefix ({prefix}): {delays}")
        if powers.min() <= 0:
            raise ValueError(f"powers must be positive and linear, not decibels: {powers}")
        if 0 < delays.max() < 0.01:
            warn_mismatch(
                f"The longest delay is {delays.max():g} samples, so the channel is flat.\n"
                "delays are in samples, not seconds: multiply them by the sampling rate."
            )
        # Plain numbers and tuples keep a link hashable.
        vars(self).update(
            subcarriers=_checks.count("subcarriers", self.subcarriers, least=2),
            prefix=prefix,
            delays=tuple(delays.tolist()),
            powers=tuple((powers / powers.sum()).tolist()),
            doppler=_checks.non_negative("doppler", self.doppler),
            continuous_phase=_checks.flag("continuous_phase", self.continuous_phase),
        )

    @property
    def paths(self) -> int:
        """L, the number of paths."""
        return len(self.delays)

    def sample_times(self, blocks: int) -> FloatArray:
        """Return when each sample of K symbols is taken, in symbol durations; shape (K, N)."""
        within = np.arange(self.subcarriers) / (self.subcarriers + self.prefix)
        return np.asarray(np.arange(_checks.count("blocks", blocks))[:, None] + within)

    def delay_response(self) -> ComplexArray:
        """Return each path's phase on each subcarrier, F of (11); shape (N, L)."""
        frequencies = np.arange(self.subcarriers) / self.subcarriers - 0.5
        return np.asarray(np.exp(-2j * np.pi * np.outer(frequencies, self.delays)))

    def doppler_factor(self, blocks: int) -> ComplexArray:
        """Return G, shape (K, N, M), such that G G^H is Jakes' correlation (5) at unit power.

        J0(x) is the mean of exp(j x cos(angle)). The midpoint rule with M angles errs by about
        2 J_2M(x), which is below rounding once 2 M passes x by the margin used here.
        """
        check_doppler(self)
        times = self.sample_times(blocks)
        largest_phase = 2 * np.pi * self.doppler * blocks
        count = int(largest_phase / 2 + 6 * np.cbrt(largest_phase)) + 3
        shifts = self.doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        return np.asarray(np.exp(2j * np.pi * times[..., None] * shifts) / np.sqrt(count))

    def draw_gains(
        self, blocks: int, *, rng: np.random.Generator, batch: Shape = ()
    ) -> ComplexArray:
        """Draw each path's gain at each time sample of K symbols; shape (*batch, K, N, L).

        This is the paper's alpha, from the exact Gaussian process with Jakes' spectrum.
        """
        factor = self.doppler_factor(blocks)
        shape = (*np.broadcast_shapes(batch), 1, factor.shape[-1], self.paths)
        weights = circular_noise(shape, noise_var=1, rng=rng) * np.sqrt(self.powers)
        return np.asarray(factor @ weights)

    def path_signals(self, symbols: ArrayLike) -> ComplexArray:
        """Return what each path delivers in time at unit gain, (37); shape (..., N, L)."""
        symbols = checked_symbols("symbols", symbols, self, axes=1)
        spectra = symbols[..., None, :] * np.ascontiguousarray(self.delay_response().T)
        return np.fft.ifft(spectra, norm="ortho").mT

    def offset_ramp(self, blocks: int) -> FloatArray:
        """Return the phase that a unit offset adds to each sample; shape (K, N).

        It is zero at the first sample after the first prefix. As in (3), it starts again in every
        symbol, unless the link has ``continuous_phase``.
        """
        stride = self.subcarriers + self.prefix if self.continuous_phase else 0
        firsts = stride * np.arange(_checks.count("blocks", blocks))
        samples = firsts[:, None] + np.arange(self.subcarriers)
        return np.asarray(2 * np.pi * samples / self.subcarriers)

    def transmit(self, symbols: ArrayLike, gains: ArrayLike, *, cfo: ArrayLike = 0) -> ComplexArray:
        """Return the received subcarriers without noise: H x of (1), by way of (36).

        Parameters
        ----------
        symbols : (..., K, N) complex
            What the subcarriers of K successive symbols carry; x.
        gains : (..., K, N, L) complex
            Each path's gain at each time sample, as from `draw_gains`; alpha.
        cfo : (...) float
            The carrier frequency offset, in subcarrier spacings; nu.
        """
        signals = self.path_signals(_checks.samples("symbols", symbols, axes=2))
        gains, cfo = _checks.samples("gains", gains, axes=3), _checks.reals("cfo", cfo)
        if gains.shape[-3:] != signals.shape[-3:]:
            raise ValueError(f"gains must end in shape {signals.shape[-3:]}, not {gains.shape}")
        _checks.batch_shape(symbols=signals.shape[:-3], gains=gains.shape[:-3], cfo=cfo.shape)
        rotation = np.exp(1j * cfo[..., None, None] * self.offset_ramp(gains.shape[-3]))
        return np.fft.fft(rotation * np.einsum("...l,...l->...", gains, signals), norm="ortho")


def checked_symbols(name: str, value: ArrayLike, link: FadingLink, *, axes: int) -> ComplexArray:
    """Check a link, and values on each of its subcarriers."""
    if not isinstance(link, FadingLink):
        raise ValueError(f"link must be a FadingLink, not {link!r}")
    symbols = _checks.samples(name, value, axes=axes)
    if (size := symbols.shape[-1]) != link.subcarriers:
        raise ValueError(f"{name} has {size} subcarriers, but the link has {link.subcarriers}")
    return symbols


def checked_offsets(name: str, value: ArrayLike, frames: tuple[int, ...]) -> FloatArray:
    """Check one offset, or one for each of a batch of frames, and return one for each."""
    offsets = _checks.reals(name, value)
    if _checks.batch_shape(frames=frames, **{name: offsets.shape}) != frames:
        raise ValueError(
            f"{name} needs one offset for each frame, shape {frames}, not {offsets.shape}: "
            "the last axis but one of received runs over a frame's symbols"
        )
    return np.full(frames, offsets)


def check_doppler(link: FadingLink, most: float = 3) -> None:
    """Warn of a Doppler shift of more than ``most`` cycles in each symbol."""
    if link.doppler > most:
        warn_mismatch(
            f"A doppler of {link.doppler:g} is beyond the {most:g} that is expected here.\nIt is "
            "the Doppler frequency times a symbol's duration, not a frequency in hertz."
        )
