"""What keeps formulas quick to find and safe to evaluate: simplifying, summing and inverting."""

from typing import Any

import sympy as sp

from carriersync.symbolic.numbers import Expression, Matrix

_WORTH_SIMPLIFYING = 250
"""In operations. A longer formula takes minutes to simplify, and is no more readable after it."""
MOST_MASKS = 12
"""With more hidden parts than this, so does factoring."""


def masked(expression: Any, *, all_functions: bool = False) -> tuple[Any, dict[Any, Expression]]:
    """Hide the parts that algebra should leave whole behind symbols, and say how to put them back.

    Those are sums and real exponentials: expanded, exp(-(n - 64)^2) is an overflow times an
    underflow. Powers of one exponential share a symbol, so that they still cancel.
    """
    shares: dict[Expression, list[Any]] = {}
    for x in sorted(expression.atoms(sp.exp), key=sp.default_sort_key):
        if x.exp.is_real or all_functions:
            shares.setdefault(x.exp.as_coeff_Mul(rational=True)[1], []).append(x)
    kinds = sp.Sum, sp.Integral, sp.Subs, sp.Derivative, *[sp.Function, sp.Indexed] * all_functions
    parts = sorted(expression.atoms(*kinds) - expression.atoms(sp.exp), key=sp.default_sort_key)
    names = {x: sp.Dummy(real=x.is_real) for x in parts}
    back = {name: x for x, name in names.items()}
    for unit, powers in shares.items():
        multiples = [x.exp.as_coeff_Mul(rational=True)[0] for x in powers]
        name, step = (
            sp.Dummy(positive=unit.is_real),
            abs(sp.gcd(multiples)) * sp.sign(min(multiples)),
        )
        names |= {x: name ** (k / step) for x, k in zip(powers, multiples, strict=True)}
        back[name] = sp.exp(sp.Mul(step, unit))
    return expression.xreplace(names), back


def in_sines(expression: Expression) -> Expression:
    """Expand a real expression, whose complex exponentials then pair up into sines and cosines."""
    expression = sp.powsimp(sp.expand(expression), combine="exp")
    turns = {x: sp.expand_complex(x) for x in expression.atoms(sp.exp) if x.has(sp.I)}
    return sp.expand(expression.xreplace(turns))


def tidy(expression: Expression) -> Expression:
    """Return the shortest of a few forms of a real expression, with z z* written as |z|^2."""
    if expression.is_Atom or sp.count_ops(expression) > 4 * _WORTH_SIMPLIFYING:
        return expression
    expression, back = masked(expression)
    if expression.has(sp.I, sp.conjugate):
        expression = sp.expand(expression)
        for conjugate in expression.atoms(sp.conjugate):
            expression = expression.subs(conjugate * conjugate.args[0], abs(conjugate.args[0]) ** 2)
        expression = in_sines(expression) if expression.has(sp.I) else expression
    forms = [] if expression.is_rational_function() and not back else [sp.factor_terms(expression)]
    if not forms or (sp.count_ops(expression) <= _WORTH_SIMPLIFYING and len(back) <= MOST_MASKS):
        forms.insert(0, sp.factor(expression))
    if expression.has(sp.Function) and sp.count_ops(forms[0]) <= _WORTH_SIMPLIFYING / 8:
        forms.append(sp.simplify(forms[0]))
    return sp.powsimp(min(forms, key=sp.count_ops).xreplace(back), combine="exp")


def _sum_of_term(term: Expression, index: Any, first: Expression, last: Expression) -> Expression:
    """Return the real part of a sum of n^k exp(r n), for a real or an imaginary r, or else None.

    SymPy is slow on these, and splits them into cases. Each derivative of the geometric series in
    r brings down one factor n.
    """
    constant, varying = term.as_independent(index, as_Add=False)
    power = sp.sympify(varying.as_powers_dict().get(index, 0))
    if not (rest := varying / index**power).has(index):
        return constant * sp.summation(varying, (index, first, last))
    if rest.has(sp.Indexed) or not all(
        factor.is_Pow or factor.func is sp.exp for factor in sp.Mul.make_args(rest)
    ):
        return None
    rate, r = sp.expand(sp.powsimp(rest.diff(index) / rest)), sp.Dummy(real=True)
    if rate.has(index) or power not in sp.Naturals0:
        return None
    scale, speed = sp.powsimp(constant * rest.subs(index, 0)), sp.expand(rate / sp.I)
    if rate.is_real:
        series = (sp.exp(r * first) - sp.exp(r * (last + 1))) / (1 - sp.exp(r))
        return (scale * series.diff(r, power).subs(r, rate)).replace(
            sp.exp, lambda x: sp.exp(x).expand()
        )
    if not speed.is_real:
        return None
    turn = sp.Mul(*(x for x in sp.Mul.make_args(scale) if x.func is sp.exp and x.has(sp.I)))
    shift, angle = turn.exp.as_real_imag() if turn.func is sp.exp else (0, 0)
    real, imaginary = (scale / turn * sp.exp(shift)).as_real_imag()
    if speed.could_extract_minus_sign():  # take the conjugate, so that the two of a pair merge
        speed, angle, imaginary = -speed, -angle, -imaginary
    angle += r * (first + last) / 2 - power * sp.pi / 2
    series = (real * sp.cos(angle) - imaginary * sp.sin(angle)) * sp.sin(r * (last - first + 1) / 2)
    return (series / sp.sin(r / 2)).diff(r, power).subs(r, speed)


def real_sum(summand: Expression, index: Any, first: Expression, last: Expression) -> Expression:
    """Sum a real expression in closed form if every term has one, and otherwise keep it whole."""
    terms = sp.Add.make_args(sp.expand(summand.rewrite([sp.sin, sp.cos], sp.exp)))
    sums = [_sum_of_term(term, index, first, last) for term in terms]
    if None not in sums and not (total := sp.Add(*sums)).has(sp.Sum):
        return sp.factor_terms(total) if total.has(sp.sin) else tidy(total)
    constant, varying = tidy(summand).as_independent(index, as_Add=False)
    return constant * sp.Sum(varying, (index, first, last))


def polynomials(matrix: Matrix) -> tuple[Any, Expression, dict[Any, Expression]]:
    """Write a matrix as one of polynomials over a divisor, with a symbol for each function.

    Such a matrix is inverted far faster than by ``Matrix.inv``. The last result is `masked`'s.
    """
    matrix = matrix.applyfunc(lambda x: sp.expand(x) if x.has(sp.I) else x)
    hidden, back = masked(matrix, all_functions=True)
    divisor, cleared = hidden.to_DM().to_field().clear_denoms(convert=True)
    return cleared, divisor.to_sympy(), back


def adjugate_and_determinant(matrix: Matrix) -> tuple[Matrix, Expression]:
    """Return the two, whose quotient is the inverse."""
    cleared, divisor, back = polynomials(matrix)
    adjugate, determinant = cleared.adj_det()
    determinant = adjugate.domain.to_sympy(determinant) / divisor**matrix.rows
    return (adjugate.to_Matrix() / divisor ** (matrix.rows - 1)).xreplace(
        back
    ), determinant.xreplace(back)
