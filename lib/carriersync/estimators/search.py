"""Maximising many functions of one variable at once: a coarse grid, then Brent's method.

SciPy's elementwise search does the same, but spends over a millisecond on each call, which is more
than most estimators need for everything else. Here the bookkeeping is compiled, and only the
objective is called from Python, about six times.
"""

from collections.abc import Callable

import numpy as np

from carriersync._numerics.compiled import kernel
from carriersync._types import FloatArray, IntArray

Objective = Callable[[FloatArray, IntArray], FloatArray]
"""``objective(x, rows)[i]`` is the value of function number ``rows[i]`` at ``x[i]``."""

_GOLDEN = (3 - 5**0.5) / 2
# A search's state, with places in grid steps: its bracket, the three best places so far (X is the
# best) and their values, the place to try next, and the last two moves.
_LOW, _HIGH, _X, _W, _V, _FX, _FW, _FV, _NEXT, _MOVE, _EARLIER = range(11)


@kernel
def _start(coarse: FloatArray, periodic: bool, peaks: int) -> FloatArray:
    """Bracket each row's highest local maxima. A place that is not needed has the value -inf."""
    count, size = coarse.shape
    states = np.zeros((count, peaks, _EARLIER + 1))
    states[:, :, _FX] = -np.inf
    for row in range(count):
        for n in range(size):
            # At an end of the grid, the one neighbour stands for both.
            w = n - 1 if periodic or n > 0 else n + 1
            v = n + 1 if periodic or n < size - 1 else n - 1
            here, at_w, at_v = coarse[row, n], coarse[row, w], coarse[row, v % size]
            if here >= at_w and here >= at_v:
                state = states[row, states[row, :, _FX].argmin()]
                if here > state[_FX]:
                    low, high = (
                        (n, n) if at_w == here == at_v and w != v else (min(n, w), max(n, v))
                    )
                    state[_LOW : _V + 1] = low, high, n, w, v
                    state[_FX:] = here, at_w, at_v, np.nan, 2.0, 2.0
    return states.reshape(count * peaks, _EARLIER + 1)


@kernel
def _take_in(state: FloatArray, value: float) -> None:
    """Narrow the bracket by the value at the place that was tried."""
    tried = state[_NEXT]
    if value > state[_FX]:
        state[_LOW if tried > state[_X] else _HIGH] = state[_X]
    else:
        state[_HIGH if tried > state[_X] else _LOW] = tried
    for rank in range(3):
        if value > state[_FX + rank] or (rank == 2 and state[_V] == state[_W]):
            tried, state[_X + rank] = state[_X + rank], tried
            value, state[_FX + rank] = state[_FX + rank], value


@kernel
def _choose_next(state: FloatArray, tolerance: float) -> bool:
    """Move to the vertex of a parabola, or else by the golden section. Return False if done."""
    low, high, x, w, v, at_x, at_w, at_v = state[:_NEXT]
    if max(x - low, high - x) <= 2 * tolerance:
        return False
    longer = low - x if x - low > high - x else high - x
    r, q = (x - w) * (at_x - at_v), (x - v) * (at_x - at_w)
    move = ((x - w) * r - (x - v) * q) / (2 * (q - r))
    if low < x + move < high and abs(move) < abs(state[_EARLIER]) / 2:
        # The vertex is off by about the product of these two distances.
        if abs(move) < tolerance and abs((x - w) * (x - v)) < tolerance:
            state[_X] += move
            return False
        state[_EARLIER] = state[_MOVE]
    else:
        # From an end of the grid, one small move shows whether the maximum lies inside.
        state[_EARLIER], move = longer, _GOLDEN * longer if low < x < high else 0.0
    state[_MOVE] = move if abs(move) >= tolerance else np.sign(longer) * tolerance
    state[_NEXT] = x + state[_MOVE]
    return True


@kernel
def _advance(states: FloatArray, going: IntArray, values: FloatArray, tolerance: float) -> IntArray:
    """Give the searches that are ``going`` their values, if any, and return those that go on."""
    for index, value in enumerate(values):
        _take_in(states[going[index]], value)
    return np.asarray(going[np.array([_choose_next(states[one], tolerance) for one in going])])


def maximise(
    objective: Objective,
    grid: FloatArray,
    coarse: FloatArray,
    *,
    periodic: bool,
    peaks: int = 2,
    tolerance: float = 1e-6,
) -> FloatArray:
    """Return where each function is largest, given its values ``coarse`` (rows, G) on ``grid``.

    The grid is evenly spaced. If ``periodic``, it covers one period without the end point, and
    the result may lie up to a step outside it; otherwise the result stays within the grid's ends.
    The ``peaks`` highest local maxima are all refined, since the grid can rank two close ones
    wrongly. ``tolerance`` is in grid steps.

    Examples
    --------
    >>> grid, tops = np.linspace(-1, 1, 9), np.array([0.3, -0.62])
    >>> def objective(x, rows): return -((x - tops[rows]) ** 2)
    >>> maximise(objective, grid, -((grid - tops[:, None]) ** 2), periodic=False).round(6)
    array([ 0.3 , -0.62])
    """
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    states = _start(np.ascontiguousarray(coarse, np.float64), periodic, peaks)
    going, values = np.flatnonzero(states[:, _FX] > -np.inf), np.empty(0)
    while len(going := _advance(states, going, values, tolerance)):
        found = objective(grid[0] + step * states[going, _NEXT], going // peaks)
        values = np.ascontiguousarray(found, np.float64)
    best = states[:, _FX].reshape(-1, peaks).argmax(axis=-1) + peaks * np.arange(len(coarse))
    places = grid[0] + step * states[best, _X]
    return np.asarray(places if periodic else np.minimum(places, grid[-1]))
