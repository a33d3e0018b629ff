"""Write the library reference from the docstrings: python docs/write_library_pages.py"""

import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import carriersync

FOLDER = Path(__file__).with_name("library")
FAMILIES = ("tone", "noncircular", "training", "known_signal", "fading")


def definition(thing: Any) -> Any:
    """Return the syntax tree of a function or class."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def call(name: str, function: Any) -> str:
    """Return how a function is called, with defaults as they are written and no annotations."""
    arguments = definition(function).args
    arguments.args = [argument for argument in arguments.args if argument.arg != "self"]
    for argument in arguments.args + arguments.kwonlyargs:
        argument.annotation = None
    return f"{name}({ast.unparse(arguments)})"


def prose(text: str) -> str:
    """Turn a docstring's paragraphs into Markdown, where a single star stays a star."""
    pieces = re.split(r"(`[^`]*`|\*\*)", text.replace("``", "`"))
    pieces[::2] = [re.sub(r"([*<])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def quoted(term: str) -> str:
    """Set a term as code, unless it is a link."""
    return term if term.startswith("[`") else f"`{term}`"


def markdown(docstring: str) -> Iterator[str]:
    """Yield the paragraphs of a NumPy-style docstring."""
    opening, *sections = re.split(r"^(\w+)\n-+\n", docstring, flags=re.MULTILINE)
    yield prose(opening.strip())
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            for part in body.strip().split("\n\n"):
                yield f"```pycon\n{part}\n```" if part.startswith(">>>") else prose(part)
            continue
        if heading == "Notes":
            yield prose(body.strip())
            continue
        if heading == "References":
            body = re.sub(r"^((\S+?)(::\S+)?)$", r"[`\1`](../../\2)", body, flags=re.MULTILINE)
        entries = [entry.partition("\n") for entry in re.split(r"\n(?=\S)", body.strip())]
        lines = [
            f"- {quoted(term)} {prose(' '.join(meaning.split()))}" for term, _, meaning in entries
        ]
        yield "\n".join([f"{heading}:\n", *(line.rstrip() for line in lines)])


def members(kind: Any) -> Iterator[str]:
    """Yield a bullet for each public field and method of a class."""
    # A result with further attributes is a subclass of its tuple.
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("carriersync")]
    ours = ours if issubclass(kind, tuple) else [kind]
    body = [node for base in ours for node in definition(base).body]
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and issubclass(kind, tuple):
            note = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            yield f"- `{ast.unparse(node.target)}` {prose(' '.join(note.split()))}".rstrip()
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            name = node.name if node.decorator_list else call(node.name, getattr(kind, node.name))
            summary = (inspect.getdoc(getattr(kind, node.name)) or "").partition("\n")[0]
            yield f"- `.{name}` {prose(summary)}"


def entry(name: str, thing: Any) -> Iterator[str]:
    """Yield the paragraphs on one public name."""
    yield f"## {name}"
    if inspect.isfunction(thing):
        yield f"```python\n{call(name, thing)}\n```"
        yield from markdown(inspect.getdoc(thing) or "")
    elif inspect.isclass(thing):
        yield from markdown(inspect.getdoc(thing) or "")
        yield "\n".join(members(thing))
    elif options := getattr(thing, "__args__", ()):
        yield f"The type of {' or '.join(f'`{option.__name__}`' for option in options)}."
    else:
        yield f"A ready-made `{type(thing).__name__}`."


def index(package: Any, names: list[str]) -> str:
    """Link to each name, in a line for each family if the package has families."""
    groups: dict[str, list[str]] = {}
    for name in names:
        module = getattr(getattr(package, name), "__module__", "")
        family = next((part for part in module.split(".") if part in FAMILIES), "")
        groups.setdefault(family, []).append(f"[{name}](#{name.lower()})")
    if len(groups.keys() & FAMILIES) < 2:
        return " · ".join(link for links in groups.values() for link in links)
    return "\n".join(
        f"- {f'`{family}`' if family else 'Shared'}: {' · '.join(groups[family])}"
        for family in [*FAMILIES, ""]
        if family in groups
    )


def pages() -> dict[Path, str]:
    """Return each page's text."""
    found = {}
    for package_name in [*carriersync.__all__, "symbolic", "study"]:
        package = importlib.import_module(f"carriersync.{package_name}")
        names = sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
        paragraphs = [
            "<!-- Written by docs/write_library_pages.py. Edit the docstrings, not this page. -->",
            f"# carriersync.{package_name}",
            prose(inspect.getdoc(package) or ""),
            "See the [conventions](../conventions.md) for units and shapes.",
            index(package, names),
            *(paragraph for name in names for paragraph in entry(name, getattr(package, name))),
        ]
        found[FOLDER / f"{package_name}.md"] = "\n\n".join(filter(None, paragraphs)) + "\n"
    return found


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, "utf-8")
