"""The drawing and the summary that Lin et al.'s Figures 2 and 3 share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from carriersync.study import plot, style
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
    floor = bound["value"].to_numpy()
    for series, chosen in options.items():
        rows = select(table, series=series)
        plot.curve(absolute, rows, "snr_db", LOOKS[series], **chosen)
        excess = {name: 10 * np.log10(rows[name] / floor) for name in ("value", "low", "high")}
        plot.curve(relative, rows.assign(**excess), "snr_db", LOOKS[series], **chosen)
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
