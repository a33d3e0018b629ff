"""Describe what a release promises. Run in that release's checkout and environment:

python tests/released/describe.py > tests/released/COMMIT.json
"""

import ast
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from carriersync_workflow.notebook import parameters
from carriersync_workflow.settings import KEYS, RECORDING_KEYS

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ["models", "estimators", "bounds", "problems", "recordings", "study", "symbolic"]
# The tour and the figure notebooks import these, and users copy those notebooks.
STUDY = ["measured", "plot", "scores", "style", "sweep", "tables"]


def find(place):
    """Look up ``module:name`` in the library, or ``notebooks/module:name`` beside a notebook."""
    module, name = place.split(":")
    if not module.startswith("notebooks/"):
        return getattr(importlib.import_module(f"carriersync.{module}"), name)
    sys.path += [folder for folder in map(str, ROOT.glob("notebooks/*/")) if folder not in sys.path]
    return getattr(importlib.import_module(module.removeprefix("notebooks/")), name)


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


def imported_by_notebooks():
    """Yield what the tour and the figures take from inner modules, and from those beside them."""
    beside = {path.stem for path in ROOT.glob("notebooks/*/*.py")}
    for path in [ROOT / "notebooks/tour.ipynb", *sorted(ROOT.glob("notebooks/*/fig*.ipynb"))]:
        cells = json.loads(path.read_bytes())["cells"]
        code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        for node in ast.walk(ast.parse(code)):
            module = node.module if isinstance(node, ast.ImportFrom) else ""
            if module in beside:
                yield from (f"notebooks/{module}:{alias.name}" for alias in node.names)
            elif module.startswith("carriersync.") and module.count(".") > 1:
                inner = module.removeprefix("carriersync.")
                yield from (f"{inner}:{alias.name}" for alias in node.names)


def places():
    yield from imported_by_notebooks()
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
    print('{"workflow": ' + json.dumps(workflow(ROOT)) + ', "names": {')
    print(",\n".join(lines) + "\n}}")
