"""What the derivations of Simon et al. need besides mathematics: library calls and random draws.

A function named ``library_*`` arranges a library routine's arguments and results so that they can
be compared with a formula. The ``draw_*`` function beside it gives those arguments, in order.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import j0

from carriersync.bounds import FadingBound, fading_hcrb
from carriersync.estimators import (
    Acquisition,
    em_acquire,
    kalman_smoother,
    map_acquire,
    newton_acquire,
    q_function,
)
from carriersync.models import FadingLink, add_noise, basis_expansion, psk_symbols
from carriersync.problems import Fading
from carriersync.problems.problem import Estimator
from carriersync.study import contest
from carriersync.study.algebra import complex_normal, wirtinger
from carriersync.study.derivation import Symbolic

Array: TypeAlias = NDArray[Any]


def curvature(expression: Symbolic, variables: Sequence[Any]) -> Symbolic:
    """Return the complex Hessian: rows differentiate in the conjugates, columns plainly."""
    rows = [wirtinger(expression, z, conjugate=True) for z in variables]
    return sp.Matrix([[wirtinger(row, z) for z in variables] for row in rows])


def circular_average(
    expression: Symbolic, variables: Sequence[Any], mean: Sequence[Any], covariance: Symbolic
) -> Symbolic:
    """Average an expression that is at most quadratic in circular random variables.

    Its Taylor series about the mean ends at the second order, where only E[z z^H] survives.
    """
    expression = sp.expand(expression)
    second = curvature(expression, variables)
    if second.free_symbols & set(variables):
        raise ValueError("the expression is more than quadratic")
    at_mean = expression.xreplace(dict(zip(variables, mean, strict=True)))
    return sp.expand(at_mean + (second * covariance).trace())


def with_adjoint(name: str) -> tuple[Symbolic, Symbolic]:
    """Return symbols that do not commute, for a matrix of any size and its conjugate transpose."""
    return sp.Symbol(name, commutative=False), sp.Symbol(f"{{{name}}}^H", commutative=False)


def tidy(matrix: Symbolic) -> Symbolic:
    """Put each entry in a standard form, so that a recursion's expressions stay short."""
    return matrix.applyfunc(lambda entry: sp.expand(entry) if entry.has(sp.I) else sp.cancel(entry))


# For derive_model.ipynb


def draw_transmission(rng: Generator) -> list[Any]:
    """Draw an offset, two delays, the gains of two paths at four samples, and four symbols."""
    return [rng.uniform(-2, 2), *rng.uniform(0, 2, 2), *complex_normal(rng, (12,))]


def library_third_symbol(cfo: float, *values: Any) -> Array:
    """Return symbol k = 2 behind a prefix of 2: with the paper's phase, then a continuous one."""
    delays, sent = values[:2], values[10:]
    gains = np.reshape(values[2:10], (2, 4)).T
    links = [FadingLink(4, 2, delays, [1, 1], 0.1, continuous_phase=c) for c in (False, True)]
    return np.column_stack([link.transmit([sent] * 3, [gains] * 3, cfo=cfo)[2] for link in links])


def draw_doppler_and_prefix(rng: Generator) -> list[Any]:
    """Draw fd T and Ng."""
    return [rng.uniform(0.1, 0.4), int(rng.integers(4))]


def library_autoregression(doppler: float, prefix: int) -> Array:
    """Return R_c, A and U, one above the other, for four samples and two basis functions."""
    model = basis_expansion(FadingLink(4, prefix, [0], [1], doppler), functions=2)
    return np.vstack([model.covariance, model.transition, model.innovation])


# For derive_em.ipynb


def draw_observations(rng: Generator) -> list[Any]:
    """Draw three symbols of three samples."""
    return list(complex_normal(rng, (9,)))


def library_smoother(
    regressors: Any, transition: Any, innovation: Any, prior: Any, noise_var: Any
) -> Callable[..., Array]:
    """Return a function from the observations to each state's mean, beside its covariance."""

    def smoothed(*observations: complex) -> Array:
        found = kalman_smoother(
            np.reshape(observations, (len(regressors), -1)),
            np.array(regressors, complex),
            transition=np.array(transition, complex),
            innovation=np.array(innovation, complex),
            prior=np.array(prior, complex),
            noise_var=float(noise_var),
        )
        return np.vstack(list(np.concatenate([found.means[..., None], found.covariances], axis=-1)))

    return smoothed


@dataclass(frozen=True)
class Reception:
    """Known symbols as they were received, and the model's matrices for all of them at once."""

    link: FadingLink
    symbols: Array
    received: Array
    noise_var: float
    functions: int

    @property
    def y(self) -> Array:
        """The received symbols, stacked."""
        return self.received.ravel()

    @property
    def noise_covariance(self) -> Array:
        """The covariance of the noise in `y`."""
        return self.noise_var * np.eye(self.received.size)

    @cached_property
    def basis(self) -> Array:
        """B of (6)."""
        return basis_expansion(self.link, functions=self.functions).basis

    @cached_property
    def times(self) -> Array:
        """The phase that an offset of 1 gives each sample, stacked."""
        return self.link.offset_ramp(len(self.symbols)).ravel()

    @cached_property
    def fourier(self) -> Array:
        """W for each symbol, along the diagonal."""
        one = np.fft.fft(np.eye(self.link.subcarriers), norm="ortho")
        return np.kron(np.eye(len(self.symbols)), one)

    @cached_property
    def shapes(self) -> Array:
        """T_k for each symbol, along the diagonal: each path's signal times each basis function."""
        columns = self.link.path_signals(self.symbols)[..., None] * self.basis[:, None]
        return np.asarray(block_diag(*columns.reshape(*self.symbols.shape, -1)))

    def regressor(self, cfo: float) -> Array:
        """Return K_k(nu) = W diag(Omega(nu)) T_k for each symbol, along the diagonal."""
        return np.asarray(self.fourier * np.exp(1j * cfo * self.times) @ self.shapes)

    def _stationary(self, correlation: Callable[[int], Array]) -> Array:
        """Return the covariance of all coefficients, from one path's correlation at each lag."""
        blocks = range(len(self.symbols))
        lags = [np.kron(np.diag(self.link.powers), correlation(lag)) for lag in blocks]
        return np.block(
            [[lags[k - i] if k >= i else lags[i - k].T for i in blocks] for k in blocks]
        )

    @cached_property
    def autoregressive_prior(self) -> Array:
        """The covariance of all coefficients under (17)."""
        model = basis_expansion(self.link, functions=self.functions)
        return self._stationary(
            lambda lag: np.linalg.matrix_power(model.transition, lag) @ model.covariance
        )

    @cached_property
    def jakes_prior(self) -> Array:
        """The covariance of all coefficients under (5) and (13)."""
        within = self.link.sample_times(1)[0]
        angles = 2 * np.pi * self.link.doppler
        apart = np.subtract.outer(within, within)
        return self._stationary(lambda lag: self.basis.T @ j0(angles * (apart + lag)) @ self.basis)

    def gains(self, coefficients: Array) -> Array:
        """Return B c of (6), laid out as the library does: symbol, sample, path."""
        by_path = coefficients.reshape(len(self.symbols), self.link.paths, self.functions)
        return np.asarray(self.basis @ by_path.mT)

    def up_to(self, symbol: int) -> "Reception":
        """Return what has been received by the end of one symbol."""
        return replace(
            self, symbols=self.symbols[: symbol + 1], received=self.received[: symbol + 1]
        )

    def em(self, **options: Any) -> Acquisition:
        """Run the library's EM from an offset of zero, without a grid search."""
        known = self.received, self.symbols, self.link
        return em_acquire(
            *known, noise_var=self.noise_var, functions=self.functions, search=0, **options
        )


def receive(
    rng: Generator, link: FadingLink, blocks: int, cfo: float, noise_var: float, functions: int
) -> Reception:
    """Send random 4QAM symbols over a link."""
    symbols = psk_symbols((blocks, link.subcarriers), order=4, rng=rng)
    clean = link.transmit(symbols, link.draw_gains(blocks, rng=rng), cfo=cfo)
    received = add_noise(clean, noise_var=noise_var, rng=rng)
    return Reception(link, symbols, received, noise_var, functions)


def _draw_link(rng: Generator) -> FadingLink:
    return FadingLink(8, 2, rng.uniform(0, 2, 2), rng.uniform(0.3, 1, 2), rng.uniform(0.05, 0.2))


def draw_reception(rng: Generator) -> dict[str, Reception]:
    """Draw three symbols of eight samples over two paths, in little noise or much."""
    noise_var = 10 ** rng.uniform(-1.5, 0.7)
    return {"case": receive(rng, _draw_link(rng), 3, rng.uniform(-0.3, 0.3), noise_var, 2)}


def draw_strong_reception(rng: Generator) -> dict[str, Reception]:
    """Draw the same with little noise, so that the likelihood has one clear peak."""
    return {"case": receive(rng, _draw_link(rng), 3, rng.uniform(-0.3, 0.3), 0.01, 2)}


def draw_real_oscillator(rng: Generator) -> dict[str, Reception]:
    """Draw the same with a phase that runs on, and an offset within its narrower peak."""
    link = FadingLink(8, 2, rng.uniform(0, 2, 2), [2, 1], 0.05, continuous_phase=True)
    return {"case": receive(rng, link, 3, rng.uniform(-0.1, 0.1), 0.1, 2)}


def draw_fast_case(rng: Generator) -> dict[str, Reception]:
    """Draw symbols whose first sample is strong. It fixes the channel's phase, so EM is fast."""
    link = FadingLink(8, 2, delays=[0], powers=[1], doppler=0.02)
    symbols = 1 + 0.3 * psk_symbols((3, 8), order=4, rng=rng)
    clean = link.transmit(symbols, link.draw_gains(3, rng=rng), cfo=rng.uniform(-0.15, 0.15))
    return {"case": Reception(link, symbols, add_noise(clean, noise_var=0.01, rng=rng), 0.01, 2)}


def library_iterates(case: Reception) -> list[Any]:
    """Return EM's first three estimates of the offset."""
    return [case.em(max_iterations=count).cfo for count in (1, 2, 3)]


def library_gains(case: Reception) -> list[Array]:
    """Return the gains after one iteration: from both passes, and from the forward pass alone."""
    found = case.em(max_iterations=1)
    return [found.gains, found.forward_gains]


def library_stop(case: Reception, tolerance: float) -> list[Any]:
    """Return how many iterations EM takes, where it ends, and whether it says it has converged."""
    found = case.em(tolerance=tolerance)
    return [found.iterations, found.cfo, found.converged]


def library_map(case: Reception) -> Any:
    """Return the offset of the batch estimator."""
    known = case.received, case.symbols, case.link
    return map_acquire(*known, noise_var=case.noise_var, functions=case.functions, search=0.5).cfo


def draw_one_symbol(rng: Generator) -> dict[str, Any]:
    """Draw one symbol of four samples over one path, and two offsets near its own."""
    link = FadingLink(4, 1, delays=[0.4], powers=[1], doppler=0.3)
    case = receive(rng, link, 1, 0.0, rng.uniform(0.01, 1), 2)
    return {"case": case, "candidate": rng.normal(), "estimate": rng.normal()}


def library_q(case: Reception, candidate: float, estimate: float) -> Array:
    """Return Q of (21)."""
    return q_function(
        case.received,
        case.symbols,
        case.link,
        noise_var=case.noise_var,
        estimate=estimate,
        candidates=[candidate],
        functions=case.functions,
    )


# For derive_bounds.ipynb


def draw_sizes_and_noise(rng: Generator) -> list[Any]:
    """Draw N, K and the noise's power."""
    return [int(rng.integers(2, 200)), int(rng.integers(1, 6)), rng.uniform(0.001, 1)]


def library_bound_at_constant_power(size: int, blocks: int, noise_var: float) -> Array:
    """Return the offset's bound for one active subcarrier, whose power is constant in time."""
    symbols = np.tile(np.sqrt(size) * np.eye(size)[1], (blocks, 1))
    link = FadingLink(size, 2, [0, 1.4], [2, 1], 0.1)
    return fading_hcrb(symbols, link, noise_var=noise_var).cfo


def gain_covariance(link: FadingLink, blocks: int) -> Array:
    """Return R_alpha of (45), with the gains in the order of (25) and (26)."""
    k, path, q = np.indices((blocks, link.paths, link.subcarriers)).reshape(3, -1)
    time = k + q / (link.subcarriers + link.prefix)
    jakes = j0(2 * np.pi * link.doppler * np.subtract.outer(time, time))
    return np.asarray(np.equal.outer(path, path) * np.array(link.powers)[path] * jakes)


def path_signals(link: FadingLink, symbols: Array) -> Array:
    """Return the entries u of (37) from (11), without the library; shape (K, N, L)."""
    index = np.arange(link.subcarriers)
    response = np.exp(-2j * np.pi * np.outer(index / len(index) - 0.5, link.delays))
    to_time = np.exp(2j * np.pi * np.outer(index, index) / len(index)) / np.sqrt(len(index))
    return np.asarray(to_time @ (symbols[..., None] * response))


def draw_fast_link(rng: Generator) -> dict[str, Any]:
    """Draw two symbols of two samples, on two paths that fade fast enough to invert (45)."""
    link = FadingLink(
        2,
        1,
        delays=rng.uniform(0, 1, 2),
        powers=rng.uniform(0.2, 0.8, 2),
        doppler=rng.uniform(0.3, 0.6),
        continuous_phase=rng.random() < 0.5,
    )
    return {"link": link, "symbols": complex_normal(rng, (2, 2)), "noise": rng.uniform(0.01, 1)}


def library_bound(link: FadingLink, symbols: Array, noise_var: float) -> FadingBound:
    """Return both bounds."""
    return fading_hcrb(symbols, link, noise_var=noise_var)


RECEIVERS = ("Offset estimated", "Offset given (a reference)")


class _WithoutRivals(Fading):
    """The paper's experiment, without the cost of running its own estimators."""

    def estimators(self) -> dict[str, Estimator]:
        return {}


def gain_gaps() -> pd.DataFrame:
    """Return the gains' error over their hybrid bound in decibels, on four channels at 20 dB."""
    channels = {
        "One still path": _WithoutRivals(delays_ns=(0,), powers_db=(0,), doppler=0),
        "One moving path": _WithoutRivals(delays_ns=(0,), powers_db=(0,)),
        "Four paths, a sample apart": _WithoutRivals(
            delays_ns=(0, 800, 1600, 2400), powers_db=(0, -1, -3, -9)
        ),
        "The paper's six paths": _WithoutRivals(),
    }
    entrants: dict[str, Estimator] = {
        RECEIVERS[0]: lambda known: newton_acquire(**vars(known)),
        RECEIVERS[1]: lambda known: newton_acquire(
            **vars(known), start=Fading.cfo, max_iterations=0
        ),
    }
    tables = []
    with warnings.catch_warnings():
        # The reference has no error in the offset, so of course it lies below that bound.
        warnings.filterwarnings("ignore", message=".*Offset given")
        for name, problem in channels.items():
            gaps = contest(problem, entrants, snrs_db=[20], trials=1000).gaps
            tables.append(
                gaps.query("quantity == 'gains' and against == 'HCRB'").assign(channel=name)
            )
    return pd.concat(tables)
