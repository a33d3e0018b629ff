"""Reading curves that were traced with WebPlotDigitizer, even if a spreadsheet saved them since."""

import codecs
import csv
import json
import math
import re
import tarfile
from pathlib import Path

Points = list[tuple[float, float]]


class TraceError(SystemExit):
    """A file of traced curves cannot be read. This ends the run with its message alone."""


def _text(path: Path) -> str:
    content = path.read_bytes()
    if path.suffix.lower() == ".tar":  # a project with its picture; nothing is unpacked to disk
        with tarfile.open(path) as archive:
            members = [one for one in archive if one.isfile() and Path(one.name).name == "wpd.json"]
            if not (project := members and archive.extractfile(members[0])):
                raise TraceError("it is an archive without a wpd.json")
            content = project.read()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise TraceError("it is not text in UTF-8, or in UTF-16 with a byte-order mark")
    # Numbers and our names are ASCII, so any code page reads alike where it matters.
    return content.decode("utf-8-sig", errors="replace")


def _number(cell: object) -> float | None:
    """Return a finite number, with either decimal mark, or None if the cell is not one."""
    try:
        value = float(str(cell).replace("−", "-").replace(",", ".").replace("_", "?"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _point(cells: list[str], place: str) -> tuple[float, float]:
    match [_number(cell) for cell in cells]:
        case [float(x), float(y)]:
            return x, y
    raise TraceError(f"{place} must hold two numbers, x and y, but holds {cells}")


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """Split into numbered rows of cells, without empty rows, comments or empty outer columns."""
    lines = {
        number: line
        for number, line in enumerate(text.replace("\x1a", "").splitlines(), start=1)
        if line.strip(' \t,;"\xa0') and not re.match(r"\s*#\s|sep=", line)
    }
    # Where the decimal mark is a comma, the separator is something else. The last numbers tell.
    last = next((x.strip(" ") for x in reversed(lines.values()) if re.search(r"\d", x)), "")
    separator = next((mark for mark in ";\t," if mark in last), " ")
    rows = {}
    for number, line in lines.items():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        rows[number] = [cell.strip() for cell in cells]
        while rows[number] and not rows[number][-1]:
            rows[number].pop()
    margin = min((n for cells in rows.values() for n, cell in enumerate(cells) if cell), default=0)
    return [(number, cells[margin:]) for number, cells in rows.items()]


def _from_csv(text: str, name: str | None) -> list[tuple[str, Points]]:
    rows = _rows(text)
    is_axes = [re.fullmatch("(x,y,)+", ",".join([*cells, ""]).lower()) for _, cells in rows]
    axes = next((n for n, found in enumerate(is_axes) if found), None)
    if name is not None and (axes is None or len(rows[axes][1]) == 2):
        # One dataset, which its file's name identifies. A heading has no number in it.
        while rows and all(_number(cell) is None for cell in rows[0][1]):
            rows.pop(0)
        return [(name, [_point(cells, f"line {number}") for number, cells in rows])]
    if not axes:
        raise TraceError(
            "it needs a row of the datasets' names above a row X,Y,X,Y, as 'Export all data' "
            "writes. A single dataset goes in a folder, as figNN/<curve>.csv"
        )
    (number, names), count = rows[axes - 1], len(rows[axes][1]) // 2
    # A name stands over the first of its two columns, or over both.
    strays = [two for n, two in enumerate(names[1::2]) if two not in ("", names[2 * n])]
    if len(names[::2]) != count or strays or not all(names[::2]):
        raise TraceError(f"line {number} must name {count} datasets, without commas: {names}")
    datasets: list[tuple[str, Points]] = [(one, []) for one in names[::2]]
    for number, cells in rows[axes + 1 :]:
        if len(cells) > 2 * count:
            raise TraceError(f"line {number} has {len(cells)} cells for {count} datasets")
        for column, (one, points) in enumerate(datasets):
            if any(pair := cells[2 * column : 2 * column + 2]):
                points.append(_point(pair, f"line {number}, under {one!r},"))
    return datasets


def _from_project(text: str) -> list[tuple[str, Points]]:
    """Read the points' values in the axes' units. Their ``x`` and ``y`` are only pixels."""
    try:
        found = []
        for one in json.loads(text)["datasetColl"]:
            # Any further groups of points are such things as the ends of error bars.
            name, values = str(one["name"]), [p["value"] for p in one["data"] if not p.get("group")]
            found.append((name, [_point(value, f"a point of {name!r}") for value in values]))
        return found
    except json.JSONDecodeError as error:
        raise TraceError(f"it is not valid JSON: {error}") from error
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise TraceError(
            "it is not a WebPlotDigitizer project of version 4 with calibrated axes: "
            f"that has datasetColl, with a name and data, whose points have a value ({error!r})"
        ) from error


def read_traces(path: Path, name: str | None = None) -> list[tuple[str, Points]]:
    """Return each dataset that has points, with its name. ``name`` is for a file of one dataset."""
    try:
        text = _text(path)
        found = _from_csv(text, name) if path.suffix.lower() == ".csv" else _from_project(text)
    except (TraceError, OSError, csv.Error, tarfile.TarError, EOFError) as error:
        raise TraceError(f"Cannot read {path}: {error}") from error
    return [(one, sorted(points)) for one, points in found if points]
