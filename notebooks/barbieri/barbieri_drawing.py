"""How the estimators and bounds of Barbieri and Colavolpe's figures are drawn."""

import pandas as pd
from matplotlib.axes import Axes

from carriersync.study import plot
from carriersync.study.tables import select

VARIANCE = "Variance ((cycles/symbol)²)"
SNR = "$E_S/N_0$ (dB)"
LOOKS = {"E_PN": "tikhonov_ml", "E_asympt": "mean_phase_step", "E_RB": "rife_boorstyn"}
DASHES = {"CRB_MC": "-", "CRB_simp": "--"}


def label(series: str) -> str:
    """Typeset a name such as E_PN."""
    name, index = series.split("_")
    return rf"$\mathrm{{{name}}}_\mathrm{{{index}}}$" + (" (exact)" if index == "MC" else "")


def variances(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    """Draw the estimators that ``rows`` holds, over both forms of the bound."""
    for series, look in LOOKS.items():
        if series in set(rows["series"]):
            plot.curve(axes, select(rows, series=series), x, look, label=label(series), lw=0.8)
    for series, dash in DASHES.items():
        plot.line(axes, select(rows, series=series), x, label=label(series), linestyle=dash)
    axes.set(ylabel=VARIANCE, yscale="log")
