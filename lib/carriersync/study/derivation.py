"""The ledger of a derivation notebook: each comparison is a check that can fail."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy
from IPython.display import Image, Markdown, display
from sympy.core.function import AppliedUndef

from carriersync.study import context
from carriersync.study.tables import write_csv

Symbolic: TypeAlias = Any
"""An expression, a matrix, or a list of those (one per size, say)."""

AGREES, HOLDS, DIFFERS = "agrees as printed", "holds (our result)", "differs from the printed form"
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
            x: sympy.S(rng.integers(2, 7)) if x.is_integer else sympy.S(rng.integers(10, 90)) / 97
            for x in sorted(unknowns, key=str)
        }

    sizes = [x for x in entry.free_symbols if x.is_Symbol and x.is_integer and not x.is_Indexed]
    for _ in range(3):
        sized = entry.subs(values(sizes)).doit()
        sized = sized.xreplace(values(sized.atoms(sympy.Indexed, AppliedUndef)))
        value = sized.subs(values(sized.free_symbols)).evalf(30, chop=1e-20)
        if value.is_number and value.is_finite and value != 0:
            return True
    return False


def latex(expression: Symbolic) -> str:
    """Typeset an expression with j for the imaginary unit. Text is taken to be TeX already."""
    if isinstance(expression, str):
        return expression
    return str(sympy.latex(expression, imaginary_unit="j", ln_notation=True))


@dataclass(frozen=True)
class Shown:
    """How a check is typeset. Where a check is given plain text instead, that is ``lhs``."""

    lhs: str = ""
    """The left-hand side, as TeX."""
    ours: Symbolic = None
    """A tidier form of the derived side. It is checked to be equal, unless it is written as TeX,
    which is for what SymPy cannot print: a matrix of any size, or a sum over its indices."""
    paper: Symbolic = None
    """The same for the other side, in the paper's own arrangement."""
    form: Callable[[Any], Any] | None = None
    """Applied to both sides before they are typeset, such as ``sympy.factor``."""
    example: int = 0
    """Which entry is typeset, where the check compares lists."""

    def side(self, checked: Symbolic, tidier: Symbolic) -> Symbolic:
        """Return what is typeset for one side of a check."""
        if isinstance(tidier, str):
            return tidier
        if isinstance(checked, list | tuple):
            checked = checked[self.example]
        if tidier is None:
            return self.form(checked) if self.form else checked
        _assert_equal(f"The form shown for {self.lhs}", checked, tidier)
        return tidier

    def equation(self, side: Symbolic) -> str:
        """Return one line of an aligned display."""
        return f"{self.lhs} = {latex(side)}" if self.lhs else latex(side)


Display: TypeAlias = Shown | str | None


def _assert_equal(equation: str, derived: Symbolic, other: Symbolic) -> None:
    for entry in _residuals(derived, other):
        if not _vanishes(entry):
            raise AssertionError(f"{equation} is not confirmed; the residual is {entry}")


def _typeset(derived: Symbolic, printed: Symbolic, shown: Display, alike: bool) -> str:
    """Typeset our expression above the paper's or, if they are alike, the paper's alone."""
    if shown is None:
        return ""
    shown = Shown(shown) if isinstance(shown, str) else shown
    ours = shown.equation(shown.side(derived, shown.ours))
    theirs = shown.equation(shown.side(printed, shown.paper))
    if alike:
        return f"$${theirs}$$"
    lines = rf"\text{{Derived:}}\quad & {ours} \\[1ex] \text{{Paper:}}\quad & {theirs}"
    return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"


class Checks:
    """Runs a derivation's comparisons, typesets them, and keeps the table of them.

    In every method, ``equation`` is the paper's number or a short name. ``scope`` says how far the
    check reaches: "every N", or which sizes, and any premise that was checked only at some sizes.
    It is required, and ``note`` may add a sentence.
    ``shown`` is the left-hand side as TeX, a `Shown` for more control, or None for a check whose
    equation stands just above it already.
    """

    def __init__(self, *, textbook: bool = False) -> None:
        self._holds = "holds" if textbook else HOLDS  # a textbook result is not ours to claim
        self._rows: dict[tuple[str, ...], None] = {}

    def _record(self, equation: str, outcome: str, maths: str, scope: str, note: str = "") -> None:
        self._rows[equation, scope, outcome, note] = None
        mark = "≠" if outcome == DIFFERS else "✓"
        verdict = f"> {mark} **{equation}**: {outcome}. Checked for {scope}. {note}"
        _show(f"{maths}\n\n{verdict}".strip())

    def agrees(
        self, equation: str, derived: Any, printed: Any, *, shown: Display = "", **words: str
    ) -> None:
        """Assert that a derived result is exactly the paper's, and typeset it once, as printed."""
        _assert_equal(equation, derived, printed)
        self._record(equation, AGREES, _typeset(derived, printed, shown, alike=True), **words)

    def holds(
        self, equation: str, derived: Any, stated: Any, *, shown: Display = "", **words: str
    ) -> None:
        """Assert an exact identity that the paper does not print, and typeset ``stated``."""
        _assert_equal(equation, derived, stated)
        shown = Shown(shown) if isinstance(shown, str) else shown
        mathematics = f"$${shown.equation(shown.side(stated, shown.ours))}$$" if shown else ""
        self._record(equation, self._holds, mathematics, **words)

    def differs(
        self, equation: str, derived: Any, printed: Any, *, shown: Display = "", **words: str
    ) -> None:
        """Assert that a derived result is not the paper's. ``note`` explains the difference."""
        if not any(map(_has_nonzero_value, _residuals(derived, printed))):
            raise AssertionError(f"{equation} was expected to differ, but no residual was found")
        self._record(equation, DIFFERS, _typeset(derived, printed, shown, alike=False), **words)

    def confirms(self, equation: str, condition: object, *, scope: str, note: str = "") -> None:
        """Assert a numerical statement, such as that a simulation lies within its interval.

        ``scope`` gives the setting and the tolerance. ``condition`` may be an array.
        """
        if not np.size(np.asarray(condition)) or not np.all(np.asarray(condition)):
            raise AssertionError(f"{equation} is not confirmed for {scope}")
        self._record(equation, "confirmed numerically", "", scope, note)

    def library(
        self,
        equation: str,
        derived: Symbolic,
        function: Callable[..., Any],
        *,
        name: str,
        draw: Callable[[np.random.Generator], Mapping[Any, Any]],
        draws: int = 10,
        tolerance: float = TOLERANCE,
    ) -> None:
        """Assert that a derived result and the library agree at random parameters.

        ``draw(rng)`` maps each symbol to a value, and ``function`` is called with those values in
        order. ``derived`` is an expression in the symbols, or a function made from one. ``name``
        is the library function under test. Raise the relative ``tolerance`` only for a routine that
        searches or takes differences.
        """
        rng = np.random.default_rng(0)
        points = [draw(rng) for _ in range(draws)]
        if isinstance(derived, sympy.Basic | sympy.MatrixBase | list | tuple):
            derived = sympy.lambdify(list(points[0]), derived, ["scipy", "numpy"], cse=True)
        for point in points:
            ours, theirs = (np.squeeze(f(*point.values())) for f in (derived, function))
            # An entry that should be zero is held to the rounding error of the largest one.
            allowed = tolerance * np.abs(ours) + 1e-13 * np.abs(ours).max()
            if ours.shape != theirs.shape or not np.all(np.abs(ours - theirs) <= allowed):
                raise AssertionError(f"{equation} gives {ours} but {name} {theirs}, at {point}")
        scope = f"{draws} random parameter sets, to {tolerance:.0e}".replace("e-0", "e-")
        self._record(equation, "matches the library", "", scope, f"`{name}`")

    def table(self) -> None:
        """Show the checks that ran and, in the workflow, hand them to the review."""
        if not self._rows:
            raise AssertionError("no check has run")
        lines = [("Equation", "Checked for", "Outcome", "Note"), ("---",) * 4, *self._rows]
        cells = [[cell.replace("|", "\\|") for cell in line] for line in lines]
        _show("\n".join(f"| {' | '.join(line)} |" for line in cells))
        if job := context.current():
            table = pd.DataFrame(list(self._rows), columns=["equation", "scope", "outcome", "note"])
            write_csv(Path(f"{job.stem}.csv"), table)


def show(label: str, expression: Symbolic) -> None:
    """Typeset ``label = expression``; the label is LaTeX, in the paper's symbols."""
    _show(f"$${label} = {latex(expression)}$$")


def picture(figure: Any, description: str) -> None:
    """Show a figure, with a sentence for those who cannot see it.

    It is kept inside the notebook, so it is reduced to a palette, at a third of the size.
    """
    import matplotlib.pyplot as plt
    import PIL.Image

    drawn, small = BytesIO(), BytesIO()
    figure.savefig(drawn, dpi=110)
    plt.close(figure)
    PIL.Image.open(drawn).convert("RGB").quantize(128).save(small, "png")
    display(Image(small.getvalue(), alt=description))  # type: ignore[no-untyped-call]
