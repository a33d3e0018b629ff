"""Making every failure of a symbolic computation a ValueError, and a hang one of them."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Iterator

_ADVICE = "Give numbers with at=, and declare each real constant with real=True or positive=True"


@contextlib.contextmanager
def guarded(share: float = 1) -> Iterator[None]:
    """Stop after a share of the time limit, and add advice to whatever else SymPy raises."""
    seconds = share * float(os.environ.get("CARRIERSYNC_SYMBOLIC_SECONDS", "18"))
    # Unlike a signal, this reaches any thread, on any system. It raises what is no Exception,
    # since SymPy catches those in places.
    target = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(SystemExit)
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, target)
    timer.start()
    try:
        yield
    except ValueError:
        raise
    except SystemExit:
        raise ValueError(f"SymPy found no answer in {seconds:g} s. {_ADVICE}") from None
    except Exception as error:
        raise ValueError(f"SymPy failed with {error!r}. {_ADVICE}") from error
    finally:
        timer.cancel()
