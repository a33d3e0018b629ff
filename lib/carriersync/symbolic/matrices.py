"""The Fisher information matrices of Gaussian data."""

from typing import Any

import numpy as np
import sympy as sp

from carriersync.symbolic.algebra import in_sines, polynomials, real_sum, tidy
from carriersync.symbolic.arguments import Model
from carriersync.symbolic.guard import guarded
from carriersync.symbolic.numbers import DIGITS, differenced, eliminated, is_zero, summed


@guarded()
def information(
    mean: Any,
    parameters: Any,
    *,
    noise_var: Any,
    over: Any = None,
    real: bool = False,
    at: Any = None,
) -> sp.Matrix:
    """Return the Fisher information matrix of a signal in white Gaussian noise.

    Each sample adds (2 / noise_var) Re(conj(d mean / d a) d mean / d b) to the entry of parameters
    a and b. In real noise the factor is 1 / noise_var. A jump in the signal counts as having no
    slope, so the delay of a rectangular pulse has no finite bound: give the pulse its edges.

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
        at 0 only gives a warning. For a record without end, give a symbol and use `bound`'s
        ``large``, or give a number by which the signal has died away.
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
    model = Model(parameters, at)
    noise_var = model.expression("noise_var", noise_var)
    if noise_var.subs(model.at).is_positive is False:
        raise ValueError(f"noise_var must be positive, but is {noise_var.subs(model.at)}")
    given, n, first, last = model.over((sp.Dummy(), 0, 0) if over is None else over, whole=True)
    samples = mean if over is None else [model.expression("with over, mean", mean)]
    samples, noise_var = model.matrix("mean", samples).subs(given, n), noise_var.subs(given, n)
    if real and samples.has(sp.I) and not is_zero(samples - samples.subs(sp.I, -sp.I)):
        raise ValueError("mean is complex, so real must be False")
    rates = [x.args[0].diff(n) for x in samples.atoms(sp.exp, sp.sin, sp.cos) if x.has(n)]
    loose = sp.Tuple(*(x for x in rates if x.has(*model.parameters))).free_symbols - {*model.at}
    if not real and (x := next((x for x in loose if x.is_complex is None), None)):
        raise ValueError(f'{x} is not declared, so it is complex: write Symbol("{x}", real=True)')
    point = dict.fromkeys(model.parameters) | model.at
    # SymPy takes too long to differentiate a long list.
    if len(samples) > 100 and {*point, *samples.free_symbols} == {*model.at}:
        products = differenced(samples, point, len(model.parameters))
    else:
        slopes = samples.jacobian(model.parameters).replace(sp.DiracDelta, lambda *_: 0)
        products = (slopes.T if real else slopes.H) * slopes
    # A variance that depends on the parameters says something about them too.
    spread = sp.Matrix([noise_var]).jacobian(model.parameters) / noise_var
    terms = (products + products.T) / noise_var + len(samples) * spread.T * spread
    # SymPy evaluates a sinc of half a whole number wrongly.
    terms = terms.replace(sp.sinc, lambda x: sp.sin(x) / x) / (2 if real else 1)
    if model.has_floats and terms.free_symbols <= {n, *model.at} and (first + last).is_Integer:
        return model.result(summed(terms.doit(), (n, first, last), model.at).applyfunc(sp.re))
    terms = terms.subs(model.at)
    done = {x: tidy(x) if over is None else real_sum(x, n, first, last) for x in set(terms)}
    return model.result(terms.xreplace(done))


@guarded()
def gaussian_information(
    mean: Any,
    covariance: Any,
    parameters: Any,
    *,
    pseudo_covariance: Any = None,
    real: bool = False,
    at: Any = None,
) -> sp.Matrix:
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
        With numbers for all, 60 samples take 5 to 10 s, and the time grows as their cube.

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
    model = Model(parameters, at)
    mean = model.matrix("mean", [0] * np.shape(covariance)[0] if np.array_equal(mean, 0) else mean)
    covariance = model.matrix("covariance", covariance, len(mean))
    whole, improper = mean.row_join(covariance), pseudo_covariance is not None
    if real and (improper or not is_zero(whole - whole.subs(sp.I, -sp.I))):
        raise ValueError("real=True needs a real mean and covariance, and no pseudo_covariance")
    if improper:
        pseudo = model.matrix("pseudo_covariance", pseudo_covariance, len(mean))
        # x stacked on its conjugate holds everything twice, so the formula is halved.
        mean = mean.col_join(mean.conjugate())
        covariance = sp.Matrix([[covariance, pseudo], [pseudo.conjugate(), covariance.conjugate()]])
    if not is_zero((covariance - (covariance.T if real else covariance.H)).xreplace(model.at)):
        raise ValueError("covariance must be Hermitian (declare real symbols), pseudo symmetric")
    # With the mean as a border to the covariance, the formula's two terms are one trace.
    bordered = sp.Matrix([[covariance, mean], [mean.T if real else mean.H, sp.zeros(1)]])
    blocks = [sp.diag(covariance, 1), *map(bordered.diff, model.parameters)]
    traces = _traces(sp.Matrix.hstack(*blocks).subs(model.at), bordered.rows, model.has_floats)
    return model.result(traces / (2 if real or improper else 1))


def _traces(blocks: sp.Matrix, size: int, has_floats: bool) -> sp.Matrix:
    """Return the traces of R^-1 D_i R^-1 D_k, for the square blocks [R, D_1, D_2, ...]."""
    if len(eliminated(sp.diag(blocks[:, :size], 0), DIGITS)[0]) < size:
        raise ValueError("covariance is singular: add the noise, or pass real=True if x is real")
    if has_floats and not blocks.free_symbols:
        values, divisor, back = blocks.n(2 * DIGITS).to_DM(), 1, sp.Dict()
        solved, scale = values[:, :size].lu_solve(values[:, size:]), values.domain.one
    else:
        values, divisor, back = polynomials(blocks)
        adjugate, scale = values[:, :size].to_dense().adj_det()
        solved = adjugate * values[:, size:].to_dense()
    changes = np.reshape(np.array(solved.to_list(), object), (size, -1, size))
    traces = np.tensordot(changes, changes, ((0, 2), (2, 0)))

    def real(value: Any, power: int) -> sp.Expr:
        """With the divisor put back, a trace and the determinant are each real."""
        found = (values.domain.to_sympy(value) / divisor**power).xreplace(back)
        return sp.re(found) if found.is_number else tidy(in_sines(found) if back else found)

    return sp.Matrix([[real(x, 2 * size) for x in row] for row in traces]) / real(scale, size) ** 2
