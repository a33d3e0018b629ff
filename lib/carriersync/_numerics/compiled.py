"""The one way in which sequential recursions are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function with numba, and cache the machine code on disk.

    Two rules keep the cache sound. A kernel calls only kernels of its own file, because numba
    does not notice that a callee elsewhere has changed. It is always given the same types
    (C-contiguous, writable arrays), because two jobs that cache different signatures at once can
    mix them up; one that needs two types always meets them in the same order.
    Sums are never reordered, so results do not depend on how loops were vectorised.
    """
    options = {"error_model": "numpy", "fastmath": {"contract"}}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the install nor the home folder is writable, so each process compiles afresh.
        compiled = numba.njit(**options)(function)
    return cast(Callable[P, R], compiled)
