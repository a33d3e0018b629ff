"""The index from equations to code, and the docstrings that point to the same places."""

import inspect
import json
import re
import runpy

import pytest

from carriersync import bounds, estimators
from toy_project import ROOT

INDEX = runpy.run_path(str(ROOT / "docs/write_equations_page.py"))
PAPERS = json.loads((ROOT / "notebooks/papers.json").read_bytes())
PUBLIC = [
    getattr(package, name)
    for package in (estimators, bounds)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
]


def test_the_page_is_current_and_no_entry_is_dead():
    assert INDEX["PAGE"].read_text("utf-8") == INDEX["page"](), "run docs/write_equations_page.py"


@pytest.mark.parametrize(
    "dead",
    [
        {"library": ["bounds/fading.py::no_such_bound"]},
        {"library": ["models/fading/link.py::FadingLink.no_such_method"]},
        {"oracle": ["no_such_file.py::hcrb"]},
        {"derivation": ["lin/derive_nothing"]},
        {"derivation": ["lin/derive_crlb"], "equation": "(99)"},
        {"libary": []},
    ],
)
def test_a_dead_entry_is_refused(dead):
    with pytest.raises(LookupError):
        INDEX["row"]({"states": "", **dead})


@pytest.mark.parametrize("paper", PAPERS)
def test_numbered_equations_are_in_order(paper):
    labels = [re.fullmatch(r"\((\d+)\w?\)", e.get("equation", "")) for e in INDEX["entries"](paper)]
    numbers = [int(label[1]) for label in labels if label]
    assert numbers
    assert numbers == sorted(numbers)


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_every_estimator_and_bound_is_listed_where_its_docstring_points(function):
    _, package, family, *_ = parts = function.__module__.split(".")
    papers = [paper for paper, about in PAPERS.items() if about["family"] == family]
    place = f"{'/'.join(parts[1:])}.py::{function.__name__}"
    listed = [
        e for paper in papers for e in INDEX["entries"](paper) if place in e.get("library", [])
    ]
    assert listed, f"add {place} to the equations.toml of {' or '.join(papers)}"
    oracles = {f"tests/oracles/{x}" for entry in listed for x in entry.get("oracle", [])}
    derivations = {f"notebooks/{x}.ipynb" for entry in listed for x in entry.get("derivation", [])}
    cited = set(re.findall(r"^(?:tests|notebooks)/\S+$", inspect.getdoc(function), re.MULTILINE))
    assert cited <= oracles | derivations
    assert cited & oracles, f"{package}.{function.__name__} points to no literal form"
    assert cited & derivations or not derivations


def test_no_docstring_points_to_nothing():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "lib").rglob("*.py"))
    places = re.findall(r"\b((?:tests|notebooks)/[\w/]+\.(?:py|ipynb))(?:::([\w.]*\w))?", text)
    assert len(places) > len(PUBLIC)
    for file, name in places:
        assert INDEX["defines"](ROOT / file, name) if name else (ROOT / file).is_file(), file
