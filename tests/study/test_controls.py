import numpy as np
import pytest

from carriersync.study import scores


def result(*blocks):
    tally = scores.Tally(blocks[0])
    for block in blocks:
        tally.add(block)
    return tally.result()


def controlled(samples, controls, kind=scores.mean):
    return scores.with_controls(kind("", samples), controls)


def test_each_trial_is_corrected_by_a_fit_that_has_not_seen_it(rng):
    controls = rng.standard_normal((40, 2))
    samples = 3 + controls @ [1, -2] + rng.standard_normal(40)
    groups, corrected = np.arange(40) % 16, np.empty(40)
    for group in range(16):
        own = groups == group
        design = np.column_stack([np.ones(40), controls])[~own]
        slopes = np.linalg.lstsq(design, samples[~own])[0][1:]
        corrected[own] = samples[own] - controls[own] @ slopes
    found = result(controlled(samples[:7], controls[:7]), controlled(samples[7:], controls[7:]))
    literal = result(scores.mean("", corrected))
    np.testing.assert_allclose(found.value, literal.value)
    np.testing.assert_allclose(found.high - found.low, 1.1 * (literal.high - literal.low))


def test_a_skewed_control_leaves_no_bias(rng):
    """A fit on the scored trials themselves would give about 1.5 here."""
    draws = rng.exponential(size=(1500, 8))
    values = [result(controlled(x**2, x[:, None] - 1)).value[0] for x in draws]
    assert np.mean(values) == pytest.approx(2, abs=3 * np.std(values) / np.sqrt(len(values)))
    assert np.std(values) < 0.7 * np.std(np.mean(draws**2, axis=1))


@pytest.mark.parametrize(
    ("samples", "controls"),
    [
        ([1, 2, 4], [[1], [2], [4]]),  # too few trials to fit anything
        ([1, 2, 3, 4, 5, 6, 7, 9], np.zeros((8, 2))),
        ([1, 2, 3, 4, 5, 6, 7, 9], np.arange(100, 108)[:, None]),  # would go below zero
        (np.zeros(8), np.arange(8)[:, None]),
    ],
)
def test_controls_that_cannot_help_leave_the_plain_mean(samples, controls):
    found = result(controlled(samples, controls, scores.error_rate))
    plain = result(scores.error_rate("", samples))
    np.testing.assert_allclose(found.value, plain.value)
    assert found.high >= plain.high > 0


@pytest.mark.parametrize(
    ("score", "controls"),
    [
        (scores.variance("bad", [1, 2]), [[1], [2]]),
        (scores.mean("bad", np.ones((2, 2))), [[1], [2]]),
        (scores.mean("bad", [1, 2]), [1, 2]),
        (scores.mean("bad", [1, 2]), [[1]]),
        (scores.mean("bad", [1, 2]), [[1], [np.nan]]),
    ],
)
def test_bad_controls_name_their_series(score, controls):
    with pytest.raises(ValueError, match="'bad'"):
        scores.with_controls(score, controls)
