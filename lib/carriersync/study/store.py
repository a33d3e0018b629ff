"""Finished points on disk, so that nothing is simulated twice."""

import json
from pathlib import Path
from typing import Any

from carriersync.study.files import digest, write_whole

Row = dict[str, Any]


def save(path: Path, rows: list[Row], axes: list[str], seconds: float) -> None:
    """Keep a point's rows with a checksum, its own coordinates' names and its processor time."""
    point = {"rows": rows, "axes": axes, "seconds": seconds, "checksum": digest([path.name, rows])}
    write_whole(path, json.dumps(point))


def load(path: Path) -> list[Row] | None:
    """Return a point's rows, or None if its file is absent or damaged."""
    try:
        point = json.loads(path.read_bytes())
        rows: list[Row] = point["rows"]
        return rows if point["checksum"] == digest([path.name, rows]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
