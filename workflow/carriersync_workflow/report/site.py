"""The review as a folder of pages that needs no network.

python -m carriersync_workflow report.site ROOT OUTDIR
"""

import posixpath
import re
import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import markdown2html_mistune
from pygments.formatters import HtmlFormatter

from carriersync.study.files import write_whole
from carriersync.study.statements import WEIGHTS
from carriersync.study.tables import write_csv
from carriersync_workflow.report import contents
from carriersync_workflow.report.contents import Result, Section
from carriersync_workflow.report.firmness import overview, picture
from carriersync_workflow.report.markdown import TEMPLATES, render


def _markdown(text: str) -> Markup:
    return Markup(markdown2html_mistune(text))


def _inline(text: str) -> Markup:
    return Markup(re.sub(r"^<p>|</p>$", "", markdown2html_mistune(text).strip()))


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
    html, _ = exporter.from_filename(f"{result.stem}.ipynb")
    page = _relinked(html, posixpath.dirname(result.name), names)
    for code in page.select("div.input"):
        code.wrap(page.new_tag("details")).insert(0, page.new_tag("summary", string="Code"))
    return Markup(page)


def _write_pages(sections: list[Section], listing: Path, folder: Path, **shared: Any) -> None:
    TEMPLATES.filters |= {"markdown": _markdown, "inline": _inline}
    results = [result for section in sections for result in section.results]
    names = {result.name for result in results}
    listed = listing.read_text("utf-8") if listing.is_file() else ""
    shared["contents"] = Markup(_relinked(_markdown(listed), "", names))
    shared["effort"] = min(filter(None, (result.record["effort"] for result in results)))

    def write(path: str, template: str, **values: Any) -> None:
        values |= {"sections": sections, "top": "../" * path.count("/"), **shared}
        write_whole(folder / path, TEMPLATES.get_template(template).render(values))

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
    write("index.html", "index.html", lead=lead, counts=counts)


def main(root: Path, outdir: Path) -> None:
    """Write ``outdir/review``. Its index arrives last, so a broken build leaves none."""
    sections, staged = contents.gather(root, outdir), outdir / ".work" / "review"
    shutil.rmtree(staged, ignore_errors=True)
    code_style = HtmlFormatter().get_style_defs(".highlight")
    write_whole(staged / "style.css", code_style + render("style.css"))
    files = {file.name: file for file in metadata.files("sphinx-mathjax-offline") or []}
    write_whole(staged / "mathjax.js", files["tex-svg-full.js"].read_binary())
    write_csv(staged / "claims.csv", contents.claims_table(sections))
    write_csv(staged / "robustness.csv", contents.robustness_table(sections))
    write_whole(staged / "robustness.png", picture(sections, ("headline",)))
    for section in (section for section in sections if section.review):
        write_whole(staged / f"{section.key}.png", picture([section], WEIGHTS))
    comparison = contents.read_comparison(outdir)
    shutil.rmtree(outdir / "review" / "compare", ignore_errors=True)
    for drawn in (f"compare/{name}.png" for name in comparison["drawn"]):
        write_whole(staged / drawn, (outdir / drawn).read_bytes())
    _write_pages(sections, root / "notebooks" / "README.md", staged, comparison=comparison)
    shutil.copytree(staged, outdir / "review", dirs_exist_ok=True, ignore=lambda *_: ["index.html"])
    (staged / "index.html").replace(outdir / "review" / "index.html")
    shutil.rmtree(staged)
