"""The layout and the summary that Salim et al.'s Figures 2 and 3 share."""

import re
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from carriersync.problems import KnownSignal
from carriersync.study import plot, style
from carriersync.study.measured import pick
from carriersync.study.tables import select

LOOKS = KnownSignal.looks


def rows_of(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Return one figure's rows from the table that both figures simulate."""
    return select(table, quantity=quantity).drop(columns="quantity")


def mse_against_snr(table: pd.DataFrame, label: str) -> Figure:
    """Draw every series for every variance of the phase noise, in one panel as in the paper."""
    figure, (axes,) = plot.panels(size=(7.0, 6.2))
    for step_var in table["step_var_rad2"].unique():
        rows = select(table, step_var_rad2=step_var)
        # The curves nearly coincide, so ECM's small solid markers go on top of MAP's open ones.
        solid = {"markerfacecolor": style.LOOKS["ecm"].color, "markersize": 4.5, "linewidth": 1.8}
        for series, look in LOOKS.items():
            options = solid | {"zorder": 4} if series == "ECM" else {"markersize": 8}
            plot.curve(axes, select(rows, series=series), "snr_db", look, label=series, **options)
        printed = select(rows, series="HCRB as printed")
        plot.line(axes, printed, "snr_db", label="HCRB as printed")
        ours: dict[str, Any] = {"color": style.GREY, "linestyle": "--", "zorder": 1.8}
        zero_start = select(rows, series="HCRB, zero start")
        plot.line(axes, zero_start, "snr_db", label="HCRB, zero start (ours)", **ours)
        last = printed.sort_values("snr_db").iloc[-1]
        axes.annotate(
            rf"$\sigma_\delta^2$ = {step_var:g} rad²",
            (last["snr_db"], last["value"]),
            xytext=(0, -7),
            textcoords="offset points",
            ha="right",
            va="top",
        )
    plot.others(axes, table, "snr_db")
    axes.set(xlabel="SNR (dB)", ylabel=label, yscale="log")
    axes.set_ylim(bottom=table["low"][table["low"] > 0].min() / 1.35)
    plot.legend(figure, columns=2)
    return figure


def summary(table: pd.DataFrame) -> str:
    """Tabulate each series against the zero-start bound, at both ends of the SNR axis."""
    names = [name for name in table["series"].unique() if name != "HCRB, zero start"]
    # As character references, a name's punctuation is read as neither Markdown nor a column's end.
    heads = [re.sub(r"[^\w ,]|_", lambda mark: f"&#{ord(mark[0])};", name) for name in names]
    lines = [
        "Decibels above the zero-start bound, with 95% intervals:\n",
        f"| Step variance (rad²) | SNR (dB) | {' | '.join(heads)} |",
        "|---" * (2 + len(names)) + "|",
    ]
    for step_var in table["step_var_rad2"].unique():
        for snr_db in sorted({table["snr_db"].min(), table["snr_db"].max()}):
            point = {"step_var_rad2": step_var, "snr_db": snr_db}
            bound = pick(table, series="HCRB, zero start", **point)
            gaps = [str(pick(table, series=name, **point).over(bound).db()) for name in names]
            lines.append(f"| {step_var:g} | {snr_db:g} | {' | '.join(gaps)} |")
    return "\n".join(lines)
