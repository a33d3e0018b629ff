"""Typeset the replication article from a run's results.

python -m carriersync_workflow report.article ROOT OUTDIR
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import typst

from carriersync.study import standard
from carriersync.study.files import write_json, write_whole
from carriersync.study.verdicts import KINDS
from carriersync_workflow.report.contents import Section, gather, read_comparison
from carriersync_workflow.report.firmness import overview


def _paper(section: Section) -> dict[str, Any]:
    found = {k: getattr(section, k) for k in ("claims", "errata_counts", "numbers", "changed")}
    return section.about | found | {"errata": {kind: section.errata(kind) for kind in KINDS}}


def stage(root: Path, outdir: Path, sections: list[Section]) -> Path:
    """Put the article's sources in one folder with the figures, tables and numbers of the run."""
    folder = outdir / ".work" / "article"
    shutil.rmtree(folder, ignore_errors=True)
    for source in (root / "article").iterdir():
        write_whole(folder / source.name, source.read_bytes())
    for figure in (figure for section in sections for figure in section.figures):
        for suffix in {".pdf", ".csv"} & set(figure.record["checksums"]):
            write_whole(folder / f"{figure.name}{suffix}", figure.file(suffix).read_bytes())
    comparison = read_comparison(outdir)
    for picture in (f"compare/{name}.png" for name in comparison["drawn"]):
        write_whole(folder / picture, (outdir / picture).read_bytes())
    write_whole(folder / "robustness.png", (outdir / "review" / "robustness.png").read_bytes())
    records = [result.record for section in sections for result in section.results]
    run = {
        "effort": min(record["effort"] for record in records if record["effort"]),
        "seeds": sorted({record["seed"] for record in records} - {None}),
        "papers": {section.key: _paper(section) for section in sections if section.review},
        "figures": {section.key: len(section.figures) for section in sections},
        "derivations": sum(len(section.derivations) for section in sections),
        "checks": sum(len(one.rows()) for section in sections for one in section.derivations),
        "standard": {name: value for name, value in vars(standard).items() if name.isupper()},
        "comparison": comparison,
        "overview": overview(sections),
    }
    write_json(folder / "run.json", run)
    return folder


def main(root: Path, outdir: Path) -> None:
    """Write ``outdir/article/article.pdf``, in Typst's own fonts, to be alike anywhere."""
    folder = stage(root, outdir, gather(root, outdir))
    try:
        pdf = typst.compile(str(folder / "article.typ"), ignore_system_fonts=True)
    except typst.TypstError as error:
        sys.exit(f"The article cannot be built from this run.\n{error.diagnostic}")
    write_whole(outdir / "article" / "article.pdf", pdf)
