"""How the estimators and bounds of Barbieri and Colavolpe's figures are drawn."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from barbieri_trials import RATIO
from carriersync.problems import Tone
from carriersync.study import plot, style
from carriersync.study.tables import select

VARIANCE = "Variance ((cycles/symbol)²)"
SNR = Tone.snr_label
LOOKS = dict(Tone.looks)
DASHES = {"CRB_MC": "-", "CRB_simp": "--"}


def label(series: str) -> str:
    """Typeset a name such as E_PN. One that is not the paper's stays plain text in Markdown."""
    if series not in (*LOOKS, *DASHES, "CRB_L", "CRB_H"):
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", series)
    name, index = series.split("_")
    return rf"$\mathrm{{{name}}}_\mathrm{{{index}}}$" + (" (exact)" if index == "MC" else "")


def case_look(case: int, colour: str) -> dict[str, Any]:
    """Tell apart the settings that share a panel: by open or filled markers, and by the line."""
    filled = case % 2 == 1
    dashes = ["-", ":", *style.DASHES[4:]]
    return {
        "linestyle": dashes[case % len(dashes)],
        "lw": 1.1 if filled else 0.8,
        "markerfacecolor": colour if filled else "none",
    }


def estimator(axes: Axes, rows: pd.DataFrame, x: str, series: str, case: int, name: str) -> None:
    """Draw one estimator in setting number ``case``, which the legend calls ``name``."""
    look = case_look(case, style.LOOKS[LOOKS[series]].color)
    if series == "E_RB" and case % 2:
        # A cross cannot be filled, so it is drawn bold.
        look |= {"marker": "X", "markeredgecolor": "white", "markeredgewidth": 0.3, "ms": 6}
    text = f"{label(series)}, {name}" if name else label(series)
    plot.curve(axes, select(rows, series=series), x, LOOKS[series], label=text, **look)


def bound_keys() -> list[Line2D]:
    """Return the legend's entries for the two forms of the bound."""
    return [plot.key(label(series), linestyle=dash) for series, dash in DASHES.items()]


def variances(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    """Draw the estimators that ``rows`` holds, over both forms of the bound."""
    for series in LOOKS:
        if series in set(rows["series"]):
            estimator(axes, rows, x, series, 0, "")
    for series, dash in DASHES.items():
        plot.line(axes, select(rows, series=series), x, label=label(series), linestyle=dash)
    plot.others(axes, rows, x, derived=[RATIO])
    axes.set(ylabel=VARIANCE, yscale="log")


def variances_of_cases(axes: Axes, cases: Mapping[str, pd.DataFrame], x: str) -> None:
    """Draw each named setting's estimators over both forms of its bound, all in one panel."""
    for case, (name, rows) in enumerate(cases.items()):
        for series, dash in DASHES.items():
            plot.line(axes, select(rows, series=series), x, linestyle=dash)
        for series in LOOKS:
            if series in set(rows["series"]):
                estimator(axes, rows, x, series, case, name)
        end = select(rows, series="CRB_MC").sort_values(x).iloc[-1]
        place = (end[x], end["value"])
        axes.annotate(name, place, (0, -8), textcoords="offset points", ha="right", va="top")
    plot.others(axes, pd.concat(cases.values()), x, derived=[RATIO])
    axes.set(ylabel=VARIANCE, yscale="log", ymargin=0.08)
