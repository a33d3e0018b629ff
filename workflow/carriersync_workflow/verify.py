"""Compare fresh tables with reference ones, allowing for Monte Carlo error.

    python -m carriersync_workflow verify FRESH REFERENCE NAME ...

Each point is tested, and so is each curve as a whole, which finds a shift that hides in the noise
of single points. The limit is set so that chance fails one whole comparison in a thousand.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from carriersync._types import FloatArray
from carriersync.study.results import ResultError, read_record
from carriersync.study.tables import read_csv

FALSE_ALARM = 1e-3
ROUNDING = 1e-6
SAME_DRAWS = 0.01
"""How closely two runs on the same draws must agree, on any machine."""
_NUMBERS = ["value", "low", "high", "trials"]


class Test(NamedTuple):
    """One comparison: what was compared, and its distance in standard errors."""

    what: str
    score: float


def _trial_deviation(table: pd.DataFrame) -> FloatArray:
    """Recover one trial's standard deviation from each row's interval."""
    value, low, high, trials = (table[name].to_numpy(dtype=float) for name in _NUMBERS)
    half = np.where((value == 0) & (low == 0), 0, (high - low) / 2)  # an upper limit saw nothing
    skewed = (low > 0) & ~np.isclose(high - value, value - low, rtol=1e-3, atol=0)
    half[skewed] = value[skewed] * np.log(high[skewed] / low[skewed]) / 2
    return np.asarray(half / stdtrit(np.maximum(trials - 1, 1), 0.975) * np.sqrt(trials))


def _where(coordinates: dict[Any, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in coordinates.items() if value != "")


def _indexed(table: pd.DataFrame, same_seed: bool) -> pd.DataFrame:
    """Index the comparable rows by their coordinates, as text."""
    if "timing" in table:
        table = table[table["timing"].isna()]
    if "draw" in table and not same_seed:
        table = table[table["draw"].isna()]
    coordinates = table.drop(columns=_NUMBERS).map(
        lambda cell: cell if isinstance(cell, str) else "" if pd.isna(cell) else f"{cell:.7g}"
    )
    return table[_NUMBERS].set_index(pd.MultiIndex.from_frame(coordinates.sort_index(axis=1)))


def compare_tables(
    fresh: pd.DataFrame,
    reference: pd.DataFrame,
    *,
    swept: list[str],
    same_seed: bool = False,
    same_draws: bool = False,
) -> Iterator[Test]:
    """Test every point, then every curve along a coordinate whose points are independent."""
    if set(fresh) != set(reference):
        yield Test(f"the columns are {list(fresh)}, not {list(reference)}", np.inf)
        return
    new, old = _indexed(fresh, same_seed), _indexed(reference, same_seed)
    names = [str(name) for name in old.index.names]
    for ours, theirs, side in [(old, new, "fresh run"), (new, old, "reference")]:
        for row in ours.index.difference(theirs.index):
            yield Test(f"{_where(dict(zip(names, row, strict=True)))}: not in the {side}", np.inf)
    old = old[old.index.isin(new.index)]
    if old.empty:
        return
    new = new.loc[old.index]

    was, now = old["value"].to_numpy(dtype=float), new["value"].to_numpy(dtype=float)
    counts = np.maximum([old["trials"].to_numpy(), new["trials"].to_numpy()], 1)
    # A run that happened to meet no outlier understates the spread, so the larger one counts.
    deviation = np.maximum(_trial_deviation(old), _trial_deviation(new))
    error = deviation * np.sqrt((1 / counts).sum(axis=0))
    if same_draws:
        error = np.minimum(error, SAME_DRAWS * (np.abs(was) + error))
    scale = old["value"].abs().groupby(level="series").transform("max").to_numpy()
    error += ROUNDING * np.abs(was) + 1e-13 * scale + np.finfo(float).tiny
    with np.errstate(over="ignore"):
        scores = (now - was) / error
    points = old.index.to_frame(index=False)
    for row, before, after, score in zip(points.to_dict("records"), was, now, scores, strict=True):
        yield Test(f"{_where(row)}: {after:.4g} against {before:.4g}", abs(score))

    # Precise points weigh most, since a shift in decibels moves them by the most errors.
    spread = _trial_deviation(old) / np.sqrt(counts[0])
    weights = np.divide(np.abs(was), spread, out=np.zeros_like(was), where=spread > 0)
    weights = np.minimum(weights, 100)
    for axis in set(swept) & set(names):
        others = [name for name in names if name != axis]
        for _, rows in points[weights > 0].groupby(others):
            if len(curve := rows.index) > 1:
                weight, score = weights[curve], scores[curve]
                worst = curve[int(np.abs(score).argmax())]
                what = f"the curve along {axis}, most at {_where(points.iloc[worst].to_dict())}"
                yield Test(what, abs(weight @ score) / float(np.linalg.norm(weight)))


def compare_figure(fresh: Path, reference: Path) -> list[Test]:
    """Test one figure, given the paths of its two versions without a suffix."""
    try:
        new, old = read_record(fresh), read_record(reference)
        tables = [read_csv(Path(f"{stem}.csv")) for stem in (fresh, reference)]
    except (ResultError, OSError, ValueError) as error:
        return [Test(str(error), np.inf)]
    free = ("effort", "seed", "trials")
    ours, theirs = new["parameters"], old["parameters"]
    if changed := [k for k in ours if k not in free and ours[k] != theirs.get(k, ours[k])]:
        return [Test(f"it was run with other parameters: {', '.join(changed)}", np.inf)]
    same_seed = new["seed"] == old["seed"]
    # NumPy does not promise the same random numbers from one version to the next.
    same = ours == theirs and new["versions"]["numpy"] == old["versions"]["numpy"]
    return list(compare_tables(*tables, swept=old["swept"], same_seed=same_seed, same_draws=same))


def main(fresh: Path, reference: Path, *names: Path) -> int:
    """Print a line per figure and the worst failures, and return the exit status."""
    tests = {str(name): compare_figure(fresh / name, reference / name) for name in names}
    total = sum(map(len, tests.values()))
    limit = -ndtri(FALSE_ALARM / (2 * max(total, 1)))
    failed = []
    for name, found in tests.items():
        wrong = sorted((t for t in found if not t.score <= limit), key=lambda t: -t.score)
        worst = max((test.score for test in found), default=0)
        outcome = "FAILED" if wrong else "ok"
        print(f"{name}: {outcome}, {len(found)} tests, the worst at {worst:.1f}")
        for test in wrong[:5]:
            distance = f" ({test.score:.3g} standard errors)" if np.isfinite(test.score) else ""
            print(f"    {name}, {test.what}{distance}")
        failed += [name] * bool(wrong)
    outcome = f"differ from the reference: {', '.join(failed)}" if failed else "all agree"
    print(f"{total} tests at a limit of {limit:.1f} standard errors; {outcome}")
    return 1 if failed else 0
