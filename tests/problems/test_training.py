"""Lin et al.'s experiment: what is drawn, what is known, and that the scoring is fair."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from carriersync.models import Wiener
from carriersync.problems import Training

PROBLEM = Training()


def draw(problem=PROBLEM, count=400, snr_db=30, **options):
    return problem.draw(count, snr_db=snr_db, rng=np.random.default_rng(3), **options)


def db(errors, others):
    return 10 * np.log10(errors.mean() / others.mean())


@pytest.mark.parametrize("symbol", ["repeated", "full"])
def test_the_samples_follow_the_papers_model(symbol):
    known, truth = draw(Training(symbol=symbol), snr_db=20)
    delayed = np.stack([np.roll(known.training, tap, axis=-1) for tap in range(10)], axis=-1)
    phase = truth.phase_noise + 2 * np.pi * np.outer(truth.cfo, np.arange(64)) / 64
    clean = np.exp(1j * phase) * np.matvec(delayed, truth.channel)
    assert_allclose(known.received, clean + truth.noise, atol=1e-12)
    assert np.mean(abs(truth.noise) ** 2) == pytest.approx(0.01, rel=0.03)
    assert np.mean(abs(clean) ** 2) == pytest.approx(1, rel=0.07)
    assert np.diff(truth.phase_noise).std() == pytest.approx(np.deg2rad(1), rel=0.02)
    assert 0.78 < abs(truth.cfo).max() <= 0.8
    assert np.allclose(known.training[:, :32], known.training[:, 32:]) == (symbol == "repeated")
    assert set(vars(known)) == {"received", "training", "taps", "noise_var", "phase_model"}


def test_both_symbols_meet_the_same_link():
    full = draw(Training(symbol="full")).truth
    for name, value in vars(draw().truth).items():
        assert_array_equal(value, getattr(full, name))


def test_our_choices_change_the_draws():
    problem = Training(repeated_energy=2, channel_power=0.25, normalised=True, order=2)
    known, truth = draw(problem)
    assert_allclose(np.sum(abs(known.training) ** 2, axis=-1), 128)
    assert_allclose(np.sum(abs(truth.channel) ** 2, axis=-1), 0.25)
    squares = np.fft.fft(known.training[0])[::2] ** 2
    assert_allclose(squares, squares[0], atol=1e-9)


def test_the_search_has_the_given_range_and_step():
    problem = Training(symbol="full", max_cfo=1.5, search_range=1.5, search_step=0.25)
    found = problem.estimators()["original JCPCE"](draw(problem, 100).known)
    assert set(found.cfo) == set(np.arange(-6, 7) / 4)


def test_a_symbol_of_ones_own_is_sent():
    symbol = draw().known.training[0]
    assert_array_equal(draw(count=3, training=symbol).known.training, [symbol] * 3)
    with pytest.raises(ValueError, match="training"):
        draw(training=symbol[:32])


@pytest.mark.parametrize("rotation", ["mean", "best fit", "none"])
def test_only_a_constant_traded_between_phase_and_channel_is_forgiven(rotation):
    trials = draw()
    truth = trials.truth
    channel = truth.channel * np.exp(-0.1j)
    traded = {"cfo": truth.cfo, "phase_noise": truth.phase_noise + 0.1, "channel": channel}
    errors = Training(rotation=rotation).score(trials, traded)
    power = 64 * np.sum(abs(channel) ** 2, axis=-1)
    expected = power * abs(np.exp(0.1j) - 1) ** 2 if rotation == "none" else 0
    assert_allclose(errors["channel"], expected, atol=1e-12)
    assert_allclose(errors["phase noise"], 0.01)
    doubled = {"cfo": truth.cfo, "phase_noise": truth.phase_noise, "channel": 2 * truth.channel}
    scaled = Training(rotation=rotation).score(trials, doubled)
    assert_allclose(scaled["channel"], power)


def test_a_channel_without_a_track_may_have_any_phase_reference(rng):
    trials = draw()
    found = PROBLEM.estimators()["conventional"](trials.known)
    turned = found.channel * np.exp(1j * rng.uniform(-3, 3, (400, 1)))
    errors = PROBLEM.score(trials, {"cfo": found.cfo, "channel": turned})
    assert list(errors) == ["offset", "channel"]
    assert_allclose(errors["channel"], PROBLEM.score(trials, found)["channel"])


def test_withholding_a_track_gains_nothing_and_costs_little():
    trials = draw()
    found = PROBLEM.estimators()["modified JCPCE"](trials.known)
    without = PROBLEM.score(trials, {"cfo": found.cfo, "channel": found.channel})
    assert 0 < db(without["channel"], PROBLEM.score(trials, found)["channel"]) < 1.5


@pytest.mark.parametrize("rotation", ["mean", "none"])
@pytest.mark.parametrize("symbol", ["repeated", "full"])
def test_the_papers_estimator_reaches_the_limit(symbol, rotation):
    problem = Training(symbol=symbol, rotation=rotation)
    trials = draw(problem, 1000)
    name = "original JCPCE" if symbol == "full" else "modified JCPCE"
    errors = problem.score(trials, problem.estimators()[name](trials.known))
    bounds = problem.bounds(trials)
    assert_allclose(bounds["CRLB"]["channel"], 10 / 1000)
    for quantity in ("offset", "channel"):
        assert abs(db(errors[quantity], bounds[problem.limit()[0]][quantity])) < 1


def over_limit(problem, snr_db, change=lambda found: found, quantity="channel"):
    trials = draw(problem, 3000, snr_db)
    errors = problem.score(trials, change(problem.estimators()["modified JCPCE"](trials.known)))
    return db(errors[quantity], problem.bounds(trials)[problem.limit()[0]][quantity])


def test_what_the_limit_says_can_beat_it_does():
    def shrunk(found):
        return found._replace(channel=0.9 * found.channel)

    def rescaled(found):
        return found._replace(
            channel=found.channel / np.linalg.norm(found.channel, axis=1)[:, None]
        )

    assert over_limit(PROBLEM, 0, shrunk) < -0.3
    assert over_limit(Training(rotation="best fit"), 30) < -0.1
    assert over_limit(Training(normalised=True), 30, rescaled) < -0.05
    assert over_limit(Training(max_cfo=0.01), 30, lambda found: 0 * found.cfo, "offset") < -10


def test_the_gap_at_the_highest_snrs_is_that_of_the_small_angle_approximation():
    # A hundredth of both noises' variances leaves the linearised problem as it was.
    gentle = Training(phase_model=Wiener(PROBLEM.phase_model.step_var / 100))
    assert over_limit(PROBLEM, 50) > 0.2
    assert abs(over_limit(gentle, 70)) < 0.15


def test_without_phase_noise_only_the_offset_parts_the_bounds():
    problem = Training(phase_model=Wiener(0))
    bounds = problem.bounds(draw(problem, 50))
    assert 0 < db(bounds["hybrid bound"]["channel"], bounds["CRLB"]["channel"]) < 0.05


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *{"phase_model": 1e-4, "subcarriers": 63, "taps": 33, "decay": 0, "max_cfo": -1}.items(),
        *{"order": 1, "symbol": "half", "iterations": 2.5, "repeated_energy": 0}.items(),
        *{"channel_power": np.nan, "normalised": "no", "rotation": None}.items(),
        *{"search_range": [1], "search_step": 2}.items(),
    ],
)
def test_a_bad_field_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        replace(PROBLEM, **{name: value})


@pytest.mark.parametrize(("name", "value"), [("count", 0), ("rng", 1), ("snr_db", [0, 10])])
def test_a_bad_draw_is_named(rng, name, value):
    with pytest.raises(ValueError, match=name):
        PROBLEM.draw(**{"count": 2, "snr_db": 10, "rng": rng} | {name: value})


def test_equal_problems_hash_alike():
    assert len({Training(), Training(taps=10), Training(taps=4)}) == 2
