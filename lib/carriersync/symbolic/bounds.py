"""From an information matrix to the bound on a parameter, or on a function of them."""

from typing import Any

import numpy as np
import sympy as sp

from carriersync.symbolic.algebra import MOST_MASKS, masked, polynomials, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.numbers import DIGITS, eliminated, floated, is_zero


def _formula(bordered: sp.Matrix, digits: int) -> sp.Expr:
    """Return g^T J^-1 g for [[J, g], [g^T, 0]], multiplied out only where that is cheap."""
    # Only those parameters matter that are linked to the border, and distinct.
    linked = sorted(max(bordered.connected_components(), key=max))
    # A pulse or a record far from the origin looks singular unless the symbols are as far out.
    marks = sp.Tuple(*((x.function, x.limits[0][1]) for x in bordered.atoms(sp.Sum)))
    far = max([0, *(int(abs(x)) for x in marks.atoms(sp.Rational) if 9 < abs(x) < 10**4)])
    tries = [eliminated(bordered[linked, linked], digits, shift) for shift in {0, far}]
    kept, value = max(tries, key=lambda found: len(found[0]))
    if value in (0, float("inf")):
        return sp.sympify(value)
    matrix = bordered[linked, linked][[*kept, -1], [*kept, -1]]
    hidden, back = masked(matrix, all_functions=True)
    if not back or (len(back) <= MOST_MASKS and hidden.rows * sum(map(sp.count_ops, hidden)) < 800):
        cleared, divisor, back = polynomials(matrix)
        solution, below = cleared[:-1, :-1].solve_den(cleared[:-1, -1], method="rref")
        quotient = ((cleared[-1, :-1] * solution).to_field() / below).to_Matrix()[0]
        return tidy((quotient / divisor).xreplace(back))
    names = {entry: sp.Dummy() for entry in sp.ordered(set(matrix) - {0})}
    general = matrix.applyfunc(lambda entry: names.get(entry, entry))
    found = -general.det(method="berkowitz") / general[:-1, :-1].det(method="berkowitz")
    return found.xreplace({name: entry for entry, name in names.items()})


def _leading(expression: sp.Expr, size: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return c and k, where an expression tends to c size^k. An oscillation may remain in c."""
    if any(part.has(size) for part in expression.atoms(sp.Sum)):
        raise ValueError("large needs closed forms, but this matrix has a Sum: use at= instead")
    small, waves = sp.Dummy(positive=True), {}
    for x in expression.atoms(sp.exp, sp.Pow, sp.sin, sp.cos):
        base, power = (sp.E, sp.I * x.args[0]) if x.func in (sp.sin, sp.cos) else x.as_base_exp()
        # What has no rate, such as sin(pi / size), neither decays nor oscillates.
        if rate := sp.limit(power.diff(size), size, sp.oo) * sp.log(base):
            if not sp.re(rate).is_nonpositive:
                raise ValueError(f"large needs {x} to decay, as exp(-d n) does if d is positive")
            waves[x] = sp.S.Zero if sp.re(rate) else sp.Dummy()
    found, power = sp.together(expression.xreplace(waves).subs(size, 1 / small)).leadterm(small)
    return found.xreplace({y: x for x, y in waves.items() if y}).subs(small, 1 / size), -power


def _for_large(bordered: sp.Matrix, size: sp.Symbol, digits: int) -> sp.Expr:
    """Invert the matrix's own limit, once each parameter is scaled to a finite information."""
    factors, powers = np.vectorize(_leading, "OO")(bordered, size)
    scales = powers.diagonal()[:-1] / 2
    scales = np.append(scales, max((powers[-1, :-1] - scales)[factors[-1, :-1] != 0]))
    limit = sp.Matrix(np.where(powers == np.add.outer(scales, scales), factors, 0))
    ranks = [len(eliminated(matrix, digits)[0]) for matrix in (limit, bordered)]
    if ranks[0] == ranks[1]:
        found, power = _formula(limit, digits), 2 * scales[-1]
    elif digits < DIGITS:
        raise ValueError("large needs fractions and not floats here, as the leading terms cancel")
    else:  # two parameters become alike in the limit, and it is the next terms that part them
        found, power = _leading(_formula(bordered, digits), size)
    if found.has(size, sp.zoo, sp.nan):
        raise ValueError(f"the bound keeps oscillating as {size} grows, or is no power of it")
    return found * size**power


@guarded()
def bound(information: Any, parameters: Any, of: Any, *, at: Any = None, large: Any = None) -> Any:
    """Return the Cramér-Rao bound on a parameter or a function of them, when all are unknown.

    For one parameter it is that parameter's diagonal entry in the inverse of the information matrix
    J. For a function with the gradient g, it is g^T J^-1 g. The matrix may be singular: parameters
    that cannot be told apart count as one.

    Parameters
    ----------
    information : matrix
        A Fisher or hybrid information matrix.
    parameters : list of real symbols
        The unknowns, in the order of the matrix's rows.
    of : symbol, or real expression in the parameters
        What is to be estimated.
    at : dict, optional
        Numbers for some or all of the symbols, which are put in before the matrix is inverted.
        Those that the matrix no longer holds are ignored, so one dict serves every call.
    large : symbol, optional
        Return only the leading term as this symbol grows, without the sums that merely oscillate.
        It is for general values of the others: a sinusoid's frequency must not be 0 or pi, for
        example, and the nearer it is, the larger the symbol must be.

    Returns
    -------
    expression or float
        The least variance that an unbiased estimate can have, if the data follow the model and it
        is regular. It is a float if numbers were given for every symbol. It is infinite if ``of``
        cannot be identified, because other changes of the parameters can imitate it.

    Examples
    --------
    >>> from carriersync.symbolic import information
    >>> n, N = sp.symbols("n N", integer=True)
    >>> A, omega, phi = unknowns = sp.symbols("A omega phi", real=True)
    >>> tone = A * sp.exp(sp.I * (omega * n + phi))
    >>> J = information(tone, unknowns, noise_var=1, over=(n, 0, N - 1))
    >>> bound(J, unknowns, omega)
    6/(A**2*N*(N - 1)*(N + 1))
    >>> bound(J, unknowns, omega, large=N), bound(J, unknowns, of=A**2)
    (6/(A**2*N**3), 2*A**2/N)
    >>> bound(J, unknowns, omega, at={A: 2, N: 5}), bound(J.subs(N, 1), unknowns, omega)
    (0.0125, oo)
    """
    model = Model(parameters, at)
    matrix = model.matrix("information", information, len(model.parameters))
    # Parameters that differ only beyond the digits of the matrix's floats count as one.
    digits = min([DIGITS, *(int(0.3 * x._prec) for x in sp.Matrix(information).atoms(sp.Float))])
    slope = sp.Matrix([model.expression("of", of)]).jacobian(model.parameters)
    if slope.is_zero_matrix or not is_zero(slope - slope.conjugate()):
        raise ValueError(f"of must be one of {parameters}, or a real function of them, not {of!r}")
    if not is_zero(matrix - matrix.T):
        raise ValueError("information must be symmetric")
    bordered = sp.Matrix([[matrix, slope.T], [slope, sp.zeros(1)]]).subs(model.at)
    if large is not None and large not in bordered.free_symbols:
        raise ValueError(f"large must be a symbol of the matrix that at leaves, not {large!r}")
    if bordered.free_symbols or not model.has_floats:
        found = _formula(bordered, digits) if large is None else _for_large(bordered, large, digits)
        return floated(found, min(digits - 2, 15)) if model.has_floats else found
    return float(eliminated(bordered, digits)[1].real)
