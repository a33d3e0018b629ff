from dataclasses import replace

import numpy as np
import pytest

from carriersync.bounds import tone_crb_high_snr, tone_mcrb
from carriersync.models import phase_variance
from carriersync.problems import Tone
from oracles import tone as barbieri


def test_the_defaults_are_those_of_figure_3():
    assert Tone() == Tone(pilots=64, spacing=1, step_var=phase_variance(2), max_cfo=0.02)


def test_bursts_have_the_offset_and_both_noises_that_were_asked_for(rng):
    problem = Tone(pilots=16, spacing=5, step_var=0.002, max_cfo=0.03)
    known, truth = problem.draw(4000, snr_db=100, rng=rng)
    assert [truth.cfo.min(), truth.cfo.max()] == pytest.approx([-0.03, 0.03], rel=0.01)
    steps = np.angle(known.samples[:, 1:] / known.samples[:, :-1])
    assert np.mean((steps - 10 * np.pi * truth.cfo[:, None]) ** 2) == pytest.approx(0.01, rel=0.03)
    known, truth = replace(problem, cfo=0, step_var=0).draw(4000, snr_db=20, rng=rng)
    assert not truth.cfo.any()
    assert known.samples.var(axis=-1, ddof=1).mean() == pytest.approx(0.01, rel=0.03)


def test_the_receiver_has_only_the_samples_and_the_statistics(rng):
    known, _ = Tone(cfo=0.01).draw(3, snr_db=10, rng=rng)
    assert set(vars(known)) == {"samples", "received", "spacing", "noise_var", "step_var"}
    assert np.array_equal(known.samples, known.received)


def test_the_estimators_are_the_papers(rng):
    problem = Tone(pilots=16, spacing=4, step_var=0.005)
    known, _ = problem.draw(1, snr_db=5, rng=rng)
    burst = known.samples[0]
    literal = {
        "E_PN": barbieri.tikhonov_ml(known.samples, known.noise_var, 0.02)[0],
        "E_asympt": barbieri.mean_phase_step(burst),
        "E_RB": barbieri.rife_boorstyn(burst),
    }
    found = {name: 4 * call(known)[0] for name, call in problem.estimators().items()}
    assert found == pytest.approx(literal, abs=5e-5)


@pytest.mark.parametrize("name", ["E_PN", "E_RB"])
def test_a_coarser_grid_changes_only_some_estimates_in_strong_noise(name, rng):
    known, _ = Tone().draw(500, snr_db=-12, rng=rng)
    fine, coarse = (Tone(oversampling=size).estimators()[name](known) for size in (4, 1))
    assert 0 < np.mean(abs(fine - coarse) > 1e-5) < 0.5


@pytest.mark.parametrize(("error", "size"), [("plain", -0.09), ("wrapped", 0.01)])
def test_an_error_is_the_estimate_minus_the_truth(error, size, rng):
    problem = Tone(spacing=10, cfo=0.045, error=error)
    trials = problem.draw(2, snr_db=10, rng=rng)
    assert problem.errors(trials, [-0.045, 0.045]) == pytest.approx([size, 0])
    assert problem.score(trials, [-0.045, 0.045])["offset"] == pytest.approx([size**2, 0])
    with pytest.raises(ValueError, match="shape"):
        problem.errors(trials, 0.0)


@pytest.mark.parametrize("step_var", [0, 0.001])
def test_all_bounds_meet_the_closed_form_at_high_snr(step_var, rng):
    problem = Tone(pilots=16, spacing=3, step_var=step_var)
    limit = tone_crb_high_snr(problem.times, step_var=step_var)
    limit += tone_mcrb(problem.times, noise_var=1e-5)
    hybrid = problem.bounds(problem.draw(1, snr_db=50, rng=rng))[problem.limit()[0]]["offset"]
    found = problem.simulated_bounds(10**9, snr_db=50, rng=rng)
    values = [hybrid, found["CRB_MC"].value, found["CRB_simp"].value]
    assert values == pytest.approx([limit] * 3, rel=0.02)


def test_only_the_bound_that_cannot_be_computed_is_left_out(rng):
    with pytest.warns(UserWarning, match="CRB_MC is left out at 90 dB"):
        assert list(Tone().simulated_bounds(100, snr_db=90, rng=rng)) == ["CRB_simp"]


@pytest.mark.parametrize(
    "bad",
    [
        {"pilots": 1},
        {"spacing": 1.5},
        {"step_var": -1},
        {"max_cfo": np.nan},
        {"cfo": [0, 1]},
        {"oversampling": 0},
        {"error": "clipped"},
    ],
)
def test_a_bad_field_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Tone(**bad)


@pytest.mark.parametrize("method", [Tone().draw, Tone().simulated_bounds])
@pytest.mark.parametrize("bad", [{"count": 0}, {"rng": 1}, {"snr_db": np.nan}])
def test_a_bad_argument_is_named(method, bad, rng):
    with pytest.raises(ValueError, match=next(iter(bad))):
        method(**{"count": 2, "snr_db": 0, "rng": rng} | bad)


def test_a_problem_is_hashable():
    assert hash(Tone(pilots=np.array(64), cfo=np.array(0.1))) == hash(Tone(cfo=0.1))


@pytest.mark.parametrize(
    ("problem", "snr_db"),
    [
        (Tone(pilots=2, step_var=0, max_cfo=0), 0),
        (Tone(pilots=7, step_var=0, cfo=0.2), 0),
        (Tone(pilots=3, step_var=0.3), 0),
        (Tone(pilots=16, spacing=20, step_var=0.01), 0),
    ],
)
def test_weighted_draws_have_the_means_of_plain_ones(problem, snr_db, rng):
    def features(trials):
        calls = problem.estimators().values()
        errors = np.array([problem.errors(trials, call(trials.known)) for call in calls])
        power = np.mean(abs(trials.known.samples) ** 2, axis=-1)
        peak = abs(np.fft.fft(trials.known.samples, 64)).max(axis=-1)
        return np.array([np.ones_like(power), power, peak, *errors, *errors**2])

    count = 10_000
    plain = features(problem.draw(count, snr_db=snr_db, rng=rng))
    trials, weights = problem.draw_weighted(count, snr_db=snr_db, rng=rng)
    shifted = features(trials)
    error = np.sqrt((plain.var(axis=1) + (weights * shifted).var(axis=1)) / count)
    assert (abs(np.mean(weights * shifted - plain, axis=1)) < 4 * error).all()
    assert np.mean(shifted[-1] - plain[-1]) > 10 * error[-1]


@pytest.mark.parametrize("snr_db", [-60, 0, 100])
def test_weights_lie_between_0_and_3_at_any_snr(snr_db, rng):
    _, weights = Tone().draw_weighted(1000, snr_db=snr_db, rng=rng)
    assert weights.shape == (1000,)
    assert 0 <= weights.min() <= weights.max() <= 3
    assert weights.mean() == pytest.approx(1, abs=0.18)
