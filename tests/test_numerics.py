import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync.estimators.search import maximise


@pytest.mark.parametrize("size", [1, 2, 9])
def test_tridiagonal_equals_dense(rng, size):
    diagonal, off = 2 + rng.random((3, size)), rng.uniform(-1, 1, size - 1)
    right = rng.standard_normal((3, size, 2))
    dense = [np.diag(row) + np.diag(off, 1) + np.diag(off, -1) for row in diagonal]
    assert solve_tridiagonal(diagonal, off, right) == pytest.approx(np.linalg.solve(dense, right))


def test_tridiagonal_takes_one_unknown_or_no_system():
    assert solve_tridiagonal(np.array([2.0]), np.empty(0), np.array([[3.0]])) == pytest.approx(1.5)
    assert solve_tridiagonal(np.ones((0, 3)), np.zeros(2), np.ones((3, 2))).shape == (0, 3, 2)


def search(function, grid, periodic):
    return maximise(lambda x, rows: function(x), grid, function(grid)[None], periodic=periodic)[0]


@given(top=st.floats(-1.5, 1.5) | st.sampled_from([0.125, -0.99, 1.0]))
def test_maximum_inside_midway_or_at_an_end(top):
    found = search(lambda x: -((x - top) ** 2), np.linspace(-1, 1, 9), periodic=False)
    assert found == pytest.approx(np.clip(top, -1, 1), abs=1e-5)


def test_the_peak_that_the_grid_ranks_second_can_win():
    def two_peaks(x):
        return np.maximum(1 - 20 * (x + 0.5) ** 2, 1.1 - 20 * (x - 0.4) ** 2)

    assert search(two_peaks, np.arange(-4, 4) / 4, periodic=True) == pytest.approx(0.4, abs=1e-5)
