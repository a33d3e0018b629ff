import pytest

from carriersync.study import scores
from carriersync.study.sweep import Run, grid
from carriersync_workflow.verify import compare_tables

LIMIT = 5


def trial(rng, count, snr_db):
    squares = rng.standard_normal(count) ** 2
    outliers = 1e4 * (rng.random(count) < 10 ** (-snr_db / 2))
    return [
        scores.positive_mean("smooth", squares),
        scores.positive_mean("threshold", squares + outliers),
        scores.mean("bias", rng.standard_normal(count)),
        scores.error_rate("rare", outliers > 0),
        scores.exact("bound", 1 + snr_db),
    ]


def table(seed, effort=1):
    return Run(effort=effort, seed=seed).sweep(
        trial, grid(snr_db=range(10)), trials=1000, block=1000
    )


def failures(fresh, reference, **options):
    tests = compare_tables(fresh, reference, swept=["snr_db"], **options)
    return [test.what for test in tests if not test.score <= LIMIT]


def moved(found, series, factor=10**0.1):
    found = found.copy()
    found.loc[found["series"] == series, ["value", "low", "high"]] *= factor
    return found


@pytest.mark.parametrize("effort", [0.008, 0.1, 1, 5])
def test_other_seeds_and_efforts_pass_despite_outliers(effort):
    reference = table(0)
    assert [failures(table(seed, effort), reference) for seed in range(1, 9)] == [[]] * 8


def test_a_shift_that_hides_in_single_points_fails_as_a_curve():
    found = failures(moved(table(1), "smooth"), table(0))
    assert any(what.startswith("the curve along snr_db, most at series=smooth") for what in found)
    assert all("series=smooth" in what for what in found)


def test_closed_forms_and_the_same_draws_must_agree_closely():
    assert len(failures(moved(table(0), "bound", 1.0001), table(0))) == 10
    assert not failures(table(0), table(0), same_draws=True)
    assert len(failures(moved(table(0), "threshold"), table(0), same_draws=True)) >= 10


def test_missing_rows_fail_and_single_draws_need_the_same_seed():
    assert failures(table(0)[1:], table(0)) == ["series=smooth, snr_db=0: not in the fresh run"]
    reference = table(0).assign(draw=lambda t: t["series"].map({"bound": "single"}))
    assert not failures(moved(reference, "bound"), reference)
    assert failures(moved(reference, "bound"), reference, same_seed=True)
