from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync import estimators
from carriersync.bounds import tone_hcrb
from carriersync.estimators import ModelMismatchWarning, rife_boorstyn, tikhonov_ml
from carriersync.models import add_noise, psk_symbols, tone_log_likelihood, tone_samples, wrap
from oracles import tone as barbieri

ESTIMATORS = {
    "tikhonov_ml": partial(tikhonov_ml, noise_var=0.01, step_var=0.001),
    "rife_boorstyn": rife_boorstyn,
    "mean_phase_step": estimators.mean_phase_step,
    "kay": estimators.kay,
    "fitz": partial(estimators.fitz, lags=2),
    "luise_reggiannini": partial(estimators.luise_reggiannini, lags=3),
    "mengali_morelli": estimators.mengali_morelli,
}
each_estimator = pytest.mark.parametrize("estimate", ESTIMATORS.values(), ids=ESTIMATORS)


def bursts(shape, size=32, noise_var=0.01, step_var=0.001, cfo=0.0):
    link = {"noise_var": noise_var, "step_var": step_var, "rng": np.random.default_rng(7)}
    return tone_samples(range(size), np.full(shape, cfo), **link)


@each_estimator
@pytest.mark.parametrize("cfo", [0.2, -0.2])
def test_a_hand_written_exponential_comes_back_with_its_sign(estimate, cfo):
    tone = [np.exp(2j * np.pi * cfo * n + 1j) for n in range(21)]
    assert estimate(tone) == pytest.approx(cfo, abs=1e-6)
    assert estimate(tone, spacing=20) == pytest.approx(cfo / 20, abs=1e-7)


@each_estimator
@given(shift=st.floats(-0.15, 0.15))
def test_a_shift_of_the_offset_shifts_the_estimate(estimate, shift):
    before = bursts(3)
    after = before * np.exp(2j * np.pi * shift * np.arange(32))
    # A shift changes how the sum of Luise and Reggiannini weighs the noise of each lag.
    tolerance = 1e-3 if estimate is ESTIMATORS["luise_reggiannini"] else 1e-6
    assert estimate(after) - estimate(before) == pytest.approx(np.full(3, shift), abs=tolerance)


@each_estimator
# The noise is far stronger than tikhonov_ml is told, so that the search meets several peaks.
@pytest.mark.filterwarnings("ignore::carriersync.estimators.ModelMismatchWarning")
def test_a_batch_equals_a_loop_and_is_left_unchanged(estimate):
    batch = bursts((2, 3), noise_var=2)
    batch.flags.writeable = False
    looped = np.array([[estimate(burst) for burst in row] for row in batch])
    assert estimate(batch) == pytest.approx(looped, abs=1e-7)
    assert estimate(batch[:0]).shape == (0, 3)


@each_estimator
def test_silent_real_and_single_precision_samples_are_accepted(estimate):
    assert estimate(np.zeros(8)) == pytest.approx(0, abs=0.5)
    assert estimate([1] * 8) == pytest.approx(0, abs=1e-7)
    burst = bursts(())
    assert estimate(burst.astype(np.complex64)) == pytest.approx(estimate(burst), abs=1e-6)


@each_estimator
@pytest.mark.parametrize(
    "bad", [{"samples": [1]}, {"samples": [1, 1, np.inf, 1]}, {"spacing": 0}, {"spacing": 1.5}]
)
def test_bad_arguments_are_named(estimate, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        estimate(**{"samples": np.ones(8)} | bad)


@pytest.mark.parametrize("bad", [{"noise_var": 0}, {"noise_var": 1e-200}, {"step_var": -1}])
def test_bad_variances_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        tikhonov_ml(np.ones(8), **{"noise_var": 1, "step_var": 0.1} | bad)


@pytest.mark.parametrize("name", ["mean_phase_step", "kay"])
def test_phase_step_estimators_equal_their_formulas(name):
    burst = bursts((), noise_var=1)
    assert getattr(estimators, name)(burst) == pytest.approx(getattr(barbieri, name)(burst))


@pytest.mark.parametrize("name", ["fitz", "luise_reggiannini", "mengali_morelli"])
def test_autocorrelation_estimators_equal_their_formulas(name):
    burst, fast, literal = bursts((), 21, 1), getattr(estimators, name), getattr(barbieri, name)
    for lags in (1, 4):
        assert fast(burst, lags=lags) == pytest.approx(literal(burst, lags))
    assert fast(burst) == pytest.approx(literal(burst, 10))
    for lags in (0, 21):
        with pytest.raises(ValueError, match="lags"):
            fast(burst, lags=lags)


@pytest.mark.parametrize("step_var", [0, 0.01])
@pytest.mark.parametrize("noise_var", [10, 0.1])
def test_searches_find_the_global_maximum_of_21(noise_var, step_var):
    link = {"noise_var": noise_var, "step_var": step_var}
    batch = bursts(60, 16, **link, cfo=0.499)
    literal = barbieri.tikhonov_ml(batch, **link, oversampling=64)
    assert abs(wrap(tikhonov_ml(batch, **link) - literal, period=1)).max() < 1e-6


def test_spaced_pilots_maximise_the_likelihood_of_their_positions(rng):
    times, link = 20 * np.arange(16), {"noise_var": 0.5, "step_var": 0.002}
    burst, grid = tone_samples(times, 0.02, **link, rng=rng), np.linspace(-0.025, 0.025, 20_001)
    values = tone_log_likelihood(burst, grid, times=times, **link, likelihood="tikhonov")
    assert tikhonov_ml(burst, **link, spacing=20) == pytest.approx(grid[values.argmax()], abs=2e-6)


def test_vanishing_phase_noise_gives_the_periodogram_peak():
    batch = bursts(20, noise_var=1)
    found = tikhonov_ml(batch, noise_var=1, step_var=1e-14)
    assert found == pytest.approx(rife_boorstyn(batch), abs=1e-6)


def test_vanishing_thermal_noise_gives_the_angle_of_the_summed_steps():
    batch = bursts(5, noise_var=0, step_var=0.01)
    steps = np.angle(np.sum(batch[:, 1:] * batch[:, :-1].conj(), axis=-1)) / (2 * np.pi)
    assert tikhonov_ml(batch, noise_var=1e-14, step_var=0.01) == pytest.approx(steps, abs=1e-6)


@pytest.mark.parametrize("name", ["tikhonov_ml", "rife_boorstyn"])
def test_a_peak_half_way_between_grid_points_is_refined(name):
    cfos = (np.arange(-128, 128) + 0.5) / 256
    tones = np.exp(2j * np.pi * cfos[:, None] * np.arange(64))
    assert ESTIMATORS[name](tones) == pytest.approx(cfos, abs=1e-6)


@pytest.mark.parametrize(("size", "step_var"), [(701, 1e-2), (2000, 1e-5), (20_000, 0)])
def test_long_bursts_are_estimated_as_well_as_the_bound_allows(size, step_var):
    link = {"noise_var": 0.5, "step_var": step_var}
    errors = tikhonov_ml(bursts(3, size, **link, cfo=-0.31), **link) + 0.31
    assert abs(errors).max() < 4 * np.sqrt(tone_hcrb(range(size), **link))


def test_the_scale_of_the_samples_does_not_matter():
    burst = bursts(())
    for name in set(ESTIMATORS) - {"tikhonov_ml"}:
        found = ESTIMATORS[name](np.array([[1e-200], [1], [1e200]]) * burst)
        assert np.ptp(found) < 1e-7


def test_periodogram_peak_equals_a_dense_search():
    for burst in bursts(5, noise_var=3, cfo=0.3):
        assert rife_boorstyn(burst) == pytest.approx(barbieri.rife_boorstyn(burst), abs=5e-5)


@each_estimator
@pytest.mark.parametrize("cfo", [0.02, 0.1, 0.25, 0.45])
@pytest.mark.parametrize("size", [64, 1000])
def test_a_real_cosine_is_reported(estimate, cfo, size, rng):
    cosine = np.cos(2 * np.pi * cfo * np.arange(size) + np.pi / 4)
    in_real_noise = cosine + 0.7 * rng.standard_normal(size)
    in_complex_noise = add_noise(cosine, noise_var=0.1, rng=rng)
    for samples in (cosine, cosine * np.exp(1j), in_real_noise, in_complex_noise, [cosine] * 3):
        with pytest.warns(ModelMismatchWarning, match="real cosine") as caught:
            estimate(samples)
        assert [warning.filename for warning in caught] == [__file__]


@each_estimator
@pytest.mark.parametrize("order", [2, 4, 8])
def test_pilots_that_still_carry_their_modulation_are_reported(estimate, order, rng):
    received = bursts((), size=64, noise_var=0.05, cfo=0.03) * psk_symbols(64, order=order, rng=rng)
    with pytest.warns(ModelMismatchWarning, match="conjugate of its pilot"):
        estimate(received)


@pytest.mark.parametrize("amplitude", [1e-3, 0.2, 5, 2**15])
def test_a_wrong_amplitude_is_reported_where_it_matters(amplitude):
    samples = amplitude * bursts((), cfo=0.1)
    with pytest.warns(ModelMismatchWarning, match="amplitude 1"):
        tikhonov_ml(samples, noise_var=0.01, step_var=0.001)
    assert tikhonov_ml(samples, noise_var=0.01, step_var=0) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("estimate", [estimators.fitz, estimators.luise_reggiannini])
def test_an_offset_beyond_the_range_of_the_lags_is_reported(estimate):
    samples = bursts((), size=64, noise_var=0.1, cfo=-0.1)
    with pytest.warns(ModelMismatchWarning, match="fewer lags"):
        estimate(samples)
    assert estimate(samples, lags=3) == pytest.approx(-0.1, abs=0.005)


@each_estimator
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cfo", [0, 1e-4, 0.004, -0.008, 0.016])
def test_a_tone_that_is_nearly_real_is_not_reported(estimate, cfo, rng):
    assert estimate(np.exp(2j * np.pi * cfo * np.arange(64))) == pytest.approx(cfo, abs=1e-6)
    assert estimate(bursts((), size=64, cfo=cfo)) == pytest.approx(cfo, abs=0.005)
    assert estimate(-1 + 0.1 * rng.standard_normal(64)) == pytest.approx(0, abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_tone_at_the_end_of_the_range_is_not_reported():
    assert abs(rife_boorstyn((-1.0) ** np.arange(64))) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [4, 16, 64])
@pytest.mark.parametrize("noise_var", [100, 1, 0.01])
@pytest.mark.parametrize("step_var", [1e-4, 0.2])
def test_single_bursts_of_the_model_are_not_reported(size, noise_var, step_var):
    link = {"noise_var": noise_var, "step_var": step_var}
    batch = bursts(40, size, **link)
    assert np.isfinite([estimators.kay(burst) for burst in batch]).all()
    assert np.isfinite([tikhonov_ml(burst, **link) for burst in batch[:5]]).all()


@pytest.mark.filterwarnings("error")
def test_a_tone_whose_amplitude_varies_is_not_reported(rng):
    # An OFDM symbol times its own conjugate has exponentially distributed amplitudes.
    batch = rng.exponential(size=(30, 64)) * bursts(30, size=64, cfo=0.002)
    for estimate in (rife_boorstyn, ESTIMATORS["tikhonov_ml"]):
        assert [estimate(burst) for burst in batch] == pytest.approx([0.002] * 30, abs=0.005)


@pytest.mark.parametrize("size", [2, 3, 17, 64])
def test_no_offset_has_a_higher_periodogram_even_in_noise_alone(size):
    batch = bursts(300, size, noise_var=1e4)
    turns = np.exp(2j * np.pi * rife_boorstyn(batch)[:, None] * np.arange(size))
    dense = abs(np.fft.fft(batch, 4096)).max(axis=-1)
    assert (abs(np.vecdot(turns, batch)) >= dense * (1 - 1e-12)).all()


@pytest.mark.parametrize("name", ["tikhonov_ml", "rife_boorstyn"])
def test_any_grid_finds_a_clean_tone(name):
    cfos = np.linspace(-0.49, 0.49, 201)
    tones = np.exp(2j * np.pi * cfos[:, None] * np.arange(32))
    for oversampling in (1, 2, 16):
        assert ESTIMATORS[name](tones, oversampling=oversampling) == pytest.approx(cfos, abs=1e-6)
    with pytest.raises(ValueError, match="oversampling"):
        ESTIMATORS[name](tones, oversampling=0)


@pytest.mark.filterwarnings("error")
def test_phase_noise_that_was_declared_is_not_taken_for_modulation():
    link = {"noise_var": 0.001, "step_var": 4}
    assert np.isfinite(tikhonov_ml(bursts(20, 64, **link), **link)).all()
