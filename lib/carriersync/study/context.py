"""What the workflow tells a notebook that it runs. A notebook run by hand has no context."""

import json
import os
from typing import NamedTuple

VARIABLE = "CARRIERSYNC_JOB"


class Context(NamedTuple):
    """Where a job's notebook reads and writes, and which points are its share."""

    outdir: str
    """The folder of finished results."""
    store: str
    """The folder of finished points."""
    stem: str
    """Where outputs go, less their suffix. The job moves them into place if all cells pass."""
    shard: int
    shards: int
    varied: str = ""
    """If the job tries an alternative to one of our choices, the folder of its results."""


def current() -> Context | None:
    """Return the context of the running job, if there is one."""
    text = os.environ.get(VARIABLE)
    return Context(*json.loads(text)) if text else None
