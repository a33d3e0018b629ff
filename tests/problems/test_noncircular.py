from dataclasses import replace

import numpy as np
import pytest

from carriersync.bounds import noncircular_mcrb
from carriersync.models import psk_symbols
from carriersync.problems import Noncircular
from oracles import noncircular as fusco

SMALL = Noncircular(subcarriers=16, prefix=3)


def draw(problem, count=5, snr_db=20):
    return problem.draw(count, snr_db=snr_db, rng=np.random.default_rng(0))


def literal(data, cfo, phase):
    """Evaluate (1) to (4) without noise, at the sizes of SMALL."""
    k = np.arange(19)
    sent = data @ np.exp(2j * np.pi * np.outer(np.arange(16), k - 3) / 16) / 4
    return sent * np.exp(1j * (2 * np.pi * np.outer(cfo, k) / 16 + phase[:, None]))


@pytest.mark.parametrize("spread", [0, 0.2])
def test_the_samples_are_the_papers_signal_in_noise(spread):
    known, truth = draw(replace(SMALL, cfo_spread=spread, phase_spread=2 * spread), 2000)
    noise = known.received - literal(truth.data, truth.cfo, truth.phase)
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.01, rel=0.03)
    assert [truth.cfo.min(), truth.cfo.max()] == pytest.approx([0.1 - spread, 0.1 + spread], 0.02)
    assert np.ptp(truth.phase) == pytest.approx(4 * spread, rel=0.02)
    assert set(vars(known)) == {"received", "prefix", "noise_var", "pseudo_var"}


@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize("b", [0, 0.6, 1])
def test_the_data_have_the_stated_moments(b, gaussian):
    data = draw(Noncircular(pseudo_var=b, gaussian=gaussian), 200).truth.data
    assert [np.mean(abs(data) ** 2), np.mean(data**2)] == pytest.approx([1, b], abs=0.03)
    assert np.mean(abs(data) ** 4) == pytest.approx(2 + b**2 if gaussian else 1, rel=0.05)


def test_circular_data_are_qpsk_and_have_no_phase_from_the_paper():
    problem = replace(SMALL, pseudo_var=0)
    trials = draw(problem)
    qpsk = psk_symbols(100, order=4, rng=np.random.default_rng(0))
    assert set(trials.truth.data.round(9).flat) == set(qpsk.round(9))
    assert list(problem.bounds(trials)["CRB"]) == ["offset"]
    assert list(problem.score(trials, problem.estimators()["MLNC"](trials.known))) == ["offset"]


def test_the_bounds_and_estimators_are_the_printed_ones():
    trials = draw(SMALL)
    bound = SMALL.bounds(trials)["CRB"]
    assert (bound["offset"], bound["phase"]) == pytest.approx(fusco.crb(16, 3, 0.01, 1))
    one, estimators = trials.known.take(0), SMALL.estimators()
    printed = fusco.noncircular_ml(one.received, 3, 0.01)
    assert estimators["MLNC"](one) == pytest.approx(printed, abs=1e-4)
    assert estimators["MLC"](one) == pytest.approx(fusco.cyclic_prefix_ml([one.received], 3))
    assert replace(SMALL, grid_points=8).estimators()["MLNC"](one).cfo == 0.125


@pytest.mark.parametrize(("phase", "miss"), [(0.3, 0), (1.4, -np.pi)])
def test_with_n_zero_a_phase_near_the_end_of_its_range_is_missed(phase, miss):
    problem = replace(SMALL, cfo=0.4, phase=phase)
    known = draw(problem, snr_db=60).known
    ours = problem.estimators()["MLNC"](known)
    papers = replace(problem, wrap_phase=False).estimators()["MLNC"](known)
    assert ours.phase == pytest.approx(phase, abs=0.01)
    assert papers.phase == pytest.approx(phase + miss, abs=0.01)


def test_the_papers_bound_is_the_limit_only_for_gaussian_data():
    bound = SMALL.bounds(draw(SMALL))[SMALL.limit()[0]]
    expected = noncircular_mcrb(subcarriers=16, prefix=3, noise_var=0.01)
    assert (bound["offset"], bound["phase"]) == pytest.approx(expected)
    assert "ours" in SMALL.limit()[0]
    assert replace(SMALL, gaussian=True).limit()[0] == "CRB"


def test_errors_are_signed_and_count_in_full():
    trials = draw(SMALL, 2)
    estimate = {"cfo": [-0.5, 0.2], "phase": [0.3 + np.pi, 0.1]}
    errors, squares = SMALL.errors(trials, estimate), SMALL.score(trials, estimate)
    for name, expected in {"offset": [-0.6, 0.1], "phase": [np.pi, -0.2]}.items():
        assert errors[name] == pytest.approx(expected)
        assert squares[name] == pytest.approx(np.square(expected))
    with pytest.raises(ValueError, match="shape"):
        SMALL.errors(trials, 0.1)


@pytest.mark.parametrize(("b", "turn"), [(1, np.pi), (0.6, np.pi), (0, np.pi / 2)])
def test_wrapping_forgives_only_what_gives_the_same_samples(b, turn):
    problem = replace(SMALL, pseudo_var=b, wrap_errors=True)
    trials = draw(problem, snr_db=300)
    cfo, phase = trials.truth.cfo + 1, trials.truth.phase + turn - 2 * np.pi * 3 / 16
    other_data = np.roll(trials.truth.data, -1, axis=-1) * np.exp(-1j * turn)
    assert literal(other_data, cfo, phase) == pytest.approx(trials.known.received)
    squares = problem.score(trials, {"cfo": cfo + 0.01, "phase": phase + 0.4 * turn})
    assert squares["offset"] == pytest.approx(1e-4)
    assert squares["phase"] == pytest.approx((0.4 * turn) ** 2)
    assert problem.score(trials, cfo)["offset"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("subcarriers", 255),
        ("subcarriers", 256.0),
        ("prefix", 0),
        ("prefix", 128),
        ("pseudo_var", 1.1),
        ("pseudo_var", -0.1),
        ("pseudo_var", 1j),
        ("gaussian", "yes"),
        ("cfo", np.nan),
        ("phase", [0.1, 0.2]),
        ("cfo_spread", -1),
        ("phase_spread", np.inf),
        ("wrap_errors", None),
        ("grid_points", 1),
        ("wrap_phase", 0),
    ],
)
def test_a_bad_field_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Noncircular(**{name: value})


@pytest.mark.parametrize("change", [{"count": 0}, {"count": 2.5}, {"rng": 1}, {"snr_db": np.nan}])
def test_a_bad_draw_is_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        SMALL.draw(**{"count": 2, "snr_db": 10, "rng": np.random.default_rng(0)} | change)


def test_equal_settings_hash_alike():
    assert len({Noncircular(), Noncircular(cfo=np.array(0.1)), SMALL}) == 2
