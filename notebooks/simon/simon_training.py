"""The known symbols from which Simon et al. acquire, and the trial of Figures 5 and 6."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync.estimators import em_acquire, map_acquire
from carriersync.models import FadingLink, add_noise, noise_variance, psk_symbols


class Draw(NamedTuple):
    """A block of trials. Only the first two fields and the last are the receiver's to see."""

    received: NDArray[np.complex128]
    symbols: NDArray[np.complex128]
    gains: NDArray[np.complex128]
    noise_var: float


class Errors(NamedTuple):
    """Squared errors trial by trial, by the estimator's name."""

    cfo: dict[str, NDArray[np.float64]]
    gains: dict[str, NDArray[np.float64]]


def draw_symbols(
    rng: np.random.Generator, count: int, link: FadingLink, blocks: int
) -> NDArray[np.complex128]:
    """Draw fresh 4QAM training symbols for every trial."""
    return psk_symbols((count, blocks, link.subcarriers), order=4, rng=rng)


def noise_at(ebn0_db: float) -> float:
    """Return sigma^2 for 4QAM, without the prefix's energy."""
    return noise_variance(ebn0_db, bits_per_symbol=2)


def draw_training(
    rng: np.random.Generator,
    count: int,
    link: FadingLink,
    *,
    blocks: int,
    ebn0_db: float,
    cfo: ArrayLike,
) -> Draw:
    """Draw (1) with gains from the exact Jakes process, not from the receiver's model of it."""
    symbols, noise_var = draw_symbols(rng, count, link, blocks), noise_at(ebn0_db)
    gains = link.draw_gains(blocks, rng=rng, batch=count)
    received = add_noise(link.transmit(symbols, gains, cfo=cfo), noise_var=noise_var, rng=rng)
    return Draw(received, symbols, gains, noise_var)


def gain_error(found: NDArray[np.complex128], draw: Draw) -> NDArray[np.float64]:
    """Return what (30) averages."""
    error = found - draw.gains
    return np.asarray(np.mean(error.real**2 + error.imag**2, axis=(-3, -2, -1)))


def em_and_map(draw: Draw, link: FadingLink, *, cfo: float, functions: int = 3) -> Errors:
    """Run both estimators on the same draws. The true ``cfo`` is used only to score them."""
    seen = draw.received, draw.symbols, link
    em = em_acquire(*seen, noise_var=draw.noise_var, functions=functions)
    batch = map_acquire(*seen, noise_var=draw.noise_var, functions=functions)
    gains = {"EM forward pass": em.forward_gains, "EM backward pass": em.gains, "MAP": batch.gains}
    return Errors(
        {"EM": (em.cfo - cfo) ** 2, "MAP": (batch.cfo - cfo) ** 2},
        {name: gain_error(found, draw) for name, found in gains.items()},
    )
