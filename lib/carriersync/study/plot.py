"""Drawing the tidy tables, and handing a figure to the workflow."""

from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from carriersync.study import context, style
from carriersync.study.sweep import Run
from carriersync.study.tables import write_csv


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


def curve(axes: Axes, rows: pd.DataFrame, x: str, look: str | None = None, **options: Any) -> None:
    """Draw a simulated series with markers and error bars.

    ``look`` is a key of `style.LOOKS`; ``options`` go to Matplotlib's ``plot``. A rate with no
    errors is drawn at its upper limit, with an arrow pointing down.
    """
    rows = rows.sort_values(x)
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
    rows = rows.sort_values(x)
    (drawn,) = axes.plot(rows[x], rows["value"], **_look(look, {"marker": "", **options}))
    if (rows["low"] < rows["high"]).any():
        colour = drawn.get_color()
        axes.fill_between(rows[x], rows["low"], rows["high"], color=colour, alpha=0.2, lw=0)


def key(label: str, look: str | None = None, **options: Any) -> Line2D:
    """Make a legend entry that stands for several curves, such as one dash pattern."""
    return Line2D([], [], label=label, **_look(look, options))


def legend(figure: Figure, keys: Sequence[Artist] = (), *, columns: int = 3) -> None:
    """Put one legend under the panels, where it hides no data: each label once, then ``keys``."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    handles = [*entries.values(), *keys]
    labels = [*entries, *(str(entry.get_label()) for entry in keys)]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def publish(figure: Figure, table: pd.DataFrame | None, run: Run) -> None:
    """Show the figure and, in the workflow, write its PDF, PNG and CSV."""
    if table is not None:
        coordinates = table.columns.difference(["value", "low", "high", "trials"])
        if table.duplicated(list(coordinates)).any():
            raise ValueError("two rows of the table have the same coordinates and series")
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
