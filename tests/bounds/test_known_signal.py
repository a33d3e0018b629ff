import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import phase_noise_hcrb
from carriersync.models import circular_noise
from oracles import known_signal as salim

STARTS = pytest.mark.parametrize("start", ["uniform", "zero"])


@STARTS
@pytest.mark.parametrize("size", [2, 3, 17, 64])
@pytest.mark.parametrize(("noise_var", "step_var"), [(1, 1e-4), (0.01, 1e-3), (1e-3, 0.1)])
def test_equals_the_dense_form_of_equation_6(rng, start, size, noise_var, step_var):
    signal = circular_noise(size, noise_var=1, rng=rng)
    bound = phase_noise_hcrb(signal, noise_var=noise_var, step_var=step_var, start=start)
    cfo, phase_noise = salim.hcrb(signal, noise_var, step_var, start)
    np.testing.assert_allclose(bound.cfo, cfo, rtol=1e-8)
    np.testing.assert_allclose(bound.phase_noise, phase_noise, rtol=1e-8)


@STARTS
def test_empty_samples_are_bridged_by_the_prior(start):
    signal = np.array([0, 0, 1, 2j, 0, -1, 0])
    bound = phase_noise_hcrb(signal, noise_var=0.1, step_var=0.01, start=start)
    cfo, phase_noise = salim.hcrb(signal, 0.1, 0.01, start)
    np.testing.assert_allclose(np.r_[bound.cfo, bound.phase_noise], np.r_[cfo, phase_noise])


def test_the_default_is_the_printed_prior():
    bound = phase_noise_hcrb([1, 1, 1], noise_var=1, step_var=0.1)
    assert bound.cfo == pytest.approx(salim.hcrb(np.ones(3), 1, 0.1, "uniform")[0])


@STARTS
def test_reaches_both_floors_without_losing_digits(rng, start):
    signal = circular_noise(64, noise_var=1, rng=rng)
    bound = phase_noise_hcrb(signal, noise_var=1e-20, step_var=1e-3, start=start)
    np.testing.assert_allclose(bound.cfo, 64**2 * 1e-3 / (4 * np.pi**2 * 63), rtol=1e-12)
    np.testing.assert_allclose(bound.phase_noise.mean(), 1e-3 * 127 / 6, rtol=1e-12)


@pytest.mark.parametrize("step_var", [0, 1e-320, 1e-30])
def test_without_phase_noise_it_is_the_bound_of_a_tone(step_var):
    link = {"noise_var": 0.01, "step_var": step_var}
    unknown = phase_noise_hcrb(np.ones(64), **link)
    known = phase_noise_hcrb(np.ones(64), start="zero", **link)
    assert unknown.cfo == pytest.approx(3 * 0.01 * 64 / (2 * np.pi**2 * (64**2 - 1)))
    assert known.cfo == pytest.approx(3 * 0.01 * 64 / (4 * np.pi**2 * 63 * 127))
    assert known.phase_noise.max() < 1e-25


def test_no_signal_gives_infinity_or_the_prior():
    unknown = phase_noise_hcrb(np.zeros(4), noise_var=1, step_var=0.5)
    known = phase_noise_hcrb(np.zeros(4), noise_var=1, step_var=0.5, start="zero")
    assert np.isposinf([unknown.cfo, known.cfo, *unknown.phase_noise]).all()
    np.testing.assert_allclose(known.phase_noise, [0.5, 1, 1.5, 2])


@given(snr_db=st.floats(-30, 80), step_var=st.floats(0, 1), seed=st.integers(0, 99))
def test_never_rises_with_snr_or_with_a_known_start(snr_db, step_var, seed):
    signal = circular_noise(12, noise_var=1, rng=np.random.default_rng(seed))

    def bounds(snr_db, start):
        link = {"noise_var": 10 ** (-snr_db / 10), "step_var": step_var}
        return np.hstack(phase_noise_hcrb(signal, start=start, **link))

    for start in ("uniform", "zero"):
        assert (bounds(snr_db + 1, start) <= bounds(snr_db, start) * (1 + 1e-9) + 1e-25).all()
    assert (bounds(snr_db, "zero") <= bounds(snr_db, "uniform") * (1 + 1e-9)).all()


def test_a_batch_equals_a_loop(rng):
    signal = circular_noise((2, 3, 8), noise_var=1, rng=rng)
    batch = phase_noise_hcrb(signal, noise_var=0.1, step_var=0.01)
    for index in np.ndindex(2, 3):
        single = phase_noise_hcrb(signal[index], noise_var=0.1, step_var=0.01)
        assert single.cfo == batch.cfo[index]
        np.testing.assert_array_equal(single.phase_noise, batch.phase_noise[index])
    assert phase_noise_hcrb(signal[:0], noise_var=1, step_var=0).phase_noise.shape == (0, 3, 8)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("signal", [1]),
        ("signal", [1, np.nan]),
        ("noise_var", 0),
        ("step_var", -1),
        ("start", "flat"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        phase_noise_hcrb(**{"signal": [1, 1], "noise_var": 1, "step_var": 1, name: value})
