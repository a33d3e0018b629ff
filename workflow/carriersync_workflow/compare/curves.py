"""Our version of each curve that the papers draw.

``notebooks/<paper>/curves.toml`` lists them. Each ``[[figNN]]`` is one of the paper's panels:

    title, xlabel, ylabel   plain text
    x                       the table's column on the horizontal axis
    log                     "y", "x", "xy" or "": the axes that are logarithmic
    unit                    of y, where that axis is linear
    curves                  a list of {name = ..., column = value, ...}, each selecting rows

A list in place of a value stands for one curve for each entry, and ``{column}`` in the name is
filled in. A value of ``false`` selects the rows where that column is empty.
"""

import itertools
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from carriersync._types import FloatArray
from carriersync.study.tables import read_csv, select

SNR_AXES = ("snr_db", "ebn0_db")


class Curve(NamedTuple):
    """A curve's points, in the order of x."""

    name: str
    x: FloatArray
    y: FloatArray


class Panel(NamedTuple):
    """One panel of a paper's figure."""

    title: str
    xlabel: str
    ylabel: str
    log: str
    unit: str
    """Of a deviation."""
    along_snr: bool
    curves: list[Curve]


def spelling(name: str) -> str:
    """Reduce a name to what matters when it is matched: neither case nor spacing does.

    Nor does any character that WebPlotDigitizer replaces in the name of a file, such as "=".
    """
    return re.sub(r"[^a-z\d+.-]", "", name.casefold().replace("−", "-"))


def _curves(table: pd.DataFrame, panel: dict[str, Any]) -> Iterator[Curve]:
    for entry in panel["curves"]:
        options = {k: v if isinstance(v, list) else [v] for k, v in entry.items() if k != "name"}
        for values in itertools.product(*options.values()):
            chosen = {k: None if v is False else v for k, v in zip(options, values, strict=True)}
            name, rows = entry["name"].format(**chosen), select(table, **chosen)
            if "y" in panel["log"]:
                rows = rows[rows["value"] > 0]  # an upper limit is no point of a curve
            rows = rows.sort_values(panel["x"])
            if rows[panel["x"]].isna().any() or rows[panel["x"]].duplicated().any():
                raise ValueError(f"{name!r} does not select one row for each {panel['x']}")
            yield Curve(name, *(rows[k].to_numpy(dtype=float) for k in (panel["x"], "value")))


def our_figures(root: Path) -> dict[str, list[Panel]]:
    """Return the panels of each figure, by a name such as ``lin/fig02``, from the reference."""
    figures = {}
    for path in sorted(root.glob("notebooks/*/curves.toml")):
        for short_name, listed in tomllib.loads(path.read_text("utf-8")).items():
            name = f"{path.parent.name}/{short_name}"
            table = read_csv(root / "figures" / "reference" / f"{name}.csv")
            figures[name] = [
                Panel(
                    **{key: panel[key] for key in ("title", "xlabel", "ylabel", "log")},
                    unit="dB" if "y" in panel["log"] else panel["unit"],
                    along_snr=panel["x"] in SNR_AXES,
                    curves=list(_curves(table, panel)),
                )
                for panel in listed
            ]
            names = [curve.name for panel in figures[name] for curve in panel.curves]
            # A name is also a cell of an unquoted CSV file, and the name of a file.
            is_simple = re.fullmatch(r"[\w =+.-]*", "".join(names))
            if len(set(map(spelling, names))) < len(names) or not is_simple:
                raise ValueError(f"the curves of {name} need distinct, simple names: {names}")
    return figures
