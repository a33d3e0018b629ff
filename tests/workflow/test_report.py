import shutil

import pandas as pd
import pytest

import browse
from carriersync.study import verify
from carriersync.study.report import executed
from toy_project import Toy


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory, unbroken):
    project = Toy(tmp_path_factory.mktemp("reviewed"))
    shutil.copytree(unbroken.out, project.out)
    (project.root / "docs").mkdir()
    (project.root / "README.md").write_text("a\n<!-- verdicts -->\nold\n<!-- /verdicts -->\nb\n")
    project.run("reference")
    return project


def test_claims_table(reviewed):
    claims = pd.read_csv(reviewed.out / "review/claims.csv")
    assert list(claims) == ["id", "paper", "claim", "criterion", "value", "low", "high", "verdict"]
    assert claims["verdict"].tolist() == ["does not hold", "holds"]
    assert claims["value"].tolist() == pytest.approx([1, 1], abs=0.02)
    assert claims["criterion"][0].startswith("'=at least 2")
    assert "Rests on a choice" in claims["criterion"][1]
    assert "Power is &lt;b&gt;large" in (reviewed.out / "review/toy.html").read_text()


def test_snapshot(reviewed):
    kept = {path.name for path in (reviewed.out / "reference").glob("*/*")}
    assert kept == {"fig01.png", "fig01.csv", "fig01.json", "claims.csv"}
    assert "**does not hold**" in (reviewed.root / "docs/findings.md").read_text()
    assert "reference/toy/fig01.png" in (reviewed.root / "docs/gallery.md").read_text()
    readme = (reviewed.root / "README.md").read_text()
    assert readme.endswith("| Toy | 1 | 0 | 1 | 0 | 1 |\n<!-- /verdicts -->\nb\n")
    assert "default run" in reviewed.run("reference", "--config", "effort=0.5", fails=True)


def test_verify_passes_another_run_and_names_a_moved_curve(reviewed, tmp_path, capsys):
    fresh, reference = tmp_path / "fresh", tmp_path / "reference"
    output = reviewed.run("verify", "--config", "seed=2", "effort=0.1", f"outdir={fresh}")
    assert "all agree" in output
    shutil.copytree(reviewed.out / "reference", reference)
    table = pd.read_csv(reference / "toy/fig01.csv")
    table[["value", "low", "high"]] *= 10**0.1
    table.to_csv(reference / "toy/fig01.csv", index=False)
    assert verify.main(str(fresh), str(reference), "toy/fig01") == 1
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
    assert browse.problems(folder) == []
    (folder / "toy/fig01.png").unlink()
    page = folder / "index.html"
    page.write_text(page.read_text().replace("</h1>", r"</h1>$x^$ and \alpha"))
    found = " ".join(browse.problems(folder))
    assert all(fault in found for fault in ("failed request", "dead link", "bad TeX", "raw TeX"))
