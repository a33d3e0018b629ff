"""Salim et al.'s experiment: what it draws, what it shows, and how it scores."""

from dataclasses import fields, replace

import numpy as np
import pytest

from carriersync.problems import KnownSignal
from oracles import known_signal as salim


def draw(problem, count=400, snr_db=20):
    return problem.draw(count, snr_db=snr_db, rng=np.random.default_rng(0))


def test_the_draws_follow_equation_2_and_section_5():
    known, truth = draw(KnownSignal(), 4000)
    phase = truth.phase_noise + 2 * np.pi * np.outer(truth.cfo, np.arange(64)) / 64
    noise = known.received - np.exp(1j * phase) * known.signal
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.01, rel=0.01)
    assert np.diff(truth.phase_noise, prepend=0).var() == pytest.approx(1e-3, rel=0.01)
    assert np.quantile(truth.cfo, [0, 0.25, 1]) == pytest.approx([-0.5, -0.25, 0.5], abs=0.02)
    pilots = np.fft.fft(known.training, norm="ortho")
    np.testing.assert_allclose(pilots**2, 1)
    powers = np.mean(abs(np.fft.ifft(np.fft.fft(known.signal, norm="ortho") / pilots)) ** 2, axis=0)
    profile = np.exp(-np.arange(64) / 4) * (np.arange(64) < 4)
    np.testing.assert_allclose(powers, profile / profile.sum(), rtol=0.06, atol=1e-20)


def test_the_receiver_has_only_these():
    arrays, settings = {"received", "signal", "training"}, {"noise_var", "step_var", "taps"}
    assert set(vars(draw(KnownSignal()).known)) == arrays | settings | {"start", "max_cfo"}


def test_a_normalised_channel_never_fades():
    signal = draw(KnownSignal(normalised=True)).known.signal
    np.testing.assert_allclose(np.mean(abs(signal) ** 2, axis=-1), 1)


@pytest.mark.parametrize("start", ["zero", "uniform"])
@pytest.mark.parametrize("max_cfo", [0, 0.5, 3])
def test_the_estimators_follow_the_range_and_the_start(start, max_cfo):
    problem = KnownSignal(start=start, max_cfo=max_cfo)
    trials = draw(problem, 1000)
    bound = problem.bounds(trials)[problem.limit()[0]]
    for name, estimator in problem.estimators().items():
        errors = problem.score(trials, estimator(trials.known))
        assert ("phase noise" in errors) == (start == "zero" or "unknown" not in name)
        for quantity, each in errors.items():
            assert 0.8 < each.mean() / bound[quantity].mean() < 1.8, (name, quantity)


@pytest.mark.parametrize("start", ["zero", "uniform"])
def test_one_trial_alone_gets_the_same_estimate(start):
    problem = KnownSignal(start=start)
    known = draw(problem, 5).known
    for name in ("ECM", "MAP, known channel"):
        estimator = problem.estimators()[name]
        for alone, batch in zip(estimator(known.take(0)), estimator(known), strict=True):
            np.testing.assert_allclose(alone, batch[0], atol=1e-7)


@pytest.mark.parametrize(("start", "name"), [("zero", "zero start"), ("uniform", "as printed")])
def test_the_limit_is_equation_6_for_the_start(start, name):
    problem = KnownSignal(start=start, subcarriers=8)
    trials = draw(problem, 2)
    assert name in problem.limit()[0]
    found = problem.bounds(trials)[problem.limit()[0]]
    cfo, phases = salim.hcrb(trials.known.signal[1], 0.01, 1e-3, start)
    assert [found["offset"][1], found["phase noise"][1]] == pytest.approx([cfo, phases.mean()])


@pytest.mark.parametrize(("start", "error"), [("zero", 2 * np.pi + 0.1), ("uniform", 0.1)])
def test_only_a_uniform_start_is_forgiven_whole_turns(start, error):
    problem = KnownSignal(start=start)
    _, truth = trials = draw(problem, 3)
    estimate = {"cfo": truth.cfo + 2, "phase_noise": truth.phase_noise + 2 * np.pi + 0.1}
    errors = problem.score(trials, estimate)
    np.testing.assert_allclose(errors["offset"], 4)
    np.testing.assert_allclose(errors["phase noise"], error**2)


# For each field: another good value, then bad ones.
VALUES = {
    "step_var": [1e-4, -1, "x"],
    "subcarriers": [32, 1, 64.5],
    "taps": [2, 0, 64],
    "order": [4, 1],
    "max_cfo": [0.2, -1, 32],
    "decay": [1, 0, [4]],
    "normalised": [True, "no"],
    "start": ["uniform", "flat"],
    "grid_step": [0.1, 0, 1, None],
    "threshold": [1e-5, np.nan],
    "max_iterations": [1, 0],
    "map_grid_step": [0.1, 0, 1],
}


@pytest.mark.parametrize("name", [field.name for field in fields(KnownSignal)])
def test_each_field_matters_and_is_checked(name):
    def offsets(problem):
        known = draw(problem, 20).known
        return [each(known) for each in problem.estimators().values()]

    good, *bad = VALUES[name]
    usual, other = KnownSignal(), KnownSignal(**{name: good})
    assert len({usual, other, replace(other)}) == 2
    pairs = zip(offsets(usual), offsets(other), strict=True)
    changed = [np.any(a.cfo != getattr(b, "cfo", b)) for a, b in pairs]
    of_ecm = name in ("grid_step", "threshold", "max_iterations")
    assert changed == [name != "map_grid_step", not of_ecm, not of_ecm]
    for value in bad:
        with pytest.raises(ValueError, match=name):
            KnownSignal(**{name: value})


@pytest.mark.parametrize(("name", "value"), [("count", 0), ("rng", 1), ("snr_db", [0, 10])])
def test_a_bad_draw_is_named(rng, name, value):
    with pytest.raises(ValueError, match=name):
        KnownSignal().draw(**{"count": 2, "snr_db": 0, "rng": rng, name: value})
