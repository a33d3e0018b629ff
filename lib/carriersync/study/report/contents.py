"""Gathering a run's results, checked against their records."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from carriersync.study.results import checked_file, read_record
from carriersync.study.tables import read_csv
from carriersync.study.verdicts import VERDICTS

PRIMER, BEYOND = "primer", "beyond"
CLAIM_COLUMNS = ["id", "paper", "claim", "criterion", "value", "low", "high", "verdict"]


@dataclass(frozen=True)
class Result:
    """One executed notebook and its files."""

    name: str
    """Such as ``lin/fig02``."""
    stem: Path
    record: dict[str, Any]
    title: str
    introduction: str

    @classmethod
    def read(cls, folder: Path, name: str) -> "Result":
        """Read a result. Its notebook opens with a heading and a paragraph."""
        stem = folder / name
        opening = "".join(json.loads(Path(f"{stem}.ipynb").read_bytes())["cells"][0]["source"])
        title, introduction, *_ = [*opening.split("\n\n"), ""]
        introduction = re.sub(
            r"\[([^][]*)\]\([^)]*\.\w+\)", r"\1", introduction
        )  # links lead astray
        return cls(name, stem, read_record(stem), title.lstrip("# "), introduction)

    @property
    def short_name(self) -> str:
        """Such as ``fig02``."""
        return self.stem.name

    def file(self, suffix: str) -> Path:
        """Return one of the files that the notebook wrote."""
        return checked_file(self.stem, suffix)

    def said(self, tag: str) -> str:
        """Return the Markdown that the cells with a tag displayed."""
        cells = json.loads(Path(f"{self.stem}.ipynb").read_bytes())["cells"]
        tagged = [cell for cell in cells if tag in cell["metadata"].get("tags", ())]
        outputs = [output for cell in tagged for output in cell["outputs"]]
        return "\n\n".join("".join(output["data"]["text/markdown"]) for output in outputs)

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

    @property
    def results(self) -> list[Result]:
        """All of the section's executed notebooks."""
        return [*self.figures, *self.derivations, *filter(None, [self.review])]

    @property
    def counts(self) -> dict[str, int]:
        """How many claims have each verdict."""
        counted = Counter(claim["verdict"] for claim in self.claims)
        return {verdict: counted[verdict] for verdict in VERDICTS}


def gather(root: Path, outdir: Path) -> list[Section]:
    """Read the results of the project's notebooks: each paper's, then our own."""
    notebooks = root / "notebooks"
    papers = json.loads((notebooks / "papers.json").read_bytes())

    def results(folder: Path, key: str, pattern: str) -> list[Result]:
        paths = sorted((notebooks / key).glob(f"{pattern}.ipynb"))
        return [Result.read(folder, f"{key}/{path.stem}") for path in paths]

    sections = []
    for key in [*papers, BEYOND, PRIMER]:
        review = Result.read(outdir / "claims", f"{key}/review") if key in papers else None
        findings = json.loads(review.file(".findings.json").read_bytes()) if review else {}
        sections.append(
            Section(
                key=key,
                about=papers.get(key, {}),
                figures=results(outdir, key, "fig*"),
                derivations=results(outdir / "derivations", key, "derive_*"),
                review=review,
                claims=findings.get("claims", []),
                discrepancies=findings.get("discrepancies", []),
            )
        )
    return [section for section in sections if section.results]


def claims_table(sections: list[Section]) -> pd.DataFrame:
    """List every claim with the value of its least favourable condition."""
    rows = []
    for section in sections:
        for claim in section.claims:
            worst = claim["worst"]
            unit = f" ({worst['unit']})" if worst["unit"] else ""
            remarks = [f"Value given for: {worst['label']}{unit}."]
            remarks += [f"Met for: {'; '.join(claim['holds_for'])}."] * bool(claim["holds_for"])
            remarks += [f"Rests on {caveat.partition(':')[0]}." for caveat in claim["rests_on"]]
            criterion = f"{claim['criterion']} [{' '.join(remarks)}]"
            rows.append(claim | worst | {"paper": section.key, "criterion": criterion})
    return pd.DataFrame(rows, columns=CLAIM_COLUMNS)
