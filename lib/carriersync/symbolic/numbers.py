"""Evaluating expressions with many digits: at a user's values, or at random ones to test them."""

from random import Random

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

DIGITS = 60
"""Of a numerical result. It is worked out with twice as many, so that half of them may cancel."""


def summed(terms: sp.Matrix, over: sp.Tuple, at: dict[sp.Symbol, sp.Expr]) -> sp.Matrix:
    """Add up a matrix in numbers. Where it is 0/0, as sinc(0) is, take its limit."""
    (index, first, last), modules = over, ["mpmath", {"conjugate": mpmath.conj}]
    function = sp.lambdify([index, *at], list(terms), modules, cse=True)
    total, nudge = np.zeros(len(terms), object), mpmath.mpf(10) ** (-DIGITS // 2)
    with mpmath.workdps(2 * DIGITS):
        values = [mpmath.mpmathify(value.n(2 * DIGITS)) for value in at.values()]
        for n in range(first, last + 1):
            point = np.array([mpmath.mpf(n), *values])
            try:
                total += function(*point)
            except ZeroDivisionError:
                total += (beside := function(*point + nudge * np.arange(1, len(point) + 1)))
                if max(map(abs, beside)) > 1 / nudge:
                    raise ValueError(f"the model has no finite slope at sample {n}") from None
        return sp.Matrix(*terms.shape, total)


def evaluated(expression: sp.Expr) -> sp.Expr:
    """Turn an expression without symbols into a float, with as many working digits as it needs."""
    for part in expression.atoms(sp.Sum, sp.Integral):
        x, *ends = part.limits[0]
        if part.func is sp.Integral:
            with mpmath.workdps(30):
                value = mpmath.quad(sp.lambdify(x, part.function, "mpmath"), np.array(ends, float))
        elif part.has_finite_limits:
            value = summed(sp.Matrix([part.function]), part.limits[0], {})[0]
        else:
            value = part.n(20)
        expression = expression.xreplace({part: sp.sympify(value)})
    value = expression.evalf(DIGITS, maxn=10 * DIGITS)
    if not (value.is_number and value.is_finite):
        raise ValueError("the formula is 0/0 there: give at= to the function that makes the matrix")
    # What cancels to nothing comes back with no significant digit.
    real, imaginary = (part if part.is_comparable else sp.S.Zero for part in value.as_real_imag())
    return real + sp.I * imaginary


def at_random(matrix: sp.Matrix, scale: int = 1) -> sp.Matrix:
    """Give exact random values to all that is free: symbols, functions and sequences."""

    def draw(x: sp.Expr) -> sp.Expr:
        rng = Random(str(getattr(x, "base", x).name))
        size = rng.randint(20, 29) if x.is_integer else scale * sp.S(rng.randint(5000, 9000)) / 9973
        if x.args:  # a function or a sequence becomes a wave of its own
            size *= 2 + sp.sin(size * sum(x.indices if x.is_Indexed else x.args) ** 2)
        turn = 1 if x.is_real else 1 + sp.I * rng.randint(9, 99) / 189
        return -size if x.is_nonpositive else size * turn

    matrix = matrix.xreplace({x: draw(x) for x in matrix.atoms(AppliedUndef, sp.Indexed)})
    matrix = matrix.xreplace({x: x.doit() for x in matrix.atoms(sp.Subs, sp.Derivative)})
    return matrix.subs({x: draw(x) for x in matrix.free_symbols}, simultaneous=True)


def is_zero(matrix: sp.Matrix) -> bool:
    """Decide whether a matrix is zero for all values of its symbols, by trying random ones."""
    return all(evaluated(x) == 0 for x in at_random(matrix))


def eliminated(bordered: sp.Matrix, digits: int) -> tuple[list[int], mpmath.mpf]:
    """Eliminate the parameters from [[J, g], [g^T, 0]] numerically, the most distinct first.

    Returns those that the data can tell apart, and g^T J^-1 g. That is infinite if g has a part
    along a change of the parameters that the data do not notice.
    """
    with mpmath.workdps(2 * DIGITS):
        values = [mpmath.mpmathify(evaluated(x)) for x in bordered]
        left = np.reshape(np.array(values, object), bordered.shape)
        whole, least, kept = abs(left.diagonal()[:-1]), mpmath.mpf(10) ** (3 - digits), []
        while any((shares := abs(left.diagonal()[:-1]) / np.where(whole, whole, 1)) > least):
            k = int(np.argmax(shares))
            kept.append(k)
            left = left - np.outer(left[:, k], left[k] / left[k, k])
        unseen = abs(left[-1, :-1]) ** 2 > least * whole * abs(left[-1, -1])
        return sorted(kept), mpmath.inf if unseen.any() else -left[-1, -1]


def floated(expression: sp.Expr, digits: int) -> sp.Expr:
    """Write a formula's numbers as floats, with each bracket scaled to at most 1."""
    factors = []
    for base, power in sp.nfloat(expression, DIGITS).as_powers_dict().items():
        largest = max(map(abs, base.as_coefficients_dict().values())) if base.is_Add else 1
        factors += [largest**power, (base / largest) ** power]
    found = sp.Mul(*factors)
    ones = {x: sp.sign(x) for x in found.atoms(sp.Float) if abs(abs(x) - 1) < 10.0**-digits}
    return found.xreplace({x: sp.Float(x, digits) for x in found.atoms(sp.Float)} | ones)
