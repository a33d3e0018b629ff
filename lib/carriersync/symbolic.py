"""Derive the Cramér-Rao bound for a model of your own, as a formula.

Write the model with SymPy, get its Fisher information matrix from `information` or
`gaussian_information`, add `prior_information` if some unknowns are random, and pass the sum to
`bound`. It needs the ``symbolic`` extra. ``notebooks/beyond/derive_your_own_model.ipynb`` works
through an example.

Parameters are real symbols, such as ``sympy.Symbol("phi", real=True)``; write a complex unknown as
``a + I * b``. Any other symbol is complex unless it is declared real or positive. Results hold for
general values of the symbols: at a special one, such as two equal frequencies, take the limit.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

try:
    import sympy as sp
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "carriersync.symbolic needs the 'symbolic' extra of carriersync (SymPy not found). "
        "Install the package again with it: in a checkout, pip install '.[symbolic]'",
        name=error.name,
    ) from error

from carriersync._algebra import (
    Expression,
    Matrix,
    adjugate_and_determinant,
    is_zero,
    real_sum,
    tidy,
)

__all__ = ["bound", "gaussian_information", "information", "prior_information"]


def _expression(name: str, value: object) -> Expression:
    """Check one expression. Floats become fractions, so that a singular matrix stays singular."""
    try:
        found = sp.sympify(value, strict=True)
    except sp.SympifyError:
        found = None
    if not isinstance(found, sp.Expr) or found.is_Matrix:
        raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r}")
    if found.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise ValueError(f"{name} must be finite, but is {found}")
    return found.xreplace({x: sp.Rational(str(x)) for x in found.atoms(sp.Float)})


def _matrix(name: str, value: Any, shape: tuple[int, int] | None = None) -> Matrix:
    """Check a matrix, given as one or as nested lists. Without ``shape`` it is a column."""
    entries = np.array(value.tolist() if isinstance(value, sp.MatrixBase) else value, dtype=object)
    if shape is None:
        if not entries.ndim or not entries.size or entries.size != max(entries.shape):
            raise ValueError(f"{name} must be a list with one expression for each sample")
        shape = (entries.size, 1)
    elif entries.shape != shape:
        raise ValueError(f"{name} must be a matrix of shape {shape}, not {entries.shape}")
    return sp.Matrix(*shape, [_expression(f"each entry of {name}", x) for x in entries.flat])


def _parameters(parameters: Any, *model: Expression) -> list[Any]:
    """Check that the parameters are distinct real symbols, and the very ones in the model."""
    if isinstance(parameters, set | frozenset):
        raise ValueError("parameters must be a list, since their order is that of the matrix")
    listed = isinstance(parameters, Iterable | sp.MatrixBase) and not isinstance(parameters, str)
    found = list(parameters) if listed else [parameters]
    for one in found:
        if not isinstance(one, sp.Symbol) or not one.is_real or one.is_integer:
            raise ValueError(
                f"parameters must be real symbols that vary continuously, but {one!r} is not one. "
                "Declare each as sympy.Symbol(name, real=True), and a complex one as a + I * b"
            )
    if not found or len(set(found)) < len(found):
        raise ValueError(f"parameters must list at least one symbol, and none twice: {found}")
    used = set().union(*(part.free_symbols for part in model))
    if twins := {str(x) for x in used - set(found)} & {str(x) for x in found}:
        raise ValueError(
            f"the model has a symbol {min(twins)} that is declared differently from the one in "
            "parameters, so SymPy takes them for two. Use the same symbol in both"
        )
    return found


def _symmetric(size: int, entry: Callable[[int, int], Expression]) -> Matrix:
    """Build a symmetric matrix, computing each entry once."""
    once = functools.cache(entry)
    return sp.Matrix(size, size, lambda i, k: once(min(i, k), max(i, k)))


def information(
    mean: Any,
    parameters: Sequence[Any],
    *,
    noise_var: Expression,
    over: tuple[Any, Any, Any] | None = None,
    real: bool = False,
) -> Matrix:
    """Return the Fisher information matrix of a signal in white Gaussian noise.

    Each sample adds (2 / noise_var) Re(conj(d mean / d a) d mean / d b) to the entry of parameters
    a and b. In real noise the factor is 1 / noise_var.

    Parameters
    ----------
    mean : list of expressions, or one expression
        The samples without noise. With ``over``, the expression for sample number n.
    parameters : list of real symbols
        The unknowns, in the order of the matrix's rows.
    noise_var : expression
        The noise's power in one sample, E|w|^2. It may depend on the parameters, and on n.
    over : (n, first, last), optional
        The symbol that numbers the samples, and its first and last value, which may be symbols.
        The sum is done in closed form where there is one, and is otherwise left as a ``Sum``.
    real : bool
        Whether signal and noise are real. By default the noise is circular complex.

    Returns
    -------
    sympy.Matrix
        One row and one column for each parameter.

    Examples
    --------
    >>> n, N = sp.symbols("n N", integer=True)
    >>> omega, phi = sp.symbols("omega phi", real=True)
    >>> tone = sp.exp(sp.I * (omega * n + phi))
    >>> information(tone, [omega, phi], noise_var=1, over=(n, 0, N - 1))
    Matrix([
    [N*(N - 1)*(2*N - 1)/3, N*(N - 1)],
    [            N*(N - 1),       2*N]])
    """
    noise_var = _expression("noise_var", noise_var)
    if noise_var.is_positive is False:
        raise ValueError(f"noise_var must be positive, but is {noise_var}")
    if over is None:
        if isinstance(mean, sp.Expr) and not mean.is_Matrix:
            raise ValueError(
                "mean must be a list of samples, unless over=(n, first, last) is given"
            )
        samples = _matrix("mean", mean)
    else:
        if not isinstance(over, Sequence) or len(over) != 3 or not isinstance(over[0], sp.Symbol):
            raise ValueError(
                f"over must be (a symbol, its first value, its last value), not {over}"
            )
        first, last = (_expression("each limit in over", limit) for limit in over[1:])
        if (last - first).is_negative or False in (first.is_integer, last.is_integer):
            raise ValueError(f"over must run upwards over whole numbers, not {first} to {last}")
        samples = sp.Matrix([_expression("with over, mean", mean)])
    parameters = _parameters(parameters, samples, noise_var)
    if real and any(x.has(sp.I) and not is_zero(x - x.subs(sp.I, -sp.I)) for x in samples):
        raise ValueError("mean is complex, so real must be False")
    if over is not None:
        if over[0] in parameters:
            raise ValueError(f"{over[0]} numbers the samples, so it cannot be among the parameters")
        # Whatever it was declared as, the index is a whole number, and so its own conjugate.
        index = over[0] if over[0].is_integer else sp.Symbol(over[0].name, integer=True)
        if any(x.name == index.name and x != over[0] for x in samples.atoms(sp.Symbol)):
            raise ValueError(f"mean has a symbol {index} that is declared differently in over")
        samples, noise_var = samples.subs(over[0], index), noise_var.subs(over[0], index)
    slopes = samples.jacobian(parameters)

    def entry(i: int, k: int) -> Expression:
        # A variance that depends on the parameters says something about them too.
        spread = noise_var.diff(parameters[i]) * noise_var.diff(parameters[k]) / noise_var**2
        if real:
            total = slopes[:, i].dot(slopes[:, k]) / noise_var + len(samples) * spread / 2
        else:
            twice_real = slopes[:, i].H * slopes[:, k] + slopes[:, k].H * slopes[:, i]
            total = twice_real[0] / noise_var + len(samples) * spread
        return tidy(sp.expand(total)) if over is None else real_sum(total, index, first, last)

    return _symmetric(len(parameters), entry)


def gaussian_information(
    mean: Any, covariance: Any, parameters: Sequence[Any], *, pseudo_covariance: Any = None
) -> Matrix:
    """Return the Fisher information matrix of a complex Gaussian vector x.

    This is the Slepian-Bangs formula. It applies when the parameters also shape the covariance, as
    they do once random data or a random channel have been averaged out. The covariance is inverted
    symbolically, so keep to a few samples, and add the matrices of independent groups.

    Parameters
    ----------
    mean : list of M expressions, or 0
        E[x].
    covariance : (M, M) matrix
        E[(x - mean) (x - mean)^H], noise included.
    parameters : list of real symbols
        The unknowns, in the order of the matrix's rows.
    pseudo_covariance : (M, M) matrix, optional
        E[(x - mean) (x - mean)^T]. By default it is zero, which makes x circular.

    Returns
    -------
    sympy.Matrix
        One row and one column for each parameter.

    Examples
    --------
    >>> phi, rho = sp.Symbol("phi", real=True), sp.Symbol("rho", positive=True)
    >>> shared = rho * sp.exp(sp.I * phi)
    >>> gaussian_information(0, [[1, shared], [shared.conjugate(), 1]], [phi])
    Matrix([[-2*rho**2/((rho - 1)*(rho + 1))]])
    """
    if isinstance(mean, int | sp.Integer) and mean == 0:
        mean = [0] * (np.array(covariance, dtype=object, ndmin=1).shape[0])
    mean = _matrix("mean", mean)
    shape = (len(mean), len(mean))
    covariance = _matrix("covariance", covariance, shape)
    circular = pseudo_covariance is None
    pseudo = (
        sp.zeros(*shape) if circular else _matrix("pseudo_covariance", pseudo_covariance, shape)
    )
    parameters = _parameters(parameters, mean, covariance, pseudo)
    if not all(map(is_zero, covariance - covariance.H)):
        raise ValueError("covariance must be Hermitian; declare its variances real or positive")
    if not all(map(is_zero, pseudo - pseudo.T)):
        raise ValueError("pseudo_covariance must be symmetric")
    if not circular:
        # x stacked on its conjugate holds everything twice, so the same formula is halved.
        mean = mean.col_join(mean.conjugate())
        covariance = sp.Matrix([[covariance, pseudo], [pseudo.conjugate(), covariance.conjugate()]])
    adjugate, determinant = adjugate_and_determinant(covariance.expand())
    adjugate, determinant = adjugate.expand(), sp.factor(sp.expand(determinant))
    if is_zero(determinant):
        raise ValueError("covariance is singular, alone or with pseudo_covariance: add the noise")
    slopes = mean.jacobian(parameters)
    changes = [(adjugate * covariance.diff(x)).expand() for x in parameters]

    def entry(i: int, k: int) -> Expression:
        of_mean = (
            slopes[:, i].H * adjugate * slopes[:, k] + slopes[:, k].H * adjugate * slopes[:, i]
        )
        of_covariance = sum(changes[i].multiply_elementwise(changes[k].T))  # the product's trace
        total = sp.factor(sp.expand(of_mean[0] * determinant + of_covariance)) / determinant**2
        return tidy(total if circular else total / 2)

    return _symmetric(len(parameters), entry)


def prior_information(log_density: Expression, parameters: Sequence[Any]) -> Matrix:
    """Return what a Gaussian prior adds to a hybrid information matrix.

    It is minus the Hessian of the prior's logarithm. Add it to the data's matrix, once that has
    been averaged over the random parameters if it depends on them.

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
    log_density = _expression("log_density", log_density)
    parameters = _parameters(parameters, log_density)
    log_density = sp.expand_log(log_density, force=True)
    found = _symmetric(
        len(parameters), lambda i, k: tidy(-log_density.diff(parameters[i], parameters[k]))
    )
    if varying := found.free_symbols & set(parameters):
        raise ValueError(
            "log_density must be the logarithm of a Gaussian, which is quadratic in the "
            f"parameters, but its curvature depends on {min(map(str, varying))}"
        )
    if any(entry.is_negative for entry in found.diagonal()):
        raise ValueError("log_density curves upwards, as no Gaussian's does: check its sign")
    return found


def bound(information: Any, parameters: Sequence[Any], of: Any) -> Expression:
    """Return the Cramér-Rao bound on one parameter, when all the others are unknown too.

    It is that parameter's diagonal entry in the inverse of the information matrix. The matrix may
    be singular: two other parameters that cannot be told apart count as one.

    Parameters
    ----------
    information : matrix
        A Fisher or hybrid information matrix.
    parameters : list of real symbols
        The unknowns, in the order of the matrix's rows.
    of : symbol
        The parameter whose bound is wanted.

    Returns
    -------
    expression
        The least variance of an unbiased estimate. It is ``sympy.oo`` if the parameter cannot be
        identified, because the others can imitate any change in it.

    Examples
    --------
    >>> n, N = sp.symbols("n N", integer=True)
    >>> omega, phi = unknowns = sp.symbols("omega phi", real=True)
    >>> tone = sp.exp(sp.I * (omega * n + phi))
    >>> bound(information(tone, unknowns, noise_var=1, over=(n, 0, N - 1)), unknowns, omega)
    6/(N*(N - 1)*(N + 1))
    >>> bound(information([tone.subs(n, 5)], unknowns, noise_var=1), unknowns, omega)
    oo
    """
    size = len(_parameters(parameters))
    matrix = _matrix("information", information, (size, size))
    parameters = _parameters(parameters, matrix)
    if of not in parameters:
        raise ValueError(f"of must be one of the parameters {parameters}, not {of!r}")
    if not all(map(is_zero, matrix - matrix.T)):
        raise ValueError("information must be symmetric")

    def determinant(rows: list[int]) -> Expression:
        part = matrix[rows, rows]
        if rows and all(entry.is_rational_function() for entry in part):
            if not part.atoms(sp.Function):
                return part.det(method="domain-ge")
            return sp.factor(sp.expand(adjugate_and_determinant(part)[1]))
        names = {entry: sp.Dummy() for entry in set(part) if entry.free_symbols}
        general = part.applyfunc(lambda entry: names.get(entry, entry)).det(method="berkowitz")
        return general.xreplace({name: entry for entry, name in names.items()})

    # Keep only the other parameters that the data can tell apart, then apply Cramer's rule.
    wanted, minor = parameters.index(of), sp.Integer(1)
    kept: list[int] = []
    for other in (row for row in range(size) if row != wanted):
        if not is_zero(larger := determinant([*kept, other])):
            kept.append(other)
            minor = larger
    whole = determinant([*kept, wanted])
    return sp.oo if is_zero(whole) else tidy(minor / whole)
