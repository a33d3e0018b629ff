"""Carrier frequency offset, phase noise and channel estimators, with their Cramér-Rao bounds.

``models`` makes signals, ``estimators`` recovers their parameters and ``bounds`` says how well
that can be done. ``problems`` defines each paper's experiment. ``recordings`` reads IQ files and
finds packets in them, and ``symbolic`` derives the bound for a model of your own. Each loads on
first use, so that ``import carriersync`` stays quick.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from carriersync import bounds, estimators, models, problems, recordings

__all__ = ["bounds", "estimators", "models", "problems", "recordings"]


def __getattr__(name: str) -> ModuleType:
    # symbolic needs an extra, so `from carriersync import *` must not ask for it.
    if name in (*__all__, "symbolic"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
