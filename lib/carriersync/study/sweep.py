"""Running a trial over a grid of points, with results that do not depend on how it is scheduled."""

import itertools
import json
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from carriersync import _checks
from carriersync.study import context, store
from carriersync.study.files import digest
from carriersync.study.scores import Score, Tally, add_up
from carriersync.study.store import Row

Point = Mapping[str, Any]
Trial = Callable[..., Sequence[Score]]
_Compute = Callable[[np.random.Generator, Point], list[Row]]
RESULT_COLUMNS = ["series", "value", "low", "high", "trials"]


def grid(**axes: Iterable[Any]) -> list[Point]:
    """Return every combination of the axes' values.

    Examples
    --------
    >>> grid(prefix=[1, 2], snr_db=[10])
    [{'prefix': 1, 'snr_db': 10}, {'prefix': 2, 'snr_db': 10}]
    """
    values = [[np.asarray(value).item() for value in axis] for axis in axes.values()]
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*values)]


def join(*tables: pd.DataFrame) -> pd.DataFrame:
    """Stack tables, with the coordinates first. A coordinate that a table lacks is left empty."""
    table = pd.concat(tables, ignore_index=True)
    return table[[name for name in table if name not in RESULT_COLUMNS] + RESULT_COLUMNS]


def _identity(point: Point) -> str:
    """Digest a point, so that neither the order of its keys nor 10 against 10.0 matters."""
    return digest({k: v if isinstance(v, str) else float(v) + 0.0 for k, v in point.items()})


def stream(seed: int, point: Point) -> np.random.Generator:
    """Return a point's own source of randomness."""
    return np.random.default_rng([seed, int(_identity(point), 16)])


def _table(rows: list[Row]) -> pd.DataFrame:
    return join(pd.DataFrame(rows) if rows else pd.DataFrame(columns=RESULT_COLUMNS))


def _rows(point: Point, tallies: list[Tally]) -> list[Row]:
    return [{**point, **row} for tally in tallies for row in tally.result().rows()]


class Run:
    """One execution of a notebook: its effort, its seed and, in the workflow, its finished points.

    Each point draws from a stream of its own, seeded by ``seed`` and the point's coordinates.

    Examples
    --------
    >>> from carriersync.study import scores
    >>> def trial(rng, count, scale):
    ...     return [scores.variance("normal", scale * rng.standard_normal(count))]
    >>> table = Run(effort=1, seed=1).sweep(trial, grid(scale=[2]), trials=10_000)
    >>> table.round(1)
       scale  series  value  low  high  trials
    0      2  normal    4.0  3.9   4.1   10000
    """

    def __init__(self, *, effort: float, seed: int) -> None:
        self.effort = _checks.positive("effort", effort)
        self.seed = _checks.count("seed", seed, least=0)
        self._context = context.current()
        self._sweeps = itertools.count()
        self._points = itertools.count()

    def scaled(self, trials: int, *, least: int = 8) -> int:
        """Scale a budget by the effort, but not below ``least`` trials."""
        wanted = math.ceil(round(_checks.count("trials", trials) * self.effort, 6))
        return max(wanted, min(trials, least), 2)

    def sweep(
        self,
        trial: Trial,
        points: Sequence[Point],
        *,
        trials: int | Callable[[Point], int],
        block: int | Callable[[Point], int] = 500,
        least: int = 8,
        until: Callable[[pd.DataFrame], bool] | None = None,
    ) -> pd.DataFrame:
        """Average ``trial(rng, count, **point)``, which scores ``count`` trials, at each point.

        Parameters
        ----------
        trials : int, or a function of the point
            The budget at effort 1.
        block : int, or a function of the point
            The most trials that one call handles, which sets the memory.
        least : int
            The fewest trials that a low effort may leave.
        until : function of a point's table so far, optional
            Ends the point early once it is true; ``trials`` is then the cap.
        """

        def simulate(rng: np.random.Generator, point: Point) -> list[Row]:
            total = self.scaled(trials(point) if callable(trials) else trials, least=least)
            size = _checks.count("block", block(point) if callable(block) else block)
            tallies: list[Tally] = []
            for done in range(0, total, size):
                tallies = add_up(tallies, trial(rng, min(size, total - done), **point))
                if until and done + size >= max(least, 2) and until(_table(_rows(point, tallies))):
                    break
            return _rows(point, tallies)

        return self._over(points, simulate, trial)

    def evaluate(self, function: Trial, points: Sequence[Point]) -> pd.DataFrame:
        """Call ``function(rng, **point)`` once at each point: for closed forms and single draws."""

        def once(rng: np.random.Generator, point: Point) -> list[Row]:
            return _rows(point, add_up([], function(rng, **point)))

        return self._over(points, once, function)

    def _over(self, points: Sequence[Point], compute: _Compute, source: Trial) -> pd.DataFrame:
        """Gather the rows of this job's share of the points, computing those not yet stored."""
        job, sweep = self._context, next(self._sweeps)
        rows: list[Row] = []
        name = getattr(source, "__name__", "sweep")
        # tqdm's None shows the bar in a notebook or a terminal, and hides it in a pipe.
        for point in tqdm(points, desc=name, unit="point", disable=True if job else None):
            if job and next(self._points) % job.shards != job.shard:
                continue
            identity = _identity(point)
            path = Path(job.store, f"point-{sweep}-{identity[:20]}.json") if job else None
            found = store.load(path) if path else None
            if found is None:
                started = time.process_time()
                # Through JSON, so that a fresh point and a stored one are alike to the last type.
                found = json.loads(json.dumps(compute(stream(self.seed, point), point)))
                if path:
                    store.save(path, found, list(point), time.process_time() - started)
            rows += found
        return _table(rows)
