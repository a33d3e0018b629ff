import re
import runpy

import pandas as pd
import pytest

from toy_project import ROOT

PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_library_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs/write_library_pages.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert not stale, "run python docs/write_library_pages.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`|\$[^$\n]*\$", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = [link for link in re.findall(r"\]\(([^)#\s]+)[^)\s]*\)", text) if "://" not in link]
    assert [link for link in targets if not (page.parent / link).exists()] == []


def test_every_figure_is_mapped_to_its_notebook():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/papers/*.md"))
    notebooks = [path.relative_to(ROOT).as_posix() for path in ROOT.glob("notebooks/*/fig*.ipynb")]
    assert [name for name in notebooks if name not in text] == []


def test_every_derivation_is_on_the_contents_page_and_its_links_lead_somewhere():
    contents = (ROOT / "notebooks/README.md").read_text("utf-8")
    for path in ROOT.glob("notebooks/*/derive_*.ipynb"):
        assert f"({path.parent.name}/{path.name})" in contents
        text = path.read_text("utf-8")
        assert '"image/png"' in text, f"{path.name} has no picture"
        for link in re.findall(r"\]\(([\w./]+\.(?:ipynb|md|py))", text):
            assert (path.parent / link).exists(), f"{path.name}: {link}"


def test_the_reference_run_leaves_no_claim_inconclusive():
    claims = pd.read_csv(ROOT / "figures/reference/review/claims.csv")
    assert "inconclusive" not in set(claims["verdict"])
    assert claims[["where", "weight"]].notna().all(axis=None)


def test_the_readmes_example_recovers_its_offset(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    exec(code, {})
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(0.3, abs=0.03)
