"""Write ``OUTDIR/compare``: our curves, a page, and the comparison with any that were traced.

python -m carriersync_workflow compare.run ROOT OUTDIR [PUBLISHED]
"""

import difflib
import itertools
import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from carriersync.study import style
from carriersync.study.files import write_json, write_whole
from carriersync.study.results import FORMAT_VERSION
from carriersync.study.tables import write_csv
from carriersync_workflow.compare.curves import Curve, Panel, our_figures, spelling
from carriersync_workflow.compare.deviations import Deviation, deviation
from carriersync_workflow.compare.traces import read_traces
from carriersync_workflow.report.markdown import render

_PLACE = re.compile(r"(\w+)/fig(?:ure)?[ _]?(\d+)(/[^/]+)?\.(csv|json|tar)", re.IGNORECASE)
COLUMNS = ["figure", "curve", "unit", "points", "median", "worst"]


def _traced(
    folder: Path, figures: dict[str, list[Panel]], notes: list[str]
) -> Iterator[tuple[str, Curve]]:
    """Yield each dataset under ``folder`` with its figure, and note the files of no figure."""
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in relative.parts):
            continue
        found = _PLACE.fullmatch(relative.as_posix())
        figure = f"{found[1].lower()}/fig{int(found[2]):02}" if found else ""
        if found and figure in figures:
            datasets = read_traces(path, path.stem if found[3] else None)
            if not datasets:
                notes.append(f"{relative} holds no points.")
            yield from ((figure, Curve(name, *np.transpose(points))) for name, points in datasets)
        elif path.suffix.lower() not in (".pdf", ".png", ".jpg", ".jpeg", ".md"):
            expected = "<paper>/figNN.csv, .json or .tar, or <paper>/figNN/<curve>.csv"
            notes.append(f"{relative} was not read: it is not {expected} for a figure with curves.")


def _compare(
    folder: Path, figures: dict[str, list[Panel]], notes: list[str]
) -> tuple[list[dict[str, Any]], dict[tuple[str, str], Curve]]:
    """Return a row for each dataset, and the datasets by figure and by our name for them."""
    rows, matched = [], dict[tuple[str, str], Curve]()
    for figure, traced in _traced(folder, figures, notes):
        known = {spelling(c.name): (c, panel) for panel in figures[figure] for c in panel.curves}
        if spelling(traced.name) not in known:
            nearest = difflib.get_close_matches(spelling(traced.name), known, n=3, cutoff=0)
            names = " or ".join(repr(known[key][0].name) for key in nearest)
            found = Deviation(remark=f"We have no curve of this name. Did you mean {names}?")
            rows.append({"figure": figure, "curve": traced.name, "unit": "", **found._asdict()})
            continue
        ours, panel = known[spelling(traced.name)]
        if (figure, ours.name) in matched:
            notes.append(f"{figure}: {ours.name!r} is given more than once. The first is used.")
            continue
        matched[figure, ours.name] = traced
        found = deviation(traced, ours, panel)
        rows.append({"figure": figure, "curve": ours.name, "unit": panel.unit, **found._asdict()})
    return rows, matched


def _overlay(name: str, panels: list[Panel], matched: dict[tuple[str, str], Curve]) -> bytes:
    """Draw our figure with the traced points over it. Curves that were not traced are grey."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with matplotlib.style.context(["default", style.SETTINGS]):
        figure = Figure(figsize=(2 + 4.5 * columns, 0.8 + 4 * rows))
        figure.suptitle(f"{name}: lines are ours, markers were traced")
        looks = zip(itertools.cycle(style.COLOURS[:6]), itertools.cycle(style.MARKERS[:7]))
        for number, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, number)
            for curve in panel.curves:
                if (traced := matched.get((name, curve.name))) is None:
                    axes.plot(curve.x, curve.y, color="#cccccc", zorder=1)
                    continue
                colour, marker = next(looks)
                axes.plot(curve.x, curve.y, color=colour)
                axes.plot(traced.x, traced.y, marker, color=colour, mfc="none", label=curve.name)
            scales = {f"{axis}scale": "log" for axis in panel.log}
            axes.set(title=panel.title, xlabel=panel.xlabel, ylabel=panel.ylabel, **scales)
        figure.legend(loc="outside lower center", ncols=1 + columns)
        figure.savefig(png := BytesIO(), metadata={"Software": None})
    return png.getvalue()


def _spot_values(curve: Curve) -> str:
    """Return three values to check by eye, away from the ends, which a paper's axis may lack."""
    places = sorted({round(share * (len(curve.x) - 1)) for share in (0.2, 0.5, 0.8)})
    return ";  ".join(f"{curve.y[n]:.3g} at {curve.x[n]:g}" for n in places)


def main(root: Path, outdir: Path, published: Path | None = None) -> None:
    """Write the folder, and print what was found. A file that cannot be read changes nothing."""
    figures, folder, notes = our_figures(root), outdir / "compare", list[str]()
    rows, matched = _compare(published, figures, notes) if published else ([], {})
    if published and not rows:
        notes.append("No traced curve was found in the folder.")
    for stale in folder.glob("*/*.png"):
        stale.unlink()
    drawn = sorted({figure for figure, _ in matched})
    for name in drawn:
        write_whole(folder / f"{name}.png", _overlay(name, figures[name], matched))
    curves = [(name, one) for name in figures for panel in figures[name] for one in panel.curves]
    points = [(name, one.name, x, y) for name, one in curves for x, y in np.c_[one.x, one.y]]
    write_csv(folder / "curves.csv", pd.DataFrame(points, columns=["figure", "curve", "x", "y"]))
    write_csv(folder / "deviations.csv", pd.DataFrame(rows, columns=COLUMNS))
    comparison = {"format_version": FORMAT_VERSION, "rows": rows, "drawn": drawn, "notes": notes}
    page = render("compare.html", figures=figures, comparison=comparison, spot_values=_spot_values)
    write_whole(folder / "index.html", page)
    write_json(folder / "comparison.json", comparison)
    for row in rows:
        size = "median {median:+.3g} {unit}, worst {worst:+.3g}. " if row["points"] else ""
        print(f"{row['figure']}, {row['curve']!r}: {size.format(**row)}{row['remark']}".rstrip())
    for note in notes:
        print(note)
