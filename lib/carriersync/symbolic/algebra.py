"""What keeps formulas quick to find and safe to evaluate: simplifying, summing and inverting."""

import sympy as sp

_WORTH_SIMPLIFYING = 250
"""In operations. A longer formula takes minutes to simplify, and is no more readable after it."""
MOST_MASKS = 12
"""With more hidden parts than this, so does factoring."""


def masked(expression: sp.Basic, *, all_functions: bool = False) -> tuple[sp.Basic, sp.Dict]:
    """Hide the parts that algebra should leave whole behind symbols, and say how to put them back.

    Those are sums, cases and real exponentials: expanded, exp(-(n - 64)^2) is an overflow times an
    underflow. Low powers of one exponential share a symbol, so that they still cancel. High ones
    would make a polynomial of a degree that cannot be factored.
    """
    shares: dict[tuple[sp.Expr, ...], dict[sp.Expr, sp.Rational]] = {}
    for x in sp.ordered(expression.atoms(sp.exp, sp.Pow)):
        if (x.exp.is_real or all_functions) and not (x.is_Pow and x.exp.is_number):
            k, unit = x.exp.as_coeff_Mul(rational=True)
            shares.setdefault((x.base, unit, (abs(k) > 64 or k.q > 16) and k), {})[x] = k
    kinds = sp.Sum, sp.Integral, sp.Subs, sp.Derivative, sp.Piecewise
    parts = expression.atoms(*kinds, *[sp.Function, sp.Indexed] * all_functions)
    names = {x: sp.Dummy(real=x.is_real) for x in sp.ordered(parts - expression.atoms(sp.exp))}
    back = {name: x for x, name in names.items()}
    for (base, unit, _), multiples in shares.items():
        step = abs(sp.gcd([*multiples.values()])) * sp.sign(min(multiples.values()))
        name = sp.Dummy(positive=(base**unit).is_positive)
        names |= {x: name ** (multiple / step) for x, multiple in multiples.items()}
        back[name] = base ** sp.Mul(step, unit)
    return expression.xreplace(names), sp.Dict(back)


def in_sines(expression: sp.Expr) -> sp.Expr:
    """Expand a real expression, whose complex exponentials then pair up into sines and cosines."""
    terms = sp.powsimp(sp.expand(expression), combine="exp")
    return sp.expand(terms.replace(lambda x: x.func is sp.exp and x.has(sp.I), sp.expand_complex))


def tidy(expression: sp.Expr) -> sp.Expr:
    """Return the shortest of a few forms of a real expression, with z z* written as |z|^2."""
    if sp.count_ops(expression) > 4 * _WORTH_SIMPLIFYING:
        return expression
    expression, back = masked(expression)
    if expression.has(sp.I, sp.conjugate):
        expression = in_sines(expression)
    for conjugate in expression.atoms(sp.conjugate):
        expression = expression.subs(conjugate * conjugate.args[0], abs(conjugate.args[0]) ** 2)
    forms = [] if expression.is_rational_function() and not back else [sp.factor_terms(expression)]
    if not forms or (sp.count_ops(expression) <= _WORTH_SIMPLIFYING and len(back) <= MOST_MASKS):
        forms.insert(0, sp.factor(expression))
    if expression.has(sp.Function) and sp.count_ops(forms[0]) <= _WORTH_SIMPLIFYING / 8:
        forms.append(sp.simplify(forms[0]))
    return sp.powsimp(min(forms, key=sp.count_ops).xreplace(back), combine="exp")


def from_exponential(term: sp.Expr, x: sp.Symbol, r: sp.Symbol, known: sp.Expr) -> sp.Expr | None:
    """Return a sum or a mean of c x^k exp(r x), given that of exp(r x) as a function of r.

    Each derivative in r brings down one factor x. A term of any other form gives None.
    """
    power = sp.sympify(term.as_powers_dict().get(x, 0))
    rest = term / x**power
    rate = sp.expand(sp.powsimp(rest.diff(x) / rest))
    # A step has no slope, and would pass for a constant.
    others = sp.Tuple(*term.atoms(sp.Function, sp.Indexed) - term.atoms(sp.exp))
    fits = not (rate.has(x) or others.has(x)) and power.is_Integer and power >= 0
    return rest.subs(x, 0) * known.diff(r, power).subs(r, rate) if fits else None


def real_sum(summand: sp.Expr, n: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """Sum a real expression in closed form if every term has one, and otherwise keep it whole.

    SymPy is slow on exponentials, and splits their sums into cases.
    """
    r, total = sp.Dummy(), sp.S.Zero
    steady = (sp.exp(r * first) - sp.exp(r * (last + 1))) / (1 - sp.exp(r))
    turning = sp.exp(r * (first + last) / 2) * sp.sinh(r * (last - first + 1) / 2) / sp.sinh(r / 2)
    for term in sp.Add.make_args(sp.expand(summand.rewrite([sp.sin, sp.cos], sp.exp))):
        constant, varying = term.as_independent(n, as_Add=False)
        if varying.is_polynomial(n):
            found = sp.summation(varying, (n, first, last))
        else:
            found = from_exponential(varying, n, r, turning if varying.has(sp.I) else steady)
        if found is None or found.has(sp.sinh):  # which is left where a tone is damped too
            constant, varying = tidy(summand).as_independent(n, as_Add=False)
            whole = sp.Sum(varying, (n, first, last))
            return constant * (whole.doit() if whole.is_number and varying.is_integer else whole)
        total += constant * found.rewrite(sp.exp, sp.Pow)  # exp(N log(r)) is r^N
    total = in_sines(total) if total.has(sp.I) else total.expand(mul=False, multinomial=False)
    return sp.factor_terms(total) if total.has(sp.sin) else tidy(total)


def polynomials(matrix: sp.Matrix) -> tuple[sp.polys.matrices.DomainMatrix, sp.Expr, sp.Dict]:
    """Write a matrix as one of polynomials over a divisor, with a symbol for each function.

    Such a matrix is inverted far faster than by ``Matrix.inv``. The last result is `masked`'s.
    """
    matrix = matrix.applyfunc(lambda x: sp.expand(x) if x.has(sp.I) else x)
    hidden, back = masked(matrix, all_functions=True)
    divisor, cleared = hidden.to_DM().to_field().clear_denoms(convert=True)
    return cleared, divisor.to_sympy(), back
