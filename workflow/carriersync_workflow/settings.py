"""The workflow's settings, checked before any job starts."""

import contextlib
import difflib
import json
import math
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from carriersync_workflow.notebook import parameters

KEYS = {"effort": "float", "seed": "int", "outdir": "str", "shards": "int", "overrides": "dict"}
KEYS |= {"published": "str", "signal": "str", "paper": "str"}
RECORDINGS = {"packets": "recording/estimate", "tone": "recording/tone"}
"""The notebook for each kind of signal."""
RECORDING_KEYS = {
    **dict.fromkeys(["file", "format", "variable"], "str"),
    **dict.fromkeys(["sample_rate", "system_rate", "shift_hz", "centre_hz", "block_s"], "float"),
    "channel": "int",
    "swap_iq": "bool",
}
"""Settings that are short for overrides of the recording's notebook."""
PATH_KEYS = ("outdir", "file", "published", "variable")
_POSITIVE = ("effort", "shards", "trials", "sample_rate", "system_rate", "centre_hz", "block_s")
_WORDS = {
    "bool": "true or false",
    "dict": "a mapping",
    "float": "a number",
    "int": "a whole number",
    "str": "text",
}


class SettingsError(ValueError):
    """A setting is unknown, or has the wrong type or range."""


class Settings(NamedTuple):
    """The checked settings of one run."""

    effort: float
    seed: int
    outdir: Path
    shards: int
    overrides: dict[str, dict[str, Any]]
    """Parameters by notebook or by paper, such as ``{"lin/fig02": {"taps": 4}}``."""
    paper: str
    """The one paper for ``judge`` and ``robustness``, or empty for all."""
    recording: str
    """The notebook that the ``recording`` target runs."""
    published: Path | None
    """The folder of curves that were traced from the papers."""

    @property
    def is_default(self) -> bool:
        """Whether the results are those of a plain run."""
        return (self.effort, self.seed, self.overrides, self.paper) == (1, 1, {}, "")


def _typed(name: str, value: Any, annotation: str) -> Any:
    """Return a value as the annotated type: one of `_WORDS`, or a list of such."""
    if annotation.startswith("list["):
        if not isinstance(value, list | tuple) or not value:
            raise SettingsError(f"{name} must be a list that is not empty, but is {value!r}")
        return [_typed(f"each entry of {name}", entry, annotation[5:-1]) for entry in value]
    if annotation in ("float", "int") and isinstance(value, str):
        # YAML reads 1e-3 as text, and so does --config with every number inside a mapping.
        with contextlib.suppress(ValueError):
            value = int(value) if value.lstrip("+-").isdigit() else float(value)
    if annotation == "bool" and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if annotation == "float" and type(value) in (int, float) and math.isfinite(value):
        return value
    if annotation == "dict" and isinstance(value, Mapping):
        return dict(value)
    if annotation != "float" and type(value).__name__ == annotation:
        return value
    raise SettingsError(f"{name} must be {_WORDS.get(annotation, annotation)}, but is {value!r}")


def _check_known(what: str, key: object, known: Collection[str]) -> None:
    if key not in known:
        close = difflib.get_close_matches(str(key), known, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."
        raise SettingsError(f"Unknown {what} {key!r}. {hint}")


def checked(given: Mapping[Any, Any], annotations: Mapping[str, str], of: str) -> dict[str, Any]:
    """Check the names, types and ranges of settings, or of one notebook's parameters."""
    values = {}
    for key, value in given.items():
        _check_known(f"parameter{of}" if of else "setting", key, annotations)
        value = values[key] = _typed(f"{key}{of}", value, annotations[key])
        if key in _POSITIVE and not isinstance(value, list) and value <= 0:
            raise SettingsError(f"{key}{of} must be positive, but is {value}")
        if key == "seed" and not 0 <= value < 2**63:
            raise SettingsError(f"seed{of} must lie between 0 and 2^63 - 1, but is {value}")
    return values


def _outdir(text: str, root: Path) -> Path:
    path = Path(text).expanduser()
    if not text or set("{}\n") & set(text):
        raise SettingsError(f"outdir must not be empty or hold braces, but is {text!r}")
    if any(part.is_file() for part in (path, *path.parents)):
        raise SettingsError(f"outdir must be a folder, but {text!r} leads through a file")
    for source in ("figures/reference", "notebooks"):
        if path.resolve().is_relative_to(root.resolve() / source):
            raise SettingsError(f"outdir must not lie in {source}, which would be overwritten")
    return path


def _existing(key: str, text: str, kind: str) -> Path:
    """Return the file or folder that a setting names. A "~" that exists is no home folder."""
    path = Path(text) if Path(text).exists() else Path(os.path.expanduser(text))  # noqa: PTH111
    if not text or not (path.is_dir() if kind == "folder" else path.is_file()):
        raise SettingsError(f"{key} must name a {kind}, but there is no {kind} {text!r}")
    return path.absolute()


def _as_text(file: Path) -> Any:
    """Read a config file as Snakemake does, first as JSON and then as YAML, but keep its text."""
    try:
        return json.loads(file.read_bytes(), parse_int=str, parse_float=str)
    except ValueError:
        return yaml.load(file.read_bytes(), yaml.BaseLoader)


def _paths_as_typed(arguments: Sequence[str], files: Sequence[Path]) -> dict[str, Any]:
    """Return the path settings as text, from config files and then from ``--config``.

    Snakemake reads values as numbers or YAML, so ``007`` would become 7, and ``run #2`` ``run``.
    """
    sources = [_as_text(Path(file)) or {} for file in files]
    sources.append(dict(argument.partition("=")[::2] for argument in arguments))
    return {key: source[key] for source in sources for key in PATH_KEYS if key in source}


def read_settings(
    config: Mapping[str, Any], root: Path, arguments: Sequence[str] = (), files: Sequence[Path] = ()
) -> Settings:
    """Check Snakemake's ``config`` against the project at ``root``.

    ``arguments`` are the words after ``--config``, and ``files`` those after ``--configfile``.
    """
    config = dict(config) | _paths_as_typed(arguments, files)
    if type(config.get("outdir")) is int:
        config["outdir"] = str(config["outdir"])
    given = checked(config, KEYS | RECORDING_KEYS, "")
    found = sorted((root / "notebooks").glob("*/*.ipynb"))
    notebooks = {f"{path.parent.name}/{path.stem}": path for path in found}
    # A whole paper's settings are the parameters of its review.
    notebooks |= {path.parent.name: path for path in found if path.stem == "review"}
    overrides = {}
    for name, values in given.get("overrides", {}).items():
        _check_known("notebook in overrides", name, notebooks)
        annotations = {key: entry.annotation for key, entry in parameters(notebooks[name]).items()}
        values = _typed(f"overrides of {name}", values, "dict")
        overrides[name] = checked(values, annotations, f" of {name}")
    _check_known("signal", signal := given.get("signal", "packets"), RECORDINGS)
    notebook, short = RECORDINGS[signal], {k: given[k] for k in RECORDING_KEYS if k in given}
    if short and (unused := set(short) - set(parameters(notebooks[notebook]))):
        raise SettingsError(f"{min(unused)} is no setting for signal={signal}")
    recording = overrides.get(notebook, {}) | short
    if "file" in recording:
        recording["file"] = str(_existing("file", recording["file"], "file"))
    if recording:
        overrides[notebook] = recording
    traced = given.get("published")
    return Settings(
        effort=given.get("effort", 1),
        seed=given.get("seed", 1),
        outdir=_outdir(given.get("outdir", "figures"), root),
        shards=given.get("shards", 1),
        overrides=overrides,
        paper=given.get("paper", ""),
        recording=notebook,
        published=None if traced is None else _existing("published", traced, "folder"),
    )
