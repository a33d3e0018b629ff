"""Complex calculus for the derivations: a variable and its conjugate count as independent."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from carriersync.study.derivation import Symbolic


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


def curvature(expression: Symbolic, variables: Sequence[Any]) -> Symbolic:
    """Return the paper's Delta: rows differentiate in the conjugates, columns in the variables."""
    rows = [wirtinger(expression, z, conjugate=True) for z in variables]
    return sp.Matrix([[wirtinger(row, z) for z in variables] for row in rows])


def average(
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


def fourier(size: int) -> Symbolic:
    """Return the unitary matrix W of (36)."""
    return sp.Matrix(size, size, lambda n, p: sp.exp(-2 * sp.pi * sp.I * n * p / size)) / sp.sqrt(
        size
    )
