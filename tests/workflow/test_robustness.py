"""Varying what is ours, and judging a paper under a setting of the user's."""

import re
import shutil

import pandas as pd
import pytest

from carriersync_workflow.report.markdown import for_github
from carriersync_workflow.settings import SettingsError
from carriersync_workflow.variations import alternatives
from toy_project import ROOT, Toy

NOT_VARIED = "has not varied our choices"


def verdicts(project):
    table = pd.read_csv(project.out / "review/robustness.csv")
    assert list(table)[:5] == ["id", "kind", "variation", "verdict", "value"]
    return {(row.id, row.kind, row.variation): row.verdict for row in table.itertuples()}


def depends_on(project):
    return pd.read_csv(project.out / "review/claims.csv")["depends_on"].fillna("").tolist()


@pytest.fixture(scope="module")
def project(tmp_path_factory, unbroken):
    project = Toy(tmp_path_factory.mktemp("varied"))
    shutil.copytree(unbroken.out, project.out)
    return project


def test_review_then_robustness_then_a_change(project):
    index = project.out / "review/index.html"
    project.run("review")
    without_choices = {
        ("T2", "reading", "as tiny"): "does not hold",
        ("T2", "limit", "our limits divided by 1.5"): "does not hold",
        ("T2", "limit", "our limits multiplied by 1.5"): "holds",
        ("T2", "range", "a range of SNR 10 dB shorter"): "holds",
        ("T2", "range", "a range of SNR 10 dB longer"): "inconclusive",
    }
    assert verdicts(project) == without_choices
    changes = "reading: as tiny (does not hold); limit: our limits divided by 1.5 (does not hold)"
    assert depends_on(project) == ["", changes, ""]
    assert NOT_VARIED in index.read_text()
    assert project.simulated() == []

    project.run("robustness")
    assert verdicts(project) == without_choices | {
        ("T1", "choice", "a gain of 1.5"): "does not hold",
        ("T1", "choice", "a gain of 3"): "holds",
    }
    assert depends_on(project) == ["choice: a gain of 3 (holds)", changes, ""]
    assert NOT_VARIED not in index.read_text()
    assert project.simulated() == [0, 0, 5, 5, 10, 10, 15, 15]
    assert "Nothing to be done" in project.run("robustness", "review")

    # New words make the alternatives stale, but nothing need be simulated again.
    project.edit("notebooks/toy/choices.toml", "a gain of 3", "thrice the gain")
    project.run("review")
    assert verdicts(project) == without_choices
    assert NOT_VARIED in index.read_text()
    project.run("robustness", "--config", "paper=toy")
    assert depends_on(project)[0] == "choice: thrice the gain (holds)"
    assert project.simulated() == []


def test_a_setting_applies_to_the_whole_paper_or_is_refused(finished):
    output = finished.run("judge", "--config", "paper=toy", "overrides={toy: {gain: 3}}")
    assert "T1   holds " in output
    for notebook in ("toy/review", "toy/fig01"):
        output = finished.run(
            "review", "--config", f"overrides={{{notebook}: {{gain: 3}}}}", fails=True
        )
        assert "Set it for the whole paper: overrides={toy: {gain: ...}}" in output
    assert "paper must be one of toy" in finished.run("judge", "--config", "paper=x", fails=True)


def test_a_choice_that_omits_a_figure_which_it_changes_is_refused(finished):
    finished.edit("notebooks/toy/choices.toml", 'figures = ["fig01"]', "")
    output = finished.run("figures/robustness/toy/gain-2/review.json", fails=True)
    assert "fig01 was made with gain = 1, but the review has 3" in output


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("choices.toml", 'fixed = "No claim uses them."', "", "taps needs alternatives"),
        ("choices.toml", 'why = "Few."', "", "taps lacks.*why"),
        ("choices.toml", "{gain = 3}", "{gian = 3}", "Did you mean 'gain'"),
        ("choices.toml", '["T1"]', '["T9"]', "touches T9"),
        ("choices.toml", "[taps]", "[taps", "line 2"),
        ("review.ipynb", "** supporting", "** minor", "T3.*not in a claim's form"),
    ],
)
def test_a_fault_in_a_claim_or_a_choice_is_named(toy, file, old, new, message):
    toy.edit(f"notebooks/toy/{file}", old, new)
    with pytest.raises(SettingsError, match=message):
        list(alternatives(toy.root / "notebooks/toy"))


def test_every_paper_has_choices_that_are_varied():
    found = [list(alternatives(path.parent)) for path in ROOT.glob("notebooks/*/review.ipynb")]
    assert all(found)
    assert len({one.folder.rpartition("-")[0] for paper in found for one in paper}) >= 20


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (r"so $a_1\,b_2^*$ is", r"so $`a_1\,b_2^*`$ is"),
        (r"($\{x\}$) and L/$\sigma$", r"($`\{x\}`$) and L/ $`\sigma`$"),
        (r"$\operatorname{tr} A$", r"$`\mathop{\mathrm{tr}} A`$"),
        ("a $$x\ny$$ b", "a \n\n```math\nx y\n```\n\n b"),
        (r"`$HOME and $PATH` cost \$1 or \$2", r"`$HOME and $PATH` cost \$1 or \$2"),
    ],
)
def test_formulas_are_protected_from_githubs_markdown(text, kept):
    assert for_github(text) == kept


@pytest.mark.parametrize(
    "page", sorted((ROOT / "docs" / "papers").glob("*.md")), ids=lambda p: p.stem
)
def test_no_formula_on_a_papers_page_is_left_unprotected(page):
    text = page.read_text()
    assert "operatorname" not in text
    assert "$" not in re.sub(r"```.*?```|\$`.*?`\$|`.*?`|\\\$", "", text, flags=re.DOTALL)
