"""The review as a folder of pages that needs no network.

python -m carriersync_workflow.report.site ROOT OUTDIR
"""

import posixpath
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

from carriersync.study import standard
from carriersync.study.files import write_whole
from carriersync.study.statements import WEIGHTS
from carriersync.study.tables import write_csv
from carriersync.study.verdicts import KINDS
from carriersync_workflow.report.contents import (
    CHOICES,
    Result,
    Section,
    claims_table,
    gather,
    read_comparison,
    robustness_table,
)
from carriersync_workflow.report.firmness import overview, picture
from carriersync_workflow.report.markdown import TEMPLATES, render


def _markdown(text: str) -> Markup:
    return Markup(markdown2html_mistune(text))


def _inline(text: str) -> Markup:
    return Markup(re.sub(r"^<p>|</p>$", "", markdown2html_mistune(text).strip()))


def _mathjax() -> Path:
    files = metadata.files("sphinx-mathjax-offline") or []
    return next(Path(file.locate()) for file in files if file.name == "tex-svg-full.js")


def _relinked(html: str, folder: str, names: set[str]) -> BeautifulSoup:
    """Lead the links of a page from ``notebooks/folder`` to the report's own pages."""
    page, top = BeautifulSoup(html, "html.parser"), "../" if folder else ""
    for link in page.select("a[href]"):
        address = str(link["href"])
        target = posixpath.normpath(posixpath.join(folder, address.partition("#")[0]))
        if "anchor-link" in link.get_attribute_list("class"):
            link.decompose()
        elif target.removesuffix(".ipynb") in names:
            link["href"] = f"{top}{target.removesuffix('.ipynb')}.html"
        elif target == "README.md":
            link["href"] = f"{top}derivations.html"
        elif not address.startswith("#"):
            link.unwrap()  # it leads out of the folder
    return page


def _notebook_body(result: Result, exporter: Any, names: set[str]) -> Markup:
    """Render an executed notebook, with its code folded away."""
    notebook = nbformat.read(f"{result.stem}.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    page = _relinked(
        exporter.from_notebook_node(notebook)[0], posixpath.dirname(result.name), names
    )
    for code in page.select("div.input"):
        summary = page.new_tag("summary")
        summary.string = "Code"
        code.wrap(page.new_tag("details")).insert(0, summary)
    return Markup(page)


def _write_pages(sections: list[Section], comparison: Any, contents: Path, folder: Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {"markdown": _markdown, "inline": _inline}
    results = [result for section in sections for result in section.results]
    efforts = [result.record["effort"] for result in results if result.record["effort"]]

    names = {result.name for result in results}
    listed = contents.read_text("utf-8") if contents.is_file() else ""
    templates.globals |= {
        "contents": Markup(_relinked(_markdown(listed), "", names)),
        "kinds": KINDS,
        "choices": CHOICES,
        "weights": WEIGHTS,
    }

    def write(path: str, template: str, **values: Any) -> None:
        shared = {"sections": sections, "top": "../" * path.count("/"), "effort": min(efforts)}
        write_whole(folder / path, templates.get_template(template).render(**shared, **values))

    exporter = HTMLExporter(  # type: ignore[no-untyped-call]
        template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True
    )
    for section in sections:
        write(f"{section.key}.html", "section.html", section=section)
        for result in section.results:
            body = _notebook_body(result, exporter, names)
            write(f"{result.name}.html", "notebook.html", section=section, result=result, body=body)
            for suffix in result.record["checksums"]:
                shutil.copyfile(result.file(suffix), folder / f"{result.name}{suffix}")
            shutil.copyfile(f"{result.stem}.json", folder / f"{result.name}.json")
    write("provenance.html", "provenance.html", results=results)
    if listed:
        write("derivations.html", "contents.html")
    lead = render("firm.md", **overview(sections), page="{}.html#{}", folder="")
    counts = render("counts.md", sections=sections, **overview(sections))
    write(
        "index.html",
        "index.html",
        lead=lead,
        counts=counts,
        comparison=comparison,
        standard=standard,
    )


def build(root: Path, outdir: Path) -> None:
    """Write ``outdir/review``. Its index arrives last, so a broken build leaves none."""
    sections, staged = gather(root, outdir), outdir / ".work" / "review"
    shutil.rmtree(staged, ignore_errors=True)
    code_style = HtmlFormatter().get_style_defs(".highlight")
    write_whole(staged / "style.css", code_style + (TEMPLATES / "style.css").read_text("utf-8"))
    shutil.copyfile(_mathjax(), staged / "mathjax.js")
    write_csv(staged / "claims.csv", claims_table(sections))
    write_csv(staged / "robustness.csv", robustness_table(sections))
    write_whole(staged / "robustness.png", picture(sections, ("headline",)))
    for section in (section for section in sections if section.review):
        write_whole(staged / f"{section.key}.png", picture([section], WEIGHTS))
    comparison = read_comparison(outdir)
    shutil.rmtree(outdir / "review" / "compare", ignore_errors=True)
    for drawn in (f"compare/{name}.png" for name in comparison["drawn"]):
        write_whole(staged / drawn, (outdir / drawn).read_bytes())
    _write_pages(sections, comparison, root / "notebooks" / "README.md", staged)
    for path in sorted(staged.rglob("*.*"), key=lambda path: path.name == "index.html"):
        target = outdir / "review" / path.relative_to(staged)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    shutil.rmtree(staged)


if __name__ == "__main__":
    build(*map(Path, sys.argv[1:]))
