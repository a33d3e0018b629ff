import json
import math

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from carriersync.study.claims import Review
from carriersync.study.derivation import Checks, Shown
from carriersync.study.measured import Measured
from carriersync.study.results import ResultError, read_record
from carriersync.study.standard import about, close, large, negligible, not_large
from carriersync.study.verdicts import at_least, at_most, between, verdict
from toy_project import CLAIM

x, n = sp.Symbol("x", positive=True), sp.Symbol("n", positive=True, integer=True)


@pytest.mark.parametrize(
    ("condition", "outcome"),
    [
        (at_most("", Measured(1, 0.9, 1.1, 500), 1.2), True),
        (at_most("", Measured(1, 0.9, 1.1, 500), 1.15), None),
        (at_most("", Measured(1, 0.9, 1.1, 500), 0.8), False),
        (at_most("", Measured(1, 0.9, 1.1, 10), 5), None),
        (at_least("", Measured.exact(1), 1), True),
        (between("", Measured(1, 0.9, 1.1, 500), 0.99, 1.01), None),
        (at_least("", Measured(math.inf, 2, math.inf, 500), 1), True),
    ],
)
def test_a_condition_is_decided_only_when_clear(condition, outcome):
    assert condition.met(least_trials=30) is outcome


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=5))
def test_less_evidence_never_gives_another_verdict(cases):
    full = verdict([truth for truth, _ in cases])
    assert verdict([truth if known else None for truth, known in cases]) in (full, "inconclusive")


def test_arithmetic_of_independent_values():
    assert Measured(5, 2, 8, 9).minus(Measured(1, -3, 5, 7)) == Measured(4, -1, 9, 7)
    assert Measured(2, 1, 4, 9).times(3) == Measured(6, 3, 12, 9)
    assert Measured(2, 1, 4, 9).times(-0.5) == Measured(-1, -2, -0.5, 9)
    assert Measured(2, 1, 4, 9).over(Measured(0, 0, 0.5, 9)) == Measured(math.inf, 2, math.inf, 9)


@pytest.fixture
def review(tmp_path, monkeypatch):
    text = CLAIM.format("T1", "Small", "small", "headline", "Under 1.", "")
    cells = [{"cell_type": "markdown", "source": text}]
    (tmp_path / "review.ipynb").write_text(json.dumps({"cells": cells}))
    monkeypatch.chdir(tmp_path)
    return Review("toy", results=str(tmp_path))


def test_a_review_keeps_its_order(review):
    with pytest.raises(ValueError, match="before judging"):
        review.judge("T2", [at_most("", Measured.exact(0), 1)])
    with pytest.raises(ValueError, match="never judged: T1"):
        review.finish()
    with pytest.raises(ResultError, match="missing"):
        review.figure("fig01")
    with pytest.raises(ValueError, match="why T1 is not testable"):
        review.judge("T1", None)
    with pytest.raises(LookupError, match="no choice taps"):
        review.choices(taps="")


@pytest.fixture
def review_with_a_check(review, monkeypatch):
    monkeypatch.setattr(review, "derivation", {"derive_x": {"equation": ["(1)"]}}.__getitem__)
    return review


TEXTS = {"where": "(1)", "printed": "x", "corrected": "2x", "effect": "It doubles."}
SHOWN = {"derivation": ("derive_x", "(1)")}


@pytest.mark.parametrize(
    ("kind", "given", "size"),
    [
        ("mathematical", {"effect_db": -3, **SHOWN}, 3),
        ("mathematical", {"effect_db": 0, "claim": "T1"}, 0),
        ("mathematical", {"effect_db": math.inf, **SHOWN}, None),
        ("reading", {}, None),
        ("convention", {"effect_db": 0.5}, 0.5),
    ],
)
def test_an_erratum_is_recorded_whole(review_with_a_check, capsys, monkeypatch, kind, given, size):
    monkeypatch.setattr("carriersync.study.claims.display", lambda text: print(text.data))
    review_with_a_check.erratum("A factor", kind=kind, **TEXTS, **given)
    expected = {"title": "A factor", "kind": kind, "claim": "", "derivation": None, **TEXTS}
    assert review_with_a_check._discrepancies == [expected | given | {"effect_db": size}]
    shown = capsys.readouterr().out
    assert "**As we read it.** x\n\n**Corrected.** 2x\n\n**Effect.** It doubles." in shown
    assert ("`derive_x`, check (1)." in shown) == ("derivation" in given)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("mathematical", SHOWN, "needs its effect_db"),
        ("mathematical", {"effect_db": 3}, "a derivation or claim"),
        ("unstated", {}, "kind must be one of"),
        ("reading", {"derivation": ("derive_x", "(2)")}, r"derive_x ran no check of \(2\)"),
        ("reading", {"claim": "T2"}, "no claim T2"),
    ],
)
def test_an_erratum_without_its_evidence_is_refused(review_with_a_check, kind, given, message):
    with pytest.raises((ValueError, LookupError), match=message):
        review_with_a_check.erratum("A factor", kind=kind, **TEXTS, **given)
    assert not review_with_a_check._discrepancies


@pytest.mark.parametrize(
    ("condition", "divided", "multiplied"),
    [
        (
            negligible("", Measured.exact(0), either_way=True),
            "-0.333 to 0.333 dB",
            "-0.75 to 0.75 dB",
        ),
        (large("", Measured.exact(0)), "at least 2 dB", "at least 4.5 dB"),
        (about("", Measured.exact(0), 10, "dB"), "8 to 12 dB", "5.5 to 14.5 dB"),
        (about("", Measured.exact(0), 100), "76.3 to 131", "54.4 to 184"),
        (at_most("", Measured.exact(0), 2), "at most 2", "at most 2"),
    ],
)
def test_our_limits_are_scaled_and_the_papers_are_not(condition, divided, multiplied):
    assert [condition.scaled(f).requirement() for f in (1 / 1.5, 1.5)] == [divided, multiplied]


def test_other_readings_and_other_conditions_leave_the_verdict_alone(review):
    small, big = Measured.exact(0.7), Measured.exact(2.5)
    conditions = [close("20 dB", small), close("30 dB", big)]
    review.judge("T1", conditions[:1], readings={"wider": conditions}, also={"40 dB": big})
    claim = review._claims["T1"]
    assert claim["verdict"] == "holds"
    expected = "holds in part: it fails for 30 dB (2.5 dB, against at most 1 dB)"
    assert claim["variations"][0]["in_words"] == expected


@pytest.mark.parametrize(
    ("gap_db", "met"),
    [(-2, "negligible close not_large"), (0.7, "close not_large"), (2, "not_large"), (4, "large")],
)
def test_the_vocabulary(gap_db, met):
    words = [negligible, close, not_large, large]
    assert [w.__name__ for w in words if w("", Measured.exact(gap_db)).met(1)] == met.split()
    assert close("", Measured.exact(gap_db), either_way=True).met(1) == (abs(gap_db) < 1)
    assert about("", Measured.exact(10 + gap_db), 10, "dB").met(1) == (abs(gap_db) < 3)
    assert about("", Measured.exact(6 + gap_db), 6).met(1) == (gap_db < 3)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 99}')
    with pytest.raises(ResultError, match="upgrade"):
        read_record(tmp_path / "a")


def test_every_kind_of_check_can_fail():
    checks, k = Checks(), sp.Symbol("k", integer=True)
    total = sp.Sum(k, (k, 1, n))
    with pytest.raises(AssertionError, match="no check"):
        checks.table()
    checks.agrees("(1)", [total, sp.zeros(2)], [n * (n + 1) / 2, 0], scope="")
    checks.differs("(1)", total, n**2 / 2, scope="", note="")
    with pytest.raises(AssertionError, match="not confirmed"):
        checks.agrees("(1)", [x, total], [x, n**2 / 2], scope="")
    with pytest.raises(AssertionError, match="expected to differ"):
        checks.differs("(1)", sp.sin(x) ** 2 + sp.cos(x) ** 2, 1, scope="", note="")

    with pytest.raises(AssertionError, match="form shown"):
        checks.agrees("(1)", x, x, scope="", shown=Shown("y", ours=2 * x))
    for condition in ([True, False], []):
        with pytest.raises(AssertionError, match="not confirmed"):
            checks.confirms("(1)", condition, scope="")

    options = {"name": "square", "draw": lambda rng: {x: rng.uniform(1, 2)}}
    checks.library("(2)", x**2, lambda value: value**2, **options)
    for wrong in (lambda value: value**2 * (1 + 1e-8), lambda value: math.nan):
        with pytest.raises(AssertionError, match="square"):
            checks.library("(2)", x**2, wrong, **options)
