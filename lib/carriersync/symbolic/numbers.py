"""Evaluating expressions with many digits: at a user's values, or at random ones to test them."""

import mpmath
import numpy as np
import scipy
import sympy as sp
from sympy.core.function import AppliedUndef

DIGITS = 60
"""Of a numerical result. It is worked out with twice as many, so that half of them may cancel."""
# mpmath would spend for ever on the exp(-exp(x)) in a density's tail.
_MODULES = [{"exp": lambda z: mpmath.exp(z if z.real > -1e300 else -1e300)}, "mpmath"]


@mpmath.workdps(2 * DIGITS)  # type: ignore[untyped-decorator]
def summed(terms: sp.Matrix, over: sp.Tuple, at: dict[sp.Symbol, sp.Expr]) -> sp.Matrix:
    """Add up a matrix in numbers. Where it is 0/0, as sinc(0) is, take its limit."""
    function = sp.lambdify([over[0], *at], list(terms), _MODULES, cse=True)
    total, nudge = np.zeros(len(terms), object), mpmath.mpf(10) ** (-DIGITS // 2)
    values = [mpmath.mpmathify(value.n(2 * DIGITS)) for value in at.values()]
    for n in range(over[1], over[2] + 1):
        point = np.array([mpmath.mpf(n), *values])
        try:
            total += function(*point)
        except ZeroDivisionError:
            total += (beside := function(*point + nudge * np.arange(1, len(point) + 1)))
            if max(map(abs, beside)) > 1 / nudge:
                raise ValueError(f"the model has no finite slope at sample {n}") from None
    return sp.Matrix(*terms.shape, total)


@mpmath.workdps(4 * DIGITS)  # type: ignore[untyped-decorator]
def differenced(samples: sp.Matrix, point: dict[sp.Symbol, sp.Expr], count: int) -> sp.Matrix:
    """Return S^H S for the slopes S in the first few symbols of a point, by differences.

    They are taken just beside the point, where a sample may be 0/0.
    """
    function = sp.lambdify([*point], list(samples), _MODULES, use_imps=False, docstring_limit=0)
    values = [mpmath.mpmathify(value.n(4 * DIGITS)) for value in point.values()]
    slopes = mpmath.jacobian(
        lambda *x: function(*x, *values[count:]), np.add(values[:count], 1e-60)
    )
    slopes = mpmath.chop(slopes, 1e-50)  # what is left of a slope of zero
    return sp.Matrix(slopes.H * slopes)


@mpmath.workdps(30)  # type: ignore[untyped-decorator]
def _total(part: sp.Expr) -> mpmath.mpf:
    """Work out a sum or an integral. It is cut at its peaks, so that no narrow one is missed."""
    if part.func is sp.Sum and part.has_finite_limits:
        return summed(sp.Matrix([part.function]), part.limits[0], {})[0]
    function = sp.lambdify(part.variables, part.function, _MODULES)
    first, last = map(float, part.limits[0][1:])

    def depth(x: float) -> float:
        return -float(mpmath.log(abs(function(mpmath.mpf(x)))))

    grid = np.unique(np.clip(np.outer([-1, 1], np.geomspace(1e-13, 1e13, 200)), first, last))[1:-1]
    dips = scipy.signal.find_peaks([-depth(x) for x in grid])[0]
    peaks = [scipy.optimize.fminbound(depth, grid[k - 1], grid[k + 1], xtol=1e-20) for k in dips]
    if part.func is sp.Sum:
        cuts = np.unique(np.floor([first - 1, *peaks, last]))
        return sum(mpmath.nsum(function, x, strict=True) for x in np.c_[cuts[:-1] + 1, cuts[1:]])
    size = mpmath.quad(lambda t: abs(function(t)), [first, *peaks, last], maxdegree=2) or 1
    value, error = mpmath.quad(lambda t: function(t) / size, [first, *peaks, last], error=True)
    if error > 1e-7:
        raise ValueError("an integral is infinite at these values, or has a jump or a sharp peak")
    return value * size


def evaluated(expression: sp.Expr) -> sp.Expr:
    """Turn an expression without symbols into a float, with as many working digits as it needs."""
    # Nested sums have a second symbol, and are left to SymPy.
    parts = [x for x in expression.atoms(sp.Sum, sp.Integral) if len(x.atoms(sp.Symbol)) == 1]
    expression = expression.xreplace({x: sp.sympify(_total(x)) for x in parts})
    value = expression.evalf(DIGITS, maxn=10 * DIGITS)
    if not (value.is_number and value.is_finite):
        raise ValueError("the formula is 0/0 there: give at= to the function that makes the matrix")
    # What cancels to nothing comes back with no significant digit.
    real, imaginary = (part if part.is_comparable else sp.S.Zero for part in value.as_real_imag())
    return real + sp.I * imaginary


def at_random(matrix: sp.Matrix, shift: int = 0) -> sp.Matrix:
    """Give exact values, a little above ``shift``, to all symbols, functions and sequences."""

    def draw(x: sp.Expr, place: int = 0) -> sp.Expr:
        # No two are equal. A larger denominator makes a power such as a^b slow.
        size = sp.prime(8 + place) if x.is_integer else sp.S(500 + pow(3, 9 + place, 401)) / 997
        # A function or a sequence becomes a wave of its own, with no symmetry in its arguments.
        seed = int.from_bytes(getattr(x, "base", x).name.encode()) % 9973
        angle = sum((seed * j + k) ** 2 for j, k in enumerate(x.args[x.is_Indexed :], 1))
        size += shift + sp.sin(size * angle) / 3 + (0 if x.is_real else sp.I * sp.cos(size + angle))
        return -size if x.is_nonpositive else size

    matrix = matrix.xreplace({x: draw(x) for x in matrix.atoms(sp.Indexed, AppliedUndef)})
    matrix = matrix.xreplace({x: x.doit() for x in matrix.atoms(sp.Subs, sp.Derivative)})
    # Whole numbers come first, to be small. They differ, and those that end a sum are the largest.
    ends = sp.Tuple(*(x.limits[0][2] for x in matrix.atoms(sp.Sum)))
    symbols = sorted(matrix.free_symbols, key=lambda x: (not x.is_integer, ends.has(x), str(x)))
    return matrix.subs({x: draw(x, place) for place, x in enumerate(symbols)}, simultaneous=True)


def is_zero(matrix: sp.Matrix) -> bool:
    """Decide whether a matrix is zero for all values of its symbols, by trying random ones."""
    return all(evaluated(x) == 0 for x in at_random(matrix).values())


@mpmath.workdps(2 * DIGITS)  # type: ignore[untyped-decorator]
def eliminated(bordered: sp.Matrix, digits: int, shift: int = 0) -> tuple[list[int], mpmath.mpf]:
    """Eliminate the parameters from [[J, g], [g^T, 0]] numerically, the most distinct first.

    Returns those that the data can tell apart, and g^T J^-1 g. That is infinite if g has a part
    along a change of the parameters that the data do not notice. Symbols take random values.
    """
    left = np.vectorize(lambda x: mpmath.mpmathify(evaluated(x)))(at_random(bordered, shift))
    whole, least, kept = abs(left.diagonal()[:-1]), mpmath.mpf(10) ** (3 - digits), []
    while any((shares := abs(left.diagonal()[:-1]) / np.where(whole, whole, 1)) > least):
        kept.append(k := int(np.argmax(shares)))
        if left[k, k].real < 0 and not bordered[:-1, :-1].free_symbols:
            raise ValueError("the matrix is not positive semidefinite: check the model's values")
        left = left - np.outer(left[:, k], left[k] / left[k, k])
    unseen = abs(left[-1, :-1]) ** 2 > least * whole * abs(left[-1, -1])
    return sorted(kept), mpmath.inf if unseen.any() else -left[-1, -1]


def floated(expression: sp.Expr, digits: int) -> sp.Expr:
    """Write a formula's numbers as floats, with each bracket scaled to at most 1."""
    factors = []
    for base, power in sp.nfloat(expression, DIGITS).as_powers_dict().items():
        largest = max(map(abs, base.as_coefficients_dict().values())) if base.is_Add else 1
        factors += [largest**power, (base / largest) ** power]
    found = sp.Mul(*factors)
    ones = {x: sp.sign(x) for x in found.atoms(sp.Float) if abs(abs(x) - 1) < 10.0**-digits}
    return found.xreplace({x: sp.Float(x, digits) for x in found.atoms(sp.Float)} | ones)
