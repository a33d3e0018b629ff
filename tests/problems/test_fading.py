"""Simon et al.'s acquisition experiment."""

from dataclasses import replace

import numpy as np
import pytest

from carriersync.bounds import fading_hcrb
from carriersync.estimators import em_acquire, map_acquire
from carriersync.problems import Fading

SMALL = Fading(subcarriers=32, delays_ns=[0, 3000], powers_db=[0, -3])


def test_the_defaults_are_the_papers():
    link = Fading().link
    assert (link.subcarriers, link.prefix, link.paths, link.doppler) == (128, 16, 6, 0.1)
    assert round(max(link.delays), 1) == 3.1
    assert link.powers[-1] / link.powers[0] == pytest.approx(0.01)
    assert Fading(subcarriers=512).link.delays == pytest.approx(4 * np.array(link.delays))


@pytest.mark.parametrize(
    ("changes", "noise_var"),
    [({}, 0.005), ({"order": 2}, 0.01), ({"prefix_energy": True, "prefix": 8}, 0.00625)],
)
def test_what_the_truth_leaves_of_the_signal_is_noise_of_the_stated_power(rng, changes, noise_var):
    known, truth = replace(SMALL, cfo=-0.2, **changes).draw(200, snr_db=20, rng=rng)
    assert list(vars(known)) == ["received", "symbols", "link", "noise_var"]
    assert known.noise_var == pytest.approx(noise_var)
    assert (truth.cfo == -0.2).all()
    noise = known.received - known.link.transmit(known.symbols, truth.gains, cfo=truth.cfo)
    assert np.mean(abs(noise) ** 2) == pytest.approx(noise_var, rel=0.04)
    assert len(np.unique(known.symbols.round(6))) == changes.get("order", 4)


@pytest.mark.parametrize("repeated", [False, True])
def test_symbols_repeat_only_on_request_and_never_between_trials(rng, repeated):
    symbols = replace(SMALL, blocks=3, repeated=repeated).draw_symbols(2, rng=rng)
    assert symbols.shape == (2, 3, 32)
    assert (symbols[:, 0] == symbols[:, 2]).all() == repeated
    assert (symbols[0] != symbols[1]).any()


@pytest.mark.parametrize(
    ("changes", "em", "batch"),
    [
        ({"functions": 2}, {"functions": 2}, {"functions": 2}),
        ({"start": 0.2, "max_iterations": 2}, {"start": 0.2, "max_iterations": 2}, {}),
        ({"tolerance": 0.01}, {"tolerance": 0.01}, {}),
        ({"cfo": 2.6, "em_search": 3, "map_search": 4}, {"search": 3}, {"search": 4}),
    ],
)
def test_the_settings_reach_the_estimators(rng, changes, em, batch):
    problem = replace(SMALL, **changes)
    known = problem.draw(3, snr_db=20, rng=rng).known
    expected = {"EM": em_acquire(**vars(known), **em), "MAP": map_acquire(**vars(known), **batch)}
    for name, estimator in problem.estimators().items():
        np.testing.assert_array_equal(estimator(known).cfo, expected[name].cfo)


def test_scores_are_those_of_30_and_31(rng):
    trials = SMALL.draw(2, snr_db=10, rng=rng)
    gains = trials.truth.gains.copy()
    gains[1, 0, :, 0] += 2j  # a quarter of the second trial's gains
    errors = SMALL.score(trials, {"cfo": [0.45, 0.15], "gains": gains})
    assert errors["offset"] == pytest.approx([0.01, 0.04])
    assert errors["gains"] == pytest.approx([0, 1])
    assert list(SMALL.score(trials, [0, 0])) == ["offset"]


def test_em_reaches_the_bound_on_the_gains_but_not_that_on_the_offset(rng):
    paper = Fading()
    trials = paper.draw(100, snr_db=15, rng=rng)
    bound = paper.bounds(trials)[paper.limit()[0]]
    expected = fading_hcrb(trials.known.symbols, paper.link, noise_var=trials.known.noise_var)
    np.testing.assert_array_equal(bound["offset"], expected.cfo)
    errors = paper.score(trials, paper.estimators()["EM"](trials.known))
    assert 0.9 < errors["gains"].mean() / bound["gains"].mean() < 1.3
    assert errors["offset"].mean() > 2 * bound["offset"].mean()


def test_lists_and_arrays_make_equal_hashable_problems():
    assert len({SMALL, replace(SMALL, delays_ns=np.array([0, 3000]), cfo=np.array(0.35))}) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("subcarriers", 1),
        ("prefix", -1),
        ("delays_ns", [0, 1e6]),
        ("delays_ns", 0),
        ("powers_db", [0]),
        ("powers_db", [0, np.nan]),
        ("spacing_hz", 0),
        ("doppler", -0.1),
        ("cfo", [0.1, 0.2]),
        ("continuous_phase", "no"),
        ("blocks", 1.5),
        ("order", 1),
        ("repeated", 2),
        ("prefix_energy", None),
        ("functions", 33),
        ("start", np.inf),
        ("tolerance", 0),
        ("max_iterations", 0),
        ("em_search", -1),
        ("map_search", -1),
    ],
)
def test_a_bad_field_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        replace(SMALL, **{name: value})


@pytest.mark.parametrize(("name", "value"), [("count", 0), ("snr_db", np.nan), ("rng", 1)])
def test_a_bad_argument_of_a_draw_is_named(rng, name, value):
    with pytest.raises(ValueError, match=name):
        SMALL.draw(**{"count": 1, "snr_db": 0, "rng": rng} | {name: value})
