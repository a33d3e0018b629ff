import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import tone_crb, tone_crb_high_snr, tone_crb_low_snr, tone_hcrb, tone_mcrb
from carriersync.bounds.tone.monte_carlo import derivatives, paired_tone_crbs
from carriersync.models import tone_samples
from oracles import tone as barbieri

TIMES = np.array([-3, -2, 0, 5, 6, 7, 11, 30])
positions = st.lists(st.integers(1, 9), min_size=2, max_size=20).map(np.cumsum)
variances = st.floats(1e-4, 1)


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@given(positions, variances, variances)
def test_hybrid_bound_is_the_corner_of_the_dense_inverse(times, noise_var, step_var):
    found = tone_hcrb(times, noise_var=noise_var, step_var=step_var)
    assert found == close(barbieri.hybrid_crb(times, noise_var, step_var), 1e-6)


@given(positions, variances)
def test_hybrid_bound_has_the_two_classical_limits(times, var):
    assert tone_hcrb(times, noise_var=var, step_var=0) == close(
        tone_mcrb(times, noise_var=var), 1e-9
    )
    floor = tone_crb_high_snr(times, step_var=var)
    assert tone_hcrb(times, noise_var=0, step_var=var) == close(floor, 1e-9)
    assert tone_hcrb(times, noise_var=0, step_var=0) == 0


@given(positions, variances, variances, st.floats(1.01, 100))
def test_closed_forms_never_rise_with_snr(times, noise_var, step_var, factor):
    for bound in (tone_hcrb, tone_crb_low_snr):
        noisy = bound(times, noise_var=noise_var * factor, step_var=step_var)
        assert bound(times, noise_var=noise_var, step_var=step_var) <= noisy


@given(positions, variances)
def test_low_snr_limit_is_16_with_the_printed_or_the_doubled_exponent(times, step_var):
    link = {"noise_var": 50, "step_var": step_var}
    printed = tone_crb_low_snr(times, **link, likelihood="tikhonov")
    assert printed == close(barbieri.low_snr_crb(times, 50, step_var), 1e-10)
    assert tone_crb_low_snr(times, **link) == close(
        barbieri.low_snr_crb(times, 50, 2 * step_var), 1e-10
    )


@given(positions, variances)
def test_floor_and_modified_bound_equal_their_literal_forms(times, var):
    assert tone_crb_high_snr(times, step_var=var) == close(barbieri.high_snr_crb(times, var), 1e-12)
    assert tone_mcrb(times, noise_var=var) == close(barbieri.modified_crb(times, var), 1e-9)


def test_simplified_bound_is_the_plain_average_of_appendix_iii(rng):
    link = {"noise_var": 1, "step_var": 0.05}
    bursts = tone_samples(TIMES, np.zeros(20_000), **link, rng=rng)
    found = tone_crb(TIMES, **link, rng=rng, trials=20_000, likelihood="tikhonov")
    assert found.value == close(barbieri.simulated_crb(bursts, TIMES, **link), 0.03)


def test_modified_bound_of_a_long_burst_is_equation_20():
    times = 20 * np.arange(5000)
    printed = 3 * 0.1 / (2 * np.pi**2 * 5000**3 * 20**2)
    assert tone_mcrb(times, noise_var=0.1) == close(printed, 1e-6)
    assert tone_hcrb(times, noise_var=0.1, step_var=0) == close(printed, 1e-6)


@pytest.mark.parametrize("likelihood", ["exact", "tikhonov"])
def test_simulated_bound_meets_its_own_limits(rng, likelihood):
    link = {"step_var": 0.05, "likelihood": likelihood}
    low = tone_crb(TIMES, noise_var=1e5, **link, rng=rng, trials=20_000)
    assert low.value == close(tone_crb_low_snr(TIMES, noise_var=1e5, **link), 0.05)
    link["step_var"] = 0.01
    high = tone_crb(TIMES, noise_var=1e-5, **link, rng=rng, trials=200)
    assert high.value == close(tone_crb_high_snr(TIMES, **link), 0.02)


def test_exact_bound_falls_with_snr_and_stays_above_the_hybrid_one(rng):
    values = []
    for noise_var in (10, 1, 0.1):
        link = {"noise_var": noise_var, "step_var": 0.01}
        bound = tone_crb(range(32), **link, rng=rng, trials=1000)
        assert bound.low < bound.value < bound.high
        assert bound.high > tone_hcrb(range(32), **link)
        values.append(bound.value)
    assert values == sorted(values, reverse=True)


def test_mean_curvature_of_the_exact_likelihood_is_its_mean_squared_slope(rng):
    bursts = tone_samples(TIMES, np.zeros(20_000), noise_var=1, step_var=0.05, rng=rng)
    slope, curvature = derivatives(2 * bursts, np.diff(TIMES) * 1.0, 0.05, "exact")
    assert np.mean(slope**2) == close(curvature.mean(), 0.04)


@pytest.mark.parametrize("noise_var", [3, 30])
def test_intervals_cover_the_bound(rng, noise_var):
    link = {"noise_var": noise_var, "step_var": 0.02, "rng": rng}
    truth = tone_crb(range(8), **link, trials=40_000).value
    bounds = [tone_crb(range(8), **link, trials=200) for _ in range(120)]
    assert 0.87 < np.mean([bound.low < truth < bound.high for bound in bounds]) < 1


def test_paired_bounds_are_tone_crb_on_the_same_bursts():
    link = {"noise_var": 1, "step_var": 0.02, "trials": 300}
    pair = paired_tone_crbs(TIMES, **link, rng=np.random.default_rng(1))
    for likelihood in ("exact", "tikhonov"):
        alone = tone_crb(TIMES, **link, rng=np.random.default_rng(1), likelihood=likelihood)
        assert alone == getattr(pair, likelihood)
    assert pair.ratio.value == close(pair.tikhonov.value / pair.exact.value, 1e-12)


@pytest.mark.parametrize(
    "bad",
    [
        {"times": [3]},
        {"times": [0, 2, 1]},
        {"times": [0.5, 1.5]},
        {"noise_var": -1},
        {"noise_var": 1e-12},
        {"step_var": np.nan},
        {"rng": 1},
        {"trials": 1},
        {"likelihood": "simple"},
    ],
)
def test_bad_arguments_are_named(rng, bad):
    good = {"times": [0, 1], "noise_var": 1, "step_var": 0.1, "rng": rng, "trials": 10}
    with pytest.raises(ValueError, match=next(iter(bad))):
        tone_crb(**good | bad)


@pytest.mark.parametrize("bound", [tone_hcrb, tone_crb_low_snr])
@pytest.mark.parametrize("bad", [{"times": [1, 1]}, {"noise_var": -1}, {"step_var": -1}])
def test_closed_forms_name_bad_arguments(bound, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bound(**{"times": [0, 1], "noise_var": 1, "step_var": 0.1} | bad)
