import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, cos, exp, log, oo, pi

from carriersync.symbolic import average, bound, densities, density_information
from carriersync.symbolic.guard import guarded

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
    "Cauchy": (log(s / pi) - log(s**2 + (x - m) ** 2), [m], LINE, [1 / (2 * s**2)]),
    "Pareto": (log(p) + p * log(s) - (p + 1) * log(x), [p], (x, s, oo), [1 / p**2]),
    "negative binomial": (
        log(sp.binomial(k + s - 1, k)) + k * log(1 - p) + s * log(p),
        [p],
        COUNTS,
        [s / (p**2 * (1 - p))],
    ),
    "beta": (
        (p - 1) * log(x) + (s - 1) * log(1 - x) - log(sp.beta(p, s)),
        [p],
        (x, 0, 1),
        [sp.polygamma(1, p) - sp.polygamma(1, p + s)],
    ),
}


@pytest.mark.parametrize(
    ("density", "unknowns", "over", "diagonal"), DENSITIES.values(), ids=DENSITIES
)
def test_textbook_densities(density, unknowns, over, diagonal):
    found = density_information(density, unknowns, over=over)
    assert not found.has(sp.Sum, sp.Integral)
    assert sp.simplify(found - sp.diag(*diagonal)).is_zero_matrix


def poisson(rate):
    return exp(-rate) * rate**k / sp.factorial(k)


@pytest.mark.parametrize(
    ("density", "over", "at", "expected"),
    [
        (-(x - m) - 2 * log(1 + exp(-(x - m))), LINE, {m: 2}, 3),
        (-(x - m) - exp(-(x - m)), LINE, {m: 2}, 1),
        (-log(x) - log(2 * pi * s) / 2 - (log(x) - m) ** 2 / (2 * s), HALF, {s: 1e-3, m: 8}, 2e-6),
        (s * cos(x - m) - log(2 * pi * sp.besseli(0, s)), (x, -pi, pi), {m: 1, s: 1e6}, 1e-6),
        (log(poisson(p) / 2 + poisson(1) / 2), COUNTS, {p: 200}, 400),
    ],
    ids=["logistic", "Gumbel", "narrow lognormal", "narrow von Mises", "far Poisson mixture"],
)
def test_a_sum_or_an_integral_that_is_left_gives_a_number(density, over, at, expected):
    unknown = next(iter(at))
    matrix = density_information(density, [unknown], over=over)
    assert bound(matrix, [unknown], unknown, at=at) == pytest.approx(expected, rel=1e-5)


def test_an_integral_that_cannot_be_trusted_is_refused():
    with pytest.raises(ValueError, match="integral is infinite"):
        bound([[sp.Integral(x**-p, (x, 1, oo))]], [p], p, at={p: 0.5})


def test_a_search_for_a_closed_form_that_runs_out_of_time_leaves_the_integral(monkeypatch):
    def endless(total):
        while True:
            pass

    monkeypatch.setattr(densities, "_closed_form", endless)
    monkeypatch.setattr(densities, "guarded", lambda share: guarded(share / 1000))
    matrix = density_information(log(p) - p * x, [p], over=HALF)
    assert matrix.has(sp.Integral)
    assert bound(matrix, [p], p, at={p: 3}) == pytest.approx(9)


@pytest.mark.parametrize(
    ("density", "over", "message"),
    [
        (-log(s), (x, 0, s), "support moves"),
        (s - x, (x, s, oo), "support moves"),
        (s - x, HALF, "does not add up to 1"),
        (log(sp.Heaviside(s - x) / s), HALF, "support"),
        (sp.Piecewise((-log(s), x < s), (-oo, True)), HALF, "support"),
        (log(sp.Piecewise((1 / s, x < s), (0, True))), HALF, "support"),
        (log(sp.Piecewise((2, x < s), (1, True)) / (1 + s)), (x, 0, 1), "jump"),
        (k * log(s) - s, (k, 0, 50), "constant terms"),
        (-abs(p - s) - log(2), (p, -oo, oo), "one sign"),
    ],
)
def test_what_is_no_regular_density_is_refused(density, over, message):
    with pytest.raises(ValueError, match=message):
        density_information(density, [s], over=over)


@settings(max_examples=5)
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


def test_the_average_of_a_step():
    assert average(sp.Piecewise((1, x > 0), (0, True)), {x: s}) == sp.S.Half


def test_an_average_of_a_matrix_of_correlated_variables():
    found = average(sp.Matrix([[x * y, x**2 * y**2], [x, 1]]), {(x, y): [[s, m], [m, p]]})
    assert found == sp.Matrix([[m, s * p + 2 * m**2], [0, 1]])


@pytest.mark.parametrize(
    ("expression", "variances", "message"),
    [
        (1 / x, {x: 1}, "infinite"),
        (x, {x: -1}, "not be negative"),
        (x, {x: y**2, y: 1}, "depend on the random"),
        (x, [x], "must map"),
        (x, {sp.Symbol("z"): 1}, "real symbols"),
    ],
)
def test_a_bad_average_is_named(expression, variances, message):
    with pytest.raises(ValueError, match=message):
        average(expression, variances)
