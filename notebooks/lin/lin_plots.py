"""The drawing and the summary that Lin et al.'s Figures 2 and 3 share."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from carriersync.study import plot
from carriersync.study.measured import pick
from carriersync.study.tables import select

LOOKS = {
    "conventional": "moose",
    "modified JCPCE by CG": "modified_jcpce_cg",
    "modified JCPCE": "modified_jcpce",
    "original JCPCE": "jcpce",
}


def draw_channel_errors(table: pd.DataFrame, noise: str, iterations: int) -> Figure:
    """Draw the paper's panel, and beside it the same curves in decibels above the bound."""
    titles = [f"{noise} phase noise", "The same, relative to the CRLB (our panel)"]
    figure, (absolute, relative) = plot.panels(1, 2, titles=titles)
    bound = select(table, series="CRLB")
    for series, look in LOOKS.items():
        rows = select(table, series=series)
        label = series[0].upper() + series[1:] + (f", $i$ = {iterations}" * series.endswith("CG"))
        plot.curve(absolute, rows, "snr_db", look, label=label)
        floor = bound["value"].to_numpy()
        excess = {name: 10 * np.log10(rows[name] / floor) for name in ("value", "low", "high")}
        plot.curve(relative, rows.assign(**excess), "snr_db", look)
    plot.line(absolute, bound, "snr_db", label="CRLB")
    plot.line(relative, bound.assign(value=0, low=0, high=0), "snr_db")
    absolute.set(xlabel="SNR (dB)", ylabel=r"Channel MSE, E$\|\hat{g} - g\|^2$", yscale="log")
    relative.set(xlabel="SNR (dB)", ylabel="Channel MSE over the CRLB (dB)")
    plot.legend(figure, columns=3)
    return figure


def summary(table: pd.DataFrame) -> str:
    """Say how far each estimator lies above the bound at the highest SNR."""
    top = table["snr_db"].max()
    bound = pick(table, series="CRLB", snr_db=top)
    lines = [
        f"- {series}: {pick(table, series=series, snr_db=top).over(bound).db()} dB"
        for series in LOOKS
    ]
    return "\n".join([f"At {top:g} dB, the channel's MSE lies above the CRLB by:\n", *lines])
