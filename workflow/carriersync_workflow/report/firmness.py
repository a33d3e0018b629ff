"""Which verdicts are firm under our variations: the summary, and its picture."""

from io import BytesIO
from textwrap import shorten
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from carriersync.study import style
from carriersync.study.verdicts import FAILS, HOLDS, IN_PART, INCONCLUSIVE, NOT_TESTABLE
from carriersync_workflow.report.contents import Section

_MARKS: dict[str, dict[str, Any]] = {
    HOLDS: {"marker": "o", "color": style.BLUE},
    IN_PART: {"marker": "^", "color": style.ORANGE},
    FAILS: {"marker": "X", "color": style.RED},
    NOT_TESTABLE: {"marker": "_", "color": style.GREY, "markeredgewidth": 2},
    INCONCLUSIVE: {"marker": "o", "color": style.GREY, "markerfacecolor": "none"},
}
_HEADINGS = {"": "Our\nverdict", "reading": "Other\nreadings", "limit": "Limits\n÷  ×"}
_HEADINGS |= {"range": "SNRs\n−  +", "choice": "Other\nchoices"}


def overview(sections: list[Section]) -> dict[str, Any]:
    """Sort the headline claims by whether their verdict is firm, and count all that hold."""
    claims = [claim | {"paper": one.key} for one in sections for claim in one.claims]
    judged = [claim for claim in claims if claim["weight"] != "identity"]
    headline = [claim for claim in claims if claim["weight"] == "headline"]
    firm = [claim for claim in headline if not claim["changes"]]
    holds = [[x["verdict"] == HOLDS for x in (claim, *claim["changes"])] for claim in judged]
    return {
        "firm": {verdict: [x for x in firm if x["verdict"] == verdict] for verdict in _MARKS},
        "dependent": [claim for claim in headline if claim["changes"]],
        "headline": len(headline),
        "judged": len(judged),
        "hold": {
            "fewest": sum(map(all, holds)),
            "ours": sum(x[0] for x in holds),
            "most": sum(map(any, holds)),
        },
        "changed": sum(bool(claim["changes"]) for claim in judged),
        "variations": sum(len(claim["variations"]) for claim in judged),
        "undecided": sum(claim["undecided"] for claim in judged),
        "not_varied": [section.title for section in sections if section.not_varied],
    }


def picture(sections: list[Section], weights: tuple[str, ...]) -> bytes:
    """Draw a row for each claim of some weights, and in it a mark for each variation."""
    rows = [[claim for claim in one.claims if claim["weight"] in weights] for one in sections]
    groups = {one.title: claims for one, claims in zip(sections, rows, strict=True) if claims}
    marks, labels, y = [], {}, 0.0
    for title, claims in groups.items():
        labels[y := y + 1.4] = title
        for claim in claims:
            labels[y := y + 1] = shorten(f"{claim['id']}  {claim['title']}", 66, placeholder="…")
            for kind in _HEADINGS:
                found = [x for x in claim["variations"] if x["kind"] == kind] if kind else [claim]
                marks += [(kind, place, y, one["verdict"]) for place, one in enumerate(found)]
    widths = {k: 1 + max((m[1] for m in marks if m[0] == k), default=0) for k in _HEADINGS}
    rooms = [max(width, 2.6) + 0.4 for width in widths.values()]
    with matplotlib.style.context(["default", style.SETTINGS]):
        figure = Figure(figsize=(5.2 + 0.19 * sum(rooms), 1.1 + 0.21 * y))
        panels = figure.subplots(1, len(rooms), sharey=True, width_ratios=rooms)
        for axes, (kind, heading), room in zip(panels, _HEADINGS.items(), rooms, strict=True):
            middle = (widths[kind] - 1) / 2
            axes.set(title=heading, xticks=[], xlim=(middle - room / 2, middle + room / 2))
            axes.tick_params(length=0)
            axes.spines[:].set_color("#cccccc")
            for _, place, row, verdict in (mark for mark in marks if mark[0] == kind):
                axes.plot(place, row, markersize=8, **_MARKS[verdict])
        panels[0].set_ylim(y + 0.8, 0.6)
        panels[0].set_yticks(list(labels), labels.values(), parse_math=False, fontsize=9)
        for label in panels[0].get_yticklabels():
            label.set_fontweight("bold" if label.get_text() in groups else "normal")
        keys = [Line2D([], [], linestyle="", label=name, **mark) for name, mark in _MARKS.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=5, handlelength=1)
        figure.savefig(png := BytesIO(), metadata={"Software": None})
    return png.getvalue()
