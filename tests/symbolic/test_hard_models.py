"""Models whose formulas are too long or too delicate, against NumPy by finite differences."""

import concurrent.futures

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, cos, exp, pi, sin

from carriersync.symbolic import bound, gaussian_information, information, prior_information

n, N = sp.Symbol("n", integer=True), sp.Symbol("N", integer=True, positive=True)
a, b, w, w2, phi, phi2, tau = sp.symbols("a b w w2 phi phi2 tau", real=True)
A, B, d, d2, v, q = sp.symbols("A B d d2 v q", positive=True)
BURST = (n, 0, N - 1)
POINT = {a: 0.03, b: 0.4, w: 0.9, w2: 1.3, phi: 0.2, phi2: -1, tau: 5.5, A: 1.5, B: 0.7}
POINT |= {d: 0.1, d2: 0.4, v: 0.3, q: 0.01, N: 12}
TWO_TONES = A * exp(I * (w * n + phi)) + B * exp(I * (w2 * n + phi2))
MODELS = {
    "sinusoid": (A * cos(w * n + phi), [w, A, phi]),
    "two decays": (A * exp(-d * n) + B * exp(-d2 * n), [d, A, B, d2]),
    "damped tone": (A * exp(-d * n + I * (w * n + phi)), [d, w, A, phi]),
    "damped sine": (A * exp(-d * n) * sin(w * n + phi), [w, d]),
    "real chirp": (A * cos(phi + w * n + a * n**2), [a, w]),
    "two known tones": (TWO_TONES, [phi, A, phi2]),
    "pulse": (A * exp(-((n - tau) ** 2) / 8), [tau, A]),
    "step": (A / (1 + exp(-(n - tau))), [tau, A]),
    "power law": (A * (n + 1) ** b, [b, A]),
    "decays in floats": (A * exp(-0.123457 * n) + B * 0.9**n, [A, B]),
    "phase step": (A * exp(I * (w * n + phi * sp.Piecewise((1, n > 4), (0, True)))), [phi, w]),
    "geometric": (A * B**n, [B, A]),
    "alternating": (a + b * (-1) ** n * n, [b, a]),
}


def numerically(mean, unknowns, at):
    function = sp.lambdify([n, *unknowns], mean.subs({k: at[k] for k in at if k not in unknowns}))
    times, point = np.arange(at[N]), np.array([at[k] for k in unknowns], float)
    steps = 1e-6 * np.eye(len(point))
    slopes = (
        np.array([function(times, *point + h) - function(times, *point - h) for h in steps]) / 2e-6
    )
    return np.linalg.inv((1 + mean.has(I)) / at[v] * (slopes.conj() @ slopes.T).real)[0, 0]


@pytest.mark.parametrize(("mean", "unknowns"), MODELS.values(), ids=MODELS)
def test_formula_and_numbers_agree_with_numpy(mean, unknowns):
    model = {"noise_var": v, "over": BURST, "real": not mean.has(I)}
    expected, matrix = numerically(mean, unknowns, POINT), information(mean, unknowns, **model)
    early = bound(information(mean, unknowns, **model, at=POINT), unknowns, unknowns[0])
    late = bound(matrix, unknowns, unknowns[0], at=POINT)
    assert type(early) is type(late) is float
    formula = bound(matrix, unknowns, unknowns[0])
    formula = formula.xreplace(
        {x: x.subs(POINT).doit().n() for x in formula.atoms(sp.Sum)}
    ).xreplace(POINT)
    assert [early, late, float(formula)] == pytest.approx([expected] * 3, rel=1e-5)


@settings(max_examples=3)
@given(st.floats(0.01, 1), st.floats(-3, 3), st.integers(8, 200))
def test_two_tones_in_numbers(gap, turn, size):
    at, unknowns = POINT | {w2: 0.9 + gap + 2 / size, phi2: turn, N: size}, [w, A, phi, w2, B, phi2]
    matrix = information(TWO_TONES, unknowns, noise_var=v, over=BURST, at=at)
    assert bound(matrix, unknowns, w) == pytest.approx(
        numerically(TWO_TONES, unknowns, at), rel=1e-3
    )


def test_tones_too_close_for_double_precision():
    unknowns = [w, A, phi, w2, B, phi2]

    def apart(gap):
        at = POINT | {w: 0, w2: gap}
        return bound(information(TWO_TONES, unknowns, noise_var=v, over=BURST, at=at), unknowns, w)

    assert apart(1e-7) / apart(1e-6) == pytest.approx(100, rel=1e-3)  # one over the gap squared
    alike = POINT | {w: 0, w2: 0, phi: 0, phi2: 0}
    matrix = information(TWO_TONES, unknowns, noise_var=v, over=BURST, at=alike)
    assert bound(matrix, unknowns, w) == np.inf


@pytest.mark.parametrize("damping", [1e-6, 1e-12, 0])
def test_a_damping_near_zero(damping):
    mean, unknowns = A * exp(-a * n + I * (w * n + phi)), [w, A, phi, a]
    for at in ({N: 24, a: damping}, {N: 24, a: damping, A: 1, w: 1, phi: 0}):
        found = bound(information(mean, unknowns, noise_var=1, over=BURST, at=at), unknowns, w)
        assert float(sp.S(found).subs(A, 1)) == pytest.approx(6 / (24 * 575), rel=1e-4)


@pytest.mark.parametrize(
    "pulse", [exp(-((n - tau) ** 2) / 8), 1 / sp.cosh(n - tau), exp(-abs(n - tau) * 9)]
)
def test_a_narrow_pulse_far_from_the_origin_survives_lambdify(pulse):
    at = {tau: 64.3, A: 1.0, N: 128, v: 1}
    matrix = information(A * pulse, [tau, A], noise_var=1, over=(n, 0, 127), real=True)
    found = sp.lambdify([tau, A], bound(matrix, [tau, A], tau))(64.3, 1.0)
    assert found == pytest.approx(numerically(A * pulse, [tau, A], at), rel=1e-4)


@pytest.mark.parametrize(
    ("mean", "first", "last", "delay"),
    [
        (A * exp(-((n - tau) ** 2)), 200, 270, 230.3),
        (A * sp.Max(0, 1 - (n - tau) ** 2 / 9), 50, 70, 60.3),
        (A * sp.Max(0, n - 40) + tau, 0, N - 1, 1),
    ],
)
def test_what_happens_far_from_the_origin_does_not_look_singular(mean, first, last, delay):
    at = {tau: delay, A: 1.0, N: 300, v: 1}
    matrix = information(mean, [tau, A], noise_var=1, over=(n, first, last), real=True)
    formula = bound(matrix, [tau, A], tau)
    assert formula.has(sp.Sum)
    found = bound([[1 / formula]], [tau], tau, at=at)
    assert found == pytest.approx(numerically(mean, [tau, A], at), rel=1e-4)


def test_powers_of_the_index_and_of_a_negative_number():
    matrix = information(A * n**b, [A, b], noise_var=1, over=(n, 1, N), real=True)
    assert matrix[0, 0] == sp.Sum(n ** (2 * b), (n, 1, N))
    matrix = information(A * a**n, [A], noise_var=1, over=BURST, real=True)
    assert sp.lambdify([a, N], bound(matrix, [A], A))(-0.5, 2) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("mean", "unknowns", "special"),
    [
        (A * exp(I * (w * n + phi)), [w, phi, A], {}),
        (A * sin(pi * (n - tau)) / (pi * (n - tau)), [tau, A], {tau: 60}),  # a sample is 0/0
        (A * cos(w * n), [w, A], {w: 0}),  # the slope is zero
    ],
)
def test_a_long_list_equals_the_sum(mean, unknowns, special):
    model = {"noise_var": v, "real": not mean.has(I), "at": POINT | special}
    listed = information([mean.xreplace({n: k}) for k in range(101)], unknowns, **model)
    summed = information(mean, unknowns, over=(n, 0, 100), **model)
    found, expected = (bound(x, unknowns, unknowns[0]) for x in (listed, summed))
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_covariance_in_numbers_keeps_its_digits():
    found = gaussian_information(0, [[1, a], [a, 1]], [a], real=True, at={a: sp.S(1) / 3})
    assert abs(found[0] - sp.S(45) / 32) < 1e-55


@pytest.mark.parametrize("listed", [False, True])
def test_a_sinc_pulse_on_a_sample(listed):
    mean, at = sp.sinc(pi * (n - tau) / 2), {tau: 6, N: 12, v: 1}
    mean, over = ([mean.subs(n, k) for k in range(12)], None) if listed else (mean, BURST)
    matrix = information(mean, [tau], noise_var=v, over=over, real=True, at=at)
    slopes = (
        np.sinc((np.arange(12) - 6 + 1e-6) / 2) - np.sinc((np.arange(12) - 6 - 1e-6) / 2)
    ) / 2e-6
    assert bound(matrix, [tau], tau) == pytest.approx(1 / (slopes @ slopes))


@pytest.mark.parametrize("real", [True, False])
def test_a_general_waveform(real):
    s, shape = sp.Function("s"), sp.Lambda(b, exp(-(b**2) / 8))
    formula = bound(
        information(A * s(n - tau), [tau, A], noise_var=v, over=BURST, real=real), [tau, A], tau
    )
    assert formula.has(sp.Sum)
    found = formula.replace(s, shape).subs(N, 12).doit().subs(POINT)
    assert float(found) == pytest.approx(
        numerically(A * shape(n - tau), [tau, A], POINT) / (2 - real)
    )


@pytest.mark.parametrize(
    ("mean", "unknowns", "expected"),
    [
        (A * cos(w * n + phi), [w, A, phi], 24 * v / (A**2 * N**3)),
        (A * cos(2 * pi * w * n + phi), [phi, w], 8 * v / (A**2 * N)),
        (A * sin(w * n + phi) + b, [A, b], 2 * v / N),
        (TWO_TONES, [w, phi, w2], 6 * v / (A**2 * N**3)),
        (a + b * n + w * n**2, [w, a, b], 180 * v / N**5),
        (A * exp(-d * n), [A], v * (1 - exp(-2 * d))),
        (a + b * (-1) ** n, [a, b], v / N),
        (a + b * sin(pi * n / N), [a, b], v / (N * (1 - 8 / pi**2))),  # which does not oscillate
        (a * exp(d * n / N), [a], 2 * d * v / (N * (exp(2 * d) - 1))),  # nor this grow
        (a * n + b * (n + 1), [a, b], 4 * v / N),  # the two become alike as N grows
    ],
)
def test_the_leading_term(mean, unknowns, expected):
    matrix = information(mean, unknowns, noise_var=v, over=BURST, real=not mean.has(I))
    assert sp.simplify(bound(matrix, unknowns, unknowns[0], large=N) - expected) == 0


def test_a_function_of_the_parameters():
    matrix = information(A, [A, v], noise_var=v, over=BURST, real=True)
    snr = A**2 / v
    assert sp.simplify(bound(matrix, [A, v], of=snr) - (4 * snr + 2 * snr**2) / N) == 0
    assert bound(matrix, [A, v], of=snr, at={A: 2, v: 1, N: 4}) == pytest.approx(12)
    tangled = information(a + b, [a, b], noise_var=v, over=BURST, real=True)
    assert [bound(tangled, [a, b], of) for of in (a + b, a - b)] == [v / N, sp.oo]


def test_floats_give_floats_and_keep_a_singular_matrix_singular():
    matrix = information(a + 0.37 * b * n, [a, b], noise_var=0.0123456789, over=BURST, real=True)
    found = bound(matrix, [a, b], b)
    assert matrix.has(sp.Float)
    assert len(str(found)) < 60
    assert float(found.subs(N, 5)) == pytest.approx(12 * 0.0123456789 / 0.37**2 / 120, rel=1e-11)
    twins = information(
        sp.sqrt(2) * a + 0.1234567 * b, [a, b], noise_var=0.7, over=BURST, real=True
    )
    assert bound(twins, [a, b], a) == sp.oo


def test_real_data_hold_half_the_information_of_complex_data():
    covariance = sp.Matrix(4, 4, lambda i, k: v * a ** abs(i - k) / (1 - a**2))
    real = gaussian_information([b] * 4, covariance, [a, v, b], real=True)
    assert sp.simplify(real[0, 0] - (3 - a**2) / (1 - a**2) ** 2) == 0
    assert sp.simplify(
        gaussian_information([b] * 4, covariance, [a, v, b]) - 2 * real
    ).is_zero_matrix
    numbers = gaussian_information([b] * 4, covariance, [a, v, b], real=True, at=POINT)
    assert np.array(numbers, float) == pytest.approx(np.array(real.subs(POINT), float))


def test_blind_imbalance_equals_its_real_and_imaginary_parts():
    mixing = sp.Matrix([[1, 0], [A * sin(phi), A * cos(phi)]])
    parts = (mixing * mixing.T + v * sp.eye(2)) / 2
    pseudo = parts[0, 0] - parts[1, 1] + 2 * I * parts[0, 1]
    found = gaussian_information(0, [[parts.trace()]], [A, phi], pseudo_covariance=[[pseudo]])
    expected = gaussian_information(0, parts, [A, phi], real=True, at=POINT)
    assert bound(found, [A, phi], phi, at=POINT) == pytest.approx(bound(expected, [A, phi], phi))
    assert float(bound(found, [A, phi], A).subs(POINT)) == pytest.approx(
        bound(expected, [A, phi], A)
    )


def test_a_rayleigh_gain_and_a_wiener_phase_at_some_size():
    tone = sp.Matrix([exp(I * w * k) for k in range(8)])
    faded = gaussian_information(0, q * tone * tone.H + v * sp.eye(8), [w])
    assert sp.simplify(faded[0] - 672 * q**2 / (v * (8 * q + v))) == 0
    unknowns = [w, *(walk := sp.symbols("theta:24", real=True))]
    matrix = information([exp(I * (w * k + walk[k])) for k in range(24)], unknowns, noise_var=v)
    matrix += prior_information(-sum(np.diff(walk) ** 2) / (2 * q), unknowns)
    expected = np.linalg.inv(np.array(matrix.subs(POINT), float))[0, 0]
    assert float(bound(matrix, unknowns, w).subs(POINT)) == pytest.approx(expected)


def test_a_positive_index_from_zero_warns_and_from_below_is_refused():
    k = sp.Symbol("k", integer=True, positive=True)
    with pytest.warns(UserWarning, match="nonnegative=True"):
        assert information(a * k, [a], noise_var=1, over=(k, 0, 2), real=True)[0] == 5
    for first in (-3, -N, -sp.Symbol("M", integer=True)):
        with pytest.raises(ValueError, match="declared to have one sign"):
            information(exp(-abs(k) * d), [d], noise_var=0.3, over=(k, first, 3), real=True)
    matrix = information(exp(-abs(n) * d), [d], noise_var=0.3, over=(n, -3, 3), real=True)
    expected = 0.3 / sum(k**2 * np.exp(-abs(k)) for k in range(-3, 4))
    assert bound(matrix, [d], d, at={d: 0.5}) == pytest.approx(expected)


def test_a_call_that_takes_too_long_gives_up_in_any_thread(monkeypatch):
    class Endless(sp.Function):
        def fdiff(self, argindex=1):
            while True:
                pass

    monkeypatch.setenv("CARRIERSYNC_SYMBOLIC_SECONDS", "0.2")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        running = pool.submit(information, [Endless(a)], [a], noise_var=1)
        with pytest.raises(ValueError, match=r"no answer in 0.2 s.*at="):
            running.result()


def line(**keywords):
    return information(a * n, [a], noise_var=v, over=BURST, **keywords)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: information(exp(I * w * n * sp.Symbol("T")), [w], noise_var=1, over=BURST),
            "T is not declared",
        ),
        (lambda: gaussian_information(0, [[v]], [v], pseudo_covariance=[[v]]), "real=True"),
        (lambda: gaussian_information([I * a], [[v]], [a], real=True), "real mean"),
        (lambda: gaussian_information(0, [[A, A], [A, A]], [A], at={A: 0.3}), "singular"),
        (lambda: line(at={v: -1}), "against its declaration"),
        (lambda: line(at={N: 2.5}), "against its declaration"),
        (lambda: line(at={"v": 1}), "symbols to numbers"),
        (lambda: line(at={v: A}), "symbols to numbers"),
        (lambda: line(at={n: 1}), "neither parameters nor at"),
        (lambda: line(at={sp.Symbol("v"): 1}), "declared differently"),
        (lambda: information([1 / a], [a], noise_var=1, at={a: 0}), "no finite slope"),
        (lambda: bound(line(), [a], a, large=w), "large must be"),
        (lambda: bound(line(), [a], of=I * a), "real function"),
        (lambda: bound([[2 + cos(w * N)]], [a], a, large=N), "oscillating"),
        (lambda: bound([[sp.Sum(exp(-(n**2)), BURST)]], [a], a, large=N), "use at="),
        (lambda: bound([[exp(b * N)]], [a], a, large=N), "to decay"),
        (lambda: bound([[sin(w) / w]], [a], a, at={w: 0}), "give at= to the function"),
        (lambda: bound([[-1.0]], [a], a), "not positive"),
        (lambda: bound([[1, 2], [2, 1]], [a, b], a), "not positive"),
        (lambda: gaussian_information(0, [[1, a], [a, 1]], [a], at={a: 2}), "not positive"),
        (
            lambda: gaussian_information(0, sp.eye(2), [a], pseudo_covariance=[[0, a], [0, 0]]),
            "symm",
        ),
        (lambda: bound([[2**N]], [a], a, large=N), "to decay"),
        (lambda: information(a, [a], noise_var=1, over=(n, 0, sp.oo)), "whole numbers"),
    ],
)
def test_every_failure_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
