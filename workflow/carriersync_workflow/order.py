"""An order: everything that a job needs to know to run one notebook."""

import json
from pathlib import Path
from typing import Any, NamedTuple


class Order(NamedTuple):
    """Paths are absolute. The order is a file, so no setting passes through a shell."""

    name: str
    """Such as ``lin/fig02``."""
    notebook: str
    parameters: dict[str, Any]
    upstream: list[str]
    """Fingerprints of the simulations whose results the notebook reads."""
    simulation: str
    fingerprint: str
    outdir: str
    stem: str
    """The outputs' path, less their suffix."""
    suffixes: list[str]
    """What the notebook must write. The job adds ``.ipynb`` and ``.json``."""
    store: str
    issued: int
    """When the order was last placed. It makes a repeated order's file differ from the last."""
    basis: str = ""
    """If this tries an alternative to one of our choices, the fingerprint of the main review."""
    claims: list[str] | None = None
    """The claims that such a review judges. Only their cells, and those without a tag, are run."""

    @classmethod
    def read(cls, path: Path) -> "Order":
        """Read an order's file."""
        return cls(**json.loads(path.read_bytes()))
