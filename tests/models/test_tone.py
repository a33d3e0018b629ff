import numpy as np
import pytest

from carriersync._numerics.phase_grid import spectral_log_likelihood
from carriersync.models import tone_log_likelihood, tone_samples
from oracles import tone as barbieri

TIMES = np.array([-3, -2, 0, 5, 6, 7, 11, 30])


def test_samples_have_the_correlation_of_appendix_iv(rng):
    bursts = tone_samples(TIMES, np.full(40_000, 0.03), noise_var=0.01, step_var=0.05, rng=rng)
    lags = TIMES[1:] - TIMES[0]
    found = np.mean(bursts[:, 1:] * bursts[:, :1].conj(), axis=0)
    assert found == pytest.approx(np.exp(-lags * 0.05 / 2 + 2j * np.pi * 0.03 * lags), abs=0.02)
    assert abs(bursts[:, 0].mean()) < 0.02


def test_noise_power_is_a_variance(rng):
    bursts = tone_samples([0, 1], np.zeros(20_000), noise_var=0.01, step_var=0, rng=rng)
    assert np.mean(abs(np.diff(bursts)) ** 2) / 2 == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("noise_var", [100, 1, 1e-3])
@pytest.mark.parametrize("step_var", [0, 1e-3, 0.1])
def test_tikhonov_likelihood_is_equation_11(rng, noise_var, step_var):
    times = np.cumsum(rng.integers(1, 4, 40))
    link = {"noise_var": noise_var, "step_var": step_var}
    burst, cfos = tone_samples(times, 0.1, **link, rng=rng), np.linspace(-0.5, 0.5, 300)
    found = tone_log_likelihood(burst, cfos, times=times, **link, likelihood="tikhonov")
    literal = barbieri.tikhonov_log_likelihood(burst, times, cfos, **link)
    assert found - found[0] == pytest.approx(literal - literal[0], abs=1e-7)


def test_exact_likelihood_and_its_curvature_are_those_of_appendix_iii(rng):
    times, link = np.array([0, 1, 3, 4]), {"noise_var": 1.0, "step_var": 0.3}
    burst, cfos = tone_samples(times, 0, **link, rng=rng), np.array([-1e-3, 0, 1e-3])
    literal = barbieri.sampled_log_likelihood(burst, times, cfos, **link, rng=rng, tracks=400_000)
    found = tone_log_likelihood(burst, cfos, times=times, **link)
    assert found == pytest.approx(literal, abs=0.02)
    assert np.diff(found, 2) == pytest.approx(np.diff(literal, 2), rel=0.02)


@pytest.mark.parametrize(("noise_var", "step_var"), [(30, 0.01), (1, 0.3), (0.1, 3), (0.01, 0.004)])
def test_both_grid_recursions_agree_near_the_true_offset(rng, noise_var, step_var):
    link, cfos = {"noise_var": noise_var, "step_var": step_var}, np.array([-1e-3, 0, 1e-3])
    bursts = tone_samples(TIMES, np.zeros(2), **link, rng=rng)
    direct = tone_log_likelihood(bursts[:, None], cfos, times=TIMES, **link)
    fast = spectral_log_likelihood(bursts * 2 / noise_var, np.diff(TIMES) * 1.0, step_var, cfos)
    assert np.diff(fast) == pytest.approx(np.diff(direct), abs=1e-7)


def test_exact_likelihood_keeps_its_far_tails():
    # Two clean pilots: to second order, their phase difference is Gaussian.
    link = {"noise_var": 2e-4, "step_var": 2e-3}
    near, far = tone_log_likelihood([1, 1], [0, 0.45], times=[0, 1], **link)
    assert far - near == pytest.approx(-((2 * np.pi * 0.45) ** 2) / (2 * 2.2e-3), rel=1e-3)


@pytest.mark.parametrize("likelihood", ["exact", "tikhonov"])
def test_likelihood_takes_empty_and_silent_batches(likelihood):
    link = {"times": [0, 2], "noise_var": 1, "step_var": 0.1, "likelihood": likelihood}
    assert tone_log_likelihood(np.zeros((0, 2)), 0.1, **link).shape == (0,)
    assert tone_log_likelihood([0, 0], 0.1, **link) == pytest.approx(-2 - 2 * np.log(np.pi))


@pytest.mark.parametrize(
    "bad",
    [
        {"samples": [1, np.nan, 1]},
        {"cfo": [0, 0, 0]},
        {"times": [0, 1]},
        {"times": [0, 1, 1]},
        {"noise_var": 0},
        {"step_var": -1},
        {"step_var": 1e-9},
        {"likelihood": "simple"},
    ],
)
def test_bad_arguments_are_named(bad):
    good = {"samples": np.ones((2, 3)), "cfo": 0, "times": [0, 1, 2], "noise_var": 1, "step_var": 1}
    with pytest.raises(ValueError, match=next(iter(bad))):
        tone_log_likelihood(**good | bad)
