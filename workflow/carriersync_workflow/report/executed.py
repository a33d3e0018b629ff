"""Derivations are kept executed, so that they can be read without running. This keeps them so.

python -m carriersync_workflow report.executed (check | refresh) ROOT OUTDIR NAME ...
"""

import json
from pathlib import Path
from typing import Any

from carriersync.study.files import write_whole
from carriersync_workflow.notebook import read_cells

_WIDGET = "application/vnd.jupyter.widget-view+json"


def with_outputs(source: Path, executed: Path) -> dict[str, Any]:
    """Return a notebook with the outputs of its executed copy, and nothing else of that run."""
    notebook: dict[str, Any] = json.loads(source.read_bytes())
    for cell, ran in zip(notebook["cells"], read_cells(executed), strict=True):
        if cell["cell_type"] == "code":
            # A widget is nothing without the kernel that made it.
            outputs = [x for x in ran["outputs"] if _WIDGET not in x.get("data", ())]
            cell |= {"execution_count": ran["execution_count"], "outputs": outputs}
    return notebook


def _without_pixels(text: str) -> Any:
    """Read a notebook without its pictures, whose bytes depend on the machine that drew them."""
    return json.loads(text, object_hook=lambda part: part | {"image/png": "image/png" in part})


def main(action: Path, root: Path, outdir: Path, *names: Path) -> int:
    """Refresh the outputs that the named derivations keep, or fail if any is stale."""
    stale = []
    for name in names:
        source = Path(root, "notebooks", f"{name}.ipynb")
        current = with_outputs(source, Path(outdir, "derivations", f"{name}.ipynb"))
        text = json.dumps(current, indent=1, ensure_ascii=False, sort_keys=True)
        if str(action) == "refresh":
            write_whole(source, text + "\n")
        elif _without_pixels(text) != _without_pixels(source.read_text("utf-8")):
            stale.append(f"notebooks/{name}.ipynb")
    if stale:
        print(f"Stale outputs in {', '.join(stale)}. Run: snakemake refresh_derivations")
    return 1 if stale else 0
