"""`problems.Fading` as plain functions of a link, for notebooks that build a link of their own."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync.models import FadingLink
from carriersync.problems import Fading, Known, Trials


@dataclass(frozen=True, kw_only=True)
class _OnLink(Fading):
    """The problem on a given link. The library's functions check the arguments that they get."""

    given: FadingLink

    def __post_init__(self) -> None:
        object.__setattr__(self, "subcarriers", self.given.subcarriers)

    @property
    def link(self) -> FadingLink:
        return self.given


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
    return _OnLink(given=link, blocks=blocks).draw_symbols(count, rng=rng)


def noise_at(ebn0_db: float) -> float:
    """Return sigma^2 for 4QAM, without the prefix's energy."""
    return Fading().noise_var(ebn0_db)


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
    problem = _OnLink(given=link, blocks=blocks, cfo=cfo)  # type: ignore[arg-type]
    known, truth = problem.draw(count, snr_db=ebn0_db, rng=rng)
    return Draw(known.received.copy(), known.symbols.copy(), truth.gains, known.noise_var)


def em_and_map(draw: Draw, link: FadingLink, *, cfo: float, functions: int = 3) -> Errors:
    """Run both estimators on the same draws. The true ``cfo`` is used only to score them."""
    problem = _OnLink(given=link, functions=functions)
    known = Known(received=draw.received, symbols=draw.symbols, link=link, noise_var=draw.noise_var)
    trials = Trials(known, SimpleNamespace(cfo=np.full(len(draw.gains), cfo), gains=draw.gains))
    em, batch = (estimator(known) for estimator in problem.estimators().values())
    found = {
        "EM forward pass": problem.score(trials, em._replace(gains=em.forward_gains)),
        "EM backward pass": problem.score(trials, em),
        "MAP": problem.score(trials, batch),
    }
    return Errors(
        {"EM": found["EM backward pass"]["offset"], "MAP": found["MAP"]["offset"]},
        {name: errors["gains"] for name, errors in found.items()},
    )
