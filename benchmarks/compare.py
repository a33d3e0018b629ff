"""Measure the fast routines against their baselines, on one thread.

    python benchmarks/compare.py [NAME ...]

Prints a Markdown table, and fails if two sides disagree or a target is missed. A NAME picks
``bench_NAME.py``.
"""

import importlib
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from timing import Comparison

HERE = Path(__file__).resolve().parent


def amount(value: float, unit: str) -> str:
    """Format a time or a size."""
    return f"{value * 1e3:.3g} ms" if unit == "s" else f"{value / 1e6:.3g} MB"


def row(found: Comparison) -> str:
    """Format one comparison."""
    sense, bound = ("the cost", "at most") if found.ceiling else ("faster", "at least")
    cells = [
        found.routine,
        amount(found.ours, found.unit),
        found.baseline,
        amount(found.theirs, found.unit),
        f"{found.ratio:,.{1 if found.ratio < 100 else 0}f} × {sense}",
        f"{bound} {found.target:g}" + ("" if found.met else ": **missed**"),
        found.agreement,
    ]
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> int:
    """Run the named benchmarks, or all."""
    known = [path.stem.removeprefix("bench_") for path in sorted(HERE.glob("bench_*.py"))]
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Known: {', '.join(known)}")
    sys.path.append(str(HERE.parent / "tests"))  # the literal transcriptions
    modules = [importlib.import_module(f"bench_{name}") for name in names or known]
    print("| Routine | Takes | Baseline | Takes | Ratio | Target | Same answer |")
    print("|---|---:|---|---:|---:|---|---|")
    met = []
    with threadpool_limits(1):
        for module in modules:
            for found in module.comparisons():
                print(row(found), flush=True)
                met.append(found.met)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
