"""The ledger of a review notebook: a paper's claims, its errata, our choices, and the findings.

Texts are Markdown with $maths$, except where they are said to be plain. The plain ones go into
``claims.csv`` and the article.
"""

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
from carriersync.study.verdicts import IN_PART, KINDS, NOT_TESTABLE, WEIGHTS, Condition, verdict

OUTCOMES = {True: "met", False: "not met", None: "undecided"}
Readings = Mapping[str, Sequence[Condition]]


def _show(*paragraphs: str) -> None:
    display(Markdown("\n\n".join(filter(None, paragraphs))))  # type: ignore[no-untyped-call]


def _numbers(found: Measured) -> dict[str, float | None]:
    parts = {"value": found.value, "low": found.low, "high": found.high}
    return {name: part if math.isfinite(part) else None for name, part in parts.items()}


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join("| " + " | ".join(c.replace("|", "&#124;") for c in r) + " |" for r in lines)


def _decided(conditions: Sequence[Condition], least_trials: int) -> dict[str, Any]:
    """Decide each condition and their verdict, and put that in words that say where it fails."""
    outcomes = [condition.met(least_trials) for condition in conditions]
    rows = [
        {
            "label": condition.label,
            "required": condition.requirement(),
            "measured": f"{condition.measured} {condition.unit}".strip(),
            "outcome": OUTCOMES[outcome],
        }
        for condition, outcome in zip(conditions, outcomes, strict=True)
    ]
    result = words = verdict(outcomes)
    if result == IN_PART:
        failed = [one for one, met in zip(conditions, outcomes, strict=True) if met is False]
        places = [
            f"{one.label} ({f'{one.measured.value:.3g} {one.unit}'.strip()}, "
            f"against {one.requirement()})"
            for one in failed
        ]
        words = f"{result}: it fails for {'; '.join(places)}"
    return {"verdict": result, "in_words": words, "conditions": rows}


class Review:
    """Collects one paper's review, by the rules of docs/review.md.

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
        self._choices: dict[str, str] = {}
        self._discrepancies: list[dict[str, Any]] = []
        self._findings: list[dict[str, Any]] = []
        self._quoted: dict[str, float | None] = {}

    def figure(self, name: str) -> pd.DataFrame:
        """Return the table of one of the paper's figures, such as ``"fig02"``."""
        return read_csv(checked_file(self._results / self._paper / name, ".csv"))

    def derivation(self, name: str) -> pd.DataFrame:
        """Return the table of checks of one of the paper's derivations."""
        return read_csv(checked_file(self._results / "derivations" / self._paper / name, ".csv"))

    def choice(
        self, key: str, what: str, *, where: str, ours: str, why: str, effect: str = ""
    ) -> None:
        """Record a setting that the paper leaves unstated, or a method that we had to rebuild.

        A claim names it by ``key``. ``what`` and ``where`` are plain text.
        """
        self._choices[key] = what
        entry = {"title": what, "kind": "unstated", "where": where, "printed": "", "why": why}
        self._discrepancies.append(entry | {"corrected": ours, "effect": effect})
        _show(f"**{what}** ({where}). *Our choice:* {ours} *Why:* {why} {effect}")

    def claim(self, claim_id: str, text: str, *, where: str, weight: str, criterion: str) -> None:
        """State a claim in our words, with its place, weight and criterion. All are plain text."""
        stated = {"id": claim_id, "claim": text, "where": where, "criterion": criterion}
        self._claims[claim_id] = stated | {"weight": _checks.choice("weight", weight, WEIGHTS)}
        _show(
            f"### {claim_id}. {text}",
            f"*{weight.capitalize()}.* {where}",
            f"*Criterion:* {criterion}",
        )

    def judge(
        self,
        claim_id: str,
        conditions: Sequence[Condition] | None,
        *,
        note: str = "",
        readings: Readings | None = None,
        also: Mapping[str, Measured] | None = None,
        rests_on: Sequence[str] = (),
        evidence: Sequence[str] = (),
        least_trials: int = 30,
    ) -> None:
        """Compute a stated claim's verdict.

        Parameters
        ----------
        conditions
            The claim on its most natural reading, under the paper's own conditions. Labels are
            plain text that can follow "it fails for". None means that the text does not pin the
            claim down, so that it is not testable; ``note`` then says why.
        note
            What the numbers mean.
        readings
            Other ways to read the claim, by a plain description. Each gets a verdict of its own.
        also
            Values that are shown but not judged, such as those outside the paper's conditions, by
            a plain label that includes the unit.
        rests_on
            The keys of the choices on which the verdict depends.
        evidence
            The paper's figures and derivations that bear on the claim, by name.
        least_trials
            A value from fewer trials decides nothing. Raise it where rare outliers matter.
        """
        if claim_id not in self._claims:
            raise ValueError(f"state claim {claim_id} and its criterion before judging it")
        for name in evidence:
            (self.derivation if name.startswith("derive") else self.figure)(name)
        claim = self._claims[claim_id]
        if conditions is None:
            if not note:
                raise ValueError(f"say in a note why {claim_id} is not testable")
            claim |= {"verdict": NOT_TESTABLE, "in_words": NOT_TESTABLE, "conditions": []}
        else:
            worst = min(conditions, key=Condition.margin)
            claim |= _decided(conditions, least_trials)
            claim["worst"] = {"label": worst.label, "unit": worst.unit, **_numbers(worst.measured)}
        claim |= {
            "readings": [
                {"reading": reading, **_decided(its_conditions, least_trials)}
                for reading, its_conditions in (readings or {}).items()
            ],
            "also": [{"label": k, "measured": str(found)} for k, found in (also or {}).items()],
            "note": note,
            "rests_on": [
                self._choices[_checks.choice("rests_on", k, self._choices)] for k in rests_on
            ],
            "evidence": list(evidence),
        }

        def table(decided: Mapping[str, Any]) -> str:
            header = ["Where", "Required", "Measured (95% interval)", "Outcome"]
            return _table(header, [list(row.values()) for row in decided["conditions"]])

        _show(
            table(claim),
            f"**{claim_id}: {claim['in_words']}.**",
            note,
            *(
                f"*Another reading: {other['reading']}.* Verdict: {other['in_words']}.\n\n"
                + table(other)
                for other in claim["readings"]
            ),
            _table(["Not judged", "Measured"], [list(row.values()) for row in claim["also"]]),
            f"*Rests on our choice of:* {'; '.join(claim['rests_on'])}." if rests_on else "",
        )

    def erratum(
        self,
        title: str,
        *,
        kind: str,
        where: str,
        printed: str,
        corrected: str,
        effect: str,
        effect_db: float | None = None,
        derivation: tuple[str, str] | None = None,
        claim: str = "",
    ) -> None:
        """Record a place where our text of the paper differs from what we derive.

        Parameters
        ----------
        title, where
            Plain text.
        kind
            "mathematical" for an error, "reading" for what may be a fault of the machine-read text,
            or "convention" for a convention or an approximation.
        printed, corrected, effect
            The form as we read it, the corrected form, and what difference it makes.
        effect_db
            The largest measured change, in the error or bound concerned, that following the printed
            form makes. Errors are ranked by it. It is 0 if no result depends on the passage, and
            None if the printed form cannot be evaluated.
        derivation
            The derivation that shows it, and the equation of a check that ran there.
        claim
            The id of a claim that judges the same fact. The entry is then listed, but not counted.
        """
        heading = KINDS[_checks.choice("kind", kind, set(KINDS) - {"unstated"})]
        if kind == "mathematical" and (effect_db is None or not (derivation or claim)):
            raise ValueError(f"the error {title!r} needs its effect_db, and a derivation or claim")
        if derivation and derivation[1] not in set(self.derivation(derivation[0])["equation"]):
            raise LookupError(f"{derivation[0]} ran no check of {derivation[1]}")
        if claim and claim not in self._claims:
            raise LookupError(f"there is no claim {claim}")
        size = abs(effect_db) if effect_db is not None and math.isfinite(effect_db) else None
        entry = {"title": title, "kind": kind, "where": where, "printed": printed, "claim": claim}
        entry |= {"corrected": corrected, "effect": effect}
        self._discrepancies.append({**entry, "effect_db": size, "derivation": derivation})
        _show(
            f"### {title}\n\n*{heading}.* {where}",
            f"**As we read it.** {printed}",
            f"**Corrected.** {corrected}",
            f"**Effect.** {effect}",
            f"**Shown in** `{derivation[0]}`, check {derivation[1]}." if derivation else "",
        )

    def _as_expected(self, given: Mapping[str, str]) -> bool:
        return all(self._claims[name]["verdict"] == expected for name, expected in given.items())

    def finding(self, title: str, text: str, *, figure: str, given: Mapping[str, str]) -> None:
        """Put something on the report's front page, with its number in ``text``.

        ``figure`` is the picture that goes with it, such as ``"lin/fig02"``. ``given`` has the
        verdicts that the wording assumes, by id. A run that reaches others says so beside it.
        """
        confirmed = self._as_expected(given)
        self._findings.append(
            {"title": title, "text": text, "figure": figure, "confirmed": confirmed}
        )
        _show(f"### {title}", text)

    def quote(self, **numbers: float | Measured) -> None:
        """Hand numbers to the article, by name."""
        for name, number in numbers.items():
            found = number if isinstance(number, Measured) else Measured.exact(number)
            self._quoted[name] = _numbers(found)["value"]

    def finish(self, summary: str, *, given: Mapping[str, str]) -> None:
        """Show all verdicts and, in the workflow, hand the review to the report.

        ``summary`` is the paper's paragraph in the README, and ``given`` is as for `finding`.
        """
        if unjudged := [name for name, claim in self._claims.items() if "verdict" not in claim]:
            raise ValueError(f"stated but never judged: {', '.join(unjudged)}")
        claims = sorted(self._claims.values(), key=lambda claim: (len(claim["id"]), claim["id"]))
        rows = [[claim[key] for key in ("id", "weight", "claim", "verdict")] for claim in claims]
        _show(summary, _table(["Id", "Weight", "Claim", "Verdict"], rows))
        if self._job:
            review = {
                "format_version": FORMAT_VERSION,
                "paper": self._paper,
                "claims": claims,
                "discrepancies": self._discrepancies,
                "findings": self._findings,
                "summary": {"text": summary, "confirmed": self._as_expected(given)},
                "numbers": self._quoted,
            }
            write_json(Path(f"{self._job.stem}.findings.json"), review)
