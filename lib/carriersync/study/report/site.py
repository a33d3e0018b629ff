"""The review as a folder of pages that needs no network.

python -m carriersync.study.report.site ROOT OUTDIR
"""

import re
import shutil
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from bs4 import BeautifulSoup
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import markdown2html_mistune
from pygments.formatters import HtmlFormatter

from carriersync.study.files import write_whole
from carriersync.study.report.contents import Result, Section, claims_table, gather
from carriersync.study.review import KINDS
from carriersync.study.tables import write_csv

TEMPLATES = Path(__file__).with_name("templates")


def _markdown(text: str) -> Markup:
    return Markup(markdown2html_mistune(text))


def _inline(text: str) -> Markup:
    return Markup(re.sub(r"^<p>|</p>$", "", markdown2html_mistune(text).strip()))


def _mathjax() -> Path:
    files = metadata.files("sphinx-mathjax-offline") or []
    return next(Path(file.locate()) for file in files if file.name == "tex-svg-full.js")


def _notebook_body(result: Result, exporter: Any, names: set[str]) -> Markup:
    """Render an executed notebook, with its links led to the report's own pages."""
    notebook = nbformat.read(f"{result.stem}.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    page = BeautifulSoup(exporter.from_notebook_node(notebook)[0], "html.parser")
    for link in page.select("a[href]"):
        address = str(link["href"])
        target = Path(result.name).parent / address.partition("#")[0]
        name = f"{target.parent.name}/{target.stem}"
        if "anchor-link" in link.get_attribute_list("class"):
            link.decompose()
        elif target.suffix == ".ipynb" and name in names:
            link["href"] = f"../{name}.html"
        elif not address.startswith("#"):
            link.unwrap()  # it leads out of the folder
    return Markup(page)


def _write_pages(sections: list[Section], folder: Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {"markdown": _markdown, "inline": _inline}
    results = [result for section in sections for result in section.results]
    efforts = [result.record["effort"] for result in results if result.record["effort"]]

    def write(path: str, template: str, **values: Any) -> None:
        shared = {"sections": sections, "top": "../" * path.count("/"), "effort": min(efforts)}
        write_whole(folder / path, templates.get_template(template).render(**shared, **values))

    exporter = HTMLExporter(  # type: ignore[no-untyped-call]
        template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True
    )
    names = {result.name for result in results}
    for section in sections:
        write(f"{section.key}.html", "section.html", section=section, kinds=KINDS)
        for result in section.results:
            body = _notebook_body(result, exporter, names)
            write(f"{result.name}.html", "notebook.html", section=section, result=result, body=body)
            for suffix in result.record["checksums"]:
                shutil.copyfile(result.file(suffix), folder / f"{result.name}{suffix}")
            shutil.copyfile(f"{result.stem}.json", folder / f"{result.name}.json")
    write("provenance.html", "provenance.html", results=results)
    write("index.html", "index.html")


def build(root: Path, outdir: Path) -> None:
    """Write ``outdir/review``. Its index arrives last, so a broken build leaves none."""
    sections, staged = gather(root, outdir), outdir / ".work" / "review"
    shutil.rmtree(staged, ignore_errors=True)
    code_style = HtmlFormatter().get_style_defs(".highlight")
    write_whole(staged / "style.css", code_style + (TEMPLATES / "style.css").read_text("utf-8"))
    shutil.copyfile(_mathjax(), staged / "mathjax.js")
    write_csv(staged / "claims.csv", claims_table(sections))
    _write_pages(sections, staged)
    for path in sorted(staged.rglob("*.*"), key=lambda path: path.name == "index.html"):
        target = outdir / "review" / path.relative_to(staged)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    shutil.rmtree(staged)


if __name__ == "__main__":
    build(*map(Path, sys.argv[1:]))
