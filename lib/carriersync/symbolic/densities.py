"""Information from a density that is given as a formula, and averages over Gaussian ones."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from carriersync.symbolic.algebra import in_sines, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.matrices import symmetric
from carriersync.symbolic.numbers import Expression, Matrix, at_random, evaluated

_AGREEMENT = 1e-6


def _total(term: Expression, x: Any, first: Expression, last: Expression) -> Expression:
    """Write a sum or an integral. On the whole line it is folded about a, if x occurs as x - a."""
    if x.is_integer:
        return sp.Sum(term, (x, first, last))
    lines = [part for part in term.atoms(sp.Add) if part.has(x) and not part.diff(x).has(x)]
    centres = {x - line / line.diff(x) for line in lines} or {sp.S.Zero}
    if len(centres := set(map(sp.expand, centres))) == 1 and (first, last) == (-sp.oo, sp.oo):
        (centre,), u = centres, sp.Dummy("u", positive=True)
        folded = sp.powsimp(term.subs(x, centre + u)) + sp.powsimp(term.subs(x, centre - u))
        return sp.Integral(folded, (u, 0, sp.oo))
    return sp.Integral(term, (x, first, last))


def _closed_form(total: Expression) -> Expression:
    """Do a sum or an integral term by term, in the case that SymPy lists first: the general one."""
    terms = sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(total.function)))
    found = sp.Add(
        *(
            total.func(term, *total.limits).doit(meijerg=not term.is_rational_function() or None)
            for term in terms
        )
    )
    return found.replace(sp.Piecewise, lambda *cases: cases[0][0])


def _exponential(logarithm: Expression) -> Expression:
    """Return exp of a sum, with k log(p) as p^k, which SymPy can then sum."""
    factors = []
    for term in sp.Add.make_args(logarithm):
        power, inner = term.as_independent(sp.log, as_Add=False)
        factors.append(inner.args[0] ** power if inner.func is sp.log else sp.exp(term))
    return sp.Mul(*factors)


@guarded
def density_information(
    log_density: Expression, parameters: Sequence[Any], *, over: tuple[Any, Any, Any]
) -> Matrix:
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
        Each closed form is checked numerically. An entry that has none is left as a ``Sum`` or an
        ``Integral``, which `bound` evaluates when it is given ``at``.

    Examples
    --------
    >>> k, rate = sp.Symbol("k", integer=True), sp.Symbol("lambda", positive=True)
    >>> poisson = k * sp.log(rate) - rate - sp.log(sp.factorial(k))
    >>> density_information(poisson, [rate], over=(k, 0, sp.oo))
    Matrix([[1/lambda]])
    """
    model = Model()
    parameters = model.parameters(parameters)
    x, first, last = model.over(over, parameters)
    log_density = model.expression("log_density", log_density, ends=True)
    real = x if x.is_real else sp.Symbol(x.name, real=True)
    log_density = log_density.subs(x, real).replace(sp.loggamma, lambda z: sp.log(sp.gamma(z)))
    if log_density.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Heaviside):
        raise ValueError("log_density must be finite: give its support in over, free of parameters")
    density, slopes = _exponential(log_density), [log_density.diff(one) for one in parameters]
    means = symmetric(
        len(slopes), lambda i, k: _total(density * slopes[i] * slopes[k], real, first, last)
    )

    def closed_form(i: int, k: int) -> Expression:
        if log_density.has(sp.Abs, sp.Piecewise):
            return _closed_form(means[i, k])
        # Without a kink, the mean curvature is the same, and far easier to integrate.
        constant, rest = (-slopes[i].diff(parameters[k])).as_independent(real, as_Add=True)
        return constant + (_closed_form(_total(density * rest, real, first, last)) if rest else 0)

    forms, total = symmetric(len(slopes), closed_form), _total(density, real, first, last)
    # The density may exist only for parameters below 1, or only above it.
    for scale in (1, 3):
        tried = at_random(sp.Matrix([total, *means, *forms]), scale=scale)
        if abs(evaluated(tried[0]) - 1) < _AGREEMENT:
            break
    else:
        raise ValueError(
            f"the density does not add up to 1 from {first} to {last}. Keep its constant terms, "
            "and give its whole support, which may not depend on a parameter"
        )
    values = [evaluated(one) for one in tried[1 : 1 + len(means)]]
    for place, (value, form) in enumerate(zip(values, tried[1 + len(means) :], strict=True)):
        right = not form.has(sp.Sum, sp.Integral, sp.nan, sp.oo, -sp.oo, sp.zoo)
        if right and abs(evaluated(form) - value) < _AGREEMENT * max(map(abs, values)):
            means[place] = tidy(sp.simplify(forms[place]))
    return model.result(means)


@guarded
def average(expression: Any, variances: Mapping[Any, Any]) -> Any:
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
    if not isinstance(variances, Mapping) or not variances:
        raise ValueError(f"variances must map symbols to variances, as {{x: 1}}, not {variances!r}")
    model, groups = Model(), {k if isinstance(k, tuple) else (k,): v for k, v in variances.items()}
    variables = model.parameters([one for group in groups for one in group])
    blocks = [(len(k), v if hasattr(v, "__len__") else [[v]]) for k, v in groups.items()]
    covariance = sp.diag(*(model.matrix("variances", v, (size, size)) for size, v in blocks))
    if covariance.has(*variables) or any(x.is_nonnegative is False for x in covariance.diagonal()):
        raise ValueError("a variance must not be negative, or depend on the random variables")
    tilts = sp.Matrix([sp.Dummy() for _ in variables])
    generator = sp.exp((tilts.T * covariance * tilts)[0] / 2)  # E[exp(tilts . variables)]

    @functools.cache
    def of_product(product: Expression) -> Expression:
        powers = [product.as_powers_dict().get(x, 0) for x in variables]
        rest = product / sp.prod(x**power for x, power in zip(variables, powers, strict=True))
        rates = [sp.expand(rest.diff(x) / rest) for x in variables]
        if not any(rate.has(*variables) for rate in rates) and all(
            k in sp.Naturals0 for k in powers
        ):
            moment = generator.diff(*zip(tilts, powers, strict=True))
            return rest.subs(dict.fromkeys(variables, 0)) * moment.subs(
                zip(tilts, rates, strict=True)
            )
        for x, variance in zip(variables, covariance.diagonal(), strict=True):
            weight = sp.exp(-(x**2) / (2 * variance)) / sp.sqrt(2 * sp.pi * variance)
            mean = sp.integrate(product * weight, (x, -sp.oo, sp.oo)) if product.has(x) else product
            if mean.has(sp.Integral, sp.oo, sp.nan, sp.zoo) or not covariance.is_diagonal():
                raise ValueError(f"the mean of {product} is infinite, or has no closed form")
            product = mean
        return product

    def of_entry(entry: Expression) -> Expression:
        entry = entry.replace(
            sp.Abs, lambda z: abs(z) if z.is_real else sp.sqrt(z * sp.conjugate(z))
        )
        turns = {x: x.rewrite(sp.exp) for x in entry.atoms(sp.sin, sp.cos) if x.has(*variables)}
        terms = sp.Add.make_args(sp.expand(entry.xreplace(turns)))
        pairs = (term.as_independent(*variables, as_Add=False) for term in terms)
        mean = sp.Add(*(constant * of_product(rest) for constant, rest in pairs if constant))
        return in_sines(mean) if turns else sp.expand(mean)

    if isinstance(expression, sp.MatrixBase):
        return model.result(
            model.matrix("expression", expression, expression.shape).applyfunc(of_entry)
        )
    return model.result(of_entry(model.expression("expression", expression)))


@guarded
def prior_information(log_density: Expression, parameters: Sequence[Any]) -> Matrix:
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
    model = Model()
    log_density = sp.expand_log(model.expression("log_density", log_density), force=True)
    parameters = model.parameters(parameters)
    found = symmetric(
        len(parameters), lambda i, k: tidy(-log_density.diff(parameters[i], parameters[k]))
    )
    if varying := found.free_symbols & set(parameters):
        raise ValueError(
            "log_density must be the logarithm of a Gaussian, which is quadratic in the "
            f"parameters, but its curvature depends on {min(map(str, varying))}"
        )
    if any(entry.is_negative for entry in found.diagonal()):
        raise ValueError("log_density curves upwards, as no Gaussian's does: check its sign")
    return model.result(found)
