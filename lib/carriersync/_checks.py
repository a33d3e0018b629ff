"""Argument checks. Each returns the value in its working type, or raises a ValueError naming it."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carriersync._types import ComplexArray, FloatArray, IntArray


def _numbers(name: str, value: object, kinds: str, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of {what}") from error
    if array.dtype.kind not in kinds:
        found = repr(value) if array.ndim == 0 else f"an array of {array.dtype}"
        raise ValueError(f"{name} must hold {what}, not {found}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def _single(name: str, array: NDArray[Any]) -> Any:
    if array.ndim:
        raise ValueError(f"{name} must be a single number, not an array of shape {array.shape}")
    return array.item()


def samples(name: str, value: ArrayLike, *, length: int = 1, axes: int = 1) -> ComplexArray:
    """Check complex samples with at least ``axes`` axes, the last at least ``length`` long."""
    array = _numbers(name, value, "iufc", "numbers")
    if array.ndim < axes:
        raise ValueError(f"{name} needs at least {axes} axes, but has shape {array.shape}")
    if array.ndim and array.shape[-1] < length:
        raise ValueError(f"{name} needs at least {length} samples, but has {array.shape[-1]}")
    # A kernel is always given writable arrays; see `_numerics.compiled`.
    return np.array(array, np.complex128, order="C", copy=None if array.flags.writeable else True)


def reals(name: str, value: ArrayLike) -> FloatArray:
    """Check finite real numbers of any shape."""
    return np.asarray(_numbers(name, value, "iuf", "real numbers"), dtype=np.float64)


def integers(name: str, value: ArrayLike) -> IntArray:
    """Check integers of any shape."""
    return np.asarray(_numbers(name, value, "iu", "integers"), dtype=np.int64)


def number(name: str, value: complex) -> complex:
    """Check one finite complex number."""
    return complex(_single(name, _numbers(name, value, "iufc", "a number")))


def real(name: str, value: float) -> float:
    """Check one finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)  # the usual case, at a twentieth of the cost
    return float(_single(name, _numbers(name, value, "iuf", "a real number")))


def non_negative(name: str, value: float) -> float:
    """Check a number that may be zero, such as a phase step's variance."""
    if (result := real(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return result


def positive(name: str, value: float) -> float:
    """Check a number above zero, such as a variance that is divided by."""
    if (result := real(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, but is {value}")
    return result


def count(name: str, value: int, *, least: int = 1) -> int:
    """Check an integer that is at least ``least``."""
    plain = type(value) is int and abs(value) < 2**63
    result = value if plain else int(_single(name, _numbers(name, value, "iu", "an integer")))
    if result < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    return result


def choice(name: str, value: str, options: Collection[str]) -> str:
    """Check that a string is one of ``options``."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def flag(name: str, value: bool) -> bool:
    """Check a switch. A string or a number in its place is probably a mistake."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def generator(rng: np.random.Generator) -> np.random.Generator:
    """Check the source of randomness."""
    if not isinstance(rng, np.random.Generator):
        raise ValueError(f"rng must be a numpy.random.Generator, not {rng!r}")
    return rng


def batch_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the batch shapes of the named arguments against each other."""
    if len(distinct := set(shapes.values())) == 1:
        return distinct.pop()
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError as error:
        listed = " and ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading axes of {listed} do not fit together") from error
