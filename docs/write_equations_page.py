"""Write the index from equations to code: python docs/write_equations_page.py

The entries are in notebooks/<paper>/equations.toml, in the paper's order. Each has:

    equation     the paper's number or table; leave it out for a result of our own
    states       what it is, in a few words
    library      places under lib/carriersync, as "file.py::name" or "file.py::Class.method"
    oracle       places under tests/oracles, in the same form
    derivation   notebooks, as "paper/derive_name"; each must mention the equation
"""

import ast
import json
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from carriersync_workflow.papers import read_papers

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "equations.md"
FOLDERS = {"library": "lib/carriersync", "oracle": "tests/oracles"}
OPENING = """\
<!-- Written by docs/write_equations_page.py. Edit notebooks/<paper>/equations.toml instead. -->

# From an equation to its code

Find the paper, then the equation's number. The **library** has the fast form, which often looks
nothing like the equation. The **literal form** is a slow transcription, against which the tests
check the library. The **derivation** shows where the equation comes from. Rows marked "ours" are
not in the paper.
"""


def defines(path: Path, name: str) -> bool:
    """Tell whether a file defines a function, a class, or a method given as ``Class.method``."""
    found: Any = ast.parse(path.read_text("utf-8")) if path.is_file() else None
    for part in name.split("."):
        members = getattr(found, "body", [])
        found = next((node for node in members if getattr(node, "name", "") == part), None)
    return found is not None


def entries(paper: str) -> list[dict[str, Any]]:
    """Return a paper's entries."""
    text = (ROOT / "notebooks" / paper / "equations.toml").read_text("utf-8")
    return list(tomllib.loads(text)["entry"])


def _code_links(entry: dict[str, Any], column: str) -> Iterator[str]:
    for place in entry.get(column, []):
        file, _, name = place.partition("::")
        if not defines(ROOT / FOLDERS[column] / file, name):
            raise LookupError(f"{FOLDERS[column]}/{file} does not define {name}")
        yield f"[`{name}`](../{FOLDERS[column]}/{file})"


def _derivation_links(entry: dict[str, Any]) -> Iterator[str]:
    for name in entry.get("derivation", []):
        path = ROOT / "notebooks" / f"{name}.ipynb"
        if not path.is_file():
            raise LookupError(f"there is no derivation {name}")
        text = "".join("".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"])
        if entry.get("equation", "") not in text:
            raise LookupError(f"{name} does not mention {entry['equation']}")
        yield f"[{name}](../notebooks/{name}.ipynb)"


def row(entry: dict[str, Any]) -> str:
    """Return an entry's line of the table, or raise a LookupError if it leads nowhere."""
    if unknown := set(entry) - {"equation", "states", "derivation", *FOLDERS}:
        raise LookupError(f"unknown key {min(unknown)} in {entry}")
    links = [_code_links(entry, "library"), _code_links(entry, "oracle"), _derivation_links(entry)]
    cells = [entry.get("equation", "ours"), entry["states"], *map(", ".join, links)]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def page() -> str:
    """Return the page's text."""
    lines = [OPENING]
    for paper, about in read_papers(ROOT).items():
        lines += [
            f"## {about['authors']}\n",
            f"*{about['title']}*. In the library, this is the family `{about['family']}`.\n",
            "| Equation | What it states | Library | Literal form | Derivation |",
            "|---|---|---|---|---|",
            *map(row, entries(paper)),
            "",
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
