"""usage: carriersync TARGET [Snakemake's arguments]

Runs the project's workflow, and writes the results under the current folder.

  figures       the 23 figures of the five papers
  derivations   the SymPy derivations
  review        the report, with a verdict on every claim
  robustness    the same, with each of our choices varied
  judge         one paper's verdicts, for trying a setting of your own
  article       the replication article, as a PDF
  compare       our curves, beside any that you have traced from the papers
  beyond        the figures that go beyond the papers
  verify        compare fresh results with the reference
  recording     estimate the offsets in an IQ file

  carriersync figures --config effort=0.02
  carriersync recording --config file=capture.dat format=ci16_le sample_rate=20e6
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

_STUDY_MODULES = ("snakemake", "papermill", "ipykernel", "matplotlib", "pandas", "sympy")


_HERE = Path(__file__).resolve().parent
_PROJECT = _HERE / "_project" if (_HERE / "_project").is_dir() else _HERE.parents[1]
"""The Snakefile's folder: inside an installed package, or around a checkout's."""


def _require(extra: str, modules: tuple[str, ...]) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        sys.exit(
            f"This needs the '{extra}' extra of carriersync ({', '.join(missing)} not found). "
            f"Install the package again with it: in a checkout, pip install '.[{extra}]'"
        )


def _with_profile_found(arguments: list[str]) -> list[str]:
    """Lead ``--workflow-profile`` to the package's own profiles, where it names no other.

    Snakemake silently drops a profile that it cannot find, and would run a cluster's work here.
    With none named, it would take that of any other project in the current folder.
    """
    option = "--workflow-profile"
    words: list[str] = []
    for word in arguments:
        words += word.split("=", 1) if word.startswith(f"{option}=") else [word]
    for place, name in enumerate(words[1:], start=1):
        if words[place - 1] == option and name != "none":
            folders = [Path(), Path("profiles"), _PROJECT, _PROJECT / "profiles"]
            if not (found := [folder / name for folder in folders if (folder / name).exists()]):
                sys.exit(f"There is no profile {name!r}, here or in {_PROJECT / 'profiles'}")
            words[place] = str(found[0])
    return words if option in words else [f"{option}={_PROJECT / 'profiles/default'}", *words]


def main() -> None:
    """Replace this process with Snakemake."""
    arguments = sys.argv[1:]
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__, end="")
        sys.exit(0 if arguments else 2)
    _require("study", _STUDY_MODULES)
    arguments = _with_profile_found(arguments)
    if any(Path(word).name == "slurm" for word in arguments):
        _require("slurm", ("snakemake_executor_plugin_slurm",))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    try:
        (cache / "snakemake").mkdir(parents=True, exist_ok=True)
    except OSError:
        sys.exit(f"Snakemake cannot write to {cache}: set XDG_CACHE_HOME to a folder that it can")
    snakefile = str(_PROJECT / "Snakefile")
    os.execl(sys.executable, sys.executable, "-m", "snakemake", "-s", snakefile, *arguments)
