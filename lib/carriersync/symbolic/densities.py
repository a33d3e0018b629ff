"""Information from a density that is given as a formula, and averages over Gaussian ones."""

import contextlib
import functools
from typing import Any

import sympy as sp

from carriersync.symbolic.algebra import from_exponential, in_sines, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.numbers import at_random, evaluated


def _total(term: sp.Expr, x: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """Write a sum or an integral. On the whole line it is folded about a, if x occurs as x - a."""
    lines = [part for part in term.atoms(sp.Add) if part.has(x) and not part.diff(x).has(x)]
    centres = {sp.expand(x - line / line.diff(x)) for line in lines} or {0}
    if x.is_integer or len(centres) > 1 or (first, last) != (-sp.oo, sp.oo):
        return (sp.Sum if x.is_integer else sp.Integral)(term, (x, first, last))
    centre, u = centres.pop(), sp.Dummy("u", positive=True)
    return sp.Integral(sum(sp.powsimp(term.subs(x, centre + t)) for t in (u, -u)), (u, 0, sp.oo))


def _closed_form(total: sp.Expr) -> sp.Expr:
    """Do a sum or an integral term by term, in the case that SymPy lists first: the general one."""
    terms = sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(total.function)))
    # SymPy's methods other than Meijer's can hang, but for rational functions.
    ways = {x: None if x.is_rational_function() else True for x in terms}
    found = sp.Add(*(total.func(x, *total.limits).doit(meijerg=way) for x, way in ways.items()))
    return found.replace(sp.Piecewise, lambda *cases: cases[0][0])


@guarded()
def density_information(log_density: Any, parameters: Any, *, over: Any) -> sp.Matrix:
    """Return the Fisher information matrix of one observation x with any density.

    It is the mean of the products of the log-density's slopes in the parameters. For N independent
    observations, multiply it by N.

    Parameters
    ----------
    log_density : expression
        The logarithm of the density, or of the probability if x is an integer. It must be whole,
        with its constant terms, since the mean is taken with it.
    parameters : list of real symbols
        The unknowns, in the order of the matrix's rows.
    over : (x, first, last)
        The observation and the ends of its support, which may be infinite. The mean is a sum if x
        is declared an integer, and otherwise an integral. A support that depends on a parameter is
        refused, because the Cramér-Rao bound does not hold for it.

    Returns
    -------
    sympy.Matrix
        Each closed form is checked numerically. An entry for which SymPy finds none in a fifth
        of the time limit is left as a ``Sum`` or an ``Integral``, which `bound` evaluates when it
        is given ``at``.

    Examples
    --------
    >>> k, rate = sp.Symbol("k", integer=True), sp.Symbol("lambda", positive=True)
    >>> poisson = k * sp.log(rate) - rate - sp.log(sp.factorial(k))
    >>> density_information(poisson, [rate], over=(k, 0, sp.oo))
    Matrix([[1/lambda]])
    """
    model = Model(parameters)
    given, x, first, last = model.over(over)
    log_density = model.expression("log_density", log_density).subs(given, x)
    if sp.piecewise_fold(log_density).has(sp.oo, -sp.oo, sp.zoo, sp.Heaviside):
        raise ValueError("log_density must be finite: give its support in over, free of parameters")
    terms = sp.Add.make_args(log_density.replace(sp.loggamma, lambda z: sp.log(sp.gamma(z))))
    density = sp.prod(sp.exp(term).rewrite(sp.Pow) for term in terms)  # k log(p) becomes p^k
    # The slopes have a mean of zero, unless a jump moves. The density may exist only for parameters
    # below 1, or only above it.
    total = _total(density * (1 + sum(map(log_density.diff, model.parameters))), x, first, last)
    if (shift := next((k for k in (0, 1, 2) if _agree(total, 1, k)), None)) is None:
        raise ValueError("the density does not add up to 1 (see its constant terms), or it jumps")

    @functools.cache
    def entry(one: sp.Symbol, other: sp.Symbol) -> sp.Expr:
        product = log_density.diff(one) * log_density.diff(other)
        mean = _total(density * product, x, first, last)
        # Without a kink, the mean curvature is the same, and far easier to integrate.
        easier = product if log_density.has(sp.Abs, sp.Piecewise) else -log_density.diff(one, other)
        constant, rest = easier.as_independent(x, as_Add=True)
        with contextlib.suppress(ValueError), guarded(share=1 / 5):
            form = constant + _closed_form(_total(density * rest, x, first, last))
            if not form.has(sp.Sum, sp.Integral) and _agree(form, mean, shift):
                return tidy(sp.simplify(form))
        return mean

    rows = [[entry(*sp.ordered([a, b])) for a in model.parameters] for b in model.parameters]
    return model.result(sp.Matrix(rows))


def _agree(one: sp.Expr, other: sp.Expr, shift: int) -> bool:
    """Compare two expressions at random values of their symbols."""
    a, b = at_random(sp.Matrix([one, other]), shift).applyfunc(evaluated)
    return bool(abs(a - b) < 1e-6 * abs(a) + 1e-12)


def _gaussian_mean(product: sp.Expr, variables: list[sp.Symbol], covariance: sp.Matrix) -> sp.Expr:
    """Average a product, from the mean of exp(r . variables) or else by integrating."""
    rates = sp.Matrix([sp.Dummy() for _ in variables])
    mean, rest = sp.exp(rates.dot(covariance * rates) / 2), product
    for x, r in zip(variables, rates, strict=True):
        rest, factor = rest.as_independent(x, as_Add=False)
        mean = mean and from_exponential(factor, x, r, mean)
    if mean is not None and not mean.has(*variables):
        return mean
    for x, variance in zip(variables, covariance.diagonal(), strict=True):
        term = product * sp.exp(-(x**2) / (2 * variance)) / sp.sqrt(2 * sp.pi * variance)
        # In two halves, or 1 / x would cancel.
        product = sum(sp.integrate(term.subs(x, t), (x, 0, sp.oo)) for t in (x, -x))
    if product.has(sp.Integral, sp.oo, -sp.oo, sp.nan, sp.zoo) or not covariance.is_diagonal():
        raise ValueError("the mean is infinite, or has no closed form")
    return product


@guarded()
def average(expression: Any, variances: Any) -> Any:
    """Return the mean of an expression or a matrix over real Gaussian variables of mean zero.

    A hybrid bound needs this step, wherever the data's matrix depends on a random parameter.

    Parameters
    ----------
    expression : expression or matrix
        Polynomials, exponentials, sines and cosines of the variables are averaged at once, and
        anything else by SymPy's integration.
    variances : dict
        Each variable's variance. The variables are independent. For correlated ones, give a tuple
        of them with their covariance matrix. Write a variable whose mean is m as ``m + x``, and a
        circular complex one of power P as ``x + I * y``, each with the variance P / 2.

    Examples
    --------
    >>> x, y = sp.symbols("x y", real=True)
    >>> v = sp.Symbol("v", positive=True)
    >>> average(x**2 * y**4 + x * y + sp.cos(x), {x: v, y: 1})
    3*v + exp(-v/2)
    """
    if not isinstance(variances, dict):
        raise ValueError(f"variances must map symbols to variances, as {{x: 1}}, not {variances!r}")
    model = Model(variables := sp.flatten(variances))
    blocks = [v if isinstance(x, tuple) else [[v]] for x, v in variances.items()]
    covariance = model.matrix("variances", sp.diag(*blocks), len(variables))
    if covariance.has(*variables) or any(x.is_nonnegative is False for x in covariance.diagonal()):
        raise ValueError("a variance must not be negative, or depend on the random variables")

    def of_entry(entry: Any) -> sp.Expr:
        entry = model.expression("expression", entry)
        entry = entry.replace(sp.Abs, lambda z: sp.sqrt(z * sp.conjugate(z)))
        turns = {x: x.rewrite(sp.exp) for x in entry.atoms(sp.sin, sp.cos) if x.has(*variables)}
        terms = sp.expand(entry.xreplace(turns)).as_coefficients_dict(*variables)
        mean = sp.Add(*(c * _gaussian_mean(x, variables, covariance) for x, c in terms.items()))
        return in_sines(mean) if turns else sp.expand(mean)

    found = model.result(sp.Matrix([expression]).applyfunc(of_entry))
    return found if hasattr(expression, "__len__") else found[0]


@guarded()
def prior_information(log_density: Any, parameters: Any) -> sp.Matrix:
    """Return what a Gaussian prior adds to a hybrid information matrix.

    It is minus the Hessian of the prior's logarithm. Add it to the data's matrix, once `average`
    has taken the random parameters out of that. A "bound" that still holds one of them is none.

    Parameters
    ----------
    log_density : expression
        The logarithm of the prior density. Constant terms can be left out.
    parameters : list of real symbols
        All the unknowns, fixed and random, in the order used for the data's matrix.

    Returns
    -------
    sympy.Matrix
        Its rows are zero for the parameters that the prior does not mention.

    Examples
    --------
    >>> a, b, omega = sp.symbols("a b omega", real=True)
    >>> prior_information(-((b - a) ** 2) / 2, [a, b, omega]).tolist()
    [[1, -1, 0], [-1, 1, 0], [0, 0, 0]]
    """
    model = Model(parameters)
    log_density = sp.expand_log(model.expression("log_density", log_density), force=True)
    found = sp.hessian(-log_density, model.parameters).applyfunc(tidy)
    if found.has(*model.parameters) or any(entry.is_negative for entry in found.diagonal()):
        raise ValueError("log_density must be the logarithm of a Gaussian: check its sign and form")
    return model.result(found)
