"""What keeps `carriersync.symbolic` quick: zero tests, simplification, sums and inverses."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

Expression: TypeAlias = Any
Matrix: TypeAlias = Any

_WORTH_SIMPLIFYING = 250
"""In operations. A longer formula takes minutes to simplify, and is no more readable after it."""


def is_zero(expression: Expression) -> bool:
    """Decide whether an expression is zero for all values, by exact values at random points."""
    rng = np.random.default_rng(0)

    def values(unknowns: Iterable[Any]) -> dict[Any, Any]:
        def draw(x: Any) -> Expression:
            size = (
                int(rng.integers(5, 13)) if x.is_integer else sp.Rational(rng.integers(9, 99), 97)
            )
            turn = 1 if x.is_real else 1 + sp.I * sp.Rational(rng.integers(9, 99), 89)
            return -size if x.is_nonpositive else size * turn

        return {x: draw(x) for x in sorted(unknowns, key=str)}

    for _ in range(3):
        sizes = (x for x in expression.free_symbols if x.is_Symbol and x.is_integer)
        value = expression.subs(values(sizes)).doit()
        value = value.xreplace(values(value.atoms(sp.Indexed, sp.Derivative, AppliedUndef)))
        value = value.subs(values(value.free_symbols)).evalf(maxn=200)
        if not (value.is_number and value.is_finite):
            return bool(sp.simplify(expression) == 0)
        # A value that cancels to nothing comes back with no significant digit, and so as NaN does.
        if any(part.is_comparable and part != 0 for part in value.as_real_imag()):
            return False
    return True


def tidy(expression: Expression) -> Expression:
    """Return the shortest of a few forms of an expression, with z z* written as |z|^2."""
    if expression.is_rational_function() and not expression.has(sp.conjugate):
        return sp.factor(expression)
    if sp.count_ops(expression) > _WORTH_SIMPLIFYING:
        return expression
    expression = sp.expand(expression)
    for conjugate in expression.atoms(sp.conjugate):
        expression = expression.subs(conjugate * conjugate.args[0], abs(conjugate.args[0]) ** 2)
    if expression.has(sp.I):
        # The result is real, so its complex exponentials pair up into sines and cosines.
        turning = lambda x: isinstance(x, sp.exp) and x.has(sp.I)  # noqa: E731
        expression = sp.expand(expression.replace(turning, sp.expand_complex))
    forms = [sp.factor(expression)]
    if expression.has(sp.sinh):
        forms = [sp.factor(sp.expand(expression.rewrite([sp.sinh, sp.cosh, sp.tanh], sp.exp)))]
    if not expression.has(sp.Sum) and sp.count_ops(forms[0]) <= _WORTH_SIMPLIFYING / 4:
        forms.append(sp.simplify(forms[0]))
    return min(forms, key=sp.count_ops)


def _sum_of_term(term: Expression, index: Any, first: Expression, last: Expression) -> Expression:
    """Sum a product. SymPy is slow on n^k exp(r n) and splits it into cases, so we do those."""
    constant, varying = term.as_independent(index, as_Add=False)
    power = sp.sympify(varying.as_powers_dict().get(index, 0))
    rest = varying / index**power
    rate = sp.expand(rest.diff(index) / rest) if term else sp.Integer(0)
    if (
        rate == 0
        or rest.has(sp.Indexed)
        or rate.has(index)
        or not (power.is_Integer and power >= 0)
    ):
        return constant * sp.summation(varying, (index, first, last))
    # The geometric series, in a form that is real but for one rotation when r is imaginary.
    r = sp.Dummy("r")
    series = sp.exp(r * (first + last) / 2) * sp.sinh(r * (last - first + 1) / 2) / sp.sinh(r / 2)
    # Each derivative in r brings down one factor n.
    return constant * rest.subs(index, 0) * series.diff(r, power).subs(r, rate)


def real_sum(summand: Expression, index: Any, first: Expression, last: Expression) -> Expression:
    """Sum a real expression term by term, in closed form where every term has one."""
    terms = sp.Add.make_args(sp.expand(summand.rewrite([sp.sin, sp.cos], sp.exp)))
    total = sp.Add(*(_sum_of_term(term, index, first, last) for term in terms))
    if total.has(sp.Sum):
        constant, varying = tidy(summand).as_independent(index, as_Add=False)
        return constant * sp.Sum(varying, (index, first, last))
    if total.has(sp.I) and all(symbol.is_real for symbol in total.free_symbols):
        terms = sp.Add.make_args(sp.expand_mul(total))
        total = sp.Add(*(sp.re(sp.powsimp(term)) for term in terms))
    return tidy(total)


def adjugate_and_determinant(matrix: Matrix) -> tuple[Matrix, Expression]:
    """Work without fractions, and with functions as symbols: far faster than ``Matrix.inv``."""
    names = {x: sp.Dummy() for x in matrix.atoms(sp.Function, sp.Indexed, sp.Sum)}
    scale, cleared = matrix.xreplace(names).expand().to_DM().to_field().clear_denoms(convert=True)
    adjugate, determinant = cleared.adj_det()
    scale, back = scale.to_sympy(), {name: x for x, name in names.items()}
    determinant = adjugate.domain.to_sympy(determinant) / scale**matrix.rows
    adjugate = adjugate.to_Matrix() / scale ** (matrix.rows - 1)
    return adjugate.xreplace(back), determinant.xreplace(back)
