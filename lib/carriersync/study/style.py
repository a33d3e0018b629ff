"""The one look of all figures: Okabe and Ito's colours, with markers that survive grey print."""

from typing import Any, NamedTuple

BLUE, RED, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#707070"
OURS = "#FAF6EC"
"""The background of a panel that we add to a paper's figure."""

COLOURS = [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY, BLACK]
"""For curves that differ in a parameter. Vary `DASHES` or `MARKERS` with them."""
DASHES: list[Any] = ["-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2))]
MARKERS = ["o", "s", "^", "v", "D", "P", "X", "<"]


class Look(NamedTuple):
    """An estimator's colour and marker."""

    color: str
    marker: str


LOOKS = {
    "tikhonov_ml": Look(BLUE, "s"),
    "mean_phase_step": Look(GREEN, "^"),
    "rife_boorstyn": Look(RED, "x"),
    "kay": Look(ORANGE, "1"),
    "fitz": Look(SKY, "2"),
    "luise_reggiannini": Look(PURPLE, "3"),
    "mengali_morelli": Look(GREY, "4"),
    "noncircular_ml": Look(BLUE, "*"),
    "cyclic_prefix_ml": Look(ORANGE, "o"),
    "decision_directed": Look(GREEN, "s"),
    "moose": Look(RED, "v"),
    "jcpce": Look(GREEN, "D"),
    "modified_jcpce": Look(BLUE, "p"),
    "modified_jcpce_cg": Look(ORANGE, "+"),
    "modified_jcpce_pcg": Look(PURPLE, "d"),
    "modified_jcpce_dense": Look(GREY, "h"),
    "ecm": Look(RED, "o"),
    "joint_map": Look(BLUE, ">"),
    "known_channel_map": Look(SKY, "P"),
    "em_acquire": Look(BLUE, "o"),
    "em_forward": Look(ORANGE, "^"),
    "map_acquire": Look(RED, "X"),
    "newton_acquire": Look(GREEN, "H"),
    "tracker": Look(BLUE, "D"),
    "extended_kalman": Look(RED, "s"),
    "perfect_knowledge": Look(BLACK, "."),
}
"""Each estimator keeps its look in every figure."""

SPARES = (
    ["#882255", "#999933", "#332288", "#44AA99", "#663300"],
    ["<", "d", "h", "8", "P", "v", "*"],
)
"""For a reader's own estimators: colours that none of ours has, and markers."""

SETTINGS: dict[str, Any] = {
    "axes.grid": True,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 100,
    "font.size": 10,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.6,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "lines.linewidth": 1.2,
    "lines.markersize": 5.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}
