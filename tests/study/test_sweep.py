import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from carriersync.study import scores
from carriersync.study.sweep import Run, grid, join
from carriersync.study.tables import read_csv, select, write_csv


def tallied(*blocks):
    tally = scores.Tally(blocks[0])
    for block in blocks:
        tally.add(block)
    return tally.result()


@given(cut=st.integers(1, 49), shift=st.sampled_from([0, 1e8]))
def test_blocks_give_students_interval(cut, shift):
    samples = shift + np.random.default_rng(0).standard_normal(50)
    found = tallied(scores.mean("x", samples[:cut]), scores.mean("x", samples[cut:]))
    low, high = scipy.stats.ttest_1samp(samples, 0).confidence_interval()
    assert [*found.low, *found.value, *found.high] == pytest.approx(
        [low, samples.mean(), high], abs=1e-7
    )


@pytest.mark.parametrize(
    ("score", "truth"),
    [
        (lambda x, y: scores.positive_mean("", x**2), 1),
        (lambda x, y: scores.positive_mean("", x**2 * np.where(y > 2.326, 100, 0)), 1),
        (lambda x, y: scores.variance("", 3 + 2 * x), 4),
        (lambda x, y: scores.variance("", 3 + 2 * x, weights=2.0 * (x > 0)), 4 - 8 / np.pi),
        (lambda x, y: scores.ratio("", (x + 0.3 * y) ** 2, x**2), 1.09),
        (lambda x, y: scores.error_rate("", 20 * (x > 2.326), bits=100), 0.002),
    ],
    ids=["squares", "outliers", "variance", "weighted variance", "paired ratio", "bursts"],
)
def test_intervals_cover_95_percent(rng, score, truth):
    found = tallied(score(*rng.standard_normal((2, 2000, 500))))
    assert np.mean((found.low <= truth) & (truth <= found.high)) == pytest.approx(0.95, abs=0.035)


def test_no_errors_is_an_upper_limit():
    found = tallied(scores.error_rate("", np.zeros(100), bits=1000, burst=10))
    assert [*found.value, *found.low, *found.high] == pytest.approx([0, 0, 3e-4])


@pytest.mark.parametrize("samples", [[1, np.nan], [1, -1], [1j, 2], 3.0])
def test_bad_samples_are_refused(samples):
    with pytest.raises(ValueError, match="'name'"):
        scores.positive_mean("name", samples)


def trial(rng, count, a, b):
    return [
        scores.mean("x", rng.standard_normal((count, 2)), step=[0, 1]),
        scores.exact("y", a + b),
    ]


def test_a_point_depends_only_on_the_seed_and_itself():
    whole = Run(effort=1, seed=3).sweep(trial, grid(a=[1, 2], b=[5, 6]), trials=20, block=7)
    alone = Run(effort=1, seed=3).sweep(trial, grid(b=[6.0], a=[2]), trials=20, block=7)
    other = Run(effort=1, seed=4).sweep(trial, grid(a=[2], b=[6]), trials=20, block=7)
    assert select(whole, a=2, b=6)["value"].tolist() == alone["value"].tolist()
    assert other["value"][0] != alone["value"][0]
    assert select(whole, series="x")["value"].is_unique
    assert alone["trials"].tolist() == [20, 20, 0]


def test_effort_and_early_stopping():
    run, point = Run(effort=0.1, seed=0), grid(a=[0], b=[0])
    assert [run.scaled(trials) for trials in (3, 20, 300)] == [3, 8, 30]
    table = run.sweep(trial, point, trials=9000, block=10, until=lambda t: t["trials"].max() >= 35)
    assert table["trials"].max() == 40


def test_a_known_value_must_not_vary():
    def cheat(rng, count):
        return [scores.exact("y", rng.random())]

    with pytest.raises(ValueError, match="varies"):
        Run(effort=1, seed=0).sweep(cheat, grid(), trials=4, block=2)


def test_tables_are_tidy_and_survive_a_file(tmp_path):
    run = Run(effort=1, seed=0)
    first = run.evaluate(lambda rng, a: [scores.exact("None", a)], grid(a=[0.1]))
    second = run.evaluate(lambda rng, b: [scores.exact("y", -2)], grid(b=["text"]))
    write_csv(tmp_path / "t.csv", join(first, second))
    lines = ["a,b,series,value,low,high,trials", "0.1,,None,0.1,0.1,0.1,0", ",text,y,-2,-2,-2,0"]
    assert (tmp_path / "t.csv").read_text().splitlines() == lines
    assert select(read_csv(tmp_path / "t.csv"), b=None)["series"].tolist() == ["None"]


def test_the_variance_and_its_interval_are_the_textbooks_for_a_few_trials():
    errors = np.array([1.0, 2, 4, 9, -3])
    blocks = [scores.variance("", part) for part in (errors[:2], errors[2:])]
    (tally,) = scores.add_up(scores.add_up([], blocks[:1]), blocks[1:])
    found, variance = tally.result(), np.var(errors, ddof=1)
    assert found.value == pytest.approx([variance])
    squares = 5 / 4 * (errors - errors.mean()) ** 2
    half = 2.776445 * np.std(squares, ddof=1) / np.sqrt(5)  # Student's t with 4 degrees of freedom
    assert found.high == pytest.approx([variance * np.exp(half / variance)])
