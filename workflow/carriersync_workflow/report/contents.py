"""Gathering a run's results, checked against their records."""

import contextlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from carriersync.study.results import ResultError, checked_file, read_record
from carriersync.study.tables import read_csv
from carriersync.study.verdicts import INCONCLUSIVE, KINDS, VERDICTS
from carriersync_workflow.notebook import before_plot, parameters, read_cells, tagged
from carriersync_workflow.papers import read_papers
from carriersync_workflow.variations import alternatives

PRIMER, BEYOND = "primer", "beyond"
_OUR_TITLES = {PRIMER: "The primer", BEYOND: "Beyond the papers"}
CLAIM_COLUMNS = ["id", "paper", "claim", "criterion", "value", "low", "high", "verdict"]
CLAIM_COLUMNS += ["where", "weight", "depends_on"]
ROBUSTNESS_COLUMNS = ["id", "kind", "variation", "verdict", "value", "low", "high", "unit", "label"]
ROBUSTNESS_COLUMNS += ["in_words"]
CHOICES = {"unstated": "Settings left unstated", "departure": "Our departures from the text"}


def _without_links(text: str) -> str:
    """Keep only the words of each link, which would lead astray from another folder."""
    return re.sub(r"\[([^][]*)\]\([^)]*\.\w+(#[^)]*)?\)", r"\1", text)


def _prose(cells: list[dict[str, Any]]) -> str:
    """Join the Markdown that some cells hold or displayed."""
    texts = []
    for cell in cells:
        shown = [one.get("data", {}).get("text/markdown", "") for one in cell.get("outputs", [])]
        texts += [cell["source"]] if cell["cell_type"] == "markdown" else shown
    return "\n\n".join("".join(lines) for lines in texts)


class Result:
    """One executed notebook, such as ``lin/fig02``, and its files."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name, self.stem = name, folder / name
        self.record, self.cells = read_record(self.stem), read_cells(Path(f"{self.stem}.ipynb"))
        # It opens with a heading and a paragraph.
        title, introduction, *_ = [*_prose(self.cells[:1]).split("\n\n"), ""]
        self.title, self.introduction = title.lstrip("# "), _without_links(introduction)

    def file(self, suffix: str) -> Path:
        """Return one of the files that the notebook wrote."""
        return checked_file(self.stem, suffix)

    def said(self, tag: str) -> str:
        """Return the Markdown that the cells with a tag displayed."""
        return _prose([cell for cell in self.cells if tagged(cell, tag)])

    def reading(self) -> str:
        """Return what a figure's notebook says after its plot, with its computed numbers."""
        text = _prose(self.cells[len(before_plot(self.cells)) + 1 :])
        return _without_links(re.sub(r"^#+ .*\n*", "", text, flags=re.MULTILINE))

    def rows(self) -> list[dict[Any, Any]]:
        """Return the rows of the result's table."""
        return read_csv(self.file(".csv")).fillna("").to_dict("records")


@dataclass(frozen=True)
class Section:
    """Everything on one paper, on the work beyond the papers, or in the primer."""

    key: str
    about: dict[str, str]
    figures: list[Result]
    derivations: list[Result]
    review: Result | None
    claims: list[dict[str, Any]]
    discrepancies: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    summary: dict[str, Any]
    numbers: dict[str, float | None]
    not_varied: list[str] = field(default_factory=list)
    """The alternatives to our choices that this run has not tried."""
    changed: dict[str, Any] = field(default_factory=dict)
    """The paper's settings that this run has overridden."""

    @property
    def title(self) -> str:
        """The paper's authors, or the name of our own section."""
        return self.about.get("authors") or _OUR_TITLES[self.key]

    @property
    def results(self) -> list[Result]:
        """All of the section's executed notebooks."""
        return [*self.figures, *self.derivations, *filter(None, [self.review])]

    def counts(self, *weights: str) -> dict[str, int]:
        """Count the claims of some weights, by verdict."""
        found = [claim["verdict"] for claim in self.claims if claim["weight"] in weights]
        return {verdict: found.count(verdict) for verdict in VERDICTS}

    def errata(self, kind: str) -> list[dict[str, Any]]:
        """List the errata of one kind, the largest typical effect first."""
        entries = [entry for entry in self.discrepancies if entry["kind"] == kind]
        return sorted(entries, key=lambda entry: -(entry["effect_db"] or 0))

    @property
    def errata_counts(self) -> dict[str, int]:
        """Count the errata by kind, without those that are counted as claims."""
        return {k: sum(not entry["claim"] for entry in self.errata(k)) for k in KINDS | CHOICES}


def _with_dependence(claim: dict[str, Any]) -> dict[str, Any]:
    """Add the variations that change a claim's verdict. One that is undecided counts as neither."""
    decided = [one for one in claim["variations"] if one["verdict"] != INCONCLUSIVE]
    settled = decided if claim["verdict"] != INCONCLUSIVE else []
    changes = [one for one in settled if one["verdict"] != claim["verdict"]]
    return claim | {
        "changes": changes,
        "undecided": len(claim["variations"]) - len(decided),
        "depends_on": "; ".join(f"{x['kind']}: {x['variation']} ({x['verdict']})" for x in changes),
    }


def read_findings(path: Path | None, tried: Mapping[str, Path] = {}) -> dict[str, Any]:
    """Read a review's results, and add those of the alternatives that were ``tried``, by name.

    Keys that are absent, as in an earlier release's file, get defaults.
    """
    found, claims = json.loads(path.read_bytes()) if path else {}, []
    varied = [(name, one) for name in tried for one in read_findings(tried[name])["claims"]]
    for one in found.get("claims", []):
        read = [x | {"kind": "reading", "variation": x["reading"]} for x in one.get("readings", [])]
        defaults = {"weight": "supporting", "worst": None, "variations": read}
        claim = defaults | {"title": one["claim"], "in_words": one["verdict"]} | one
        claim["variations"] += [
            {"kind": "choice", "variation": name}
            | {key: other[key] for key in ("verdict", "in_words", "conditions", "worst")}
            for name, other in varied
            if other["id"] == claim["id"]
        ]
        claims.append(_with_dependence(claim))
    erratum = {"effect_db": None, "claim": "", "why": "", "derivation": None, "varied": ""}
    return {
        "claims": claims,
        "discrepancies": [erratum | one for one in found.get("discrepancies", [])],
        "findings": found.get("findings", []),
        "summary": {"text": "", "brief": "", "confirmed": True} | found.get("summary", {}),
        "numbers": found.get("numbers", {}),
    }


def _read_review(review: Result, folder: Path, outdir: Path) -> dict[str, Any]:
    """Read a review with those alternatives that were tried on today's code and settings."""
    listed, tried = list(alternatives(folder)), {}
    for one in listed:
        with contextlib.suppress(ResultError):
            stem = outdir / one.folder / "review"
            if read_record(stem).get("basis") == review.record["fingerprint"]:
                tried[one.name] = checked_file(stem, ".findings.json")
    used, usual = review.record["parameters"], parameters(folder / "review.ipynb")
    settings = usual.keys() & used.keys() - {"effort", "seed"}
    return read_findings(review.file(".findings.json"), tried) | {
        "not_varied": [one.name for one in listed if one.name not in tried],
        "changed": {key: used[key] for key in sorted(settings) if used[key] != usual[key].default},
    }


def gather(root: Path, outdir: Path) -> list[Section]:
    """Read the results of the project's notebooks: each paper's, then our own."""
    notebooks = root / "notebooks"
    papers = read_papers(root)

    def results(folder: Path, key: str, pattern: str) -> list[Result]:
        paths = sorted((notebooks / key).glob(f"{pattern}.ipynb"))
        return [Result(folder, f"{key}/{path.stem}") for path in paths]

    sections = []
    for key in [*papers, BEYOND, PRIMER]:
        review = Result(outdir / "claims", f"{key}/review") if key in papers else None
        found = _read_review(review, notebooks / key, outdir) if review else read_findings(None)
        figures = results(outdir, key, "fig*")
        derivations = results(outdir / "derivations", key, "derive_*")
        sections.append(Section(key, papers.get(key, {}), figures, derivations, review, **found))
    return [section for section in sections if section.results]


def read_comparison(outdir: Path) -> dict[str, Any]:
    """Return the comparison with traced curves, which is empty unless the user has made one."""
    path = outdir / "compare" / "comparison.json"
    return dict(json.loads(path.read_bytes())) if path.is_file() else {"rows": [], "drawn": []}


def claims_table(sections: list[Section]) -> pd.DataFrame:
    """List every claim with the value of its least favourable condition."""
    rows = []
    for section in sections:
        for claim in section.claims:
            worst, remarks = claim["worst"] or {}, []
            if worst:
                unit = f" ({worst['unit']})" if worst["unit"] else ""
                remarks.append(f"Value given for: {worst['label']}{unit}.")
            if claim["in_words"] != claim["verdict"]:
                remarks.append(f"It {claim['in_words']}.")
            criterion = claim["criterion"] + (f" [{' '.join(remarks)}]" if remarks else "")
            rows.append(claim | worst | {"paper": section.key, "criterion": criterion})
    return pd.DataFrame(rows, columns=CLAIM_COLUMNS)


def robustness_table(sections: list[Section]) -> pd.DataFrame:
    """List every claim's verdict under each variation, with its least favourable condition."""
    rows = [
        {"id": claim["id"]} | one | (one.get("worst") or {})
        for section in sections
        for claim in section.claims
        for one in claim["variations"]
    ]
    return pd.DataFrame(rows, columns=ROBUSTNESS_COLUMNS)
