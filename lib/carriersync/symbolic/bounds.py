"""From an information matrix to the bound on a parameter, or on a function of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from carriersync.symbolic.algebra import MOST_MASKS, masked, polynomials, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.numbers import DIGITS, Expression, Matrix, at_random, evaluated, is_zero


def _eliminate(bordered: Matrix, digits: int) -> tuple[list[int], Any]:
    """Eliminate the parameters from [[J, g], [g^T, 0]] numerically, the most distinct first.

    Returns those that the data can tell apart, and g^T J^-1 g. That is infinite if g has a part
    along a change of the parameters that the data do not notice.
    """
    with mpmath.workdps(2 * DIGITS):
        values = [mpmath.mpmathify(evaluated(x)) for x in bordered]
        left = np.reshape(np.array(values, object), bordered.shape)
        whole, least, kept = abs(left.diagonal()), mpmath.mpf(10) ** (3 - digits), list[int]()
        while shares := {
            k: left[k, k] / whole[k] for k in np.flatnonzero(whole[:-1]) if k not in kept
        }:
            if abs(shares[k := max(shares, key=lambda row: abs(shares[row]))]) < least:
                break
            left = left - np.outer(left[k], left[k] / left[k, k])
            kept.append(int(k))
        unseen = abs(left[-1, :-1]) ** 2 > least * whole[:-1] * abs(left[-1, -1])
        return sorted(kept), mpmath.inf if unseen.any() else -left[-1, -1]


def _solve(matrix: Matrix) -> Expression:
    """Return g^T J^-1 g for [[J, g], [g^T, 0]], multiplied out only where that is cheap."""
    hidden, back = masked(matrix, all_functions=True)
    effort = hidden.rows * sum(map(sp.count_ops, hidden))
    if not back or (len(back) <= MOST_MASKS and effort < 800):
        cleared, divisor, back = polynomials(matrix)
        solution, below = cleared[:-1, :-1].solve_den(cleared[:-1, -1], method="rref")
        above = (cleared[-1, :-1] * solution)[0, 0].element
        quotient = cleared.domain.get_field().quo(
            *map(cleared.domain.get_field().convert, (above, below))
        )
        return tidy((cleared.domain.get_field().to_sympy(quotient) / divisor).xreplace(back))
    names = {entry: sp.Dummy() for entry in sorted(set(matrix) - {0}, key=sp.default_sort_key)}
    general = matrix.applyfunc(lambda entry: names.get(entry, entry))
    found = -general.det(method="berkowitz") / general[:-1, :-1].det(method="berkowitz")
    return found.xreplace({name: entry for entry, name in names.items()})


def _formula(bordered: Matrix, digits: int) -> Expression:
    """Solve for the parameters that matter: those linked to the border, and distinct."""
    last = bordered.rows - 1
    linked = sorted(next(rows for rows in bordered.connected_components() if last in rows))
    kept, value = _eliminate(at_random(bordered := bordered[linked, linked]), digits)
    if value in (0, mpmath.inf):
        return sp.sympify(value)
    return _solve(bordered[[*kept, -1], [*kept, -1]])


def _leading(expression: Expression, size: Any) -> tuple[Expression, Expression]:
    """Return c and k, where an expression tends to c size^k. An oscillation may remain in c."""
    steady = {x: sp.Dummy() for x in expression.atoms(sp.sin, sp.cos, sp.exp) if x.has(size)}
    for x in [x for x in steady if x.func is sp.exp and not (x.exp / sp.I).is_real]:
        if not sp.re(x.exp.diff(size)).is_negative:
            raise ValueError(f"large needs {x} to decay: declare the rate in it positive")
        steady[x] = sp.S.Zero
    if any(part.has(size) for part in expression.atoms(sp.Sum)):
        raise ValueError("large needs closed forms, but this matrix has a Sum: use at= instead")
    small = sp.Dummy(positive=True)
    found, power = sp.together(expression.xreplace(steady).subs(size, 1 / small)).leadterm(small)
    return found.xreplace({name: x for x, name in steady.items() if name}).subs(
        small, 1 / size
    ), -power


def _for_large(bordered: Matrix, size: Any, digits: int) -> Expression:
    """Invert the matrix's own limit, once each parameter is scaled to a finite information."""
    terms = [[_leading(entry, size) for entry in row] for row in bordered.tolist()]
    scales = [terms[k][k][1] / 2 for k in range(bordered.rows - 1)]
    scales.append(max(k - scale for (c, k), scale in zip(terms[-1], scales, strict=False) if c))
    limit = sp.Matrix(
        *bordered.shape, lambda i, k: terms[i][k][0] * int(terms[i][k][1] == scales[i] + scales[k])
    )
    ranks = [len(_eliminate(at_random(matrix), digits)[0]) for matrix in (limit, bordered)]
    if ranks[0] == ranks[1]:
        found, power = _formula(limit, digits), 2 * scales[-1]
    elif digits < DIGITS:
        raise ValueError(
            "large needs exact numbers here, since the leading terms cancel: use Rational"
        )
    else:  # two parameters become alike in the limit, and it is the next terms that part them
        found, power = _leading(_formula(bordered, digits), size)
    if any(x.has(size) for x in found.atoms(sp.sin, sp.cos, sp.exp)):
        raise ValueError(f"the bound keeps oscillating as {size} grows, and has no leading term")
    return found * size**power


@guarded
def bound(
    information: Any,
    parameters: Sequence[Any],
    of: Any,
    *,
    at: Mapping[Any, Any] | None = None,
    large: Any = None,
) -> Expression:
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
    model = Model(at)
    parameters = model.parameters(parameters)
    matrix = model.matrix("information", information, (len(parameters),) * 2)
    digits = model.digits
    slope = sp.Matrix([model.expression("of", of)]).jacobian(parameters)
    if slope.is_zero_matrix or not is_zero(slope - slope.conjugate()):
        raise ValueError(f"of must be one of {parameters}, or a real function of them, not {of!r}")
    if not is_zero(matrix - matrix.T):
        raise ValueError("information must be symmetric")
    bordered = sp.Matrix([[matrix, slope.T], [slope, sp.zeros(1)]]).subs(model.at)
    if large is not None:
        if large not in bordered.free_symbols:
            raise ValueError(f"large must be a symbol of the matrix that at leaves, not {large!r}")
        return model.result(_for_large(bordered, large, digits))
    if bordered.free_symbols or not model.has_floats:
        return model.result(_formula(bordered, digits))
    if (value := float(_eliminate(bordered, digits)[1].real)) < 0:
        raise ValueError("information is not positive semidefinite: check the model's values")
    return value
