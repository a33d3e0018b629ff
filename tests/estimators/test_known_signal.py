"""The estimators that know the signal: ECM and its filter, and the two MAP estimators."""

import inspect
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import phase_noise_hcrb
from carriersync.estimators import (
    ModelMismatchWarning,
    ecm,
    joint_map,
    known_channel_map,
    phase_filter,
)
from carriersync.models import Wiener, add_noise, apply_offset, circular_noise, wrap
from oracles import known_signal as salim

ESTIMATORS = {
    "ecm": ecm,
    "joint_map": joint_map,
    "joint_map, uniform": partial(joint_map, start="uniform"),
    "known_channel_map": known_channel_map,
}
EACH = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
STARTS = pytest.mark.parametrize("start", ["uniform", "zero"])
LINKS = pytest.mark.parametrize(
    ("noise_var", "step_var"), [(0.3, 1e-4), (0.01, 1e-3), (1e-3, 0.01)]
)
LINK = {"noise_var": 0.01, "step_var": 1e-3}


def draw(rng, shape, noise_var, step_var, cfo=0.137, phase=0.0):
    signal = circular_noise(shape, noise_var=1, rng=rng)
    theta = phase + Wiener(step_var).draw(shape, rng=rng)
    turned = apply_offset(signal, cfo, subcarriers=signal.shape[-1], phase=theta)
    return add_noise(turned, noise_var=noise_var, rng=rng), signal, theta


@LINKS
def test_filter_equals_equations_11_to_16(rng, noise_var, step_var):
    received, signal, _ = draw(rng, 40, noise_var, step_var, cfo=0)
    found = phase_filter(received, signal, noise_var=noise_var, step_var=step_var)
    literal = salim.phase_filter(received, signal, noise_var, step_var)
    np.testing.assert_allclose(found, literal, atol=1e-12)


@LINKS
@pytest.mark.parametrize("threshold", [1e-2, 1e-4])
@pytest.mark.parametrize("size", [21, 64])
def test_ecm_equals_section_4(rng, noise_var, step_var, threshold, size):
    received, signal, _ = draw(rng, size, noise_var, step_var)
    found = ecm(received, signal, noise_var=noise_var, step_var=step_var, threshold=threshold)
    cfo, theta, iterations = salim.ecm(received, signal, noise_var, step_var, threshold)
    np.testing.assert_allclose(np.r_[found.cfo, found.phase_noise], np.r_[cfo, theta], atol=1e-10)
    assert found.iterations == iterations


def test_ecm_stops_at_its_limit_and_the_first_pass_keeps_the_grid(rng):
    received, signal, _ = draw(rng, 64, **LINK)
    assert ecm(received, signal, threshold=0, max_iterations=7, **LINK).iterations == 7
    coarse = ecm(received, signal, max_iterations=1, grid_step=0.125, **LINK)
    assert coarse.cfo == 0.125


def test_ecm_climbs_where_the_newton_step_leads_downhill():
    # From 0, this offset gives (21) a negative denominator.
    tone = np.exp(2j * np.pi * 0.45 * np.arange(64) / 64)
    assert np.sum(np.arange(64) ** 2 * tone.real) < 0
    found = ecm(tone, np.ones(64), noise_var=0.01, step_var=0, max_cfo=0, threshold=1e-9)
    assert found.cfo == pytest.approx(0.45)


@pytest.mark.parametrize(
    ("name", "reach"), list(zip(ESTIMATORS, [2, 0.5625, 0.5625, 0.5], strict=True))
)
def test_a_deep_fade_throws_no_estimate_far_away(rng, name, reach):
    signal = circular_noise((2000, 64), noise_var=0.01, rng=rng)
    received = add_noise(signal, noise_var=1, rng=rng)
    found = ESTIMATORS[name](received, signal, noise_var=1, step_var=1e-3)
    assert abs(found.cfo).max() <= reach + 1e-12


@STARTS
@LINKS
def test_joint_map_finds_the_mode_that_a_general_optimiser_finds(rng, start, noise_var, step_var):
    phase = 2.0 if start == "uniform" else 0.0
    received, signal, truth = draw(rng, 12, noise_var, step_var, phase=phase)
    link = {"noise_var": noise_var, "step_var": step_var, "start": start}
    found = joint_map(received, signal, tolerance=1e-14, **link)
    cfo, theta = salim.joint_map(received, signal, cfo=0.137, theta=truth, **link)
    np.testing.assert_allclose(np.r_[found.cfo, found.phase_noise], np.r_[cfo, theta], atol=1e-6)


@STARTS
def test_joint_map_never_lowers_the_posterior(rng, start):
    # Samples five times too strong make every full Gauss-Newton step overshoot.
    received, signal, _ = draw(rng, 16, 0.1, 0.01)
    link = {"noise_var": 0.1, "step_var": 0.01, "start": start}
    costs = []
    for limit in range(1, 12):
        cfo, theta, _ = joint_map(5 * received, signal, max_iterations=limit, tolerance=0, **link)
        costs.append(
            salim.negative_log_posterior(5 * received, signal, cfo=cfo, theta=theta, **link)
        )
    assert (np.diff(costs) <= 1e-9).all()
    assert costs[-1] < costs[0]


@STARTS
@pytest.mark.parametrize(("size", "noise_var"), [(64, 0.3), (64, 1e-4), (2000, 0.01)])
def test_joint_map_attains_the_bound_even_when_the_phase_drifts_far(rng, start, size, noise_var):
    trials, link = 400_000 // size, {"noise_var": noise_var, "step_var": 2e-3}
    phase = rng.uniform(-np.pi, np.pi, (trials, 1)) if start == "uniform" else 0
    received, signal, _ = draw(rng, (trials, size), phase=phase, **link)
    errors = joint_map(received, signal, start=start, max_cfo=2, **link).cfo - 0.137
    ratio = np.mean(errors**2) / phase_noise_hcrb(signal, start=start, **link).cfo.mean()
    assert ratio == pytest.approx(1, abs=4 * np.sqrt(2 / trials))


@given(phase=st.floats(-10, 10))
def test_a_uniform_start_absorbs_any_carrier_phase(phase):
    received, signal, _ = draw(np.random.default_rng(0), 32, **LINK)
    plain = joint_map(received, signal, start="uniform", **LINK)
    turned = joint_map(received * np.exp(1j * phase), signal, start="uniform", **LINK)
    assert turned.cfo == pytest.approx(plain.cfo, abs=1e-9)
    np.testing.assert_allclose(wrap(turned.phase_noise - plain.phase_noise - phase), 0, atol=1e-9)
    assert abs(turned.phase_noise[0]) <= np.pi


@LINKS
@pytest.mark.filterwarnings("ignore:The estimate is at the edge")
@pytest.mark.parametrize("cfo", [0.137, -0.55])
def test_known_channel_map_equals_a_dense_search(rng, noise_var, step_var, cfo):
    received, signal, _ = draw(rng, 33, noise_var, step_var, cfo=cfo)
    found = known_channel_map(received, signal, noise_var=noise_var, step_var=step_var)
    literal = salim.known_channel_map(received, signal, noise_var, step_var)
    np.testing.assert_allclose(np.hstack(found), np.hstack(literal), atol=1e-5)


@EACH
@pytest.mark.parametrize("cfo", [0.2, -0.2])
@pytest.mark.parametrize("step_var", [0, 1e-40, 1e-3])
def test_a_hand_written_exponential_comes_back_with_its_sign(estimator, cfo, step_var):
    tone = np.exp(2j * np.pi * cfo * np.arange(64) / 64)
    found = estimator(tone, np.ones(64), noise_var=0.01, step_var=step_var)
    assert found.cfo == pytest.approx(cfo, abs=1e-5)
    np.testing.assert_allclose(found.phase_noise, 0, atol=1e-4)


@EACH
def test_a_wider_search_finds_a_larger_offset(estimator):
    tone = np.exp(2j * np.pi * 3.2 * np.arange(64) / 64)
    assert estimator(tone, np.ones(64), max_cfo=4, **LINK).cfo == pytest.approx(3.2, abs=1e-5)


@EACH
@given(hundredths=st.integers(-30, 30))
def test_a_shift_of_the_offset_shifts_the_estimate(estimator, hundredths):
    received, signal, _ = draw(np.random.default_rng(1), 64, cfo=0, **LINK)
    shifted = apply_offset(received, hundredths / 100, subcarriers=64)
    change = estimator(shifted, signal, **LINK).cfo - estimator(received, signal, **LINK).cfo
    assert change == pytest.approx(hundredths / 100, abs=1e-4)


@EACH
def test_a_batch_equals_a_loop_and_leaves_its_inputs_alone(rng, estimator):
    signal = circular_noise((3, 16), noise_var=1, rng=rng)
    received = add_noise(np.broadcast_to(signal, (2, 3, 16)), noise_var=0.01, rng=rng)
    received.flags.writeable = signal.flags.writeable = False
    batch = estimator(received, signal, **LINK)
    for index in np.ndindex(2, 3):
        single = estimator(received[index], signal[index[1]], **LINK)
        for part, parts in zip(single, batch, strict=True):
            np.testing.assert_allclose(part, parts[index], atol=1e-7)
    assert estimator(received[:0], signal, **LINK).phase_noise.shape == (0, 3, 16)


@EACH
@pytest.mark.parametrize("step_var", [0, 1e-3])
@pytest.mark.parametrize(("received", "signal"), [(0, 0), (0, 1), (1, 0)])
def test_silence_gives_zeros(estimator, step_var, received, signal):
    found = estimator([received] * 8, [signal] * 8, noise_var=1, step_var=step_var)
    assert found.cfo == 0
    np.testing.assert_array_equal(found.phase_noise, 0)


@EACH
def test_empty_samples_and_single_precision_are_accepted(estimator):
    signal = np.array([0, 0, 1, 1j, 0, -1, 1, 0], dtype=np.complex64)
    received = apply_offset(signal, 0.2, subcarriers=8).astype(np.complex64)
    assert estimator(received, signal, **LINK).cfo == pytest.approx(0.2, abs=1e-4)


ZERO_START = pytest.mark.parametrize("estimator", [ecm, joint_map, known_channel_map, phase_filter])
WRONG_CALLS = {
    "received as subcarriers": lambda r, s: (np.fft.fft(r, norm="ortho"), s),
    "signal as subcarriers": lambda r, s: (r, np.fft.fft(s, norm="ortho")),
    "one sample late": lambda r, s: (np.roll(r, 1, axis=-1), s),
    "signal too strong": lambda r, s: (r, 8 * s),
    "signal too weak": lambda r, s: (r, s / 64),
}


@pytest.mark.parametrize("estimator", [*ESTIMATORS.values(), phase_filter])
@pytest.mark.parametrize("mistake", WRONG_CALLS.values(), ids=WRONG_CALLS)
@pytest.mark.parametrize("noise_var", [0.1, 1e-6])
def test_a_wrong_call_warns_even_where_the_track_can_follow_anything(
    rng, estimator, mistake, noise_var
):
    received, signal, _ = draw(rng, (5, 64), noise_var, 1e-3, cfo=0)
    with pytest.warns(
        ModelMismatchWarning,
    ) as caught:
        estimator(*mistake(received, signal), noise_var=noise_var, step_var=1e-3)
    assert [warning.filename for warning in caught] in ([__file__], [__file__] * 2)
    assert "time samples" in str(caught[0].message)  # an edge of the search may come second


@ZERO_START
@pytest.mark.parametrize("phase", [0.7, -1.5, np.pi])
def test_a_carrier_phase_that_is_not_in_the_signal_warns(rng, estimator, phase):
    received, signal, _ = draw(rng, 64, cfo=0, phase=phase, **LINK)
    with pytest.warns(
        ModelMismatchWarning,
    ) as caught:
        estimator(received, signal, **LINK)
    assert "out of phase" in str(caught[0].message)
    assert 'start="uniform"' in str(caught[0].message)


@EACH
def test_an_offset_far_beyond_the_search_warns(rng, estimator):
    received, signal, _ = draw(rng, (5, 64), 0.1, 1e-4, cfo=3.2)
    with pytest.warns(ModelMismatchWarning, match="max_cfo"):
        estimator(received, signal, noise_var=0.1, step_var=1e-4)


@EACH
@pytest.mark.parametrize("size", [17, 64])
@pytest.mark.parametrize("step_var", [0, 1e-4, 5e-3])
def test_a_right_call_on_one_symbol_warns_only_at_the_edge(rng, estimator, size, step_var):
    for noise_var in np.logspace(-6, 1, 60):
        received, signal, _ = draw(rng, size, noise_var, step_var, cfo=rng.uniform(-0.5, 0.5))
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = estimator(received, signal, noise_var=noise_var, step_var=step_var)
        for warning in caught:
            assert "at the edge" in str(warning.message)
            assert abs(found.cfo) > 0.499


@EACH
@pytest.mark.parametrize("shape", [64, (20, 64)])
@pytest.mark.parametrize(("cfo", "max_cfo"), [(0.64, 0.5), (-0.64, 0.5), (1.4, 1.234)])
def test_an_offset_just_beyond_the_search_names_max_cfo(rng, estimator, shape, cfo, max_cfo):
    # 0.64 spacings is 200 kHz at 20 MS/s.
    link = {"noise_var": 0.003, "step_var": 1e-4}
    received, signal, _ = draw(rng, shape, cfo=cfo, **link)
    with pytest.warns(ModelMismatchWarning, match=f"edge of the search, max_cfo={max_cfo}"):
        estimator(received, signal, max_cfo=max_cfo, **link)
    assert estimator(received, signal, max_cfo=2, **link).cfo == pytest.approx(cfo, abs=0.06)


@EACH
@pytest.mark.parametrize("cfo", [0.8, 1.0, -1.0, 1.2, 1.5, 3.2])
@pytest.mark.parametrize("step_var", [1e-4, 1e-3])
def test_an_offset_that_the_track_can_hide_names_max_cfo_every_time(rng, estimator, cfo, step_var):
    link = {"noise_var": 0.003, "step_var": step_var}
    for received, signal, _ in zip(*draw(rng, (30, 64), cfo=cfo, **link), strict=True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            estimator(received, signal, **link)
        assert any("edge of the search, max_cfo=0.5" in str(one.message) for one in caught)


@STARTS
def test_joint_map_is_right_just_past_max_cfo_and_warns_at_its_own_limit(start):
    def estimate(cfo):
        tone = np.exp(2j * np.pi * cfo * np.arange(64) / 64)
        return joint_map(tone, np.ones(64), start=start, **LINK).cfo

    assert estimate(0.53) == pytest.approx(0.53)
    with pytest.warns(ModelMismatchWarning, match="max_cfo=0.5"):
        estimate(0.6)


def test_a_wrong_signal_is_not_said_to_lie_beyond_the_search(rng):
    received, signal, _ = draw(rng, (5, 64), **LINK)
    with pytest.warns(ModelMismatchWarning) as caught:
        joint_map(received, signal[::-1], **LINK)
    assert not any("The signal lies beyond" in str(one.message) for one in caught)


@EACH
@pytest.mark.parametrize("noise_var", [100, 1, 1e-4])
def test_a_batch_whose_offsets_fill_the_range_is_silent(rng, estimator, noise_var):
    received, signal, _ = draw(rng, (200, 64), noise_var, 1e-3, cfo=np.linspace(-0.5, 0.5, 200))
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator(received, signal, noise_var=noise_var, step_var=1e-3)
    assert not caught


def test_known_channel_map_on_a_grid_takes_the_nearest_point_of_a_clean_tone():
    tones = np.exp(2j * np.pi * np.outer([0.13, -0.27], np.arange(64)) / 64)
    found = known_channel_map(tones, np.ones(64), grid_step=0.1, **LINK)
    assert found.cfo == pytest.approx([0.1, -0.3])


@pytest.mark.parametrize("estimator", [ecm, joint_map, known_channel_map])
def test_the_docstrings_name_the_matching_bound_and_the_cost_of_the_default(rng, estimator):
    call = 'phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start="zero")'
    for function in (estimator, phase_noise_hcrb):
        assert call in inspect.getdoc(function).split("\n\n")[1]
    link = {"noise_var": 1, "step_var": 1e-4}
    received, signal, theta = draw(rng, (4000, 64), **link)
    found = estimator(received, signal, **link)
    errors = np.array(
        [np.mean((found.cfo - 0.137) ** 2), np.mean((found.phase_noise - theta) ** 2)]
    )
    for start, expected_db in [("zero", [0, 0]), ("uniform", [-5, -10])]:
        bounds = [part.mean() for part in phase_noise_hcrb(signal, start=start, **link)]
        np.testing.assert_allclose(10 * np.log10(errors / bounds), expected_db, atol=0.7)


BAD_FOR_ALL = [
    ("received", [1, np.inf, 1]),
    ("received", [1]),
    ("signal", [1, 1]),
    ("signal", np.ones((3, 3))),
    ("noise_var", 0),
    ("step_var", -1e-3),
]
BAD_OPTIONS = [
    (ecm, "threshold", -1),
    (ecm, "max_iterations", 0),
    (ecm, "max_cfo", -1),
    (ecm, "grid_step", 0),
    (joint_map, "start", "flat"),
    (joint_map, "tolerance", -1),
    (joint_map, "max_iterations", 1.5),
    (joint_map, "max_cfo", np.nan),
    (known_channel_map, "max_cfo", 0),
    (known_channel_map, "grid_step", 0),
    (known_channel_map, "grid_step", 0.6),
]


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [(f, *bad) for f in (ecm, phase_filter, joint_map, known_channel_map) for bad in BAD_FOR_ALL]
    + BAD_OPTIONS,
)
def test_bad_arguments_are_named(function, name, value):
    with pytest.raises(ValueError, match=name):
        function(**{"received": np.ones((2, 3)), "signal": np.ones(3), **LINK, name: value})
