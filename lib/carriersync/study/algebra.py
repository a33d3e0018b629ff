"""SymPy routines that several derivations need, kept out of the way of their mathematics."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from carriersync._types import ComplexArray, Shape
from carriersync.study.derivation import Symbolic
from carriersync.symbolic.algebra import polynomials


def general(name: str, rows: int, columns: int = 1) -> Symbolic:
    """Return a matrix of complex unknowns."""
    return sp.Matrix(
        rows, columns, lambda i, j: sp.Symbol(f"{name}_{i}{j}" if columns > 1 else f"{name}_{i}")
    )


def hermitian(name: str, size: int) -> Symbolic:
    """Return a Hermitian matrix of unknowns."""

    def entry(i: int, j: int) -> Symbolic:
        above = sp.Symbol(f"{name}_{min(i, j)}{max(i, j)}", real=True if i == j else None)
        return above if i <= j else sp.conjugate(above)

    return sp.Matrix(size, size, entry)


def wirtinger(expression: Symbolic, variable: Symbolic, *, conjugate: bool = False) -> Symbolic:
    """Differentiate in a complex variable, or in its conjugate, with the other held fixed."""
    other = sp.Dummy()
    apart = expression.xreplace({sp.conjugate(variable): other})
    return apart.diff(other if conjugate else variable).xreplace({other: sp.conjugate(variable)})


def symmetric(name: str, size: int) -> Any:
    """Return a general real symmetric matrix."""
    return sp.Matrix(
        size, size, lambda i, k: sp.Symbol(f"{name}_{min(i, k)}{max(i, k)}", real=True)
    )


def fourier(size: int) -> Symbolic:
    """Return the unitary matrix of the discrete Fourier transform."""
    entries = sp.Matrix(size, size, lambda n, k: sp.exp(-2 * sp.pi * sp.I * n * k / size))
    return entries / sp.sqrt(size)


def inverse(matrix: Symbolic) -> Symbolic:
    """Invert a matrix of rational functions."""
    cleared, divisor, back = polynomials(matrix)
    adjugate, below = cleared.adj_det()
    return (adjugate.to_Matrix() * divisor / cleared.domain.to_sympy(below)).xreplace(back)


def determinant(matrix: Symbolic) -> Symbolic:
    """Return the determinant of a matrix of rational functions."""
    cleared, divisor, back = polynomials(matrix)
    return (cleared.domain.to_sympy(cleared.det()) / divisor**matrix.rows).xreplace(back)


def gaussian(value: Symbolic, variance: Symbolic) -> Symbolic:
    """Return the density of a real Gaussian of mean zero."""
    return sp.exp(-(value**2) / (2 * variance)) / sp.sqrt(2 * sp.pi * variance)


def walk_log_density(phases: Sequence[Any], step_variances: Symbolic) -> Symbolic:
    """Return the log-density of a random walk's steps, less its constant.

    ``step_variances`` is one variance, or a list with one for each step. The first phase is left
    free; for a walk that starts from zero, put a 0 in front of ``phases``.
    """
    if not isinstance(step_variances, list | tuple):
        step_variances = [step_variances] * (len(phases) - 1)
    steps = zip(pairwise(phases), step_variances, strict=True)
    return -sum((later - earlier) ** 2 / (2 * variance) for (earlier, later), variance in steps)


def complex_normal(rng: np.random.Generator, shape: Shape = ()) -> ComplexArray:
    """Draw complex numbers at which to compare a formula with the library."""
    return np.asarray(rng.normal(size=shape) + 1j * rng.normal(size=shape))


def values_for(
    symbols: Iterable[Any], draw: Callable[[np.random.Generator], Sequence[Any]]
) -> Callable[[np.random.Generator], dict[Any, Any]]:
    """Give drawn values to the symbols of a formula, in order."""
    names = list(symbols)
    return lambda rng: dict(zip(names, draw(rng), strict=True))
