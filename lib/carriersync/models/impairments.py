"""What happens to a signal on its way: static multipath, a frequency offset and thermal noise."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray, Shape


def circular_noise(shape: Shape, *, noise_var: float, rng: np.random.Generator) -> ComplexArray:
    """Draw white complex Gaussian noise with E|w|^2 = ``noise_var`` and E[w^2] = 0.

    Examples
    --------
    >>> noise = circular_noise(100_000, noise_var=0.01, rng=np.random.default_rng(0))
    >>> print(np.mean(abs(noise) ** 2).round(3))
    0.01
    """
    deviation = np.sqrt(_checks.non_negative("noise_var", noise_var) / 2)
    parts = _checks.generator(rng).standard_normal((*np.broadcast_shapes(shape), 2))
    return np.asarray(deviation * parts.view(np.complex128)[..., 0])


def add_noise(signal: ArrayLike, *, noise_var: float, rng: np.random.Generator) -> ComplexArray:
    """Add circular noise of power ``noise_var``, whatever the signal's own power or type.

    Examples
    --------
    >>> add_noise([1, -1], noise_var=0, rng=np.random.default_rng(0))
    array([ 1.+0.j, -1.+0.j])
    """
    signal = _checks.samples("signal", signal)
    return signal + circular_noise(signal.shape, noise_var=noise_var, rng=rng)


def apply_offset(
    signal: ArrayLike, cfo: ArrayLike, *, subcarriers: int = 1, phase: ArrayLike = 0.0
) -> ComplexArray:
    """Multiply sample n by exp(j (2 pi cfo n / subcarriers + phase)).

    Parameters
    ----------
    signal : (..., N) complex
    cfo : (...) float
        In subcarrier spacings; with the default ``subcarriers``, in cycles per sample.
    subcarriers : int
    phase : float or (..., N) float
        In radians: a constant, or phase noise. One constant per signal has shape (..., 1).

    Examples
    --------
    >>> apply_offset([1, 1, 1], 0.25).round(6) + 0
    array([ 1.+0.j,  0.+1.j, -1.+0.j])
    """
    signal = _checks.samples("signal", signal)
    cfo, phase = _checks.reals("cfo", cfo), _checks.reals("phase", phase)
    size = signal.shape[-1]
    _checks.batch_shape(signal=signal.shape[:-1], cfo=cfo.shape, phase=phase.shape[:-1])
    if phase.shape[-1:] not in ((), (1,), (size,)):
        raise ValueError(f"phase must have 1 or {size} samples, but has {phase.shape[-1]}")
    ramp = 2 * np.pi * np.arange(size) / _checks.count("subcarriers", subcarriers)
    return np.asarray(signal * np.exp(1j * (cfo[..., None] * ramp + phase)))


def exponential_profile(taps: int, *, decay: float) -> FloatArray:
    """Return tap powers proportional to exp(-l / decay) that sum to 1.

    Examples
    --------
    >>> exponential_profile(2, decay=1 / np.log(3))
    array([0.75, 0.25])
    """
    powers = np.exp(-np.arange(_checks.count("taps", taps)) / _checks.positive("decay", decay))
    return np.asarray(powers / powers.sum())


def rayleigh_taps(
    powers: ArrayLike, *, rng: np.random.Generator, batch: Shape = ()
) -> ComplexArray:
    """Draw channels of independent circular Gaussian taps with the given mean powers.

    Returns
    -------
    (*batch, L) complex
        No draw is normalised, so a channel can fade.

    Examples
    --------
    >>> rayleigh_taps([0.75, 0.25], rng=np.random.default_rng(0), batch=5).shape
    (5, 2)
    """
    powers = _checks.reals("powers", powers)
    if powers.ndim != 1 or not powers.size or (powers < 0).any():
        raise ValueError("powers must be a list of at least one number, none of them negative")
    shape = (*np.broadcast_shapes(batch), powers.size)
    return np.asarray(np.sqrt(powers) * circular_noise(shape, noise_var=1, rng=rng))


def apply_channel(signal: ArrayLike, channel: ArrayLike) -> ComplexArray:
    """Convolve circularly: what a static channel does to an OFDM symbol behind a long prefix.

    Parameters
    ----------
    signal : (..., N) complex
        The symbol without its prefix.
    channel : (..., L) complex
        The impulse response; L is at most N.

    Examples
    --------
    >>> apply_channel([1, 2, 3, 4], [0, 1]).real
    array([4., 1., 2., 3.])
    """
    signal, channel = _checks.samples("signal", signal), _checks.samples("channel", channel)
    _checks.batch_shape(signal=signal.shape[:-1], channel=channel.shape[:-1])
    size = signal.shape[-1]
    if channel.shape[-1] > size:
        raise ValueError(f"channel ({channel.shape[-1]} taps) is longer than the signal ({size})")
    return np.fft.ifft(np.fft.fft(signal) * np.fft.fft(channel, size))
