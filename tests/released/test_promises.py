"""A program that was written against a release keeps working, and its results keep opening."""

import json
from pathlib import Path

import pytest

from carriersync.study.results import checked_file, read_record
from carriersync.study.tables import read_csv
from carriersync_workflow.report.contents import Section, claims_table, read_findings
from released.describe import describe, find, workflow
from toy_project import ROOT

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(HERE.glob("*.json"))}


def as_released(argument, old):
    """Drop the fields that a default object has gained, after those that it was released with."""
    name, kind, default = argument
    was = next((one[2] for one in old if one[0] == name), None) or ""
    grown = was.endswith(")") and was[0].isupper() and (default or "").startswith(f"{was[:-1]}, ")
    return [name, kind, was if grown else default]


def accepts_every_call(old, new):
    """Arguments keep their names, kinds, defaults and places. Added ones are optional."""
    new = [as_released(one, old) for one in new]
    placed = [one for one in old if one[1].startswith("POSITIONAL")]
    added = [one for one in new if one not in old]
    return (
        new[: len(placed)] == placed
        and all(one in new for one in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def breaks(old, new):
    found = [key for key in ("fields", "returns") if old.get(key) != new.get(key)]
    found += [key for key in ("members", "keys") if set(old.get(key, ())) - set(new.get(key, ()))]
    calls = [("arguments", old.get("arguments", []), new.get("arguments", []))]
    calls += [(k, was, new["methods"].get(k, [])) for k, was in old.get("methods", {}).items()]
    return found + [name for name, was, now in calls if not accepts_every_call(was, now)]


@pytest.mark.parametrize("release", RELEASES)
def test_names_arguments_defaults_and_tuples_stay(release):
    names = RELEASES[release]["names"]
    broken = {place: breaks(was, describe(find(place))) for place, was in names.items()}
    assert {place: parts for place, parts in broken.items() if parts} == {}


def test_each_kind_of_break_is_noticed():
    def released(samples, taps, *, start="zero"): ...
    def extended(samples, taps, *, start="zero", cfo=0): ...
    def reordered(taps, samples, *, start="zero"): ...
    def other_default(samples, taps, *, start="uniform"): ...
    def stricter(samples, taps, *, cfo, start="zero"): ...

    changed = (extended, reordered, other_default, stricter)
    found = [bool(breaks(describe(released), describe(function))) for function in changed]
    assert found == [False, True, True, True]
    assert breaks({"fields": ["cfo"]}, {"fields": ["cfo", "phase"]}) == ["fields"]


@pytest.mark.parametrize("release", RELEASES)
def test_targets_settings_and_columns_stay(release):
    old, new = RELEASES[release]["workflow"], workflow(ROOT)
    assert set(old["targets"]) <= set(new["targets"])
    assert set(old["settings"]) <= set(new["settings"])
    for notebook, names in old["overrides"].items():
        assert set(names) <= set(new["overrides"][notebook]), notebook
    for table, header in old["columns"].items():
        assert f"{new['columns'][table]},".startswith(f"{header},"), table


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_result_opens(release):
    stem = HERE / release / "fig02"
    assert read_record(stem)["notebook"] == "notebooks/lin/fig02.ipynb"
    lines = stem.with_suffix(".csv").read_text().splitlines()
    assert read_csv(checked_file(stem, ".csv")).shape == (len(lines) - 1, lines[0].count(",") + 1)


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_review_opens_whole(release):
    path = HERE / release / "review.findings.json"
    stored, opened = json.loads(path.read_bytes()), read_findings(path)
    for key in ("claims", "discrepancies"):
        assert all(
            old.items() <= new.items() for old, new in zip(stored[key], opened[key], strict=True)
        )
    table = claims_table([Section("fusco", {}, [], [], None, **opened)])
    assert table["verdict"].tolist() == [claim["verdict"] for claim in stored["claims"]]
