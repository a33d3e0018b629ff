"""The ledger of a derivation notebook: each comparison is a check that can fail."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy
from IPython.display import Markdown, display
from sympy.core.function import AppliedUndef

from carriersync.study import context
from carriersync.study.tables import write_csv

Symbolic: TypeAlias = Any
"""An expression, a matrix, or a list of those (one per size, say)."""

TOLERANCE = 1e-9
# Cheap rewrites come first: simplify is slow, and seldom needed.
_REWRITES: tuple[Callable[[Any], Any], ...] = (
    lambda entry: sympy.expand(entry.doit()),
    lambda entry: sympy.expand(sympy.numer(sympy.together(entry.doit()))),
    lambda entry: sympy.expand(sympy.numer(sympy.together(entry.doit().rewrite(sympy.exp)))),
    lambda entry: sympy.simplify(entry.doit()),
)


def _show(text: str) -> None:
    display(Markdown(text))  # type: ignore[no-untyped-call]


def _residuals(derived: Symbolic, other: Symbolic) -> list[Any]:
    """Return the differences of all entries. A lone 0 stands for zeros of any shape."""
    if isinstance(derived, sympy.MatrixBase):
        if isinstance(other, sympy.MatrixBase) and derived.shape != other.shape:
            raise AssertionError(f"shapes differ: {derived.shape} and {other.shape}")
    elif not isinstance(derived, list | tuple):
        return [sympy.sympify(derived) - other]
    others = [0] * len(derived) if other == 0 else other
    if not len(derived):
        raise AssertionError("nothing to compare")
    return [entry for pair in zip(derived, others, strict=True) for entry in _residuals(*pair)]


def _vanishes(entry: Any) -> bool:
    return bool(entry == 0) or any(rewrite(entry) == 0 for rewrite in _REWRITES)


def _has_nonzero_value(entry: Any) -> bool:
    """Look for a point where an expression is not zero. Failing to simplify it proves nothing."""
    rng = np.random.default_rng(0)

    def values(unknowns: Iterable[Any]) -> dict[Any, Any]:
        return {
            unknown: sympy.Integer(int(rng.integers(2, 7)))
            if unknown.is_integer
            else sympy.Rational(int(rng.integers(10, 90)), 97)
            for unknown in sorted(unknowns, key=str)
        }

    for _ in range(3):
        sized = entry.subs(
            values(
                s
                for s in entry.free_symbols
                if s.is_Symbol and s.is_integer and not isinstance(s, sympy.Indexed)
            )
        ).doit()
        sized = sized.xreplace(values(sized.atoms(sympy.Indexed, AppliedUndef)))
        value = sized.subs(values(sized.free_symbols)).evalf(30, chop=1e-20)
        if value.is_number and value.is_finite and value != 0:
            return True
    return False


class Checks:
    """Runs a derivation's comparisons and keeps the table of them.

    In every method, ``equation`` is the paper's number or a short name, and ``scope`` says how far
    the check reaches: "every N", or which sizes.
    """

    def __init__(self) -> None:
        self._rows: dict[tuple[str, ...], None] = {}

    def _record(self, equation: str, scope: str, outcome: str, note: str) -> None:
        self._rows[equation, scope, outcome, note] = None
        _show(f"**Checked: {equation}** ({scope}): {outcome}. {note}".strip())

    def _assert_equal(self, equation: str, derived: Symbolic, other: Symbolic) -> None:
        for entry in _residuals(derived, other):
            if not _vanishes(entry):
                raise AssertionError(f"{equation} is not confirmed; the residual is {entry}")

    def agrees(
        self, equation: str, derived: Symbolic, printed: Symbolic, *, scope: str, note: str = ""
    ) -> None:
        """Assert that a derived result is exactly the paper's."""
        self._assert_equal(equation, derived, printed)
        self._record(equation, scope, "agrees as printed", note)

    def holds(
        self, equation: str, derived: Symbolic, stated: Symbolic, *, scope: str, note: str = ""
    ) -> None:
        """Assert an exact identity that the paper does not print, such as a corrected form."""
        self._assert_equal(equation, derived, stated)
        self._record(equation, scope, "holds, not as an equation of the paper", note)

    def differs(
        self, equation: str, derived: Symbolic, printed: Symbolic, *, scope: str, note: str
    ) -> None:
        """Assert that a derived result is not the paper's, and show the residual."""
        found = next(filter(_has_nonzero_value, _residuals(derived, printed)), None)
        if found is None:
            raise AssertionError(f"{equation} was expected to differ, but no residual was found")
        shortest = min(sympy.factor(found), sympy.simplify(found), key=sympy.count_ops)
        _show(f"Derived minus printed:\n\n$${sympy.latex(shortest, imaginary_unit='j')} \\neq 0$$")
        self._record(equation, scope, "differs from the printed form", note)

    def library(
        self,
        equation: str,
        derived: Symbolic,
        function: Callable[..., Any],
        *,
        name: str,
        draw: Callable[[np.random.Generator], Mapping[Any, Any]],
        draws: int = 10,
    ) -> None:
        """Assert that a derived result and the library agree to 1e-9 at random parameters.

        ``draw(rng)`` maps each symbol to a value, and ``function`` is called with those values in
        order. ``derived`` is an expression in the symbols, or a function made from one. ``name``
        is the library function under test.
        """
        rng = np.random.default_rng(0)
        points = [draw(rng) for _ in range(draws)]
        if isinstance(derived, sympy.Basic | sympy.MatrixBase | list | tuple):
            derived = sympy.lambdify(list(points[0]), derived, ["scipy", "numpy"], cse=True)
        for point in points:
            ours, theirs = (np.squeeze(f(*point.values())) for f in (derived, function))
            # An entry that should be zero is held to the rounding error of the largest one.
            slack = TOLERANCE * np.abs(ours) + 1e-13 * np.abs(ours).max()
            if ours.shape != theirs.shape or not np.all(np.abs(ours - theirs) <= slack):
                raise AssertionError(f"{equation} gives {ours} but {name} {theirs}, at {point}")
        scope = f"{draws} random parameter sets, to 1e-9"
        self._record(equation, scope, "matches the library", f"`{name}`")

    def table(self) -> None:
        """Show the checks that ran and, in the workflow, hand them to the review."""
        if not self._rows:
            raise AssertionError("no check has run")
        lines = [("Equation", "How it was checked", "Outcome", "Note"), ("---",) * 4, *self._rows]
        cells = [[cell.replace("|", "\\|") for cell in line] for line in lines]
        _show("\n".join(f"| {' | '.join(line)} |" for line in cells))
        if job := context.current():
            table = pd.DataFrame(list(self._rows), columns=["equation", "scope", "outcome", "note"])
            write_csv(Path(f"{job.stem}.csv"), table)


def show(label: str, expression: Symbolic) -> None:
    """Typeset ``label = expression``; the label is LaTeX, in the paper's symbols."""
    _show(f"$${label} = {sympy.latex(expression, imaginary_unit='j')}$$")
