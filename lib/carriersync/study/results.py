"""Reading a finished result: the record beside it says how it was made, and vouches for it."""

import json
from pathlib import Path
from typing import Any

from carriersync.study.files import digest

FORMAT_VERSION = 1


class ResultError(Exception):
    """A result is missing, damaged or from a newer release."""


def read_record(stem: Path) -> dict[str, Any]:
    """Return the JSON record of the result whose files are ``stem`` plus a suffix."""
    path = Path(f"{stem}.json")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ResultError(f"{path} is missing or damaged; the workflow makes it again") from error
    if newer:
        raise ResultError(f"{path} has format {record['format_version']}: upgrade carriersync")
    return record


def checked_file(stem: Path, suffix: str) -> Path:
    """Return one of a result's files, provided that it is as its job wrote it."""
    path, expected = Path(f"{stem}{suffix}"), read_record(stem).get("checksums", {}).get(suffix)
    if not path.is_file() or digest(path.read_bytes()) != expected:
        raise ResultError(f"{path} is missing or was changed; the workflow makes it again")
    return path
