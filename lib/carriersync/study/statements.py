"""What a review says in words, read from beside its code: the claims, and our choices.

A claim is a Markdown cell of ``review.ipynb``, in this form. All but the remarks is plain text.

    ### S1. A short title

    **Claim.** What the paper says, in our words.

    **Where.** Its place in the paper.

    **Weight.** headline

    **Criterion.** What must be measured for it to hold.

    Any further paragraphs are remarks.

A choice is a table of ``choices.toml``, with these keys.

    what, where     plain text
    ours, why       Markdown
    departure       true if the paper states something else, and not nothing
    alternatives    a table from each alternative's plain name to the parameters that it changes
    claims          the ids of the claims that it touches; all of them by default
    figures         the figures that it changes and that those claims read, such as ["fig02"]
    effort          scales the trials of its alternatives
    fixed           in place of alternatives: why there are none
"""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

WEIGHTS = ("headline", "supporting", "identity")
_CLAIM = re.compile(
    r"### (?P<id>\w+)\. (?P<title>.+?)\n\n\*\*Claim\.\*\* (?P<claim>.+?)\n\n"
    rf"\*\*Where\.\*\* (?P<where>.+?)\n\n\*\*Weight\.\*\* (?P<weight>{'|'.join(WEIGHTS)})\n\n"
    r"\*\*Criterion\.\*\* (?P<criterion>.+?)(?:\n\n(?P<note>.*))?",
    re.DOTALL,
)
_CHOICE = {"departure": False, "alternatives": {}, "claims": [], "figures": [], "effort": 1}
_TEXTS = {"what", "where", "ours", "why"}


def read_claims(folder: Path) -> dict[str, dict[str, Any]]:
    """Return the claims that a paper's review states, by id."""
    claims = {}
    for cell in json.loads((folder / "review.ipynb").read_bytes())["cells"]:
        text = "".join(cell["source"]).strip()
        if cell["cell_type"] == "markdown" and re.match(r"### [A-Z]+\d+\. ", text):
            if not (found := _CLAIM.fullmatch(text)) or found["id"] in claims:
                raise ValueError(f"{text.splitlines()[0]!r} is a repeat, or not in a claim's form")
            plain = {key: " ".join(words.split()) for key, words in found.groupdict("").items()}
            claims[found["id"]] = plain | {"note": found["note"] or ""}
    return claims


def read_choices(folder: Path) -> dict[str, dict[str, Any]]:
    """Return a paper's choices by key, with the optional entries filled in."""
    path = folder / "choices.toml"
    choices = tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
    for key, choice in choices.items():
        if wrong := (choice.keys() - {*_CHOICE, "fixed"}) ^ _TEXTS:
            raise ValueError(f"the choice {key} lacks, or may not have, {', '.join(sorted(wrong))}")
        if bool(choice.get("fixed")) == bool(choice.get("alternatives")):
            raise ValueError(f"the choice {key} needs alternatives, or in `fixed` why it has none")
    return {key: _CHOICE | {"fixed": ""} | choice for key, choice in choices.items()}
