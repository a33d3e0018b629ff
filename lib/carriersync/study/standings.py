"""The result of a contest, and its picture."""

from dataclasses import dataclass
from itertools import cycle

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from carriersync.problems.problem import Problem
from carriersync.study import plot, style


@dataclass(frozen=True, repr=False, eq=False)
class Standings:
    """What a `contest` found. Print it for a summary.

    Attributes
    ----------
    table : pandas.DataFrame
        Mean squared errors and bounds: ``snr_db, quantity, series, value, low, high, trials``.
        ``low`` and ``high`` are a 95% interval, and ``trials`` is 0 for a closed form.
    gaps : pandas.DataFrame
        Each entrant (``series``) over each of the paper's curves (``against``), in decibels, so
        that a negative ``value`` is a smaller error. The other columns are the table's. Intervals
        are paired: they use that both met the same trials, unless a bound has draws of its own.
        There is no gap against a curve that is exactly zero.
    seconds : dict
        The elapsed time for one estimate, by estimator. It is that of the quickest block of trials,
        which leaves out a first call's compiling. It is NaN for `StoredEstimates`.
    notes : list of str
        What the entrants were told: that one lies below the bound, or that a part is not scored.
    problem : Problem
        The experiment.
    looks : dict
        For each of the paper's curves its key in ``style.LOOKS``, or None for a bound.
    """

    table: pd.DataFrame
    gaps: pd.DataFrame
    seconds: dict[str, float]
    notes: list[str]
    problem: Problem
    looks: dict[str, str | None]

    def __repr__(self) -> str:
        times = [f"{name}: {took:.2g} s" for name, took in self.seconds.items()]
        gaps = self.gaps.to_string(index=False, float_format="{:+.2f}".format)
        parts = ["Gaps in dB; negative is a smaller error:", gaps, "Time for one estimate:", *times]
        return "\n".join([repr(self.problem), *parts, *self.notes])

    def plot(self) -> Figure:
        """Draw a panel for each quantity, with every series of the table."""
        quantities = self.table.groupby("quantity", sort=False)
        bounds = [name for name, look in self.looks.items() if look is None]
        dashes = dict(zip(bounds, cycle(style.DASHES)))
        plt.close(plt.figure())  # chooses the backend, whose settings must outlast the context
        with plt.rc_context():
            titles = [str(quantity).capitalize() for quantity, _ in quantities]
            figure, panels = plot.panels(1, len(titles), titles=titles)
            for axes, (quantity, rows) in zip(panels, quantities, strict=True):
                for name, look in self.looks.items():
                    if len(own := rows[rows["series"] == name]) and name in dashes:
                        tick = "_" if len(own) == 1 else ""  # one point makes no line
                        plot.line(
                            axes, own, "snr_db", label=name, ls=dashes[name], marker=tick, ms=20
                        )
                    elif len(own) and look in style.LOOKS:
                        plot.curve(axes, own, "snr_db", look, label=name)
                plot.others(axes, rows, "snr_db")
                axes.set(
                    xlabel=self.problem.snr_label,
                    ylabel=f"MSE ({self.problem.units.get(str(quantity), 'squared error')})",
                    yscale="log" if rows["value"].any() else "linear",
                )
            plot.legend(figure, columns=len(titles) + 1)
        return figure
