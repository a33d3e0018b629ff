"""Evaluating expressions with many digits: at a user's values, or at random ones to test them."""

from collections.abc import Callable
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

Expression: TypeAlias = Any
Matrix: TypeAlias = Any

DIGITS = 60
"""Of a numerical result. It is worked out with twice as many, so that half of them may cancel."""


def evaluator(variables: list[Any], expressions: list[Expression]) -> Callable[..., Any]:
    """Compile expressions for mpmath. Where they are 0/0, the function returns their limit."""
    function = sp.lambdify(variables, expressions, ["mpmath", {"conjugate": mpmath.conj}])

    def value(*point: Any) -> list[Any]:
        exact = [mpmath.mpmathify(sp.N(x, mpmath.mp.dps)) for x in point]
        try:
            found = function(*exact)
        except ZeroDivisionError:
            step = mpmath.mpf(10) ** (-mpmath.mp.dps // 3)
            found, other = (
                function(*(x + h * (k + 1) for k, x in enumerate(exact))) for h in (step, -2 * step)
            )
            if any(
                abs(a - b) > step**0.5 * (1 + abs(a)) for a, b in zip(found, other, strict=True)
            ):
                raise
        return [mpmath.mpmathify(x) for x in found]

    return value


def evaluated(expression: Expression, digits: int = DIGITS) -> Expression:
    """Turn an expression without symbols into a float, with as many working digits as it needs."""

    def total(part: Expression) -> Expression:
        (variable, *ends), *_ = part.limits
        term = evaluator([variable], [part.function])
        with mpmath.workdps(2 * digits if isinstance(part, sp.Sum) and ends[1].is_finite else 30):
            if isinstance(part, sp.Integral):
                return sp.sympify(
                    mpmath.quad(
                        lambda x: term(x)[0],
                        [x.evalf(30) if x.is_finite else float(x) for x in ends],
                    )
                )
            if ends[0].is_finite and ends[1].is_finite:
                return sp.sympify(mpmath.fsum(term(n)[0] for n in range(ends[0], ends[1] + 1)))
            return sp.sympify(mpmath.nsum(lambda n: term(n)[0], [float(x) for x in ends]))

    sums = expression.atoms(sp.Sum, sp.Integral)
    value = expression.xreplace({part: total(part) for part in sums}).evalf(
        digits, maxn=10 * digits
    )
    if not (value.is_number and value.is_finite):
        raise ValueError(
            "the formula has no value there. If it is 0/0, as a closed form can be at a special "
            "value, give at= to the function that makes the information matrix"
        )
    # What cancels to nothing comes back with no significant digit.
    real, imaginary = (part if part.is_comparable else sp.S.Zero for part in value.as_real_imag())
    return real + sp.I * imaginary


def at_random(matrix: Matrix, *, seed: int = 0, scale: int = 1) -> Matrix:
    """Give exact random values to all that is free: symbols, functions and sequences."""
    rng = np.random.default_rng(seed)

    def draw(x: Any) -> Expression:
        size = scale * sp.Rational(rng.integers(5000, 9000), 9973)
        turn = 1 if x.is_real else 1 + sp.I * sp.Rational(rng.integers(9, 99), 189)
        return (-1 if x.is_nonpositive else 1) * (
            int(rng.integers(20, 30)) if x.is_integer else size * turn
        )

    def wave(x: Any) -> Callable[..., Expression]:
        sizes = [draw(x), *(draw(sp.pi) for _ in x.args)]
        return lambda *t: (
            sizes[0] * (2 + sp.sin(sum(a * b**2 for a, b in zip(sizes[1:], t, strict=False))))
        )

    functions = {x.func: x for x in sorted(matrix.atoms(AppliedUndef), key=str)}
    for function, x in functions.items():
        matrix = matrix.replace(function, wave(x))
    waves = {x.base: wave(x) for x in sorted(matrix.atoms(sp.Indexed), key=str)}
    matrix = matrix.xreplace({x: waves[x.base](*x.indices) for x in matrix.atoms(sp.Indexed)})
    matrix = matrix.xreplace({x: x.doit() for x in matrix.atoms(sp.Subs, sp.Derivative)})
    return matrix.subs(
        {x: draw(x) for x in sorted(matrix.free_symbols, key=str)}, simultaneous=True
    )


def is_zero(matrix: Matrix) -> bool:
    """Decide whether a matrix is zero for all values of its symbols, by trying random ones."""
    return all(x == 0 for x in matrix) or all(evaluated(x) == 0 for x in at_random(matrix))


def floated(expression: Expression, digits: int) -> Expression:
    """Write a formula's numbers as floats, with each bracket scaled to at most 1."""
    factors = []
    for base, power in sp.nfloat(expression, DIGITS).as_powers_dict().items():
        largest = max(map(abs, base.as_coefficients_dict().values())) if base.is_Add else 1
        factors += [largest**power, (base / largest) ** power]
    found = sp.Mul(*factors) if expression.free_symbols else sp.N(expression, DIGITS)
    short = {x: sp.Float(x, digits) for x in found.atoms(sp.Float)}
    ones = {x: sp.sign(x) for x in short if found.free_symbols and float(abs(short[x])) == 1}
    return found.xreplace(short | ones)
