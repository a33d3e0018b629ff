"""The measurements behind the review of Barbieri and Colavolpe."""

import sys

import numpy as np
import pytest

from carriersync.models import phase_variance, tone_samples
from carriersync.problems import Tone
from carriersync.study.measured import pick
from carriersync.study.sweep import Run
from toy_project import ROOT

sys.path.append(str(ROOT / "notebooks/barbieri"))
from barbieri_review import TRACKS, effective_tracks, square_error
from barbieri_trials import estimators_of


@pytest.mark.parametrize("spacing", [1, 20])
@pytest.mark.parametrize("name", ["E_PN", "E_RB"])
def test_refining_one_peak_matters_only_in_strong_noise(name, spacing, rng):
    problem = Tone(spacing=spacing, oversampling=2)

    def share_that_differ(snr_db):
        known = problem.draw(200, snr_db=snr_db, rng=rng).known
        ours, theirs = (estimators_of(problem, how)[name](known) for how in ("several", "highest"))
        return np.mean(abs(ours - theirs) > 1e-5)

    assert share_that_differ(10) == 0
    assert 0 < share_that_differ(-15) < 0.5


def test_an_unknown_refinement_is_refused():
    with pytest.raises(ValueError, match="refine must be"):
        estimators_of(Tone(), "all")


@pytest.mark.parametrize("spacing", [1, 5])
def test_control_variates_give_the_step_averages_known_error(spacing):
    problem = Tone(spacing=spacing)

    def trial(rng, count):
        return [square_error(problem.estimators()["E_asympt"], problem, rng, count, 30)]

    found, distance = pick(Run(effort=1, seed=1).sweep(trial, [{}], trials=500)), 63 * spacing
    # Only the walk and the noise of the two end samples count. A plain mean is good to 12%.
    expected = (distance * problem.step_var + 1e-3) / (2 * np.pi * distance) ** 2
    assert (found.low, found.high) == pytest.approx((expected, expected), rel=0.003)


def test_effective_tracks_match_a_literal_average():
    problem = Tone(pilots=4, step_var=phase_variance(20))
    link, rng = problem.variances(3), np.random.default_rng(0)
    bursts = tone_samples(problem.times, np.zeros(5), **link, rng=rng)
    tracks = tone_samples(problem.times, np.zeros(200_000), **link | {"noise_var": 0}, rng=rng)
    weights = np.exp(2 / link["noise_var"] * (bursts @ tracks.conj().T).real)
    literal = np.log10(TRACKS * weights.mean(axis=-1) ** 2 / (weights**2).mean(axis=-1))
    score, _ = effective_tracks(problem, np.random.default_rng(0), 5, 3)
    assert score.features.ravel() == pytest.approx(literal, abs=0.02)
