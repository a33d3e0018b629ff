"""The Fisher information matrices of Gaussian data."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from carriersync.symbolic.algebra import in_sines, polynomials, real_sum, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.numbers import DIGITS, Expression, Matrix, evaluator, is_zero


def symmetric(size: int, entry: Callable[[int, int], Expression]) -> Matrix:
    """Build a symmetric matrix, computing each entry once."""
    once = functools.cache(entry)
    return sp.Matrix(size, size, lambda i, k: once(min(i, k), max(i, k)))


def _in_numbers(slopes: Matrix, index: Any, samples: range, at: dict[Any, Any]) -> Matrix:
    """Return the sum over the samples of Re(S^H S), where ``at`` has every other symbol of S."""
    with mpmath.workdps(2 * DIGITS):
        function = evaluator([index, *at], list(slopes))
        try:
            values = np.reshape(
                np.array([function(n, *at.values()) for n in samples], object), (-1, slopes.cols)
            )
        except ZeroDivisionError:
            raise ValueError("mean has no finite slope at one of the samples") from None
        return symmetric(
            slopes.cols,
            lambda i, k: sp.Float(mpmath.fdot(values[:, i], values[:, k], True).real, DIGITS),
        )


def _refuse_complex_rates(mean: Expression, index: Any, parameters: Sequence[Any]) -> None:
    """Refuse a frequency that is complex only because a constant in it was never declared."""
    for turn in mean.atoms(sp.exp, sp.sin, sp.cos):
        for term in sp.Add.make_args(sp.expand(turn.args[0])):
            undeclared = [x for x in term.free_symbols if x.is_complex is None]
            if undeclared and term.has(index) and term.has(*parameters):
                raise ValueError(
                    f"{undeclared[0]} is not declared, so SymPy takes it to be complex. Write "
                    f'sympy.Symbol("{undeclared[0]}", positive=True) or real=True; or complex=True '
                    "if it is meant, or give its value with at="
                )


@guarded
def information(
    mean: Any,
    parameters: Sequence[Any],
    *,
    noise_var: Expression,
    over: tuple[Any, Any, Any] | None = None,
    real: bool = False,
    at: Mapping[Any, Any] | None = None,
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
        Limits that contradict the symbol's declaration are refused. A positive symbol that starts
        at 0 only gives a warning.
    real : bool
        Whether signal and noise are real. By default the noise is circular complex.
    at : dict, optional
        Numbers for some or all of the symbols, the parameters and the limits included. They are put
        in after differentiating and before summing, so they may be special values.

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
    model = Model(at)
    noise_var, parameters = model.expression("noise_var", noise_var), model.parameters(parameters)
    if noise_var.subs(model.at).is_positive is False:
        raise ValueError(f"noise_var must be positive, but is {noise_var.subs(model.at)}")
    if over is None:
        if isinstance(mean, sp.Expr) and not mean.is_Matrix:
            raise ValueError(
                "mean must be a list of samples, unless over=(n, first, last) is given"
            )
        samples, index, first, last = model.matrix("mean", mean), sp.Dummy(), sp.S.Zero, sp.S.Zero
    else:
        samples = sp.Matrix([model.expression("with over, mean", mean)])
        given, first, last = model.over(over, parameters)
        if False in (first.is_integer, last.is_integer):
            raise ValueError(f"over must run upwards over whole numbers, not {first} to {last}")
        # Whatever it was declared as, the index is a whole number, and so its own conjugate.
        index = given if given.is_integer else sp.Symbol(given.name, integer=True)
        samples, noise_var = samples.subs(given, index), noise_var.subs(given, index)
        if not real:
            _refuse_complex_rates(samples.subs(model.at), index, parameters)
    if real and not is_zero(samples - samples.subs(sp.I, -sp.I)):
        raise ValueError("mean is complex, so real must be False")
    # A variance that depends on the parameters says something about them too.
    spread = sp.Matrix([noise_var]).jacobian(parameters) / noise_var
    slopes, weight = samples.jacobian(parameters), (1 if real else 2) / noise_var
    share = sp.Rational(len(samples), 2 if real else 1)
    rows = sp.Matrix.vstack(slopes * sp.sqrt(weight), spread * sp.sqrt(share))
    if (
        model.has_floats
        and rows.free_symbols <= {index, *model.at}
        and (first.is_Integer and last.is_Integer)
    ):
        return model.result(_in_numbers(rows, index, range(first, last + 1), model.at))
    slopes, spread, weight = (part.subs(model.at) for part in (slopes, spread, weight))

    def entry(i: int, k: int) -> Expression:
        one, other = slopes[:, i], slopes[:, k]
        product = one.dot(other) if real else (one.H * other + other.H * one)[0] / 2
        total = weight * product + share * spread[i] * spread[k]
        return tidy(total) if over is None else real_sum(total, index, first, last)

    return model.result(symmetric(len(parameters), entry))


@guarded
def gaussian_information(
    mean: Any,
    covariance: Any,
    parameters: Sequence[Any],
    *,
    pseudo_covariance: Any = None,
    real: bool = False,
    at: Mapping[Any, Any] | None = None,
) -> Matrix:
    """Return the Fisher information matrix of a Gaussian vector x.

    This is the Slepian-Bangs formula. It applies when the parameters also shape the covariance, as
    they do once random data or a random channel have been averaged out. Without ``at`` the
    covariance is inverted symbolically, so keep to a few samples, and add the matrices of
    independent groups.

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
    real : bool
        Whether x is real, as an autoregression is. **By default it is complex, even if its mean and
        covariance are real**, and so holds twice the information.
    at : dict, optional
        Numbers for some or all of the symbols, which are put in before the covariance is inverted.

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
    model = Model(at)
    mean, parameters = model.matrix("mean", mean), model.parameters(parameters)
    shape = (len(mean), len(mean))
    covariance = model.matrix("covariance", covariance, shape)
    if not is_zero((covariance - (covariance.T if real else covariance.H)).subs(model.at)):
        raise ValueError("covariance must be Hermitian; declare its variances real or positive")
    whole = mean.row_join(covariance)
    if real and (pseudo_covariance is not None or not is_zero(whole - whole.subs(sp.I, -sp.I))):
        raise ValueError(
            "with real=True, give a real mean and covariance, and no pseudo_covariance"
        )
    if pseudo_covariance is not None:
        pseudo = model.matrix("pseudo_covariance", pseudo_covariance, shape)
        if not is_zero(pseudo - pseudo.T):
            raise ValueError("pseudo_covariance must be symmetric")
        # x stacked on its conjugate holds everything twice, so the formula is halved.
        mean = mean.col_join(mean.conjugate())
        covariance = sp.Matrix([[covariance, pseudo], [pseudo.conjugate(), covariance.conjugate()]])
    slopes = mean.jacobian(parameters)
    blocks = [
        covariance,
        *(covariance.diff(x) for x in parameters),
        slopes,
        slopes if real else slopes.conjugate(),
    ]
    traces = _traces(sp.Matrix.hstack(*blocks).subs(model.at), len(parameters), model.has_floats)
    return model.result(traces / (2 if real or pseudo_covariance is not None else 1))


def _traces(blocks: Matrix, count: int, floats: bool) -> Matrix:
    """Apply the formula to [R, its derivatives, the mean's slopes, their conjugates]."""
    size, singular = (
        blocks.rows,
        ValueError(
            "covariance is singular, alone or with pseudo_covariance: add the noise. "
            "For real data, pass real=True in place of pseudo_covariance"
        ),
    )
    with mpmath.workdps(2 * DIGITS):
        if numerical := floats and not blocks.free_symbols:
            values = np.reshape(np.array(evaluator([], list(blocks))(), object), blocks.shape)
            try:
                inverse, scale = np.array(mpmath.inverse(values[:, :size].tolist()).tolist()), 1
            except ZeroDivisionError:
                raise singular from None
        else:
            cleared, divisor, back = polynomials(blocks)
            adjugate, scale = cleared[:, :size].to_dense().adj_det()
            values, inverse = (
                np.array(cleared.to_list(), object),
                np.array(adjugate.to_list(), object),
            )
            if is_zero(sp.Matrix([cleared.domain.to_sympy(scale).xreplace(back)])):
                raise singular
        *changes, solved = np.split(
            inverse @ values[:, size:-count], size * np.arange(1, count + 1), 1
        )
        of_mean = values[:, -count:].T @ solved

        def entry(i: int, k: int) -> Expression:
            parts = (
                np.sum(changes[i] * changes[k].T),
                (of_mean[i, k] + of_mean[k, i]) * scale,
                scale,
            )
            if numerical:
                return sp.Float(mpmath.re(parts[0] + parts[1]), DIGITS)
            trace, rest, determinant = (cleared.domain.to_sympy(part) for part in parts)
            # With the divisor put back, each of the two is real.
            above, below = (
                (trace + rest / divisor) / divisor ** (2 * size),
                determinant / divisor**size,
            )
            above, below = (
                tidy(in_sines(x.xreplace(back)) if blocks.has(sp.I) else x.xreplace(back))
                for x in (above, below)
            )
            return above / below**2

        return symmetric(count, entry)
