import json

import pytest

from carriersync_workflow.papers import read_papers
from carriersync_workflow.settings import SettingsError

GOOD = {"family": "tone", "authors": "Toy", "title": "On noise"}


def read(root, listed):
    for folder in ("toy", "twin", "beyond"):
        (root / "notebooks" / folder).mkdir(parents=True)
        (root / "notebooks" / folder / "review.ipynb").touch()
    text = listed if isinstance(listed, str) else json.dumps(listed)
    (root / "notebooks/papers.json").write_text(text)
    return read_papers(root)


def test_two_papers_share_a_family_and_optional_keys_are_filled_in(tmp_path):
    papers = read(tmp_path, {"toy": GOOD, "twin": GOOD | {"source": "A journal", "diagrams": []}})
    assert [about["source"] for about in papers.values()] == ["", "A journal"]


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        ({"toy": {"family": "tone"}}, "toy needs a text for authors, title"),
        ({"toy": GOOD | {"notaton": ""}}, "Did you mean 'notation'"),
        ({"toy": GOOD | {"title": 3}}, "title of toy must be text"),
        ({"toy": GOOD | {"diagrams": "fig01"}}, "diagrams of toy must be a list"),
        ({"toy": GOOD | {"diagrams": ["fig01"]}}, "needs notebooks/toy/fig01.ipynb"),
        ({"absent": GOOD}, "needs notebooks/absent/review.ipynb"),
        ({"beyond": GOOD}, "none of"),
        ({"a paper": GOOD}, "letters and digits"),
        ({"toy": "Toy"}, "must be a mapping"),
        (["toy"], "must map each paper's folder"),
        ('{"toy": {},}', "line 1"),
    ],
)
def test_a_fault_in_the_list_is_named(tmp_path, listed, message):
    with pytest.raises(SettingsError, match=f"papers.json.*{message}"):
        read(tmp_path, listed)
