"""The weighted frames of Simon's bit error rate figures."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0, ndtr

from carriersync.models import FadingLink
from carriersync.problems import Fading
from carriersync.study.sweep import Run
from carriersync_workflow.verify import compare_tables
from toy_project import ROOT

sys.path.append(str(ROOT / "notebooks/simon"))
from simon_budgets import RIGHT_MODEL, Budget
from simon_frames import ber, draw_frames
from simon_sampling import draw_delay_errors, draw_doppler_errors, draw_fading

LINK = FadingLink(16, 8, [3, 3.4, 5.2], [4, 2, 1], doppler=0.1)
LIMIT = 5.5
"""In standard errors: above what ``verify`` allows when it compares all the figures."""


def assert_mean(samples, expected):
    error = np.std(samples, axis=0) / np.sqrt(len(samples))
    assert (abs(np.mean(samples, axis=0) - expected) <= 4 * error).all()


def test_forced_fades_are_common_but_the_weighted_channel_is_jakes(rng):
    gains, weights = draw_fading(rng, 8000, LINK, blocks=3, trained=1, noise_var=5e-4)
    assert weights.max() <= 10
    assert_mean(weights, 1)
    assert_mean(weights[:, None] * abs(gains[:, 1, 0]) ** 2, LINK.powers)
    one_symbol_on = np.vecdot(gains[:, 1, 0], gains[:, 2, 0]).real
    assert_mean(weights * one_symbol_on, j0(2 * np.pi * LINK.doppler))
    powers = abs(gains[:, 1:].mean(axis=2) @ LINK.delay_response().T) ** 2
    faded = np.mean(powers < 1e-3, axis=(1, 2))
    assert_mean(weights * faded, 1e-3)
    assert faded.mean() > 5e-3


def test_harmful_errors_are_common_but_the_weighted_ones_are_gaussian(rng):
    links, weights = draw_delay_errors(rng, 4000, LINK, 0.3, noise_var=5e-4)
    errors = (np.array([link.delays for link in links]) - LINK.delays) / 0.3
    assert_mean(weights[:, None] * errors, 0)
    assert_mean(weights[:, None] * errors**2, 1)
    assert np.mean(errors**2) > 1.2

    links, weights = draw_doppler_errors(rng, 4000, LINK, 0.02, noise_var=5e-4)
    slow = np.array([link.doppler for link in links]) < LINK.doppler - 2 * 0.02
    assert_mean(weights * slow, ndtr(-2))
    assert slow.mean() > 3 * ndtr(-2)


@pytest.mark.parametrize("ebn0_db", [5, 25])
@pytest.mark.parametrize("assumed", ["right", "fewer paths", "wrong delays"])
def test_the_control_variates_have_mean_zero(rng, ebn0_db, assumed):
    lengths = {"training_symbols": 1, "data_symbols": 2}
    frames = draw_frames(rng, 3000, LINK, ebn0_db=ebn0_db, cfo=0.35, **lengths)
    if assumed == "fewer paths":
        frames = frames.assuming(replace(LINK, delays=(3, 3.4), powers=(2, 1)))
    if assumed == "wrong delays":
        frames = frames.assuming(*draw_delay_errors(rng, 3000, LINK, 0.3, frames.noise_var))
    assert_mean(frames.controls, 0)
    assert frames.controls[:, :2].std(axis=0).min() > 0


def curve(seed, *, effort=1, loss_db=0):
    """The curve of Figure 10 with the right paths, as far as 15 dB."""

    def trial(rng, count, ebn0_db):
        frame = {"cfo": 0.35, "training_symbols": 2, "data_symbols": 10}
        frames = draw_frames(rng, count, Fading().link, ebn0_db=ebn0_db - loss_db, **frame)
        return [ber("tracker", frames.errors(frames.receive(8), 8))]

    budget = Budget({0: RIGHT_MODEL[16]}, cap=3000)
    return budget.sweep(Run(effort=effort, seed=seed), trial, [0, 5, 10, 15])


def test_verify_passes_another_seed_and_catches_a_shift_of_1_db():
    reference = curve(1)

    def worst(fresh):
        return max(test.score for test in compare_tables(fresh, reference, swept=["ebn0_db"]))

    assert worst(curve(2)) < LIMIT
    assert worst(curve(2, effort=0.02)) < LIMIT
    assert worst(curve(2, loss_db=1)) > LIMIT
