import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import browse
from carriersync_workflow import verify
from carriersync_workflow.report import article, executed
from toy_project import ROOT, Toy


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory, unbroken):
    project = Toy(tmp_path_factory.mktemp("reviewed"))
    shutil.copytree(unbroken.out, project.out)
    (project.root / "docs").mkdir()
    (project.root / "README.md").write_text("a\n<!-- verdicts -->\nold\n<!-- /verdicts -->\nb\n")
    (project.root / "docs/review.md").write_text("<!-- counts -->\n<!-- /counts -->\n")
    project.run("reference")
    return project


def test_claims_table(reviewed):
    claims = pd.read_csv(reviewed.out / "review/claims.csv")
    assert list(claims) == [
        "id",
        "paper",
        "claim",
        "criterion",
        "value",
        "low",
        "high",
        "verdict",
        "where",
        "weight",
        "depends_on",
    ]
    assert claims["verdict"].tolist() == ["does not hold", "holds", "not testable"]
    assert claims["value"].tolist() == pytest.approx([1, 0.8, np.nan], abs=0.02, nan_ok=True)
    assert claims["criterion"][0].startswith("'=at least 2")
    assert "Power is &lt;b&gt;large" in (reviewed.out / "review/toy.html").read_text()


def test_snapshot(reviewed):
    kept = {path.name for path in (reviewed.out / "reference").glob("*/*")}
    of_review = {"claims.csv", "robustness.csv", "robustness.png", "toy.png"}
    assert kept == {"fig01.png", "fig01.csv", "fig01.json", "article.pdf", *of_review}
    page = (reviewed.root / "docs/papers/toy.md").read_text()
    parts = ["**does not hold**", "reference/toy/fig01.png", "The number of taps", "It doubles."]
    assert all(part in page for part in parts)
    readme = (reviewed.root / "README.md").read_text()
    assert r"$`x\,y_1 z_2`$" in page
    assert "Small, in short." in readme
    assert "a choice of ours:** [T1](docs/papers/toy.md#t1) (a gain of 3)." in readme
    assert "1 hold as we judge them. 0 of them hold under every" in readme
    assert "and 2 claims hold under at least one" in readme
    assert readme.endswith("<!-- /verdicts -->\nb\n")
    counts = (reviewed.root / "docs/review.md").read_text()
    assert "| Toy | 1 | 0 | 1 | 1 | 0 of 0 |" in counts
    assert "| Toy | 1 | 0 | 0 | 1 | 1 |" in counts
    assert "default run" in reviewed.run("reference", "--config", "effort=0.5", fails=True)


def test_verify_passes_another_run_and_names_a_moved_curve(reviewed, tmp_path, capsys):
    fresh, reference = tmp_path / "fresh", tmp_path / "reference"
    output = reviewed.run("verify", "--config", "seed=2", "effort=0.1", f"outdir={fresh}")
    assert "all agree" in output
    shutil.copytree(reviewed.out / "reference", reference)
    table = pd.read_csv(reference / "toy/fig01.csv")
    table[["value", "low", "high"]] *= 10**0.1
    table.to_csv(reference / "toy/fig01.csv", index=False)
    assert verify.main(fresh, reference, "toy/fig01") == 1
    assert "toy/fig01, series=noise, snr_db=5" in capsys.readouterr().out


def test_stale_derivations_are_noticed(reviewed):
    where = (str(reviewed.root), str(reviewed.out), "toy/derive_x")
    assert executed.main("check", *where) == 1
    assert executed.main("refresh", *where) == executed.main("check", *where) == 0
    reviewed.edit("notebooks/toy/derive_x.ipynb", "f' = 2 x", "f' = 3 x")
    assert executed.main("check", *where) == 1


@pytest.mark.skipif(not browse.CHROMIUM, reason="no Chromium on the PATH")
def test_pages_work_offline_and_the_check_can_fail(reviewed, tmp_path):
    folder = shutil.copytree(reviewed.out / "review", tmp_path / "sent on")
    # One claim's title has a lone dollar, which stays text. In a notebook, the check reports it.
    for problem in browse.problems(folder):
        assert problem.startswith("toy/review.html: raw TeX")
        assert "It is $small_" in problem
    (folder / "toy/fig01.png").unlink()
    page = folder / "index.html"
    page.write_text(page.read_text().replace("</h1>", r"</h1>$x^$ and \alpha"))
    found = " ".join(browse.problems(folder))
    assert all(fault in found for fault in ("failed request", "dead link", "bad TeX", "raw TeX"))


def test_the_front_page_opens_with_findings_and_code_is_folded(reviewed):
    index = (reviewed.out / "review/index.html").read_text()
    assert index.index("under every variation") < index.index("Not large")
    assert index.index("Not large") < index.index("The power is small") < index.index("<table")
    assert "no curve here has been compared" in index
    notebook = (reviewed.out / "review/toy/derive_x.html").read_text()
    assert notebook.count("<details><summary>Code") == notebook.count('class="input"') > 0


def test_a_changed_verdict_fails_the_article_but_not_a_preview(reviewed, tmp_path):
    root = shutil.copytree(reviewed.root, tmp_path / "copy", ignore=shutil.ignore_patterns("lib"))
    source = root / "article/article.typ"
    source.write_text(source.read_text().replace('T1: "does not hold"', 'T1: "holds"'))
    with pytest.raises(SystemExit, match=r"T1 is .*holds.*, but it is .*does not hold"):
        article.main(root, root / "figures")
    record = root / "figures/toy/fig01.json"
    record.write_text(json.dumps(json.loads(record.read_bytes()) | {"effort": 0.5}))
    (root / "figures/article/article.pdf").unlink()
    article.main(root, root / "figures")
    assert (root / "figures/article/article.pdf").read_bytes().startswith(b"%PDF")


def test_the_article_cites_every_paper_and_every_entry():
    entries = re.findall(r"^@\w+\{([\w-]+),", (ROOT / "article/references.bib").read_text(), re.M)
    text = "".join(path.read_text() for path in ROOT.glob("article/*.typ"))
    assert set(entries) >= set(json.loads((ROOT / "notebooks/papers.json").read_bytes()))
    assert len(entries) >= 15
    assert [key for key in entries if not re.search(rf"@{key}\b", text)] == []


def test_traced_curves_reach_the_report_and_never_the_reference(reviewed, tmp_path):
    hostile = "=<script>alert(1)</script> #panic() $x$"
    (traced := tmp_path / "007/toy").mkdir(parents=True)
    synthetic = f"thermal NOISE,,{hostile},\nX,Y,X,Y\n1,1.6,1,1\n8,0.32,,\n14,0.08,,\n"
    (traced / "fig01.csv").write_text(synthetic)
    out = shutil.copytree(reviewed.out, tmp_path / "out")
    output = reviewed.run("article", "--config", f"outdir={out}", f"published={traced.parent}")
    assert "about 2" in output
    for page in (out / "review/index.html", out / "compare/index.html"):
        assert "&lt;script&gt;alert(1)" in page.read_text()
        assert "toy/fig01.png" in page.read_text()
    assert "no curve here has been compared" not in (out / "review/index.html").read_text()
    assert "toy/fig01,'=<script>" in (out / "compare/deviations.csv").read_text()
    assert "no traced curve" in reviewed.run("reference", "--config", f"outdir={out}", fails=True)
    reviewed.run("compare", "--config", f"outdir={out}")
    reviewed.run("review", "--config", f"outdir={out}")
    assert "no curve here has been compared" in (out / "review/index.html").read_text()
    assert not [*out.glob("compare/*/*.png"), *out.glob("review/compare/*/*.png")]
