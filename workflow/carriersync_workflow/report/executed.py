"""Derivations are kept executed, so that they can be read without running. This keeps them so.

python -m carriersync_workflow.report.executed (check | refresh) ROOT OUTDIR NAME ...
"""

import json
import sys
from pathlib import Path
from typing import Any

from carriersync.study.files import write_whole

_WIDGET = "application/vnd.jupyter.widget-view+json"


def with_outputs(source: Path, executed: Path) -> dict[str, Any]:
    """Return a notebook with the outputs of its executed copy, and nothing else of that run."""
    notebook: dict[str, Any] = json.loads(source.read_bytes())
    for cell, ran in zip(
        notebook["cells"], json.loads(executed.read_bytes())["cells"], strict=True
    ):
        if cell["cell_type"] == "code":
            # A widget is nothing without the kernel that made it.
            outputs = [x for x in ran["outputs"] if _WIDGET not in x.get("data", ())]
            cell |= {"execution_count": ran["execution_count"], "outputs": outputs}
    return notebook


def _without_pixels(value: Any) -> Any:
    """Blank out the pictures, whose bytes depend on the machine that drew them."""
    if isinstance(value, dict):
        return {k: "" if k == "image/png" else _without_pixels(v) for k, v in value.items()}
    return [_without_pixels(entry) for entry in value] if isinstance(value, list) else value


def main(action: str, root: str, outdir: str, *names: str) -> int:
    """Refresh the outputs that the named derivations keep, or fail if any is stale."""
    stale = []
    for name in names:
        source = Path(root, "notebooks", f"{name}.ipynb")
        current = with_outputs(source, Path(outdir, "derivations", f"{name}.ipynb"))
        if action == "refresh":
            text = json.dumps(current, indent=1, ensure_ascii=False, sort_keys=True)
            write_whole(source, text + "\n")
        elif _without_pixels(current) != _without_pixels(json.loads(source.read_bytes())):
            stale.append(f"notebooks/{name}.ipynb")
    if stale:
        print(f"Stale outputs in {', '.join(stale)}. Run: snakemake refresh_derivations")
    return 1 if stale else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
