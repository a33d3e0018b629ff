"""Textbook bounds, and a literal numerical Fisher matrix, against carriersync.symbolic."""

import functools

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from carriersync.symbolic import bound, gaussian_information, information, prior_information

n, N = sp.Symbol("n", integer=True), sp.Symbol("N", integer=True, positive=True)
a, b, c = sp.symbols("a b c", real=True)
A, v, q = sp.symbols("A v q", positive=True)
BURST, FIRST = (n, 0, N - 1), sp.Symbol("first", integer=True)


def same(found, expected):
    return sp.simplify(found - expected) == 0


@pytest.mark.parametrize(
    ("mean", "unknowns", "real", "expected"),
    [
        (a, [a], True, v / N),  # the sample mean
        (a, [v, a], True, 2 * v**2 / N),  # the sample variance
        (a + b * n, [a, b], True, 2 * (2 * N - 1) * v / (N * (N + 1))),  # a line's intercept
        (a + b * n, [b, a], True, 12 * v / (N * (N**2 - 1))),  # its slope
        (a + b * n + c * n**2 / 2, [c, b, a], True, 720 * v / (N * (N**2 - 1) * (N**2 - 4))),
        (A * sp.exp(sp.I * (a * n + b)), [a, b, A], False, 6 * v / (A**2 * N * (N**2 - 1))),
        (a + sp.I * b, [v, a, b], False, v**2 / N),
    ],
    ids=["mean", "variance", "intercept", "slope", "acceleration", "tone", "noise power"],
)
def test_textbook_bounds(mean, unknowns, real, expected):
    matrix = information(mean, unknowns, noise_var=v, over=BURST, real=real)
    assert same(bound(matrix, unknowns, unknowns[0]), expected)


def test_weighing_two_objects_together_halves_the_variance():
    matrix = information([a + b, a - b], [a, b], noise_var=v, real=True)
    assert bound(matrix, [a, b], a) == v / 2


def test_a_regressor_that_is_not_given_leaves_its_sums():
    x = sp.IndexedBase("x", real=True)
    slope = bound(information(a + b * x[n], [a, b], noise_var=v, over=BURST, real=True), [a, b], b)
    values = slope.subs(N, 3).doit().subs({x[0]: 1, x[1]: 2, x[2]: 6})
    assert values == v / 14  # the variance over the sum of squared deviations from the mean


@functools.cache
def closed_form(mean):
    return information(mean, [A, a, b], noise_var=0.5, over=(n, FIRST, N), real=True)


@settings(max_examples=6)
@given(
    mean=st.sampled_from([A * sp.cos(a * n), A * sp.exp(-a * n) + b]),
    point=st.tuples(*[st.floats(0.3, 1.2)] * 3),
    first=st.integers(-2, 2),
)
def test_closed_forms_equal_numerical_derivatives(mean, point, first):
    matrix = closed_form(mean)
    assert not matrix.has(sp.Sum, sp.I, sp.Piecewise)
    function = sp.lambdify([n, A, a, b], mean)
    times, steps = np.arange(first, 8), 1e-6 * np.eye(3)
    slopes = np.array([function(times, *point + h) - function(times, *point - h) for h in steps])
    found = matrix.subs({FIRST: first, N: 7, **dict(zip([A, a, b], point, strict=True))})
    expected = slopes @ slopes.T / 2e-6**2 / 0.5
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=1e-6, atol=1e-7)


def test_sequences_have_no_symmetry_that_was_not_given():
    x, z = sp.IndexedBase("x", real=True), sp.IndexedBase("z")
    for one, other in [(x[n], x[-n]), (x[n, 1], x[1, n]), (z[n], sp.conjugate(z[n]))]:
        matrix = information(a * one + b * other, [a, b], noise_var=v, over=BURST)
        assert bound(matrix, [a, b], a).has(sp.Sum)


def test_a_regressor_that_is_a_sum():
    x, k = sp.IndexedBase("x", real=True), sp.Symbol("k", integer=True)
    mean = a * sp.Sum(x[k], (k, 0, n)) + b
    slope = bound(information(mean, [a, b], noise_var=v, over=(n, 0, 2), real=True), [a, b], a)
    assert slope.xreplace({x[k]: k**2}).doit() == v / 14  # the regressor is 0, 1 and 5


@pytest.mark.parametrize(
    "step",
    [sp.Piecewise((1, n < 3), (0, True)), sp.floor(n / 2), sp.KroneckerDelta(n, 2)],
    ids=["cases", "floor", "impulse"],
)
def test_a_regressor_in_steps(step):
    matrix = information(a * step + b, [a, b], noise_var=1, over=(n, 0, 5), real=True)
    spread = 6 * np.var([float(step.subs(n, k)) for k in range(6)])
    assert float(bound(matrix, [a, b], a)) == pytest.approx(1 / spread)


def test_numpy_arrays_as_mean_and_covariance():
    assert float(gaussian_information(np.array([a, 2 * a]), np.eye(2), [a])[0]) == 10
    assert gaussian_information(np.zeros(2, int), v * sp.eye(2), [v])[0] == 2 / v**2


def test_an_undeclared_index_and_a_complex_amplitude():
    k, s = sp.symbols("k s")
    matrix = information(s * sp.exp(sp.I * a * k), a, noise_var=v, over=(k, 1, 3))
    assert matrix == sp.Matrix([[28 * abs(s) ** 2 / v]])


def test_what_cannot_be_identified_is_infinite_and_spoils_nothing_else():
    matrix = information(sp.exp(sp.I * (a * n + b + 0.1 * c)), [a, b, c], noise_var=v, over=BURST)
    assert [bound(matrix, [a, b, c], x) for x in (b, c)] == [sp.oo, sp.oo]
    assert same(bound(matrix, [a, b, c], a), 6 * v / (N * (N**2 - 1)))
    hidden = sp.Matrix([[sp.sin(a) ** 2, sp.sin(2 * a) / 2], [sp.sin(2 * a) / 2, sp.cos(a) ** 2]])
    assert bound(hidden, [a, b], a) == sp.oo


def test_gaussian_information_agrees_with_white_noise():
    mean = [A * sp.exp(sp.I * (a * k + b)) for k in range(3)]
    white = information(mean, [A, a, b, v], noise_var=v)
    for pseudo in (None, sp.zeros(3)):
        found = gaussian_information(mean, v * sp.eye(3), [A, a, b, v], pseudo_covariance=pseudo)
        assert (found - white).applyfunc(sp.simplify).is_zero_matrix


def test_a_correlation_coefficient():
    # x + j y for real x and y of variance 1 and correlation a: the classical bivariate normal.
    matrix = gaussian_information(0, [[2]], [a], pseudo_covariance=[[2 * sp.I * a]])
    assert same(bound(matrix, [a], a), (1 - a**2) ** 2 / (1 + a**2))


def test_a_random_source_seen_by_two_antennas():
    steering = sp.Matrix([1, sp.exp(sp.I * a)])
    matrix = gaussian_information(0, q * steering * steering.H + v * sp.eye(2), [a, q, v])
    assert same(bound(matrix, [a, q, v], a), v * (2 * q + v) / (2 * q**2))


def test_a_prior_gives_the_posterior_variance():
    density = sp.exp(-((a - 3) ** 2) / (2 * q)) / sp.sqrt(2 * sp.pi * q)
    data = information(a, [a], noise_var=v, over=BURST, real=True)
    assert same(bound(data + prior_information(sp.log(density), [a]), [a], a), 1 / (N / v + 1 / q))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: information([a], [sp.Symbol("z")], noise_var=1), "real symbols"),
        (lambda: information([a], ["a"], noise_var=1), "real symbols"),
        (lambda: information([a], [2 * a], noise_var=1), "real symbols"),
        (lambda: information([a * N], [N], noise_var=1), "vary continuously"),
        (lambda: information([a], [a, a], noise_var=1), "none twice"),
        (lambda: information([a], {a, b}, noise_var=1), "must be a list"),
        (lambda: information([sp.Symbol("a")], [a], noise_var=1), "declared differently"),
        (lambda: information(a, [a], noise_var=1), "unless over"),
        (lambda: information([], [a], noise_var=1), "one expression for each sample"),
        (lambda: information(["a"], [a], noise_var=1), "SymPy expression"),
        (lambda: information([a], [a], noise_var=1, over=BURST), "with over, mean"),
        (lambda: information(a, [a], noise_var=1, over=(n, 3)), "over must be"),
        (lambda: information(a, [a], noise_var=1, over=(n, 3, 1)), "upwards"),
        (lambda: information(a * n, [a], noise_var=1, over=(sp.Symbol("n"), 0, 3)), "differently"),
        (lambda: information([a], [a], noise_var=0), "noise_var must be positive"),
        (lambda: information([sp.exp(sp.I * a)], [a], noise_var=1, real=True), "mean is complex"),
        (lambda: gaussian_information([a, a], [[1]], [a]), "shape"),
        (lambda: gaussian_information(0, [[1, a], [0, 1]], [a]), "Hermitian"),
        (lambda: gaussian_information(0, [[A, A], [A, A]], [A]), "singular"),
        (lambda: prior_information(-(a**4), [a]), "logarithm of a Gaussian"),
        (lambda: prior_information(a**2, [a]), "check its sign"),
        (lambda: bound(sp.eye(2), [a], a), "shape"),
        (lambda: bound(sp.eye(2), [a, b], c), "of must be one of"),
        (lambda: bound([[1, 2], [0, 1]], [a, b], a), "symmetric"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
