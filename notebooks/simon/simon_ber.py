"""Reading and drawing the tables of the bit error rate (BER) figures."""

import math
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from carriersync.study import plot, style
from carriersync.study.measured import Measured, pick
from carriersync.study.tables import select

EBN0_LABEL = "$E_b/N_0$ (dB)"
HOW_TO_READ = (
    "Bars are 95% intervals over independent, weighted frames. A point without any error is "
    "drawn as an upper limit, with an arrow."
)


def ber_axes(axes: Axes, xlabel: str = EBN0_LABEL) -> None:
    """Label a panel of bit error rates."""
    axes.set(xlabel=xlabel, ylabel="Bit error rate", yscale="log")


def draw_mismatches(axes: Axes, rows: pd.DataFrame, name: str, labels: dict[Any, str]) -> None:
    """Draw a curve for each labelled value of the coordinate ``name``, the right one first."""
    looks = zip(style.COLOURS[1:], cycle(style.MARKERS[:4]), cycle(style.DASHES[1:]), strict=False)
    for index, (value, label) in enumerate(labels.items()):
        curve = select(rows, series="tracker", quantity="BER", **{name: value})
        if index:
            colour, marker, dashes = next(looks)
            look = {"color": colour, "marker": marker, "linestyle": dashes}
            plot.curve(axes, curve, "ebn0_db", label=label, **look)
        else:
            plot.curve(axes, curve, "ebn0_db", "tracker", label=label)
    plot.others(axes, select(rows, quantity="BER"), "ebn0_db")
    ber_axes(axes)


def paired_ratio(table: pd.DataFrame, reference: dict[str, Any], **where: Any) -> Measured:
    """Return a BER over that of its reference, from the excess on the frames that they share.

    ``reference`` holds the coordinates in which the reference differs. The interval leaves out
    that excess and reference rise together, so it errs on the wide side. Where the reference is
    too poorly known to divide by, the interval is unbounded.
    """
    extra = pick(table, quantity="excess BER", **where)
    below = pick(table, quantity="BER", **where | reference)
    if not 0 < below.high < 3 * below.value:
        return Measured(1 + extra.value / below.high, 0, math.inf, extra.trials)
    share = extra.value / below.value
    down = math.hypot(extra.value - extra.low, share * (below.value - below.low)) / below.value
    up = math.hypot(extra.high - extra.value, share * (below.high - below.value)) / below.value
    return Measured(1 + share, max(1 + share - down, 0), 1 + share + up, extra.trials)
