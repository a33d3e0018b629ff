"""The walk with which the review of Lin et al. varies where the phase was synchronised."""

import sys
from pathlib import Path

import numpy as np
import pytest

from carriersync.estimators import modified_jcpce
from carriersync.models import Wiener, phase_variance
from carriersync.problems import Training

sys.path.append(str(Path(__file__).parents[2] / "notebooks/lin"))
from lin_walk import free_oscillator


@pytest.mark.parametrize("lead", [1, 2, 17])
def test_it_is_the_end_of_a_longer_walk(lead):
    model = free_oscillator(1, lead)
    expected = Wiener(phase_variance(1)).covariance(lead + 5)[-6:, -6:]
    np.testing.assert_allclose(model.covariance(6), expected)
    diagonal, off = model.precision_bands(6)
    precision = np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)
    np.testing.assert_allclose(precision, model.step_var * np.linalg.inv(expected), atol=1e-10)
    tracks = model.draw((40_000, 6), rng=np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(tracks.T), expected, rtol=0.06)


def test_the_fast_solver_agrees_with_the_dense_one():
    problem = Training(phase_model=free_oscillator(1, 17))
    known, _ = problem.draw(3, snr_db=30, rng=np.random.default_rng(0))
    fast, dense = (modified_jcpce(**vars(known), solver=name) for name in ("exact", "dense"))
    np.testing.assert_allclose(fast.phase_noise, dense.phase_noise, atol=1e-9)


def test_a_walk_cannot_start_at_the_first_sample():
    with pytest.raises(ValueError, match="walk_lead"):
        free_oscillator(1, 0)
