"""Making every failure of a symbolic computation a ValueError, and a hang one of them."""

import ctypes
import functools
import os
import threading
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
_ADVICE = (
    "Give numbers with at={symbol: value}, and declare every real constant with real=True or "
    "positive=True"
)


class _OutOfTime(BaseException):
    """Not an Exception, since SymPy catches those in places."""


def guarded(function: Callable[P, R]) -> Callable[P, R]:
    """Stop a function that takes too long, and name it in whatever else it raises."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        seconds = float(os.environ.get("CARRIERSYNC_SYMBOLIC_SECONDS", "15"))
        end, caller, done = time.process_time() + seconds, threading.get_ident(), threading.Event()

        def watch() -> None:
            # Unlike a signal, this reaches any thread, on any system.
            while not done.wait(0.1):
                if time.process_time() > end and not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(caller), ctypes.py_object(_OutOfTime)
                    )
                    return

        try:
            try:
                threading.Thread(target=watch, daemon=True).start()
                return function(*arguments, **keywords)
            finally:
                done.set()
        except ValueError:
            raise
        except _OutOfTime:
            raise ValueError(
                f"{function.__name__} found no answer in {seconds:g} s. {_ADVICE}"
            ) from None
        except Exception as error:
            raise ValueError(f"{function.__name__} failed with {error!r}. {_ADVICE}") from error

    return call
