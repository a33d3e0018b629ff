"""Describe what a release promises. Run in that release's checkout and environment:

python tests/released/describe.py > tests/released/COMMIT.json
"""

import importlib
import inspect
import json
import re
from pathlib import Path

from carriersync.study.workflow.notebook import parameters
from carriersync.study.workflow.settings import KEYS, RECORDING_KEYS

PACKAGES = ["models", "estimators", "bounds", "recordings"]
# The tour and the figure notebooks import these, and users copy those notebooks.
STUDY = ["measured", "plot", "scores", "style", "sweep", "tables"]
INNER = [
    "estimators.fading_em:em_trajectory",
    "estimators.fading_em:q_function",
    "bounds.tone_simulated:paired_tone_crbs",
]


def find(place):
    module, name = place.split(":")
    return getattr(importlib.import_module(f"carriersync.{module}"), name)


def arguments(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if inspect.isfunction(thing):
        return {"arguments": arguments(thing), "returns": returned(thing)}
    if isinstance(thing, dict):
        return {"keys": sorted(thing)}
    if not inspect.isclass(thing):
        return {}
    own = {name: member for name, member in vars(thing).items() if not name.startswith("_")}
    methods = {
        name: arguments(member) for name, member in own.items() if inspect.isfunction(member)
    }
    found = {
        "members": sorted({*own, *inspect.get_annotations(thing), *getattr(thing, "_fields", ())}),
        "methods": methods,
    }
    if issubclass(thing, tuple):
        return found | {"fields": list(thing._fields)}
    return found if issubclass(thing, Exception) else found | {"arguments": arguments(thing)}


def returned(function):
    return list(getattr(inspect.signature(function).return_annotation, "_fields", ()))


def places():
    yield from INNER
    for package in PACKAGES:
        names = importlib.import_module(f"carriersync.{package}").__all__
        yield from (f"{package}:{name}" for name in names)
    for module in STUDY:
        source = inspect.getsource(importlib.import_module(f"carriersync.study.{module}"))
        for line in re.findall(
            r"^(?:def|class) ([a-zA-Z]\w*)|^([A-Z][\w, ]*)(?::.*)? = ", source, re.M
        ):
            yield from (f"study.{module}:{name}" for name in "".join(line).split(", "))


def workflow(root):
    notebooks = {f"{p.parent.name}/{p.stem}": p for p in sorted(root.glob("notebooks/*/*.ipynb"))}
    tables = sorted(root.glob("figures/reference/*/*.csv"))
    return {
        "targets": re.findall(r"^rule (\w+):", (root / "Snakefile").read_text(), re.M),
        "settings": [*KEYS, *RECORDING_KEYS],
        "overrides": {name: list(parameters(path)) for name, path in notebooks.items()},
        "columns": {f"{p.parent.name}/{p.stem}": p.read_text().partition("\n")[0] for p in tables},
    }


if __name__ == "__main__":
    entries = {place: describe(find(place)) for place in places()}
    lines = [f"{json.dumps(place)}: {json.dumps(entry)}" for place, entry in entries.items()]
    print('{"workflow": ' + json.dumps(workflow(Path.cwd())) + ', "names": {')
    print(",\n".join(lines) + "\n}}")
