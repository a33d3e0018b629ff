"""The templates, and the Markdown that the repository's pages and the report share."""

import re
from pathlib import Path
from typing import Any

import jinja2

from carriersync.study import standard
from carriersync.study.statements import WEIGHTS
from carriersync.study.verdicts import KINDS
from carriersync_workflow.report.contents import CHOICES


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _rich_cell(text: str) -> str:
    """Fit Markdown into a table's cell, where a bar would end the cell, even inside maths."""

    def without_bars(maths: re.Match[str]) -> str:
        return maths[0].replace("\\|", "\\Vert ").replace("|", "\\vert ").replace(" $", "{}$")

    return _one_line(re.sub(r"\$[^$]+\$", without_bars, text).replace("|", "\\|"))


def for_github(text: str) -> str:
    """Write each formula in the form that GitHub keeps from its Markdown.

    Between bare dollars it eats backslashes before punctuation, and pairs of ``_`` or ``*``. It
    also forbids ``\\operatorname``, and misses a formula that follows anything but a space or a
    bracket.
    """

    def protected(found: re.Match[str]) -> str:
        if not (tex := found["display"] or found["inline"]):
            return found[0]
        tex = _one_line(re.sub(r"\\operatorname\*?\{([^}]*)\}", r"\\mathop{\\mathrm{\1}}", tex))
        gap = "" if text[found.start() - 1 : found.start()] in " \n(" else " "
        return f"\n\n```math\n{tex}\n```\n\n" if found["display"] else f"{gap}$`{tex}`$"

    skipped = r"```.*?```|`[^`]*`|\\\$"
    pattern = rf"{skipped}|\$\$(?P<display>.+?)\$\$|\$(?P<inline>[^$]+)\$"
    return re.sub(r"\n{3,}", "\n\n", re.sub(pattern, protected, text, flags=re.DOTALL))


def render(template: str, **values: Any) -> str:
    """Fill in a Markdown template."""
    text = TEMPLATES.get_template(template).render(**values)
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip() + "\n"


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
TEMPLATES.globals |= {"kinds": KINDS, "choices": CHOICES, "weights": WEIGHTS, "standard": standard}
TEMPLATES.filters |= {"rich_cell": _rich_cell, "oneline": _one_line}
TEMPLATES.filters["cell"] = lambda text: re.sub(r"([|*_<$])", r"\\\1", text)
