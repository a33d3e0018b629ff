"""Plant errors in a copy of the library, and count how many of them fail a derivation.

    python tests/planted/plant.py [PAPER ...]

Each entry of PAPER.toml, beside this file, names a ``file`` under lib/carriersync, the ``old`` text
that stands there once, the ``new`` text, and the ``derivation`` that should notice. An error counts
as caught only if one of that derivation's checks fails: a crash does not count.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def outcome(error, library):
    path = library / "carriersync" / error["file"]
    original, times = path.read_text("utf-8"), path.stat()
    if original.count(error["old"]) != 1:
        return "STALE"
    notebook = ROOT / "notebooks" / f"{error['derivation']}.ipynb"
    cells = json.loads(notebook.read_bytes())["cells"]
    script = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    path.write_text(original.replace(error["old"], error["new"]), "utf-8")
    done = subprocess.run(
        [sys.executable, "-"],
        input=script,
        cwd=notebook.parent,
        env=os.environ | {"PYTHONPATH": str(library), "MPLBACKEND": "agg", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=900,
    )
    path.write_text(original, "utf-8")
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    if not done.returncode:
        return "MISSED"
    return "caught" if "\nAssertionError" in done.stderr else "CRASHED"


def main(papers):
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        library = shutil.copytree(ROOT / "lib", Path(folder, "lib"))
        for path in [HERE / f"{paper}.toml" for paper in papers] or sorted(HERE.glob("*.toml")):
            for error in tomllib.loads(path.read_text("utf-8"))["error"]:
                outcomes.append(outcome(error, library))
                print(f"{outcomes[-1]:8} {error['file']}: {error['what']}", flush=True)
    print(f"{outcomes.count('caught')} of {len(outcomes)} planted errors failed a derivation")
    return int(set(outcomes) != {"caught"})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
