import numpy as np
import pytest

from carriersync.bounds import noncircular_crb, noncircular_mcrb
from carriersync.estimators import decision_directed
from carriersync.models import add_noise, apply_offset, ofdm_symbol, psk_symbols
from carriersync.problems import Noncircular
from oracles import noncircular as fusco

both_orders = pytest.mark.parametrize("order", [2, 4])


def draw(count, order, snr_db, **link):
    problem = Noncircular(pseudo_var=int(order == 2), **link)
    return problem, problem.draw(count, snr_db=snr_db, rng=np.random.default_rng(0))


@both_orders
@pytest.mark.parametrize("snr_db", [-3, 5, 30])
def test_it_equals_the_literal_form(order, snr_db):
    _, trials = draw(6, order, snr_db, subcarriers=32, prefix=3, cfo_spread=0.4, phase_spread=3)
    received = trials.known.received
    literal = [fusco.decision_directed(row, 3, order) for row in received]
    found = decision_directed(received, prefix=3, order=order)
    np.testing.assert_allclose(np.transpose(found), literal, atol=1e-8)


@both_orders
def test_in_weak_noise_it_equals_a_receiver_that_is_told_the_data(order):
    _, trials = draw(3, order, 25, subcarriers=64, prefix=4)
    for row, data in zip(trials.known.received, trials.truth.data, strict=True):
        found = decision_directed(row, prefix=4, order=order)
        assert found == pytest.approx(fusco.known_data_ml(row, data, 4), abs=5e-5)


@both_orders
@pytest.mark.parametrize("cfo", [0.2, -0.2, 0.495, -0.495])
@pytest.mark.parametrize("size", [64, 45])
def test_sign_and_range(rng, order, cfo, size):
    sent = ofdm_symbol(psk_symbols((20, size), order=order, rng=rng), prefix=5)
    phase = -3 / order
    received = sent * np.exp(1j * (2 * np.pi * cfo * np.arange(size + 5) / size + phase))
    found = decision_directed(received, prefix=5, order=order)
    np.testing.assert_allclose(np.transpose(found), [[cfo, phase]] * 20, atol=1e-7)


@both_orders
def test_scale_layout_and_batch_do_not_matter(rng, order):
    sent = ofdm_symbol(psk_symbols((2, 3, 32), order=order, rng=rng), prefix=2)
    received = add_noise(apply_offset(sent, 0.3, subcarriers=32), noise_var=0.3, rng=rng)
    found = np.array(decision_directed(received, prefix=2, order=order))
    for same in (1e-200 * received, 1e200 * received, np.asfortranarray(received)):
        np.testing.assert_allclose(decision_directed(same, prefix=2, order=order), found)
    np.testing.assert_allclose(
        decision_directed(received[1, 2], prefix=2, order=order), found[:, 1, 2]
    )
    assert decision_directed(received[:0], prefix=2, order=order).cfo.shape == (0, 3)


@pytest.mark.parametrize(("order", "snr_db"), [(2, 10), (2, 30), (4, 15)])
@pytest.mark.parametrize("prefix", [1, 12])
def test_it_meets_the_bound_for_known_data(order, snr_db, prefix):
    problem, trials = draw(1500, order, snr_db, prefix=prefix, cfo_spread=0.3)
    found = decision_directed(trials.known.received, prefix=prefix, order=order)
    errors = [error.mean() for error in problem.score(trials, found).values()]
    link = {"subcarriers": 256, "prefix": prefix, "noise_var": trials.known.noise_var}
    assert abs(10 * np.log10(np.divide(errors, noncircular_mcrb(**link)))).max() < 0.5
    assert errors[0] < noncircular_crb(**link).cfo / 2.5


@both_orders
@pytest.mark.parametrize("prefix", [1, 2, 12])
def test_at_0_db_it_beats_the_papers_estimator(order, prefix):
    problem, trials = draw(400, order, 0, prefix=prefix)
    ours = decision_directed(trials.known.received, prefix=prefix, order=order)
    theirs = problem.estimators()["MLNC"](trials.known)
    mine, papers = (problem.score(trials, found)["offset"].mean() for found in (ours, theirs))
    assert mine < 0.8 * papers


@both_orders
@pytest.mark.parametrize(
    "received", [np.ones(10), np.eye(10), 1j * np.eye(10), [1, 0, 0, -1], [1, -1]]
)
def test_degenerate_symbols_give_finite_estimates(order, received):
    assert np.isfinite(decision_directed(received, prefix=1, order=order)).all()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"order": 8}, "order"),
        ({"order": 2.0}, "order"),
        ({"prefix": 0}, "prefix"),
        ({"prefix": 6}, "prefix"),
        ({"received": np.full(10, np.nan)}, "received"),
        ({"received": [np.ones(10), np.zeros(10)]}, "all zeros"),
    ],
)
def test_bad_input(bad, cause):
    with pytest.raises(ValueError, match=cause):
        decision_directed(**{"received": np.ones(10), "prefix": 2} | bad)
