"""Checking a model's expressions, and making its floats exact while it is worked on."""

import warnings
from typing import Any

import numpy as np
import sympy as sp

from carriersync.symbolic.numbers import evaluated, floated


class Model:
    """Reads one call's arguments, and remembers whether they held any floats."""

    def __init__(self, parameters: Any, at: Any = None) -> None:
        self._symbols: dict[str, sp.Symbol] = {}
        self.has_floats = bool(at)
        self.parameters = list(parameters) if np.iterable(parameters) else [parameters]
        for one in self.parameters:
            if not isinstance(one, sp.Symbol) or not one.is_real or one.is_integer:
                raise ValueError(f"parameters must be real symbols that vary continuously: {one!r}")
            self.expression("parameters", one)
        if isinstance(parameters, set) or not 0 < len(self.parameters) == len({*self.parameters}):
            raise ValueError("parameters must be a list, in the matrix's order, with none twice")
        self.at = {x: self.expression(f"at[{x}]", value) for x, value in dict(at or {}).items()}
        for x, value in self.at.items():
            if not isinstance(x, sp.Symbol) or not value.is_number:
                raise ValueError(f"at must map symbols to numbers, not {x!r} to {value}")
            if sp.check_assumptions(value, self.expression("at", x)) is False:
                raise ValueError(f"at gives {x} the value {value}, against its declaration")

    def expression(self, name: str, value: object) -> sp.Expr:
        """Check one expression. Floats become fractions, so that a singular matrix stays so."""
        found = value if isinstance(value, str) else sp.sympify(value)
        if not isinstance(found, sp.Expr) or found.is_Matrix or found.has(sp.nan, sp.zoo):
            raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r}")
        for x in found.free_symbols - {x.base.label for x in found.atoms(sp.Indexed)}:
            if self._symbols.setdefault(str(x), x) != x and not x.is_Dummy:
                raise ValueError(f"{x} is declared differently in two places: use one symbol")
        self.has_floats |= found.has(sp.Float)
        return found.xreplace({x: _fraction(x) for x in found.atoms(sp.Float)})

    def matrix(self, name: str, value: Any, size: int | None = None) -> sp.Matrix:
        """Check a square matrix, given as one or as nested lists, or without ``size`` a column."""
        entries = np.array(value.tolist() if isinstance(value, sp.MatrixBase) else value, object)
        if size is None and not 0 < entries.size == max(entries.shape, default=0):
            raise ValueError(f"{name} needs one expression for each sample, unless over is given")
        if size is not None and entries.shape != (size, size):
            raise ValueError(f"{name} must be a matrix of shape {size, size}, not {entries.shape}")
        checked = [self.expression(f"each entry of {name}", x) for x in entries.flat]
        return sp.Matrix(size or entries.size, size or 1, checked)

    def over(self, over: Any, *, whole: bool = False) -> tuple[sp.Expr, ...]:
        """Check a variable and its limits, against each other and against its declaration.

        Returns the variable, the symbol to work with in its place, and the limits. That symbol is
        real, or with ``whole`` an integer, whatever the variable was declared as.
        """
        taken = [*self.parameters, *self.at]
        if np.shape(over) != (3,) or not isinstance(over[0], sp.Symbol) or over[0] in taken:
            raise ValueError("over must be (x, first, last), with x in neither parameters nor at")
        x, first, last = (self.expression("over", part) for part in over)
        if sp.Tuple(first, last).has(*self.parameters):
            raise ValueError("over depends on a parameter: no bound holds where the support moves")
        first, last = first.subs(self.at), last.subs(self.at)
        if (last - first).is_negative or (whole and False in (first.is_integer, last.is_integer)):
            raise ValueError(f"over must run upwards (samples by whole numbers): {first} to {last}")
        below = x.is_nonnegative and first.could_extract_minus_sign()
        if below or (x.is_nonpositive and last.is_extended_positive):
            raise ValueError(f"{x} is declared to have one sign, but runs from {first} to {last}")
        if x.is_positive and x.is_integer and first == 0:
            # Released programs do this, and few models can tell.
            warnings.warn(f"{x} starts at 0: declare it nonnegative=True", stacklevel=4)
        kind = "integer" if whole else "real"
        return x, x if x.assumptions0.get(kind) else sp.Symbol(x.name, **{kind: True}), first, last

    def result(self, found: sp.Matrix, digits: int = 15) -> sp.Matrix:
        """Give floats for floats. A matrix of numbers alone keeps its digits, for `bound`."""
        if found.has(sp.nan, sp.zoo):
            raise ValueError("the model has no finite slope at one of its samples")
        if not self.has_floats:
            return found
        return found.applyfunc(lambda x: floated(x, digits) if found.free_symbols else evaluated(x))


def _fraction(number: sp.Float) -> sp.Rational:
    """Return the simple fraction that a float stands for, such as 10/3, or else all its digits."""
    simple, whole = sp.Rational(number).limit_denominator(10**5), sp.Rational(str(number))
    return simple if str(sp.Float(simple, precision=number._prec)) == str(number) else whole
