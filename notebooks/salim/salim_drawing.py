"""The layout and the summary that Salim et al.'s Figures 2 and 3 share."""

import pandas as pd
from matplotlib.figure import Figure

from carriersync.study import plot
from carriersync.study.measured import pick
from carriersync.study.tables import select

LOOKS = {"ECM": "ecm", "MAP, known channel": "known_channel_map", "MAP, unknown channel": "jcpce"}
BOUNDS = {"HCRB as printed": "--", "HCRB, zero start": "-"}


def mse_against_snr(table: pd.DataFrame, label: str) -> Figure:
    """Draw every series, with a panel for each variance of the phase noise."""
    step_vars = list(table["step_var_rad2"].unique())
    titles = [rf"$\sigma_\delta^2$ = {step_var:g} rad²" for step_var in step_vars]
    figure, panels = plot.panels(1, len(titles), titles=titles, sharey=True)
    for axes, step_var in zip(panels, step_vars, strict=True):
        for series, look in LOOKS.items():
            rows = select(table, series=series, step_var_rad2=step_var)
            plot.curve(axes, rows, "snr_db", look, label=series)
        for series, dash in BOUNDS.items():
            rows = select(table, series=series, step_var_rad2=step_var)
            plot.line(axes, rows, "snr_db", label=series, linestyle=dash)
        axes.set(xlabel="SNR (dB)", yscale="log")
    panels[0].set_ylabel(label)
    plot.legend(figure, columns=5 if len(panels) > 1 else 3)
    return figure


def summary(table: pd.DataFrame) -> str:
    """Tabulate each series against the zero-start bound, at both ends of the SNR axis."""
    names = [*LOOKS, "HCRB as printed"]
    lines = [
        "Decibels above the zero-start bound, with 95% intervals:\n",
        f"| Step variance (rad²) | SNR (dB) | {' | '.join(names)} |",
        "|---" * (2 + len(names)) + "|",
    ]
    for step_var in table["step_var_rad2"].unique():
        for snr_db in sorted({table["snr_db"].min(), table["snr_db"].max()}):
            point = {"step_var_rad2": step_var, "snr_db": snr_db}
            bound = pick(table, series="HCRB, zero start", **point)
            gaps = [str(pick(table, series=name, **point).over(bound).db()) for name in names]
            lines.append(f"| {step_var:g} | {snr_db:g} | {' | '.join(gaps)} |")
    return "\n".join(lines)
