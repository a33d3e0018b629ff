import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, cos, exp, log, oo, pi

from carriersync.symbolic import average, bound, density_information

k, N = sp.Symbol("k", integer=True), sp.Symbol("N", integer=True, positive=True)
x, y, m = sp.symbols("x y m", real=True)
p, s = sp.symbols("p s", positive=True)
COUNTS, HALF, LINE = (k, 0, oo), (x, 0, oo), (x, -oo, oo)
DENSITIES = {
    "Poisson": (k * log(p) - p - log(sp.factorial(k)), [p], COUNTS, [1 / p]),
    "Poisson as a ratio": (log(p**k * exp(-p) / sp.factorial(k)), [p], COUNTS, [1 / p]),
    "Bernoulli": (k * log(p) + (1 - k) * log(1 - p), [p], (k, 0, 1), [1 / (p * (1 - p))]),
    "binomial": (
        log(sp.binomial(N, k)) + k * log(p) + (N - k) * log(1 - p),
        [p],
        (k, 0, N),
        [N / (p * (1 - p))],
    ),
    "geometric": (k * log(1 - p) + log(p), [p], COUNTS, [1 / (p**2 * (1 - p))]),
    "exponential": (log(p) - p * x, [p], HALF, [1 / p**2]),
    "exponential by its mean": (log(exp(-x / s) / s), [s], HALF, [1 / s**2]),
    "Rayleigh": (log(x / s) - x**2 / (2 * s), [s], HALF, [1 / s**2]),
    "Laplace": (-abs(x - m) / s - log(2 * s), [m, s], LINE, [1 / s**2, 1 / s**2]),
    "Gaussian": (
        -((x - m) ** 2) / (2 * s) - log(2 * pi * s) / 2,
        [m, s],
        LINE,
        [1 / s, 1 / (2 * s**2)],
    ),
    "gamma's scale": (2 * log(x) - x / s - log(2 * s**3), [s], HALF, [3 / s**2]),
    "Cauchy": (log(s / pi) - log(s**2 + (x - m) ** 2), [m, s], LINE, [1 / (2 * s**2)] * 2),
}


@pytest.mark.parametrize(
    ("density", "unknowns", "over", "diagonal"), DENSITIES.values(), ids=DENSITIES
)
def test_textbook_densities(density, unknowns, over, diagonal):
    found = density_information(density, unknowns, over=over)
    assert not found.has(sp.Sum, sp.Integral)
    assert sp.simplify(found - sp.diag(*diagonal)).is_zero_matrix


def test_an_integral_that_is_left_gives_a_number():
    logistic = -(x - m) - 2 * log(1 + exp(-(x - m)))
    assert bound(density_information(logistic, [m], over=LINE), [m], m, at={m: 2}) == pytest.approx(
        3
    )


@pytest.mark.parametrize(
    ("density", "over", "message"),
    [
        (-log(s), (x, 0, s), "support moves"),
        (s - x, (x, s, oo), "support moves"),
        (s - x, HALF, "does not add up to 1"),
        (log(sp.Heaviside(s - x) / s), HALF, "support"),
        (sp.Piecewise((-log(s), x < s), (-oo, True)), HALF, "support"),
        (k * log(s) - s, (k, 0, 50), "constant terms"),
        (-abs(p - s) - log(2), (p, -oo, oo), "one sign"),
    ],
)
def test_what_is_no_regular_density_is_refused(density, over, message):
    with pytest.raises(ValueError, match=message):
        density_information(density, [s], over=over)


@settings(max_examples=8)
@given(
    st.sampled_from(
        [x**4 * y**2 + x, cos(x + m) ** 2, x * exp(I * x - y), abs(x + I * y) ** 4, exp(-(x**2))]
    ),
    st.floats(0.1, 1),
)
def test_an_average_equals_quadrature(expression, variance):
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    function = sp.lambdify([x, y], expression.subs(m, 0.4) + 0 * y)
    expected = np.sum(
        function(nodes[:, None] * variance**0.5, nodes * 2**0.5) * np.outer(weights, weights)
    )
    found = average(expression, {x: s, y: 2}).subs({s: variance, m: 0.4})
    assert complex(found) == pytest.approx(expected / (2 * np.pi))


def test_an_average_of_a_matrix_of_correlated_variables():
    found = average(sp.Matrix([[x * y, x**2 * y**2], [x, 1]]), {(x, y): [[s, m], [m, p]]})
    assert found == sp.Matrix([[m, s * p + 2 * m**2], [0, 1]])


@pytest.mark.parametrize(
    ("expression", "variances", "message"),
    [
        (1 / x**2, {x: 1}, "infinite"),
        (x, {x: -1}, "not be negative"),
        (x, {x: y**2, y: 1}, "depend on the random"),
        (x, [x], "must map"),
        (x, {sp.Symbol("z"): 1}, "real symbols"),
    ],
)
def test_a_bad_average_is_named(expression, variances, message):
    with pytest.raises(ValueError, match=message):
        average(expression, variances)
