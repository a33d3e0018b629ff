"""`problems.KnownSignal` as two functions and flat tuples, for notebooks that import these."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carriersync.problems import Known, KnownSignal, Trials

Floats = NDArray[np.float64]
Samples = NDArray[np.complex128]


class Errors(NamedTuple):
    """Squared errors, or their bounds, one for each trial."""

    cfo: Floats
    phase_noise: Floats
    """The mean over the symbol."""


class Draws(NamedTuple):
    """Independent training symbols, each through a channel of its own, with the truth."""

    received: Samples
    training: Samples
    signal: Samples
    cfo: Floats
    phase_noise: Floats
    noise_var: float
    step_var: float
    taps: int
    start: str

    def errors(self, cfo: Floats, phase_noise: Floats, *_: object) -> Errors:
        """Score an estimate."""
        estimate = {"cfo": cfo, "phase_noise": phase_noise}
        return Errors(*KnownSignal(start=self.start).score(_trials(self), estimate).values())

    def bound(self, start: str) -> Errors:
        """Return each channel's hybrid bound."""
        return Errors(*KnownSignal().bound(_trials(self), start).values())


def _trials(draws: Draws) -> Trials:
    """Part the truth from what is known. The receiver takes the start to be zero."""
    known = draws._asdict() | {"start": "zero", "max_cfo": 0.5}
    truth = SimpleNamespace(cfo=known.pop("cfo"), phase_noise=known.pop("phase_noise"))
    return Trials(Known(**known), truth)


def draw(
    rng: np.random.Generator,
    count: int,
    *,
    subcarriers: int,
    taps: int,
    decay: float,
    noise_var: float,
    step_var: float,
    max_cfo: float = 0.5,
    start: str = "zero",
) -> Draws:
    """Draw (1) and (2): BPSK pilots, Rayleigh taps of mean total power 1, a uniform offset."""
    problem = KnownSignal(
        subcarriers=subcarriers,
        taps=taps,
        decay=decay,
        step_var=step_var,
        max_cfo=max_cfo,
        start=start,
    )
    known, truth = problem.draw(count, snr_db=-10 * np.log10(noise_var), rng=rng)
    arrays = known.received, known.training, known.signal, truth.cfo, truth.phase_noise
    return Draws(*arrays, noise_var, step_var, taps, start)


def compare(draws: Draws, *, threshold: float) -> dict[str, Errors]:
    """Run ECM and both readings of "MAP" on the same draws, beside both bounds."""
    problem, trials = KnownSignal(threshold=threshold), _trials(draws)
    found = {name: draws.errors(*run(trials.known)) for name, run in problem.estimators().items()}
    return found | {name: Errors(*each.values()) for name, each in problem.bounds(trials).items()}
