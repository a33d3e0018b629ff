"""One run at a time per output folder.

Snakemake's own lock outlives ``kill -9``. This one is the kernel's, so it ends with its process.
"""

import fcntl
import functools
import os
import socket
from pathlib import Path
from typing import TextIO

OWNER_VARIABLE = "CARRIERSYNC_OWNER"


@functools.cache
def hold(work: Path) -> TextIO:
    """Take the lock in an output folder's ``work`` folder, until this process ends."""
    work.mkdir(parents=True, exist_ok=True)
    file = (work / "lock").open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise OSError(
            f"Another run is already writing to {work.parent}. "
            "Wait for it, stop it, or choose another folder with --config outdir=..."
        ) from None
    os.environ[OWNER_VARIABLE] = f"{os.getpid()} {socket.gethostname()}"
    return file


def owner_is_gone() -> bool:
    """Tell whether the run that started this job has died. A cluster's jobs are its own to end."""
    process, _, host = os.environ.get(OWNER_VARIABLE, "").partition(" ")
    if host != socket.gethostname() or "SLURM_JOB_ID" in os.environ:
        return False
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return True
    return False
