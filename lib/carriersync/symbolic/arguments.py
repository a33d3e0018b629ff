"""Checking a model's expressions, and making its floats exact while it is worked on."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from mpmath.libmp import prec_to_dps

from carriersync.symbolic.numbers import DIGITS, Expression, Matrix, floated


class Model:
    """Reads one call's arguments. It puts in the values of ``at``, and remembers any floats."""

    def __init__(self, at: Mapping[Any, Any] | None = None) -> None:
        self.has_floats = False
        self.digits = DIGITS
        """How many digits of its floats can be trusted, where they are results and not settings."""
        self._symbols: set[Any] = set()
        if not isinstance(at := {} if at is None else at, Mapping):
            raise ValueError(f"at must map symbols to numbers, as {{N: 64}}, not be {at!r}")
        self.at = {symbol: self.expression(f"at[{symbol}]", at[symbol]) for symbol in at}
        for symbol, value in self.at.items():
            if not isinstance(symbol, sp.Symbol) or not value.is_number:
                raise ValueError(f"at must map symbols to numbers, not {symbol!r} to {value}")
            if sp.check_assumptions(value, **symbol.assumptions0) is False:
                raise ValueError(f"at gives {symbol} the value {value}, against its declaration")
        self._note(self.at)
        self.digits = DIGITS
        self.has_floats |= bool(self.at)

    def _note(self, symbols: Iterable[Any]) -> None:
        self._symbols |= {x for x in symbols if x.is_Symbol and not x.is_Dummy}
        names = sorted(map(str, self._symbols))
        if twins := [name for name in names if names.count(name) > 1]:
            raise ValueError(
                f"the symbol {twins[0]} is declared differently in two places, so SymPy takes it "
                "for two. Use the same symbol in both"
            )

    def expression(self, name: str, value: object, *, ends: bool = False) -> Expression:
        """Check one expression. Floats become fractions, so that a singular matrix stays so."""
        try:
            found = sp.sympify(value, strict=True)
        except sp.SympifyError:
            found = None
        if not isinstance(found, sp.Expr) or found.is_Matrix:
            raise ValueError(f"{name} must be a number or a SymPy expression, not {value!r}")
        limits = {end for part in found.atoms(sp.Sum, sp.Integral) for end in part.limits}
        if not ends and found.xreplace(dict.fromkeys(limits, sp.Tuple(sp.Dummy(), 0, 1))).has(
            sp.nan, sp.oo, -sp.oo, sp.zoo
        ):
            raise ValueError(f"{name} must be finite, but is {found}")
        self._note(found.free_symbols - {x.base.label for x in found.atoms(sp.Indexed)})
        self.has_floats |= found.has(sp.Float)
        return found.xreplace({x: self._exact(x) for x in found.atoms(sp.Float)})

    def _exact(self, number: Expression) -> Expression:
        """Return the simple fraction that a float stands for, such as 10/3, or else its digits."""
        digits, whole = min(prec_to_dps(number._prec), DIGITS), sp.Rational(number)
        decade = sp.S(10) ** int(sp.log(abs(number), 10)) if number else 1
        simple = (whole / decade).limit_denominator(10 ** (digits // 3)) * decade
        if abs(simple - whole) <= abs(whole) * sp.S(10) ** (-digits):
            return simple
        self.digits = min(self.digits, digits)
        return sp.Rational(str(number))

    def matrix(self, name: str, value: Any, shape: tuple[int, int] | None = None) -> Matrix:
        """Check a matrix, given as one or as nested lists. Without ``shape`` it is a column."""
        entries = np.array(value.tolist() if isinstance(value, sp.MatrixBase) else value, object)
        if shape is None:
            if not entries.ndim or not entries.size or entries.size != max(entries.shape):
                raise ValueError(f"{name} must be a list with one expression for each sample")
            shape = (entries.size, 1)
        elif entries.shape != shape:
            raise ValueError(f"{name} must be a matrix of shape {shape}, not {entries.shape}")
        return sp.Matrix(
            *shape, [self.expression(f"each entry of {name}", x) for x in entries.flat]
        )

    def parameters(self, parameters: Any) -> list[Any]:
        """Check that the parameters are distinct real symbols, and the very ones in the model."""
        if isinstance(parameters, set | frozenset):
            raise ValueError("parameters must be a list, since their order is that of the matrix")
        listed = isinstance(parameters, Iterable | sp.MatrixBase) and not isinstance(
            parameters, str
        )
        found = list(parameters) if listed else [parameters]
        for one in found:
            if not isinstance(one, sp.Symbol) or not one.is_real or one.is_integer:
                raise ValueError(
                    f"parameters must be real symbols that vary continuously, but {one!r} is not "
                    "one. Declare each as Symbol(name, real=True), and a complex one as a + I*b"
                )
        if not found or len(set(found)) < len(found):
            raise ValueError(f"parameters must list at least one symbol, and none twice: {found}")
        self._note(found)
        return found

    def over(self, over: Any, parameters: Sequence[Any]) -> tuple[Any, Expression, Expression]:
        """Check a variable and its limits, against each other and against its declaration."""
        if not isinstance(over, Sequence) or len(over) != 3 or not isinstance(over[0], sp.Symbol):
            raise ValueError(
                f"over must be (a symbol, its first value, its last value), not {over}"
            )
        index, first, last = (self.expression("over", part, ends=True) for part in over)
        if index in parameters or index in self.at:
            raise ValueError(f"over runs through {index}, so it cannot be a parameter or be in at")
        if (first + sp.I * last).has(*parameters):
            raise ValueError(
                "the limits in over depend on a parameter. The bound's proof differentiates under "
                "the sum or integral, and does not hold where the support moves"
            )
        first, last = first.subs(self.at), last.subs(self.at)
        if (last - first).is_extended_negative:
            raise ValueError(f"over must run upwards, not from {first} to {last}")
        if (
            index.is_nonnegative
            and (first.is_extended_negative or first.could_extract_minus_sign())
        ) or (index.is_nonpositive and last.is_extended_positive):
            raise ValueError(
                f"{index} is declared to have one sign, but over runs from {first} to {last}. "
                "SymPy has already simplified the model with that sign, so declare it without"
            )
        if index.is_positive and index.is_integer and first == 0:
            # Released programs do this, and few models can tell.
            warnings.warn(
                f"{index} is declared positive, but starts at 0, where SymPy may have simplified "
                "the model wrongly. Declare it nonnegative=True",
                stacklevel=4,
            )
        return index, first, last

    def result(self, found: Any) -> Any:
        """Give floats for floats. A matrix of numbers alone keeps its digits, for `bound`."""
        if found.has(sp.nan, sp.zoo):
            raise ValueError("the model has no finite slope at one of its samples")
        if isinstance(found, sp.MatrixBase) and self.has_floats:
            return found.applyfunc(lambda x: floated(x, 15 if found.free_symbols else DIGITS))
        return floated(found, min(self.digits - 2, 15)) if self.has_floats else found
