"""Finished points on disk, so that nothing is simulated twice."""

import json
from pathlib import Path
from typing import Any

from carriersync.study.files import digest, write_whole

Row = dict[str, Any]


def save(path: Path, rows: list[Row], seconds: float) -> None:
    """Keep a point's rows with a checksum, and the processor time that they took."""
    point = {"rows": rows, "seconds": seconds, "checksum": digest([path.name, rows])}
    write_whole(path, json.dumps(point))


def load(path: Path) -> list[Row] | None:
    """Return a point's rows, or None if its file is absent or damaged."""
    try:
        point = json.loads(path.read_bytes())
        rows: list[Row] = point["rows"]
        return rows if point["checksum"] == digest([path.name, rows]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def simulation_seconds(folder: Path) -> float:
    """Return the processor time behind all of a folder's points."""
    paths = [path for path in folder.glob("point-*.json") if load(path) is not None]
    return float(sum(json.loads(path.read_bytes())["seconds"] for path in paths))
