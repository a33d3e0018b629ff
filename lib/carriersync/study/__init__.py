"""Contests between estimators, and what the notebooks are built from. Needs the ``study`` extra.

`contest` scores your estimators beside a paper's, on one of `carriersync.problems`. For an
estimator in another language, `save_draws` writes the trials to a file, and `StoredEstimates`
enters the answers that come back.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carriersync.study.contests import contest
    from carriersync.study.exchange import StoredEstimates, save_draws
    from carriersync.study.standings import Standings

__all__ = ["Standings", "StoredEstimates", "contest", "save_draws"]
_MODULES = dict(zip(__all__, ["standings", "exchange", "contests", "exchange"], strict=True))


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    except ModuleNotFoundError as error:
        raise ImportError(f"{name} needs the 'study' extra of carriersync: {error}") from error
