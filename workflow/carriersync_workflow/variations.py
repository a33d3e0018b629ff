"""The alternatives to our choices, which ``robustness`` tries one at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from carriersync.study.statements import read_choices, read_claims
from carriersync_workflow.notebook import parameters
from carriersync_workflow.settings import SettingsError, checked


class Alternative(NamedTuple):
    """One other value of one choice; `study.statements` describes the fields."""

    folder: str
    """Of its results, under the ``outdir``: such as ``robustness/salim/threshold-1``."""
    name: str
    settings: dict[str, Any]
    claims: list[str]
    figures: list[str]
    effort: float


def alternatives(folder: Path) -> Iterator[Alternative]:
    """Yield the alternatives of the paper whose notebooks are in ``folder``."""
    try:
        stated = read_claims(folder)
        types = {key: one.annotation for key, one in parameters(folder / "review.ipynb").items()}
        for key, choice in read_choices(folder).items():
            figures = {path.stem for path in folder.glob("fig*.ipynb")}
            if unknown := {*choice["claims"], *choice["figures"]} - {*stated, *figures}:
                raise ValueError(f"the choice {key} touches {min(unknown)}, which does not exist")
            for number, (name, settings) in enumerate(choice["alternatives"].items(), start=1):
                values = checked(settings, types, f" of the review, in the choice {key}")
                touched = choice["claims"] or list(stated), choice["figures"], choice["effort"]
                place = f"robustness/{folder.name}/{key}-{number}"
                yield Alternative(place, name, values, *touched)
    except ValueError as error:
        raise SettingsError(f"{folder}: {error}") from error
