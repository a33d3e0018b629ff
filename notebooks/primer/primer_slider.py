"""A picture with one slider, which is a still picture wherever no kernel is running."""

from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from ipywidgets import Image, SelectionSlider, VBox
from matplotlib.figure import Figure

from carriersync.study import context
from carriersync.study.derivation import picture


def slider(
    draw: Callable[[Any], Figure], label: str, options: Sequence[Any], *, start: Any, shows: str
) -> VBox:
    """Show ``draw(value)`` under a slider. The workflow keeps the picture at ``start`` instead."""
    control = SelectionSlider(
        options=options,
        value=start,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
    )
    # `interact` would be shorter, but its Output widget can hang a notebook that a script runs.
    image = Image(layout={"max_width": "760px"})

    def redraw(_change: object = None) -> None:
        figure, png = draw(control.value), BytesIO()
        figure.savefig(png, dpi=110)
        plt.close(figure)
        image.value = png.getvalue()

    control.observe(redraw, "value")
    widget = VBox([control, image])
    if context.current():
        picture(draw(start), shows)
    else:
        redraw()
        display(widget)  # type: ignore[no-untyped-call]
    return widget
