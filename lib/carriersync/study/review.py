"""The ledger of a review notebook: a paper's claims with their verdicts, and its discrepancies."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from carriersync import _checks
from carriersync.study import context
from carriersync.study.files import write_json
from carriersync.study.measured import Measured
from carriersync.study.results import FORMAT_VERSION, checked_file
from carriersync.study.tables import read_csv
from carriersync.study.verdicts import IN_PART, Condition, verdict

KINDS = {
    "mathematical": "Mathematical",
    "reading": "Possibly a fault of the machine-read text",
    "unstated": "Left unstated",
}
CAVEATS = {
    "reconstruction": "a reconstructed baseline",
    "choice": "a choice that the paper leaves open",
    "timing": "a timing",
}
OUTCOMES = {True: "met", False: "not met", None: "undecided"}


def _show(text: str) -> None:
    display(Markdown(text))  # type: ignore[no-untyped-call]


def _numbers(found: Measured) -> dict[str, float | None]:
    parts = {"value": found.value, "low": found.low, "high": found.high}
    return {name: part if math.isfinite(part) else None for name, part in parts.items()}


def _markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "&#124;") for c in r) + " |" for r in lines)


class Review:
    """Collects one paper's findings. Texts are Markdown with $maths$, except where noted.

    Parameters
    ----------
    paper : str
        The paper's folder under ``notebooks``.
    results : str
        Where a notebook that is run by hand finds the figures and derivations.
    """

    def __init__(self, paper: str, *, results: str = "../../figures") -> None:
        self._paper, self._job = paper, context.current()
        self._results = Path(self._job.outdir if self._job else results)
        self._claims: dict[str, dict[str, Any]] = {}
        self._discrepancies: list[dict[str, Any]] = []

    def figure(self, name: str) -> pd.DataFrame:
        """Return the table of one of the paper's figures, such as ``"fig02"``."""
        return read_csv(checked_file(self._results / self._paper / name, ".csv"))

    def derivation(self, name: str) -> pd.DataFrame:
        """Return the table of checks of one of the paper's derivations."""
        return read_csv(checked_file(self._results / "derivations" / self._paper / name, ".csv"))

    def claim(self, claim_id: str, text: str, *, where: str, criterion: str) -> None:
        """State a claim and its criterion, before it is measured. All three are plain text."""
        stated = {"id": claim_id, "claim": text, "where": where, "criterion": criterion}
        self._claims[claim_id] = stated
        _show(f"### {claim_id}. {text}\n\n*Where:* {where}\n\n*Criterion:* {criterion}")

    def judge(
        self,
        claim_id: str,
        conditions: Sequence[Condition],
        *,
        note: str = "",
        favourable: str = "",
        also: Mapping[str, Measured] | None = None,
        rests_on: Mapping[str, str] | None = None,
        evidence: Sequence[str] = (),
        least_trials: int = 30,
    ) -> None:
        """Compute a stated claim's verdict.

        Parameters
        ----------
        conditions
            Labels are plain text, and say where the claim holds if it holds in part.
        note
            What the numbers mean.
        favourable
            The reading most favourable to the authors, and what it gave.
        also
            Values that are shown but not judged, by a plain-text label that includes the unit.
        rests_on
            For each key of `CAVEATS` that applies, which baseline, choice or timing.
        evidence
            The paper's figures and derivations that bear on the claim, by name.
        least_trials
            A value from fewer trials decides nothing. Raise it where rare outliers matter.
        """
        if claim_id not in self._claims:
            raise ValueError(f"state claim {claim_id} and its criterion before judging it")
        for name in evidence:
            (self.derivation if name.startswith("derive") else self.figure)(name)
        outcomes = [condition.met(least_trials) for condition in conditions]
        result = verdict(outcomes)
        rows = [
            {
                "label": condition.label,
                "required": condition.requirement(),
                "measured": f"{condition.measured} {condition.unit}".strip(),
                "outcome": OUTCOMES[outcome],
            }
            for condition, outcome in zip(conditions, outcomes, strict=True)
        ]
        worst = min(conditions, key=Condition.margin)
        caveats = [
            f"{CAVEATS[_checks.choice('rests_on', kind, CAVEATS)]}: {text}"
            for kind, text in (rests_on or {}).items()
        ]
        holds_for = [row["label"] for row in rows if row["outcome"] == "met" and result == IN_PART]
        others = [{"label": label, "measured": str(found)} for label, found in (also or {}).items()]
        self._claims[claim_id] |= {
            "verdict": result,
            "holds_for": holds_for,
            "worst": {"label": worst.label, "unit": worst.unit, **_numbers(worst.measured)},
            "conditions": rows,
            "also": others,
            "note": note,
            "favourable": favourable,
            "rests_on": caveats,
            "evidence": list(evidence),
        }
        cells = [list(row.values()) for row in rows]
        cells += [[row["label"], "", row["measured"], "not judged"] for row in others]
        paragraphs = [
            _markdown_table(["Where", "Required", "Measured (95% interval)", "Outcome"], cells),
            f"**{claim_id}: {result}.**"
            + (f" Holds for: {'; '.join(holds_for)}." if holds_for else ""),
            note,
            favourable and f"*Most favourable reading:* {favourable}",
            *(f"*Rests on* {caveat}" for caveat in caveats),
        ]
        _show("\n\n".join(filter(None, paragraphs)))

    def discrepancy(
        self,
        title: str,
        *,
        kind: str,
        where: str,
        printed: str,
        corrected: str,
        derivation: tuple[str, str] | None = None,
        effect: str = "",
    ) -> None:
        """Record a place where the text is at fault or silent.

        ``kind`` is a key of `KINDS`. ``derivation`` names a derivation and the equation of a check
        that ran in it; only something left unstated can do without. ``title`` and ``where`` are
        plain text.
        """
        heading = KINDS[_checks.choice("kind", kind, KINDS)]
        if derivation is None and kind != "unstated":
            raise ValueError(f"{title!r} needs the derivation that shows it")
        if derivation and derivation[1] not in set(self.derivation(derivation[0])["equation"]):
            raise LookupError(f"{derivation[0]} ran no check of {derivation[1]}")
        entry = {"title": title, "kind": kind, "where": where, "printed": printed}
        entry |= {"corrected": corrected, "effect": effect}
        self._discrepancies.append({**entry, "derivation": derivation})
        paragraphs = [
            f"### {title}\n\n*{heading}.* {where}",
            f"**As printed.** {printed}",
            f"**As we read it.** {corrected}",
            f"**Shown in** `{derivation[0]}`, check {derivation[1]}." if derivation else "",
            effect and f"**Effect.** {effect}",
        ]
        _show("\n\n".join(filter(None, paragraphs)))

    def finish(self) -> None:
        """Show all verdicts and, in the workflow, hand the findings to the report."""
        if unjudged := [name for name, claim in self._claims.items() if "verdict" not in claim]:
            raise ValueError(f"stated but never judged: {', '.join(unjudged)}")
        claims = sorted(self._claims.values(), key=lambda claim: (len(claim["id"]), claim["id"]))
        rows = [[claim["id"], claim["claim"], claim["verdict"]] for claim in claims]
        _show(_markdown_table(["Id", "Claim", "Verdict"], rows))
        if self._job:
            findings = {"claims": claims, "discrepancies": self._discrepancies}
            path = Path(f"{self._job.stem}.findings.json")
            write_json(path, {"format_version": FORMAT_VERSION, "paper": self._paper, **findings})
