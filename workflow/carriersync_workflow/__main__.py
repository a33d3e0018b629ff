"""Run one of the workflow's steps, as the Snakefile does.

    python -m carriersync_workflow MODULE ARGUMENT ...

The module's ``main`` gets the arguments, each of which is a path or a name like one.
"""

import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    # The names in a user's files are printed, whatever the terminal's encoding.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(import_module(f"{__package__}.{sys.argv[1]}").main(*map(Path, sys.argv[2:])))
