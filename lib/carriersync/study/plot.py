"""Drawing the tidy tables, and handing a figure to the workflow."""

import warnings
from collections.abc import Collection, Sequence
from itertools import cycle
from pathlib import Path
from string import ascii_lowercase
from textwrap import fill
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from carriersync.study import context, style
from carriersync.study.sweep import RESULT_COLUMNS, Run
from carriersync.study.tables import write_csv

_drawn = WeakKeyDictionary[Axes, set[str]]()
"""The series that each panel shows."""
_spares = WeakKeyDictionary[object, dict[str, dict[str, Any]]]()
"""The looks that each figure has given to series that have none of their own."""
_PLAIN = "plain label"


def panels(
    rows: int = 1,
    columns: int = 1,
    *,
    titles: Sequence[str] = (),
    size: tuple[float, float] | None = None,
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Start a figure in the house style. Several titles are lettered (a), (b) and so on."""
    plt.style.use(["default", style.SETTINGS])
    size = size or ((7.0, 5.2) if rows * columns == 1 else (4.6 * columns, 3.5 * rows + 1.1))
    figure, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, **sharing)
    for letter, panel, title in zip(ascii_lowercase, axes.flat, titles, strict=False):
        panel.set_title(f"({letter}) {title}" if len(titles) > 1 else title)
    return figure, list(axes.flat)


def mark_as_ours(axes: Axes) -> None:
    """Mark a panel that the paper does not have. A curve that we add is labelled "... (ours)"."""
    axes.set_facecolor(style.OURS)
    axes.set_title(f"{axes.get_title()} (ours)")


def _look(look: str | None, options: dict[str, Any]) -> dict[str, Any]:
    chosen = style.LOOKS[look]._asdict() if look else {"color": style.BLACK}
    return {"markerfacecolor": "none", **chosen, **options}


def _note(axes: Axes, rows: pd.DataFrame) -> None:
    _drawn.setdefault(axes, set()).update(rows.get("series", ()))


def curve(axes: Axes, rows: pd.DataFrame, x: str, look: str | None = None, **options: Any) -> None:
    """Draw a simulated series with markers and error bars.

    ``look`` is a key of `style.LOOKS`; ``options`` go to Matplotlib's ``plot``. A rate with no
    errors is drawn at its upper limit, with an arrow pointing down.
    """
    _note(axes, rows := rows.sort_values(x))
    is_limit = (rows["value"] == 0) & (rows["low"] == 0) & (rows["high"] > 0)
    found, limits = rows[~is_limit], rows[is_limit]
    (line,) = axes.plot(found[x], found["value"], **_look(look, options))
    colour = line.get_color()
    bars = [found["value"] - found["low"], found["high"] - found["value"]]
    axes.errorbar(found[x], found["value"], bars, fmt="none", color=colour, lw=0.8, capsize=1.5)
    if len(limits):
        axes.errorbar(
            limits[x], limits["high"], limits["high"] / 3, fmt="_", color=colour, uplims=True
        )


def line(axes: Axes, rows: pd.DataFrame, x: str, look: str | None = None, **options: Any) -> None:
    """Draw a bound or a dense track: a line without markers, in a band for its interval."""
    _note(axes, rows := rows.sort_values(x))
    (drawn,) = axes.plot(rows[x], rows["value"], **_look(look, {"marker": "", **options}))
    if (rows["low"] < rows["high"]).any():
        colour = drawn.get_color()
        axes.fill_between(rows[x], rows["low"], rows["high"], color=colour, alpha=0.2, lw=0)


def others(axes: Axes, rows: pd.DataFrame, x: str, *, derived: Collection[str] = ()) -> None:
    """Draw each series in ``rows`` that the panel does not show yet, under its own name.

    End every panel with this, so that a series which a reader adds to the trial appears.
    ``derived`` names series that are no curves but statistics of those shown, such as a ratio.
    """
    shown, spares = _drawn.setdefault(axes, set()), _spares.setdefault(axes.figure, {})
    shown.update(derived)
    for series, own in rows[~rows["series"].isin(shown)].groupby("series", sort=False):
        colour, marker = (part[len(spares) % len(part)] for part in style.SPARES)
        look = spares.setdefault(str(series), {"color": colour, "marker": marker, "zorder": 6})
        varying = [k for k in own.columns if k not in (x, *RESULT_COLUMNS) and own[k].nunique() > 1]
        for (_, one), dashes in zip(
            own.groupby(["series", *varying], dropna=False, sort=False), cycle(style.DASHES)
        ):
            label = ", ".join([str(series), *(f"{k} = {one[k].iloc[0]}" for k in varying)])
            draw = curve if one["trials"].any() and len(one) <= 40 else line
            options = look if draw is curve else look | {"marker": ""}
            draw(axes, one, x, linestyle=dashes, label=label or " ", gid=_PLAIN, **options)


def key(label: str, look: str | None = None, **options: Any) -> Line2D:
    """Make a legend entry that stands for several curves, such as one dash pattern."""
    return Line2D([], [], label=label, **_look(look, options))


def legend(figure: Figure, keys: Sequence[Artist] = (), *, columns: int = 3) -> None:
    """Put one legend under the panels, where it hides no data: each label once, then ``keys``."""
    entries: dict[object, Artist] = {}
    for axes in figure.axes:
        plain = [handle for handle in axes.lines if handle.get_gid() == _PLAIN]
        for handle in [*axes.get_legend_handles_labels()[0], *plain]:
            entries.setdefault(handle.get_label(), handle)
    handles = [*entries.values(), *keys]
    # Matplotlib hides a label that starts with "_", and reads "$" as maths, so labels come last.
    drawn = figure.legend(handles, [""] * len(handles), loc="outside lower center", ncols=columns)
    for text, handle in zip(drawn.get_texts(), handles, strict=True):
        label = str(handle.get_label())
        is_plain = isinstance(handle, Line2D) and handle.get_gid() == _PLAIN
        text.set(
            text=fill(label, 36, replace_whitespace=False) if is_plain else label,
            parse_math=not is_plain,
        )
    if columns > 1 and drawn.get_window_extent().width > figure.bbox.width:
        drawn.remove()
        legend(figure, keys, columns=columns - 1)


def publish(figure: Figure, table: pd.DataFrame | None, run: Run) -> None:
    """Show the figure and, in the workflow, write its PDF, PNG and CSV."""
    if table is not None:
        coordinates = table.columns.difference(["value", "low", "high", "trials"])
        if table.duplicated(list(coordinates)).any():
            raise ValueError("two rows of the table have the same coordinates and series")
        shown = {series for axes in figure.axes for series in _drawn.get(axes, ())}
        if left_out := sorted(set(table.get("series", ())) - shown):
            warnings.warn(f"The figure leaves out {left_out}: see plot.others", stacklevel=2)
        if run.effort < 1:
            warning = f"Preview at effort {run.effort:g}: too few trials to cite"
            figure.suptitle(warning, color=style.RED, fontsize=10)
    if (job := context.current()) is None:
        plt.show()
        return
    # Laying out is the slow part, so it is done once, and the notebook shows the finished PNG.
    figure.savefig(f"{job.stem}.png", metadata={"Software": None})
    figure.set_layout_engine("none")
    figure.savefig(f"{job.stem}.pdf", metadata={"CreationDate": None})
    plt.close(figure)
    if table is not None:
        write_csv(Path(f"{job.stem}.csv"), table)
    display(Image(Path(f"{job.stem}.png").read_bytes()))  # type: ignore[no-untyped-call]


def say(text: str) -> None:
    """Show prose whose numbers the notebook computed, as Markdown."""
    display(Markdown(text))  # type: ignore[no-untyped-call]
