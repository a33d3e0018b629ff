"""Reading a notebook without running it: its parameters, its code and the modules behind that."""

import ast
import functools
import json
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import carriersync
from carriersync.study.files import digest

LIBRARY = Path(carriersync.__file__).resolve().parents[1]
PARAMETERS_TAG, PLOT_TAG = "parameters", "plot"
SIMULATION_PACKAGES = ("numba", "numpy", "scipy")
PACKAGES = (*SIMULATION_PACKAGES, "carriersync", "matplotlib", "pandas", "papermill", "sympy")


class Parameter(NamedTuple):
    """One assignment of the ``parameters`` cell."""

    annotation: str
    default: Any


def read_cells(path: Path) -> list[dict[str, Any]]:
    return list(json.loads(path.read_bytes())["cells"])


def _code(cells: list[dict[str, Any]]) -> list[str]:
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def tagged(cell: dict[str, Any], tag: str) -> bool:
    return tag in cell["metadata"].get("tags", ())


def before_plot(cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the cells that simulate: all before the first one that is tagged ``plot``."""
    ends = [index for index, cell in enumerate(cells) if tagged(cell, PLOT_TAG)]
    return cells[: ends[0]] if ends else cells


def cells_for(claims: list[str], cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the cells of a review that some claims need: theirs, and those with no other tag."""
    tags = [set(cell["metadata"].get("tags", ())) - {PARAMETERS_TAG} for cell in cells]
    return [cell for cell, its in zip(cells, tags, strict=True) if not its or its & set(claims)]


def parameters(path: Path) -> dict[str, Parameter]:
    """Return a notebook's parameters, each written as ``name: type = literal``."""
    found = {}
    for source in _code([cell for cell in read_cells(path) if tagged(cell, PARAMETERS_TAG)]):
        for node in list[Any](ast.parse(source).body):
            try:
                kind, value = ast.unparse(node.annotation), ast.literal_eval(node.value)
                found[node.target.id] = Parameter(kind, value)
            except (AttributeError, ValueError):
                line = ast.unparse(node)
                raise ValueError(f"{path}: write `{line}` as `name: type = literal`") from None
    return found


@functools.cache
def _imports(source: str) -> list[tuple[str, str | None]]:
    """List (module, name) for each import. Code that does not parse fails when it is run."""
    lines = (line for line in source.splitlines() if not line.startswith(("%", "!")))
    try:
        nodes = list(ast.walk(ast.parse("\n".join(lines))))
    except SyntaxError:
        return []
    whole = [(one.name, None) for x in nodes if isinstance(x, ast.Import) for one in x.names]
    partial = [x for x in nodes if isinstance(x, ast.ImportFrom)]
    return [*whole, *((x.module, one.name) for x in partial if x.module for one in x.names)]


def _defining_files(module: str, name: str | None, beside: Path) -> Iterator[Path]:
    """Find the project's files behind an import, looking through a package's re-exports."""
    path = (LIBRARY if module.split(".")[0] == "carriersync" else beside) / module.replace(".", "/")
    if path.with_suffix(".py").is_file():
        yield path.with_suffix(".py")
    elif (path / "__init__.py").is_file():
        exports = {n: source for source, n in _imports((path / "__init__.py").read_text("utf-8"))}
        if name and ((path / name).is_dir() or (path / f"{name}.py").is_file()):
            yield from _defining_files(f"{module}.{name}", None, beside)
        elif name and name in exports:
            yield from _defining_files(exports[name], name, beside)
        else:
            yield from path.rglob("*.py")
    else:  # a notebook may borrow the trial that lives beside another paper's
        yield from beside.parent.glob(f"*/{module}.py")


def modules_used(sources: list[str], beside: Path) -> dict[Path, str]:
    """Return the source of each module, in the library or ``beside``, that some code leads to."""
    found: dict[Path, str] = {}
    waiting = list(sources)
    while waiting:
        for module, name in _imports(waiting.pop()):
            for path in _defining_files(module, name, beside):
                if path not in found:
                    found[path] = path.read_text("utf-8")
                    waiting.append(found[path])
    return found


@functools.cache
def versions(packages: tuple[str, ...] = PACKAGES) -> dict[str, str]:
    """Return the installed version of each package."""
    return {name: metadata.version(name) for name in sorted(packages)}


def fingerprints(path: Path, inputs: object, claims: list[str] | None = None) -> tuple[str, str]:
    """Digest a notebook together with its ``inputs``: parameters, and results that it reads.

    The first digest covers the code before the ``plot`` cell, the modules that it uses and the
    inputs. The second covers the rest as well. With ``claims``, only the cells of a review that
    they need count.
    """

    def code_and_modules(cells: list[dict[str, Any]]) -> list[list[str]]:
        return [_code(cells), sorted(modules_used(_code(cells), path.parent).values())]

    cells = read_cells(path) if claims is None else cells_for(claims, read_cells(path))
    simulating = code_and_modules(before_plot(cells))
    simulation = digest([simulating, inputs, versions(SIMULATION_PACKAGES)])
    text = ["".join(cell["source"]) for cell in cells]
    whole = digest([simulation, text, code_and_modules(cells), versions()])
    return simulation[:16], whole[:16]
