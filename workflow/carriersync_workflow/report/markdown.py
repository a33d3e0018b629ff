"""Rendering the Markdown templates, which the repository's pages and the report share."""

import re
from pathlib import Path
from typing import Any

import jinja2

from carriersync.study.verdicts import KINDS, WEIGHTS

TEMPLATES = Path(__file__).with_name("templates")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _rich_cell(text: str) -> str:
    """Fit Markdown into a table's cell, where a bar would end the cell, even inside maths."""

    def without_bars(maths: re.Match[str]) -> str:
        return maths[0].replace("\\|", "\\Vert ").replace("|", "\\vert ").replace(" $", "{}$")

    return _one_line(re.sub(r"\$[^$]+\$", without_bars, text).replace("|", "\\|"))


def render(template: str, **values: Any) -> str:
    """Fill in a Markdown template."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters |= {
        "cell": lambda text: re.sub(r"([|*_<$])", r"\\\1", text),
        "rich_cell": _rich_cell,
        "oneline": _one_line,
    }
    text = templates.get_template(template).render(kinds=KINDS, weights=WEIGHTS, **values)
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip() + "\n"
