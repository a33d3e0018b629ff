"""One call of Fusco and Tanda's estimator against plain NumPy and SciPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from carriersync.estimators import noncircular_ml
from carriersync.problems import Noncircular
from oracles import noncircular as fusco
from timing import Comparison, side_by_side

TRIALS = 200


def comparisons() -> Iterator[Comparison]:
    """Time symbols of the paper's Figure 1 at 10 dB, with offsets over most of the range."""
    problem = Noncircular(cfo=0, cfo_spread=0.4)
    known = problem.draw(TRIALS, snr_db=10, rng=np.random.default_rng(1)).known
    symbols, grid = np.array(known.received), np.arange(-16, 16) / 32

    def ours() -> list[float]:
        link = {"prefix": known.prefix, "noise_var": known.noise_var}
        return [float(noncircular_ml(symbol, **link).cfo) for symbol in symbols]

    def plain(symbol: np.ndarray) -> float:
        a, c, d = fusco.sums(symbol, known.prefix, known.noise_var, 1)

        def depth(cfo: Any) -> Any:
            rotation = np.exp(-2j * np.pi * cfo)
            return -(a * rotation).real - abs(c + d * rotation)

        near = grid[depth(grid).argmin()]
        return float(minimize_scalar(depth, bracket=(near - 1 / 32, near, near + 1 / 32)).x)

    def literal() -> list[float]:
        return [plain(symbol) for symbol in symbols]

    gap = np.abs(np.subtract(ours(), literal())).max()
    if not gap < 1e-6:
        raise AssertionError(f"noncircular_ml is {gap:.1e} subcarrier spacings from the baseline")
    fast, slow = side_by_side(ours, literal)
    yield Comparison(
        "`noncircular_ml`, N = 256, one call with its checks",
        "(10) to (12) as printed, a grid of 32, then SciPy's `minimize_scalar`; no checks",
        fast / TRIALS,
        slow / TRIALS,
        target=2,
        agreement=f"offsets within {gap:.0e} subcarrier spacings",
        ceiling=True,
    )
