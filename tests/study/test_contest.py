import gc
import warnings
from dataclasses import dataclass
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from carriersync import estimators, problems
from carriersync.study import StoredEstimates, contest, save_draws
from carriersync.study.exchange import blocks
from carriersync.study.measured import pick

PROBLEMS = [
    problems.Tone(pilots=16),
    problems.Noncircular(subcarriers=32, prefix=4),
    problems.Training(),
    problems.KnownSignal(),
    problems.Fading(subcarriers=32),
]
SALIM = problems.KnownSignal(step_var=1e-4)
SMALL = {"snrs_db": [10, 20], "trials": 40}
each_problem = pytest.mark.parametrize("problem", PROBLEMS, ids=lambda one: type(one).__name__)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def mine(known):
    return estimators.joint_map(
        known.received, known.signal, noise_var=known.noise_var, step_var=known.step_var
    )


def labels(figure):
    figure.canvas.draw()
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


@each_problem
def test_the_papers_own_estimator_ties_with_itself_and_every_series_is_drawn(problem):
    name, estimator = next(iter(problem.estimators().items()))
    result = contest(problem, {"Mine": estimator}, **SMALL)
    assert list(result.table) == ["snr_db", "quantity", "series", "value", "low", "high", "trials"]
    tie = result.gaps[result.gaps["against"] == name]
    assert "offset" in set(tie["quantity"])
    assert tie[["value", "low", "high"]].to_numpy() == pytest.approx(0, abs=1e-6)
    assert set(result.gaps["against"]) >= {*problem.estimators(), problem.limit()[0]}
    assert set(result.seconds) == {"Mine", *problem.estimators()}
    assert set(labels(result.plot())) == set(result.table["series"])
    assert "Mine" in repr(result)


def test_values_and_paired_gaps_equal_a_direct_computation():
    result = contest(SALIM, {"Mine": mine}, snrs_db=[10], trials=700, seed=3)
    drawn = list(blocks(SALIM, 10, 700, 3))
    ours, theirs = (
        np.concatenate([(f(known).cfo - truth.cfo) ** 2 for known, truth in drawn])
        for f in (mine, SALIM.estimators()["ECM"])
    )
    assert pick(result.table, series="Mine", quantity="offset").value == pytest.approx(ours.mean())
    gap = pick(result.gaps, against="ECM", quantity="offset")
    assert gap.value == pytest.approx(10 * np.log10(ours.mean() / theirs.mean()))
    half = 1.96 * np.std(ours / ours.mean() - theirs / theirs.mean()) / np.sqrt(700)
    assert gap.high - gap.value == pytest.approx(10 * np.log10(np.e) * half, rel=0.01)


def test_one_trial_at_a_time_gives_the_same_table():
    def single(known):
        assert known.received.shape == (64,)
        return mine(known)

    whole = contest(SALIM, {"Mine": mine}, **SMALL).table
    apart = contest(SALIM, {"Mine": single}, **SMALL, batched=False).table
    assert apart["value"].to_numpy() == pytest.approx(whole["value"].to_numpy())


def test_a_points_draws_depend_on_the_seed_alone():
    def at_20(snrs_db, seed=1):
        table = contest(SALIM, {}, snrs_db=snrs_db, trials=20, seed=seed).table
        return pick(table, snr_db=20, series="ECM", quantity="offset")

    assert at_20([20]) == at_20([0, 20.0]) != at_20([20], seed=2)


@each_problem
def test_known_is_read_only_and_leads_to_no_truth(problem, rng):
    known, truth = problem.draw(3, snr_db=10, rng=rng)
    with pytest.raises(AttributeError, match="read-only"):
        known.noise_var = 1
    with pytest.raises(AttributeError, match="read-only"):
        del known.received
    with pytest.raises(ValueError, match="WRITEABLE"):
        known.received.setflags(write=True)
    assert not vars(known).keys() & vars(truth).keys()
    reached, waiting = set(), [known]
    while waiting:
        if id(one := waiting.pop()) not in reached and not isinstance(one, type):
            reached.add(id(one))
            assert not isinstance(one, problems.Problem | np.random.Generator)
            waiting += [one.base] if isinstance(one, np.ndarray) else gc.get_referents(one)
    assert not reached & {id(x) for x in vars(truth).values() if isinstance(x, np.ndarray)}


def changes_its_input(known):
    known.received[:] = 0


def zeros(known):
    return np.zeros(len(known.received))


@pytest.mark.parametrize(
    ("entrant", "cause"),
    [
        (lambda known: 0.0, r"shape \(\), but needs \(40,\)"),
        (lambda known: zeros(known)[:, None], r"shape \(40, 1\)"),
        (lambda known: zeros(known)[1:], r"shape \(39,\)"),
        (lambda known: (zeros(known), zeros(known)), r"shape \(2, 40\)"),
        (lambda known: np.r_[np.nan, zeros(known)[1:]], "NaN"),
        (lambda known: zeros(known) + 1e200, "too large"),
        (lambda known: zeros(known) + 0j, "real numbers"),
        (lambda known: np.ma.masked_equal(zeros(known), 0), "masked"),
        (lambda known: None, "None"),
        (lambda known: {"cfo": zeros(known), "phase_noise": np.zeros(64)}, "phase_noise has shape"),
        (lambda known: {"cfo": zeros(known), "phase_nois": 0}, "phase_nois"),
        (lambda known: SimpleNamespace(phase_noise=known.received.real), "no cfo"),
        (lambda known: 1 / 0, "ZeroDivisionError"),
        (lambda known: known.cfo, "received, signal"),
        (changes_its_input, "read-only"),
    ],
)
def test_a_fault_names_the_entrant(entrant, cause):
    with pytest.raises(ValueError, match=f"'Faulty' failed at 10 dB.*{cause}"):
        contest(SALIM, {"Mine": mine, "Faulty": entrant}, **SMALL)


def test_parts_may_not_come_and_go():
    def moody(known):
        return mine(known) if known.received[0].real > 0 else 0.0

    with pytest.raises(ValueError, match=r"'Moody'.*same parts"):
        contest(SALIM, {"Moody": moody}, **SMALL, batched=False)


@pytest.mark.parametrize(
    "wrong",
    [
        {"problem": problems.Tone},
        {"entrants": mine},
        {"entrants": {1: mine}},
        {"snrs_db": []},
        {"snrs_db": [10, 10]},
        {"trials": 1},
        {"seed": -1},
    ],
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must"):
        contest(**{"problem": SALIM, "entrants": {}, **SMALL} | wrong)


def test_who_lies_below_the_bound_is_told_why_and_who_does_not_is_not():
    problem = problems.Noncircular(subcarriers=32, prefix=4)
    entrants = {"Peek": lambda known: zeros(known) + problem.cfo, "Zero": zeros}
    with pytest.warns(UserWarning, match="'Peek' lies below the bound.*Gaussian.*biased"):
        result = contest(problem, entrants, **SMALL)
    assert len(result.notes) == 1
    assert "Peek" in labels(result.plot())
    with warnings.catch_warnings(action="error"):
        contest(SALIM, {"Mine": mine}, snrs_db=[0, 10, 20], trials=500)


def test_a_part_that_is_not_scored_is_reported():
    with pytest.warns(UserWarning, match="'Mine' returns channel"):
        contest(SALIM, {"Mine": SALIM.estimators()["MAP, unknown channel"]}, **SMALL)


def test_any_name_stays_text():
    names = ["_hidden", r"$\frac{$", "50% & <b>", "=1+1", "ECM", "ECM (paper)", "", "None", "a\nb"]
    result = contest(SALIM, dict.fromkeys(names, zeros), **SMALL)
    assert set(result.gaps["series"]) == set(names)
    assert "ECM (paper) (paper)" in set(result.gaps["against"])
    assert set(labels(result.plot())) == set(result.table["series"])


def test_plotting_leaves_the_users_style_alone():
    with plt.rc_context({"font.size": 17}):
        contest(SALIM, {}, snrs_db=10, trials=5).plot()
        assert plt.rcParams["font.size"] == 17


def test_without_phase_noise_there_is_no_gap_to_a_bound_of_zero():
    result = contest(problems.KnownSignal(step_var=0), {"Mine": mine}, **SMALL)
    assert "HCRB, zero start" not in set(result.gaps.query("quantity == 'phase noise'")["against"])
    assert "Mine" in labels(result.plot())


def test_a_problem_of_ones_own():
    @dataclass(frozen=True, kw_only=True)
    class Plain(problems.KnownSignal):
        def estimators(self):
            return {"Guess": zeros}

    assert "Guess" in labels(contest(Plain(), {"Mine": mine}, **SMALL).plot())


@each_problem
def test_saved_draws_hold_every_trial_and_no_truth(tmp_path, problem):
    save_draws(tmp_path / "draws.mat", problem, **SMALL)
    saved = loadmat(tmp_path / "draws.mat")
    known, _ = next(blocks(problem, 20, 40, 1))
    assert {name for name in saved if name[0] != "_"} == {*vars(known), "snr_db"}
    assert np.array_equal(saved["received"][40:][: len(known.received)], known.received)
    assert saved["noise_var"][[39, 40], 0] == pytest.approx(known.noise_var * np.array([10, 1]))


@pytest.fixture
def files(tmp_path):
    draws, answers = tmp_path / "draws.mat", tmp_path / "answers.mat"
    save_draws(draws, SALIM, **SMALL)
    saved = loadmat(draws)
    rows = zip(saved["received"], saved["signal"], saved["noise_var"][:, 0], strict=True)
    found = [estimators.joint_map(r, s, noise_var=v, step_var=1e-4) for r, s, v in rows]
    parts = {"cfo": [x.cfo for x in found], "phase_noise": [x.phase_noise for x in found]}
    return draws, answers, parts


@pytest.mark.parametrize("vector", ["row", "column"])
def test_the_round_trip_scores_as_the_function_does(files, vector):
    draws, answers, parts = files
    savemat(answers, parts, oned_as=vector)
    stored = {"Mine": StoredEstimates(answers, draws=draws)}
    result = contest(SALIM, stored, **SMALL)
    direct = contest(SALIM, {"Mine": mine}, **SMALL)
    assert result.table["value"].to_numpy() == pytest.approx(direct.table["value"].to_numpy())
    assert np.isnan(result.seconds["Mine"])
    with pytest.raises(ValueError, match=r"'Mine'.*not in the file of draws"):
        contest(SALIM, stored, **SMALL, seed=2)


def test_a_wrong_file_of_estimates_is_refused(files):
    draws, answers, parts = files
    for content, cause in [
        ({"cfo": parts["cfo"][1:]}, "each of the 80 trials"),
        (parts | {"phase_noise": np.transpose(parts["phase_noise"])}, r"shape \(64, 80\)"),
        ({"offset": parts["cfo"]}, "variable cfo"),
    ]:
        savemat(answers, content)
        with pytest.raises(ValueError, match=cause):
            StoredEstimates(answers, draws=draws)
    answers.write_text("# Created by Octave\n# name: cfo\n" * 9)
    with pytest.raises(ValueError, match="-v7"):
        StoredEstimates(answers, draws=draws)
