"""The drawing and the summary that Lin et al.'s Figures 2 and 3 share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from carriersync.problems import Training
from carriersync.study import plot, style
from carriersync.study.measured import pick
from carriersync.study.tables import select


def draw_channel_errors(table: pd.DataFrame, noise: str, iterations: int) -> Figure:
    """Draw the paper's panel, and beside it the same curves in decibels above the bound."""
    titles = [f"{noise} phase noise", "The same, relative to the CRLB"]
    figure, (absolute, relative) = plot.panels(1, 2, titles=titles)
    plot.mark_as_ours(relative)
    # The paper's estimator lies on top, and the curve that we add under all of the paper's.
    options: dict[str, dict[str, Any]] = {
        "conventional": {"label": "Conventional", "zorder": 3},
        "modified JCPCE": {"label": "Modified JCPCE", "zorder": 5, "markersize": 7},
        "modified JCPCE by CG": {"label": f"Modified JCPCE by CG, $i$ = {iterations}", "zorder": 4},
        "original JCPCE": {
            "label": "Original JCPCE (ours)",
            "color": tuple((1 + part) / 2 for part in to_rgb(style.LOOKS["jcpce"].color)),
            "linestyle": "--",
            "markersize": 3.5,
            "zorder": 1.8,
        },
    }
    bound = select(table, series="CRLB")
    floor = table["snr_db"].map(bound.set_index("snr_db")["value"])
    excess = table.assign(**{k: 10 * np.log10(table[k] / floor) for k in ("value", "low", "high")})
    for series, chosen in options.items():
        look = Training.looks[series]
        plot.curve(absolute, select(table, series=series), "snr_db", look, **chosen)
        plot.curve(relative, select(excess, series=series), "snr_db", look, **chosen)
    plot.line(absolute, bound, "snr_db", label="CRLB")
    plot.line(relative, bound.assign(value=0, low=0, high=0), "snr_db")
    plot.others(absolute, table, "snr_db")
    plot.others(relative, excess, "snr_db")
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
        for series in table["series"].unique()
        if series != "CRLB"
    ]
    return "\n".join([f"At {top:g} dB, the channel's MSE lies above the CRLB by:\n", *lines])
