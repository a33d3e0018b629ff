"""What the derivations of Lin et al. need beside their mathematics: unknowns, draws and calls."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from carriersync.bounds import channel_crb
from carriersync.estimators import (
    ChannelEstimate,
    ModelMismatchWarning,
    jcpce,
    modified_jcpce,
    moose,
    moose_least_squares,
    weighted_moose,
)
from carriersync.estimators.training.moose import difference_covariance, difference_precision
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models import GaussMarkov, PhaseModel, Wiener, circular_noise
from carriersync.study.algebra import symmetric
from carriersync.study.derivation import Checks, Symbolic, latex

Reals = NDArray[np.float64]
Samples = NDArray[np.complex128]
Draw = Callable[[np.random.Generator], dict[Any, Any]]


def any_size(names: str) -> list[Symbolic]:
    """Return matrices or vectors of no particular size: symbols that do not commute."""
    return [sp.Symbol(rf"\mathbf{{{name}}}", commutative=False) for name in names.split()]


def rewritten(expression: Symbolic, rules: Sequence[tuple[Any, Any]]) -> Symbolic:
    """Multiply out, and apply rules such as F F^H = 1 until nothing changes."""
    expression = sp.expand(expression)
    while (shorter := sp.expand(expression.subs(rules))) != expression:
        expression = shorter
    return expression


def with_h(expression: Symbolic) -> str:
    """Typeset an expression with H, not a dagger, for the conjugate transpose."""
    return latex(expression).replace(r"\dagger", "H")


def column(name: str, size: int, **assumptions: bool) -> Symbolic:
    """Return a vector of unknowns, which are complex unless ``assumptions`` say otherwise."""
    return sp.Matrix(sp.symbols(f"{name}:{size}", **assumptions))


def hermitian_from_parts(size: int) -> Symbolic:
    """Return a general Hermitian matrix, whose real and imaginary parts are the unknowns."""
    signs = sp.Matrix(size, size, lambda i, k: sp.sign(k - i))
    return symmetric("p", size) + sp.I * signs.multiply_elementwise(symmetric("q", size))


def recursion_covariance(size: int, correlation: Any, first: Any, step: Any) -> Symbolic:
    """Return the covariance of theta[n] = correlation theta[n - 1] + step[n].

    ``first`` is the variance of theta[0], and ``step`` that of each later step.
    """
    sums = sp.Matrix(size, size, lambda n, k: correlation ** (n - k) if k <= n else 0)
    return (sums * sp.diag(first, *[step] * (size - 1)) * sums.T).expand()


def compare_offset_estimators(
    checks: Checks,
    estimates: dict[str, Symbolic],
    settings: Sequence[Any],
    samples: Sequence[Any],
) -> None:
    """Compare (10), (19) and (30) with the library. ``settings`` are sigma, v and a."""
    sigma, variance, correlation = settings

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        received = circular_noise(len(samples), noise_var=1, rng=rng)
        return {
            sigma: rng.uniform(0.05, 0.5),
            variance: rng.uniform(0.1, 1),
            correlation: rng.uniform(0, 1),
            **dict(zip(samples, received, strict=True)),
        }

    def weighted(solver: str) -> Callable[..., Any]:
        # As many conjugate gradient steps as unknowns solve the system exactly.
        return lambda deviation, v, a, *received: weighted_moose(
            received,
            noise_var=2 * deviation**2,
            phase_model=GaussMarkov(v, a),
            solver=solver,
            iterations=len(samples) // 2,
        )

    calls = {
        "(10)": ("moose", lambda _sigma, _v, _a, *received: moose(received)),
        "(19)": ("weighted_moose", weighted("exact")),
        "(30)": ('weighted_moose(solver="cg")', weighted("cg")),
    }
    for equation, (name, call) in calls.items():
        checks.library(equation, estimates[equation], call, name=name, draw=draw)


def compare_prior_matrices(
    checks: Checks, name: str, derived: dict[str, Symbolic], settings: Sequence[Any]
) -> None:
    """Compare an oscillator's matrices of size 5 with the library. ``settings`` are s, v and a."""
    step, variance, correlation = settings

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        return {
            step: rng.uniform(0.01, 1),
            variance: rng.uniform(0.01, 1),
            correlation: rng.uniform(0.1, 0.99),
        }

    def banded(diagonal: Reals, off: Reals, corners: Reals | float = 0) -> Reals:
        bands = np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)
        return np.asarray(bands - np.outer(corners, corners))

    def of_model(call: Callable[[PhaseModel], Reals]) -> Callable[..., Reals]:
        return lambda s, v, a: call(Wiener(s) if name == "Wiener" else GaussMarkov(v, a))

    calls: dict[str, Callable[[PhaseModel], Reals]] = {
        "covariance": lambda model: model.covariance(5),
        "precision_bands": lambda model: banded(*model.precision_bands(5)),
        "difference_covariance": lambda model: difference_covariance(model, 5),
        "difference_precision": lambda model: banded(*difference_precision(model, 5)),
    }
    for function, call in calls.items():
        label = f"{name} matrices"
        checks.library(label, derived[function], of_model(call), name=function, draw=draw)


def _bound_on_g(sigma: float, taps: int, symbols: Any) -> Reals:
    training = np.fft.ifft(symbols, norm="ortho")
    return len(symbols) * channel_crb(training, taps=taps, noise_var=2 * sigma**2)


def compare_flat_bound(checks: Checks, derived: Symbolic, settings: Sequence[Any]) -> None:
    """Compare the bound for symbols of one modulus. ``settings`` are sigma, rho, L and N."""

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        values = [*rng.uniform(0.1, 2, 2), int(rng.integers(1, 17)), int(rng.integers(16, 129))]
        return dict(zip(settings, values, strict=True))

    def computed(sigma: float, rho: float, taps: int, size: int) -> Reals:
        return _bound_on_g(sigma, taps, np.sqrt(2) * rho * np.exp(1j * np.arange(size) ** 3))

    checks.library("CRLB for (2)", derived, computed, name="channel_crb", draw=draw)


def compare_any_bound(
    checks: Checks, derived: Symbolic, sigma: Symbolic, symbols: Sequence[Any]
) -> None:
    """Compare the bound on two taps, for arbitrary ``symbols`` and one more, empty, subcarrier."""

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        values = circular_noise(len(symbols), noise_var=1, rng=rng)
        return {sigma: rng.uniform(0.1, 2), **dict(zip(symbols, values, strict=True))}

    def computed(deviation: float, *values: complex) -> Reals:
        return _bound_on_g(deviation, 2, [*values, 0])

    checks.library("CRLB, any spectrum", derived, computed, name="channel_crb", draw=draw)


@dataclass(frozen=True)
class Case:
    """Random settings and samples, for two taps, Wiener phase noise and given training angles."""

    rho: float
    sigma: float
    step_var: float
    received: Samples
    angles: Reals

    @classmethod
    def drawer(cls, size: int, angles: Sequence[Any]) -> Draw:
        """Return what draws a case with ``size`` received samples."""
        return lambda rng: {
            "case": cls(
                rho=rng.uniform(0.5, 2),
                sigma=rng.uniform(0.1, 1),
                step_var=rng.uniform(0.01, 0.2),
                received=circular_noise(size, noise_var=1, rng=rng),
                angles=np.array(angles, dtype=float),
            )
        }

    @property
    def noises(self) -> dict[str, Any]:
        """What the library is told of both noises."""
        return {"noise_var": 2 * self.sigma**2, "phase_model": Wiener(self.step_var)}

    @property
    def link(self) -> dict[str, Any]:
        """The library's other arguments. The training symbol is repeated to fill the samples."""
        symbol = np.fft.ifft(np.sqrt(2) * self.rho * np.exp(1j * self.angles), norm="ortho")
        training = np.resize(symbol, len(self.received))
        return {"received": self.received, "training": training, "taps": 2}


class DerivedEstimator:
    """Evaluates a derivation's formulas in numbers.

    ``matrices`` gives B and the matrix that takes y to the best g, from (epsilon, rho, r).
    ``system`` gives the matrix Z and the vector q, from (B, sigma^2 Phi^-1).
    """

    def __init__(self, matrices: Callable[..., Any], system: Callable[..., Any]) -> None:
        self._matrices = matrices
        self._system = system

    def _parts(self, case: Case, cfo: float) -> tuple[Samples, Reals, Reals]:
        middle, _ = self._matrices(cfo, case.rho, case.received)
        precision = np.linalg.inv(Wiener(case.step_var).covariance(len(middle)))
        matrix, right = self._system(middle, case.sigma**2 * precision)
        return middle, matrix, right

    def cost(self, case: Case, cfo: float) -> float:
        """Return the least cost at an offset."""
        middle, matrix, right = self._parts(case, cfo)
        return float(middle.sum().real - right @ np.linalg.solve(matrix, right))

    def channel(self, case: Case, cfo: float, theta: Reals | float) -> Samples:
        """Return the impulse response: the best g over the root of the DFT's size."""
        _, to_channel = self._matrices(cfo, case.rho, case.received)
        size = len(case.received)
        y = case.received * np.exp(-1j * (theta + 2 * np.pi * cfo * np.arange(size) / size))
        return np.asarray(to_channel @ y / np.sqrt(len(case.angles)))

    def estimate(self, case: Case, cfo: float, steps: int | None = None) -> Samples:
        """Return the offset, the phase noise and the channel, end to end.

        With ``steps``, theta is the best combination of that many vectors q, Z q, Z^2 q and so on.
        """
        _, matrix, right = self._parts(case, cfo)
        span = np.eye(len(right))
        if steps:
            powers = [np.linalg.matrix_power(matrix, k) @ right for k in range(steps)]
            span = np.column_stack(powers)
        theta = span @ np.linalg.solve(span.T @ matrix @ span, span.T @ right)
        return np.asarray(np.r_[cfo, theta, self.channel(case, cfo, theta)])


def compare_table_1(checks: Checks, derived: DerivedEstimator, draw: Draw) -> None:
    """Compare the cost at 21 offsets, the estimates at the best of them, and the fine search."""
    offsets = np.arange(-10, 11) / 20

    def costs(case: Case) -> list[float]:
        return [derived.cost(case, cfo) for cfo in offsets]

    def library_costs(case: Case) -> Reals:
        system = PhaseSystem(**case.link, **case.noises)
        return system.cost(offsets, np.zeros(len(offsets), np.int64))

    def search(case: Case, grid_step: float | None = None) -> ChannelEstimate:
        # A short, noisy symbol can have its least cost at the edge. Both must agree there too.
        with warnings.catch_warnings(action="ignore", category=ModelMismatchWarning):
            return jcpce(**case.link, **case.noises, grid_step=grid_step)

    checks.library("Table I, step 1", costs, library_costs, name="PhaseSystem.cost", draw=draw)
    checks.library(
        "Table I",
        lambda case: derived.estimate(case, offsets[np.argmin(costs(case))]),
        lambda case: np.hstack(search(case, grid_step=0.05)),
        name="jcpce",
        draw=draw,
    )

    def refined(case: Case) -> float:
        start = offsets[np.argmin(costs(case))]
        around = np.clip([start - 0.05, start + 0.05], -0.5, 0.5)
        found = minimize_scalar(
            lambda cfo: derived.cost(case, cfo), bounds=around, options={"xatol": 1e-8}
        )
        return float(found.x)

    checks.library(
        "Table I, without a grid",
        refined,
        lambda case: search(case).cfo,
        name="jcpce",
        draw=draw,
        tolerance=1e-4,
    )


def compare_table_2(checks: Checks, derived: DerivedEstimator, draw: Draw) -> None:
    """Compare Table II, two steps of Table III and the conventional estimator with the library."""

    def offset(case: Case, **options: Any) -> float:
        return float(weighted_moose(case.received, **case.noises, **options))

    checks.library(
        "(27), (28)",
        lambda case: derived.estimate(case, offset(case)),
        lambda case: np.hstack(modified_jcpce(**case.link, **case.noises)),
        name="modified_jcpce",
        draw=draw,
    )
    two_steps: dict[str, Any] = {"solver": "cg", "iterations": 2}
    checks.library(
        "Table III",
        lambda case: derived.estimate(case, offset(case, **two_steps), steps=2),
        lambda case: np.hstack(modified_jcpce(**case.link, **case.noises, **two_steps)),
        name='modified_jcpce(solver="cg")',
        draw=draw,
    )
    checks.library(
        "conventional estimator",
        lambda case: derived.channel(case, float(moose(case.received)), theta=0),
        lambda case: moose_least_squares(**case.link).channel,
        name="moose_least_squares",
        draw=draw,
    )
