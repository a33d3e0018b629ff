"""Every trace here is synthetic: made from our own reference, and not taken from any paper."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from carriersync_workflow.compare import run
from carriersync_workflow.compare.curves import Curve, Panel, our_figures, spelling
from carriersync_workflow.compare.deviations import deviation
from carriersync_workflow.compare.traces import TraceError, read_traces
from recordings.writers import tar
from toy_project import ROOT

SNRS = np.arange(0.0, 41, 5)
LOG = Panel("", "", "", "y", "dB", along_snr=True, curves=[])
ALL = "A b,,C,\nX,Y,X,Y\n2.5,1e-3,0,4\n1,0.5,,\n"
EXPECTED = [("A b", [(1, 0.5), (2.5, 1e-3)]), ("C", [(0, 4)])]


def floored(snr_db):
    return 10 ** (-snr_db / 10) + 3e-3


def traced(function, rng):
    x = rng.uniform(4, 36, 12)
    return Curve("", x, function(x) * 10 ** rng.normal(0, 0.005, 12))


@pytest.mark.parametrize(
    "content",
    [
        ALL.encode(),
        ALL.replace("\n", "\r\n").encode("utf-8-sig"),
        ALL.replace(",", "\t").encode("utf-16"),
        ALL.replace(",", ";").replace(".", ",").encode(),
        ("Traced by me\n\n" + ALL + ",,,\n").encode(),
        ALL.replace("A b,,C,", "A b,A b,C,C").encode(),
    ],
    ids=["as exported", "Windows", "Unicode text", "decimal comma", "title", "named twice"],
)
def test_all_datasets(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert read_traces(tmp_path / "a.csv") == EXPECTED


@pytest.mark.parametrize(
    "text", ["2.5, 1e-3\n1, 0.5\n", "2,5; 1e-3\n1; 0,5", "x,y\n2.5,.001\n1,.5"]
)
def test_one_dataset(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_traces(tmp_path / "a.csv", "A b") == EXPECTED[:1]


def test_a_project_gives_values_and_not_pixels(tmp_path):
    datasets = [
        {"name": name, "data": [{"x": 300, "y": 7, "value": point} for point in points]}
        for name, points in [*EXPECTED, ("Default Dataset", [])]
    ]
    datasets[1]["data"][0]["group"] = 0
    datasets[1]["data"].append({"value": [0, 9], "tuple": 0, "group": 1})  # an error bar's end
    project = json.dumps({"version": [4, 2], "datasetColl": datasets}).encode()
    (tmp_path / "a.json").write_bytes(project)
    (tmp_path / "a.tar").write_bytes(tar({"p/info.json": b"{}", "p/wpd.json": project}))
    assert read_traces(tmp_path / "a.json") == read_traces(tmp_path / "a.tar") == EXPECTED


def test_every_name_survives_a_download():
    names = [c.name for panels in our_figures(ROOT).values() for p in panels for c in p.curves]
    saved = [re.sub(r"[^a-zA-Z0-9+. -]", "_", name) for name in names]
    assert saved != names
    assert list(map(spelling, saved)) == list(map(spelling, names))


def test_a_point_just_beyond_the_end_is_kept():
    x = np.array([-3, -0.1, 20, 40.1, 43])
    assert deviation(Curve("", x, floored(x)), Curve("", SNRS, floored(SNRS)), LOG).points == 3


@pytest.mark.parametrize(
    ("file", "name", "text", "message"),
    [
        ("a.csv", None, "1, 2\n", "figNN/<curve>.csv"),
        ("a.csv", None, ALL.replace("A b", "A,b"), "line 1 must name 2 datasets"),
        ("a.csv", None, ALL.replace("0.5", ""), "line 4, under 'A b'"),
        ("a.csv", None, ALL.replace("0.5", "nan"), "line 4"),
        ("a.csv", "A", "1,5, 2,5\n", "line 1 must hold two numbers"),
        ("a.csv", "A", "#N/A, 2\n3, 4\n", "line 1 must hold two numbers"),
        ("a.tar", None, "no archive", "could not be opened"),
        ("a.json", None, "{", "not valid JSON"),
        ("a.json", None, '{"datasetColl": [{"name": "A", "data": [{"x": 1}]}]}', "calibrated"),
    ],
)
def test_a_bad_file_is_named(tmp_path, file, name, text, message):
    (tmp_path / file).write_text(text)
    with pytest.raises(TraceError, match=f"{file}.*{message}"):
        read_traces(tmp_path / file, name)


@pytest.mark.parametrize(
    ("published", "said", "not_said"),
    [
        (floored, "", "convention"),
        (lambda x: floored(x) / 2, "about 1/2", "shift"),
        (lambda x: floored(x - 3), "shift of +3.", "factor"),
        (lambda x: floored(x) * (1 + x / 5), "", "convention"),
    ],
    ids=["the same", "a factor", "a shift", "another shape"],
)
def test_another_convention_is_recognised(rng, published, said, not_said):
    remark = deviation(traced(published, rng), Curve("", SNRS, floored(SNRS)), LOG).remark
    assert said in remark
    assert not_said not in remark


def test_on_a_straight_line_both_causes_are_named(rng):
    found = deviation(
        traced(lambda x: 2 / 10 ** (x / 10), rng), Curve("", SNRS, 10 ** (-SNRS / 10)), LOG
    )
    assert found.median == pytest.approx(3.01, abs=0.05)
    assert "factor" in found.remark
    assert "shift" in found.remark


def test_nothing_is_extrapolated_and_each_axis_has_its_scale():
    ours = Curve("", np.array([1.0, 100]), np.array([1.0, 100]))
    points = Curve("", np.array([-0.9, 10, 110]), np.array([5.0, 1, 5]))
    assert deviation(points, ours, LOG._replace(log="xy"))[:3] == pytest.approx((1, -10, -10))
    assert deviation(points, ours, LOG._replace(log=""))[:3] == pytest.approx((1, -9, -9))
    assert "logarithmic" in deviation(points._replace(y=-points.y), ours, LOG).remark


def test_every_figure_with_curves_is_listed():
    papers = json.loads((ROOT / "notebooks/papers.json").read_bytes())
    drawn = {f"{key}/{path.stem}" for key in papers for path in ROOT.glob(f"notebooks/{key}/fig*")}
    single_draws, diagram = {"lin/fig01", "simon/fig02"}, "salim/fig01"
    assert drawn - set(our_figures(ROOT)) == {*single_draws, diagram}


def test_our_own_curves_come_back_with_no_deviation(tmp_path, capsys):
    run.main(ROOT, tmp_path)
    curves = pd.read_csv(tmp_path / "compare/curves.csv")
    assert list(curves) == ["figure", "curve", "x", "y"]
    chosen = curves[curves["figure"].isin(["lin/fig02", "fusco/fig01"])].groupby(
        ["figure", "curve"]
    )
    for (figure, name), points in chosen:
        (folder := tmp_path / "synthetic" / figure).mkdir(parents=True, exist_ok=True)
        points[["x", "y"]].to_csv(folder / f"{name.upper()}.csv", header=False, index=False)
    (folder / f"{name}x.csv").write_text("1, 1\n")
    (folder.parent / "fig09.csv").write_text(ALL)
    run.main(ROOT, tmp_path, tmp_path / "synthetic")
    found = pd.read_csv(tmp_path / "compare/deviations.csv")
    assert list(found) == ["figure", "curve", "unit", "points", "median", "worst"]
    assert (found["points"] > 0).sum() == len(chosen) == len(found) - 1
    assert found["worst"].abs().max() < 1e-6
    printed = capsys.readouterr().out
    assert f"Did you mean {name!r}" in printed
    assert "lin/fig09.csv was not read" in printed
