"""The ledger of a review notebook: a paper's claims, its errata, our choices, and the findings.

Texts are Markdown with $maths$, except where they are said to be plain. The plain ones go into
``claims.csv`` and the article.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import Markdown, display

from carriersync import _checks
from carriersync.study import context, standard, verdicts
from carriersync.study.files import write_json
from carriersync.study.measured import Measured
from carriersync.study.results import FORMAT_VERSION, checked_file, read_record
from carriersync.study.statements import read_choices, read_claims
from carriersync.study.tables import read_csv
from carriersync.study.verdicts import KINDS, Condition

OUTCOMES = {True: "met", False: "not met", None: "undecided"}
T = TypeVar("T")
Conditions = Sequence[Condition] | str
"""What to decide or, as text, why that cannot be measured."""


def _show(*paragraphs: str) -> None:
    display(Markdown("\n\n".join(filter(None, paragraphs))))  # type: ignore[no-untyped-call]


def _called(value: T | Callable[[], T]) -> T:
    return value() if callable(value) else value


def _numbers(found: Measured) -> dict[str, float | None]:
    parts = {"value": found.value, "low": found.low, "high": found.high}
    return {name: part if math.isfinite(part) else None for name, part in parts.items()}


def _table(header: Sequence[str], rows: Sequence[Mapping[str, str]], keys: str = "") -> str:
    body = [[row[key] for key in keys.split() or row] for row in rows]
    lines = [header, ["---"] * len(header), *body] if rows else []
    return "\n".join("| " + " | ".join(c.replace("|", "&#124;") for c in r) + " |" for r in lines)


def _shortfall(condition: Condition) -> str:
    found = f"{condition.measured.value:.3g} {condition.unit}".strip()
    return f"{condition.label} ({found}, against {condition.requirement()})"


def _decided(conditions: Conditions | None, least_trials: int) -> dict[str, Any]:
    """Decide each condition and their verdict, and put that in words that say where it fails."""
    if conditions is None or isinstance(conditions, str):
        result = verdicts.NOT_TESTABLE if conditions is None else verdicts.INCONCLUSIVE
        words = f"{result}: {conditions}" if conditions else result
        return {"verdict": result, "in_words": words, "conditions": [], "worst": None}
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
    result = words = verdicts.verdict(outcomes)
    if result == verdicts.IN_PART:
        failed = [one for one, met in zip(conditions, outcomes, strict=True) if met is False]
        words = f"{result}: it fails for {'; '.join(map(_shortfall, failed))}"
    least = min(conditions, key=Condition.margin)
    worst = {"label": least.label, "unit": least.unit, **_numbers(least.measured)}
    return {"verdict": result, "in_words": words, "conditions": rows, "worst": worst}


class Review:
    """Collects one paper's review, by the rules of docs/review.md.

    The claims and our choices are read from the notebook's folder; see `study.statements`.

    Parameters
    ----------
    paper : str
        The paper's folder under ``notebooks``.
    settings : dict
        The notebook's parameters that apply to the whole paper. A figure that was made with
        another value of one is refused.
    results : str
        Where a notebook that is run by hand finds the figures and derivations.
    """

    def __init__(
        self, paper: str, *, settings: Mapping[str, Any] = {}, results: str = "../../figures"
    ) -> None:
        self._paper, self._settings, self._job = paper, settings, context.current()
        self._results = Path(self._job.outdir if self._job else results)
        self._varied = self._job.varied if self._job else ""
        self._claims = read_claims(Path())
        self._discrepancies: list[dict[str, Any]] = []
        self._findings: list[dict[str, Any]] = []
        self._quoted: dict[str, float | None] = {}

    def figure(self, name: str) -> pd.DataFrame:
        """Return the table of one of the paper's figures, such as ``"fig02"``."""
        stem = self._results / self._paper / name
        if self._varied and Path(self._varied, f"{name}.json").is_file():
            stem = Path(self._varied, name)
        for key, used in read_record(stem)["parameters"].items():
            if (ours := self._settings.get(key, used)) != used:
                cause = f"{name} was made with {key} = {used}, but the review has {ours}"
                raise ValueError(f"{cause}. A choice that changes it must list it under figures")
        return read_csv(checked_file(stem, ".csv"))

    def derivation(self, name: str) -> pd.DataFrame:
        """Return the table of checks of one of the paper's derivations."""
        return read_csv(checked_file(self._results / "derivations" / self._paper / name, ".csv"))

    def choices(self, **effects: str) -> None:
        """List our choices. ``effects`` adds a measured sentence to some of them, by key."""
        choices = read_choices(Path())
        if unknown := effects.keys() - choices.keys():
            raise LookupError(f"there is no choice {min(unknown)}")
        for key, choice in choices.items():
            varied = f"*Varied to:* {'; '.join(choice['alternatives'])}."
            entry = {
                "title": choice["what"],
                "kind": "departure" if choice["departure"] else "unstated",
                "where": choice["where"],
                "corrected": choice["ours"],
                "why": choice["why"],
                "effect": effects.get(key, ""),
                "varied": f"*Not varied:* {choice['fixed']}" if choice["fixed"] else varied,
            }
            self._discrepancies.append(entry)
            words = "**{title}** ({where}; {kind}). {corrected} {why} {effect} {varied}"
            _show(words.format(**entry))

    def judge(
        self,
        claim_id: str,
        conditions: Conditions | Callable[[int], Conditions] | None,
        *,
        note: str | Callable[[], str] = "",
        readings: Mapping[str, Conditions] | Callable[[], Mapping[str, Conditions]] = dict,
        also: Mapping[str, Measured] | Callable[[], Mapping[str, Measured]] = dict,
        evidence: Sequence[str] = (),
        least_trials: int = 30,
    ) -> None:
        """Compute a stated claim's verdict, and its verdict under each variation.

        ``note``, ``readings`` and ``also`` may be functions of no arguments. A run that tries an
        alternative to one of our choices needs the main verdict alone, and does not call them.

        Parameters
        ----------
        conditions
            The claim on its most natural reading, under the paper's own conditions. Labels are
            plain text that can follow "it fails for". Where the range of SNR is ours, give a
            function of ``extra_db``, as in `standard.snrs_db`. None means that the text does not
            pin the claim down, so that it is not testable; the claim's remarks then say why.
        note
            Remarks that hold computed numbers. They follow those in the claim's own cell.
        readings
            Each other reading that the text allows, by a plain description.
        also
            Values that are shown but not judged, such as those outside the paper's conditions, by
            a plain label that includes the unit.
        evidence
            The paper's figures and derivations that bear on the claim, by name.
        least_trials
            A value from fewer trials decides nothing. Raise it where rare outliers matter.
        """
        if claim_id not in self._claims:
            raise ValueError(f"state claim {claim_id} and its criterion before judging it")
        claim, main = self._claims[claim_id], conditions(0) if callable(conditions) else conditions
        claim |= _decided(main, least_trials)
        if self._varied:
            return
        for name in evidence:
            (self.derivation if name.startswith("derive") else self.figure)(name)
        varied = [("reading", name, its) for name, its in _called(readings).items()]
        if main and not isinstance(main, str) and any(condition.limits for condition in main):
            for how, factor in [("divided", -1), ("multiplied", 1)]:
                scaled = [condition.scaled(standard.LIMIT_FACTOR**factor) for condition in main]
                varied.append(("limit", f"our limits {how} by {standard.LIMIT_FACTOR}", scaled))
        if callable(conditions):
            step = standard.RANGE_STEP_DB
            for how, extra_db in [("shorter", -step), ("longer", step)]:
                varied.append(("range", f"a range of SNR {step} dB {how}", conditions(extra_db)))
        claim["variations"] = variations = [
            {"kind": kind, "variation": name, **_decided(its, least_trials)}
            for kind, name, its in varied
        ]
        claim["also"] = [{"label": k, "measured": str(one)} for k, one in _called(also).items()]
        remarks = claim.setdefault("remarks", claim["note"])
        claim["note"] = f"{remarks}\n\n{(note := _called(note))}".strip()
        claim["evidence"] = list(evidence)
        if main is None and not claim["note"]:
            raise ValueError(f"say in a remark why {claim_id} is not testable")
        header = ["Where", "Required", "Measured (95% interval)", "Outcome"]
        _show(
            _table(header, claim["conditions"]),
            f"**{claim_id}: {claim['in_words']}.**",
            note,
            _table(["Kind", "Variation", "Verdict"], variations, "kind variation in_words"),
            _table(["Not judged", "Measured"], claim["also"]),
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
            The form as we read it, the corrected form, and what difference it makes: typically,
            and then at worst.
        effect_db
            The change, in the error or bound concerned, that following the printed form typically
            makes under the paper's own conditions. Errata are ranked by it. It is 0 if no result
            depends on the passage, and None if the printed form cannot be evaluated.
        derivation
            The derivation that shows it, and the equation of a check that ran there.
        claim
            The id of a claim that judges the same fact. The entry is then listed, but not counted.
        """
        heading = KINDS[_checks.choice("kind", kind, KINDS)]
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
        entry = {"title": title, "text": text, "figure": figure}
        self._findings.append(entry | {"confirmed": self._as_expected(given)})
        _show(f"### {title}", text)

    def quote(self, **numbers: float | Measured) -> None:
        """Hand numbers to the article, by name."""
        for name, number in numbers.items():
            found = number if isinstance(number, Measured) else Measured.exact(number)
            self._quoted[name] = _numbers(found)["value"]

    def finish(self, summary: str = "", *, brief: str = "", given: Mapping[str, str] = {}) -> None:
        """Show all verdicts and, in the workflow, hand the review to the report.

        ``summary`` opens the paper's page, ``brief`` is its line or two in the README, and
        ``given`` is as for `finding`.
        """
        unjudged = [name for name, claim in self._claims.items() if "verdict" not in claim]
        if unjudged and not self._varied:
            raise ValueError(f"stated but never judged: {', '.join(unjudged)}")
        judged = sorted(self._claims.keys() - unjudged, key=lambda name: (len(name), name))
        claims = [self._claims[name] for name in judged]
        header = ["Id", "Weight", "Claim", "Verdict"]
        _show(summary, _table(header, claims, "id weight title verdict"))
        if self._job:
            review = {
                "format_version": FORMAT_VERSION,
                "paper": self._paper,
                "claims": claims,
                "discrepancies": self._discrepancies,
                "findings": self._findings,
                "summary": {"text": summary, "brief": brief, "confirmed": self._as_expected(given)},
                "numbers": self._quoted,
            }
            write_json(Path(f"{self._job.stem}.findings.json"), review)
