"""Refresh what the repository keeps of a default run: the reference, and the pages made from it.

python -m carriersync_workflow report.snapshot ROOT OUTDIR
"""

import sys
from pathlib import Path

from carriersync.study.files import write_whole
from carriersync_workflow.report.contents import Section, gather
from carriersync_workflow.report.firmness import overview
from carriersync_workflow.report.markdown import for_github, render


def _copy_reference(sections: list[Section], outdir: Path, reference: Path) -> None:
    kept = ["review/claims.csv", "review/robustness.csv", "review/robustness.png"]
    kept += ["article/article.pdf", *(f"review/{section.key}.png" for section in sections)]
    files = {name: outdir / name for name in kept if (outdir / name).is_file()}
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


def main(root: Path, outdir: Path) -> None:
    """Copy a run to ``figures/reference``, and write each paper's page and the quoted tables."""
    sections = gather(root, outdir)
    for section in sections:
        if not all(statement["confirmed"] for statement in [section.summary, *section.findings]):
            sys.exit(f"A verdict has changed: reword the findings in {section.key}/review.ipynb")
    _copy_reference(sections, outdir, root / "figures" / "reference")
    for section in (section for section in sections if section.figures):
        page = root / "docs" / "papers" / f"{section.key}.md"
        write_whole(page, for_github(render("paper.md", section=section)))
    places = {"page": "docs/papers/{}.md#{}", "folder": "figures/reference/review/"}
    summary = render("summary.md", sections=sections, **overview(sections), **places)
    _replace_block(root / "README.md", "verdicts", for_github(summary))
    counts = render("counts.md", sections=sections, **overview(sections))
    _replace_block(root / "docs" / "review.md", "counts", counts)
    # A notebook's cell that is tagged `docs` supplies the table of the page that names it.
    for page_path in sorted((root / "docs").glob("*.md")):
        for figure in (figure for section in sections for figure in section.figures):
            if f"<!-- {figure.name} -->" in page_path.read_text("utf-8"):
                _replace_block(page_path, figure.name, figure.said("docs"))
