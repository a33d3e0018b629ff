"""The list of papers, ``notebooks/papers.json``, checked before any job starts."""

import json
from pathlib import Path
from typing import Any

from carriersync_workflow.settings import SettingsError, checked

_REQUIRED = ("family", "authors", "title")
_TYPES = dict.fromkeys([*_REQUIRED, "source", "notation"], "str") | {"diagrams": "list[str]"}
_OURS = ("beyond", "primer", "recording")


def read_papers(root: Path) -> dict[str, dict[str, Any]]:
    """Return what is known of each paper, by the name of its folder."""
    path = root / "notebooks" / "papers.json"
    try:
        papers = json.loads(path.read_bytes())
        for key, about in checked(papers, dict.fromkeys(papers, "dict"), " in the list").items():
            given = checked({k: v for k, v in about.items() if v != []}, _TYPES, f" of {key}")
            about = papers[key] = {"source": "", "notation": "", "diagrams": []} | given
            if missing := [name for name in _REQUIRED if not about.get(name)]:
                raise ValueError(f"{key} needs a text for {', '.join(missing)}")
            if key in _OURS or not (key.isidentifier() and key.isascii()):
                raise ValueError(f"{key!r} must be letters and digits, and none of {_OURS}")
            for name in ["review", *about["diagrams"]]:
                if not (path.parent / key / f"{name}.ipynb").is_file():
                    raise ValueError(f"{key} needs notebooks/{key}/{name}.ipynb")
    except (AttributeError, TypeError) as error:
        raise SettingsError(f"{path} must map each paper's folder to its details") from error
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from error
    return dict(papers)
