"""The acquisition experiment of Simon et al."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.bounds import fading_hcrb
from carriersync.estimators import em_acquire, map_acquire
from carriersync.models import FadingLink, add_noise, noise_variance, psk_symbols
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials


@dataclass(frozen=True, kw_only=True)
class Fading(Problem):
    """The offset and the paths' gains from known symbols, behind a channel that fades quickly.

    Simon et al., Section V-A. The defaults are those of their Figure 6(a). K known symbols of
    orthogonal frequency-division multiplexing (OFDM) cross L paths, whose gains change even within
    a symbol. The gains are drawn from the exact process with Jakes' spectrum, not from a receiver's
    model of it. ``snr_db`` is Eb/N0: the mean received energy of a bit over the noise's density.

    Parameters
    ----------
    subcarriers : int
        The number of subcarriers, N.
    prefix : int, optional
        The length of the cyclic prefix in samples, Ng. The default is N / 8, rounded down.
    delays_ns, powers_db : (L,) float
        Each path's delay and relative power; Table I. The powers are scaled to sum to 1.
    spacing_hz : float
        The subcarrier spacing, which turns the delays into samples. The paper states both a
        sampling rate of 1.25 MHz and a spacing of 10.94 kHz, which disagree. We chose the rate.
    doppler : float
        The largest Doppler shift times the duration of a symbol with its prefix, fd T.
    cfo : float
        The carrier frequency offset in subcarrier spacings, the same in every trial.
    continuous_phase : bool
        The paper's offset turns the phase from zero again in every symbol. If true, the phase runs
        on, as a real oscillator's does, and the receiver knows that.
    blocks : int
        The number of known symbols, K.
    order : int
        The number of phases that a subcarrier can carry. The paper's 4QAM has four.
    repeated : bool
        Whether a trial sends one symbol K times. Our choice is K independent ones. Either way they
        are random, and new in every trial.
    prefix_energy : bool
        Whether Eb counts the energy that is spent on the prefix. Our choice is that it does not.
    functions : int
        How many polynomials describe a path's gain within a symbol, for both estimators; Nc.
    start : float
        EM's first guess of the offset. Our choice.
    tolerance, max_iterations : float, int
        EM stops within so many spacings of its limit, or after so many iterations. Our choice.
    em_search : float, optional
        How far either side of ``start`` EM first searches a grid, in spacings. Our choice is the
        default of `em_acquire`: no search, unless the phase is continuous.
    map_search : float
        How far either side of zero MAP searches, in spacings. Our choice.

    Notes
    -----
    ``known`` holds ``received`` and ``symbols``, both (trials, K, N) and on the subcarriers, not in
    time; ``link``, a `FadingLink` with the delays, mean powers and Doppler frequency; and
    ``noise_var``. ``truth`` holds ``cfo`` (trials,) and ``gains`` (trials, K, N, L), each path's
    gain at each time sample, without the offset's rotation.

    The estimators are "EM", the paper's expectation-maximisation (`em_acquire`), and "MAP", our
    reconstruction of its batch maximum a posteriori baseline (`map_acquire`). The bound is "HCRB",
    the paper's hybrid Cramér-Rao bound for each trial's symbols (`fading_hcrb`). For the offset,
    `fading_crb` is a tighter one, which the paper does not have.

    "offset" is the squared error of ``cfo``, (31). "gains" is the squared magnitude of the error of
    ``gains``, averaged over symbols, samples and paths, (30). No common phase is removed.

    Examples
    --------
    >>> problem = Fading(blocks=5)
    >>> trials = problem.draw(20, snr_db=20, rng=np.random.default_rng(0))
    >>> trials.known.received.shape, trials.truth.gains.shape
    ((20, 5, 128), (20, 5, 128, 6))
    >>> errors = problem.score(trials, problem.estimators()["EM"](trials.known))
    >>> bound = problem.bounds(trials)["HCRB"]
    >>> print(errors["gains"].mean().round(3), bound["gains"].mean().round(3))
    0.001 0.001
    """

    subcarriers: int = 128
    prefix: int | None = None
    delays_ns: tuple[float, ...] = (0, 310, 710, 1090, 1730, 2510)
    powers_db: tuple[float, ...] = (0, -1, -9, -10, -15, -20)
    spacing_hz: float = 1.25e6 / 128
    doppler: float = 0.1
    cfo: float = 0.35
    continuous_phase: bool = False
    blocks: int = 2
    order: int = 4
    repeated: bool = False
    prefix_energy: bool = False
    functions: int = 3
    start: float = 0.0
    tolerance: float = 1e-6
    max_iterations: int = 100_000
    em_search: float | None = None
    map_search: float = 2.0

    units: ClassVar = {**Problem.units, "gains": "the channel's mean power"}
    scored: ClassVar = ("cfo", "gains")
    looks: ClassVar = {"EM": "em_acquire", "MAP": "map_acquire"}
    snr_label: ClassVar = "$E_b/N_0$ (dB)"
    block: ClassVar = 25

    def __post_init__(self) -> None:
        self._check(_checks.flag, "continuous_phase", "repeated", "prefix_energy")
        self._check(_checks.reals, "delays_ns", "powers_db")
        self._check(_checks.real, "cfo", "start")
        self._check(_checks.positive, "spacing_hz", "tolerance")
        self._check(_checks.non_negative, "doppler", "em_search", "map_search")
        self._check(_checks.count, "blocks", "functions", "max_iterations")
        self._check(_checks.count, "subcarriers", "order", least=2)
        try:
            size = self.link.subcarriers
        except ValueError as error:
            raise ValueError(f"delays_ns, powers_db and prefix make no link: {error}") from None
        if self.functions > size:
            raise ValueError(f"functions ({self.functions}) exceeds subcarriers ({size})")
        for name in ("delays_ns", "powers_db"):  # as tuples, to keep the problem hashable
            object.__setattr__(self, name, tuple(getattr(self, name).tolist()))

    @property
    def link(self) -> FadingLink:
        """The link, with its delays in samples."""
        size, powers = self.subcarriers, 10 ** (np.array(self.powers_db) / 10)
        prefix = size // 8 if self.prefix is None else self.prefix
        delays = np.array(self.delays_ns) * 1e-9 * self.spacing_hz * size
        return FadingLink(
            size, prefix, delays, powers, self.doppler, continuous_phase=self.continuous_phase
        )

    def noise_var(self, snr_db: float) -> float:
        """Return the noise's power on one subcarrier at an Eb/N0, for a channel of mean power 1."""
        spent = 1 + self.link.prefix / self.subcarriers if self.prefix_energy else 1
        return float(noise_variance(_checks.real("snr_db", snr_db)) * spent / np.log2(self.order))

    def draw_symbols(self, count: int, *, rng: np.random.Generator) -> ComplexArray:
        """Draw only the known symbols, on which the bounds depend; shape (count, K, N)."""
        shape = _checks.count("count", count), 1 if self.repeated else self.blocks, self.subcarriers
        symbols = psk_symbols(shape, order=self.order, rng=rng)
        return symbols.repeat(self.blocks, axis=1) if self.repeated else symbols

    def draw(self, count: int, *, snr_db: float, rng: np.random.Generator) -> Trials:
        link, noise_var = self.link, self.noise_var(snr_db)
        symbols = self.draw_symbols(count, rng=rng)
        gains = link.draw_gains(self.blocks, rng=rng, batch=count)
        clean = link.transmit(symbols, gains, cfo=self.cfo)
        received = add_noise(clean, noise_var=noise_var, rng=rng)
        known = Known(received=received, symbols=symbols, link=link, noise_var=noise_var)
        return Trials(known, SimpleNamespace(cfo=np.full(count, self.cfo, float), gains=gains))

    def estimators(self) -> dict[str, Estimator]:
        em = partial(em_acquire, functions=self.functions, start=self.start, search=self.em_search)
        em = partial(em, tolerance=self.tolerance, max_iterations=self.max_iterations)
        batch = partial(map_acquire, functions=self.functions, search=self.map_search)
        return {"EM": lambda known: em(**vars(known)), "MAP": lambda known: batch(**vars(known))}

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        found = fading_hcrb(trials.known.symbols, self.link, noise_var=trials.known.noise_var)
        return {"HCRB": {"offset": found.cfo, "gains": found.gains}}

    def limit(self) -> tuple[str, str]:
        return "HCRB", (
            "It is for Gaussian Jakes gains, seen without the prefixes. An estimate of the offset "
            "must be unbiased: one that leans towards this problem's one offset can lie below it. "
            "On the default channel, good estimates of the gains can lie below it by chance."
        )

    def _other_errors(self, truth: SimpleNamespace, parts: dict[str, Any]) -> Errors:
        if "gains" not in parts:
            return {}
        error = parts["gains"] - truth.gains
        return {"gains": np.mean(error.real**2 + error.imag**2, axis=(-3, -2, -1))}
