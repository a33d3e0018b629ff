"""Data symbols and the OFDM symbols that carry them."""

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, Shape


def psk_symbols(shape: Shape, *, order: int, rng: np.random.Generator) -> ComplexArray:
    """Draw equally likely PSK symbols of modulus 1.

    Parameters
    ----------
    shape : int or tuple of int
    order : int
        2 gives the real symbols +-1, and 4 gives 4QAM, (+-1 +- j) / sqrt(2).
    rng : numpy.random.Generator

    Examples
    --------
    >>> psk_symbols(4, order=2, rng=np.random.default_rng(1)).real
    array([ 1., -1., -1., -1.])
    """
    order = _checks.count("order", order, least=2)
    if order == 2:
        points = np.array([1, -1], dtype=np.complex128)
    else:
        points = np.exp(1j * np.pi * (2 * np.arange(order) + 1) / order)
    return points[_checks.generator(rng).integers(order, size=shape)]


def ofdm_symbol(symbols: ArrayLike, *, prefix: int = 0) -> ComplexArray:
    """Modulate one symbol onto each subcarrier, and put a cyclic prefix in front.

    Fusco and Tanda, (3) and (4). The transform is unitary, so it keeps the power.

    Parameters
    ----------
    symbols : (..., N) complex
        In FFT order: subcarrier 0 comes first.
    prefix : int
        The prefix's length in samples, at most N.

    Returns
    -------
    (..., prefix + N) complex

    Examples
    --------
    >>> ofdm_symbol([0, 2, 0, 0], prefix=1).round(6) + 0
    array([ 0.-1.j,  1.+0.j,  0.+1.j, -1.+0.j,  0.-1.j])
    """
    symbols = _checks.samples("symbols", symbols)
    size = symbols.shape[-1]
    if _checks.count("prefix", prefix, least=0) > size:
        raise ValueError(f"prefix ({prefix}) must not be longer than the symbol ({size})")
    body = np.fft.ifft(symbols, norm="ortho")
    return np.concatenate([body[..., size - prefix :], body], axis=-1)


def repeated_symbol(symbols: ArrayLike) -> ComplexArray:
    """Build a training symbol with two identical halves.

    Lin et al., (5). Each sample has the symbols' mean power.

    Parameters
    ----------
    symbols : (..., N / 2) complex
        What the even subcarriers carry.

    Returns
    -------
    (..., N) complex

    Examples
    --------
    >>> repeated_symbol([1, -1]).real.round(3)
    array([0.   , 1.414, 0.   , 1.414])
    """
    half = ofdm_symbol(symbols)
    return np.concatenate([half, half], axis=-1)
