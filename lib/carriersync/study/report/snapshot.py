"""Refresh what the repository keeps of a default run: the reference, and the pages made from it.

python -m carriersync.study.report.snapshot ROOT OUTDIR
"""

import re
import sys
from pathlib import Path

import jinja2

from carriersync.study.files import write_whole
from carriersync.study.report.contents import Section, gather
from carriersync.study.review import KINDS

TEMPLATES = Path(__file__).with_name("templates")


def _copy_reference(sections: list[Section], outdir: Path, reference: Path) -> None:
    files = {"review/claims.csv": outdir / "review" / "claims.csv"}
    for figure in (figure for section in sections for figure in section.figures):
        files[f"{figure.name}.json"] = Path(f"{figure.stem}.json")
        for suffix in {".png", ".csv"} & set(figure.record["checksums"]):
            files[f"{figure.name}{suffix}"] = figure.file(suffix)
    for name, source in files.items():
        write_whole(reference / name, source.read_bytes())
    for path in reference.glob("*/*"):
        if path.relative_to(reference).as_posix() not in files:
            path.unlink()


def _replace_block(page: Path, name: str, text: str) -> None:
    """Rewrite what a page has between ``<!-- name -->`` and ``<!-- /name -->``."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, rest = page.read_text("utf-8").split(opening)
    write_whole(page, f"{before}{opening}\n{text.strip()}\n{closing}{rest.split(closing)[1]}")


def refresh(root: Path, outdir: Path) -> None:
    """Copy a run to ``figures/reference``, and write the gallery, findings and quoted tables."""
    sections = gather(root, outdir)
    _copy_reference(sections, outdir, root / "figures" / "reference")
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "cell": lambda text: re.sub(r"([|*_<])", r"\\\1", text),
        "oneline": lambda text: " ".join(text.split()),
    }

    def render(name: str) -> str:
        text = templates.get_template(name).render(sections=sections, kinds=KINDS)
        return re.sub(r" +\n", "\n", text)

    for page in ("gallery.md", "findings.md"):
        write_whole(root / "docs" / page, render(page))
    _replace_block(root / "README.md", "verdicts", render("counts.md"))
    # A notebook's cell that is tagged `docs` supplies the table of the page that names it.
    for page_path in sorted((root / "docs").glob("*.md")):
        for figure in (figure for section in sections for figure in section.figures):
            if f"<!-- {figure.name} -->" in page_path.read_text("utf-8"):
                _replace_block(page_path, figure.name, figure.said("docs"))


if __name__ == "__main__":
    refresh(*map(Path, sys.argv[1:]))
