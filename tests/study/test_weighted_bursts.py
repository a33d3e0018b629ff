"""Where Barbieri's figures weight their bursts."""

import sys

import numpy as np
import pytest

from carriersync.problems import Tone
from toy_project import ROOT

sys.path.append(str(ROOT / "notebooks/barbieri"))
from barbieri_trials import errors_of, on_threshold, weighted_errors_of


def test_bursts_are_weighted_only_where_outliers_are_rare_and_costly():
    def weighted(problem):
        return [snr for snr in np.arange(-15, 31, 2.5) if on_threshold(problem, snr)]

    assert weighted(Tone()) == weighted(Tone(spacing=20)) == [-7.5, -5, -2.5]
    assert weighted(Tone(pilots=256)) == [-12.5, -10, -7.5]


@pytest.mark.parametrize(("snr_db", "weighted"), [(-4, {"E_PN", "E_RB"}), (10, set())])
def test_all_other_bursts_are_the_plain_ones(snr_db, weighted):
    plain, found = (
        draw(Tone().estimators(), Tone(), np.random.default_rng(0), 20, snr_db)
        for draw in (errors_of, weighted_errors_of)
    )
    for name, (errors, weights) in found.items():
        assert np.array_equal(errors, plain[name]) == (weights == 1).all() == (name not in weighted)
