"""Text with columns of I and Q, as people and spreadsheets save it."""

import contextlib
import csv
import re
import unicodedata
from collections import Counter
from itertools import takewhile
from pathlib import Path

import numpy as np

from carriersync.recordings.readers.layout import Choice, Opened, from_array
from carriersync.recordings.samples import tell

SIZE_LIMIT = 32_000_000
"""Bytes. Text is read whole, which takes some 25 times its size in memory."""

_PLAIN = str.maketrans({"−": "-", "\ufeff": None, "\x1a": None})
_REAL = r"(?:(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_IMAGINARY = re.compile(rf"[-+]?(?:{_REAL}[-+])?{_REAL}[ij]", re.IGNORECASE)
_NUMBER = re.compile(rf"[-+]?{_REAL}|{_IMAGINARY.pattern}", re.IGNORECASE)
_BLANK = re.compile(r"""[\s,;|"]*""")
# A spreadsheet's #N/A or #DIV/0! is a broken sample, not a comment.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]))")
# Such as I, Q1, real(x), I data, ch1_q or rxQ.
_NAMES = [
    re.compile(rf"({words})(\d*|data|ch\w*)(\b|_)|.*([ _.-]({words})|(?-i:[a-z]{end}))\d*$", re.I)
    for words, end in [("i|re|real|in.?phase", "I"), ("q|im|imag|imaginary|quadrature", "Q")]
]
_NOT_IQ = re.compile(r"([nt]|db)(\b|_)|time|sec|index|mag|amplitude|phase|angle|freq", re.I)

Line = tuple[int, list[str]]
"""A line's number and its fields."""


def _decode(content: bytes) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if content.startswith("\ufeff".encode(encoding)):
            return content.decode(encoding, errors="replace")
    if b"\0" in content[:200]:  # UTF-16 without a mark: digits have a zero as their high byte
        even, odd = (content[first:200:2].count(0) for first in (0, 1))
        return content.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        return content.decode()
    except UnicodeDecodeError:  # numbers read alike in every code page
        return content.decode("latin-1")


def _delimiter(lines: list[str]) -> str:
    """Choose from the last lines, which are data. A comma may be a decimal mark, so it is last."""
    sample = [line for line in lines[-50:] if not re.search(r"[^\W\deEij_]", line)] or lines[-1:]
    is_spaced = all(re.search(r'[\w."] +[-+\w."]', line) for line in sample)
    marks = ";\t|" if is_spaced else ";\t|,"
    return next((mark for mark in marks if any(mark in line.strip() for line in sample)), " ")


def _compact(text: str) -> str:
    """Make one word of each complex number: ``1+2j`` of ``(1 + 2j)``, ``1-2j`` of ``1+-2j``."""
    text = re.sub(r"(?<=[\d.]) ?([-+]) (?=[\d.][\d.eE+-]{0,40}[ij]\b)", r"\1", text)
    return re.sub(r"\(([^() \n]{1,99}[ij])\)", r"\1", text.replace("+-", "-"))


def _split(text: str) -> tuple[list[Line], str]:
    plain = _compact(unicodedata.normalize("NFKC", text).translate(_PLAIN))
    kept = {n: line for n, line in enumerate(plain.splitlines(), 1) if not _BLANK.fullmatch(line)}
    delimiter = _delimiter(list(kept.values()))
    lines: list[Line] = []
    for number, line in kept.items():
        comment = _COMMENT.match(line)
        if comment and lines and _is_data(lines[-1][1]):
            continue
        line = line.lstrip("#%/ ") if comment else line
        line = " ".join(line.split()) if delimiter == " " else line
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        # A comment may name the columns, but never holds samples.
        if not (comment and any(map(_NUMBER.fullmatch, fields))):
            lines.append((number, fields))
    if not lines:
        raise ValueError("it holds no samples")
    return lines, delimiter


def _is_data(fields: list[str]) -> bool:
    return any(fields) and all(_NUMBER.fullmatch(field) for field in fields if field)


def _first_row(lines: list[Line]) -> int:
    """Find the first row that has its numbers where most of the last rows have theirs."""

    def pattern(line: Line) -> tuple[bool, ...]:
        return tuple(bool(_NUMBER.fullmatch(field)) for field in line[1])

    def holds_a_sample(line: Line) -> bool:
        return sum(pattern(line)) > 1 or any(map(_IMAGINARY.fullmatch, line[1]))

    patterns = Counter(pattern(line) for line in lines[:-51:-1] if holds_a_sample(line))
    if not patterns:
        raise ValueError("no line holds two numbers, I and Q")
    # Rows with a broken cell must not set the pattern, or a good row would take the blame.
    common = [found for found, count in patterns.items() if 2 * count >= max(patterns.values())]
    usual = max(common, key=lambda found: (sum(found), patterns[found]))
    first = next(index for index, line in enumerate(lines) if pattern(line) == usual)
    # Above a line of plain words, anything is a title. Below it, a broken row must not pass as one.
    for line in takewhile(lambda line: any(pattern(line)), reversed(lines[:first])):
        if _is_data(line[1]) or len(line[1]) == len(usual):
            raise ValueError(
                f"line {line[0]} is ambiguous, neither a header nor a row like the others: "
                f"{line[1]}. If it is a title, start it with #"
            )
    return first


def _without_numbered_header(lines: list[Line]) -> list[Line]:
    """Replace the header ``0,1``, which pandas writes for columns without names, by I and Q."""
    number, fields = lines[0]
    if fields in (["0"], ["", "0"]) and any(map(_IMAGINARY.fullmatch, lines[-1][1])):
        return lines[1:]
    if fields == ["", "0", "1"]:
        return [(number, ["index", "I", "Q"]), *lines[1:]]
    if fields != ["0", "1"] or len(lines) == 1:
        return lines
    if not any(re.fullmatch(r"[-+]?\d+", field) for _, row in lines[1:] for field in row):
        return [(number, ["I", "Q"]), *lines[1:]]
    tell(f"line {number}, 0 and 1, is read as a sample. If it is pandas' header, delete it")
    return lines


def _header(above: list[Line]) -> list[str]:
    """Return the row that names the columns. A row of units may stand below it."""
    rows = [fields for _, fields in reversed(above[-2:])]
    known = [row for row in rows if any(p.match(x) for p in (*_NAMES, _NOT_IQ) for x in row)]
    return next((row for row in known if len(row) > 1), rows[0] if rows else [])


def _columns(header: list[str], rows: list[Line]) -> tuple[int, int]:
    """Find I and Q by name, or else take the only two columns, unless the first is an axis."""
    width = len(rows[0][1])
    i, q = ([n for n, name in enumerate(header) if names.match(name)] for names in _NAMES)
    if len(header) >= width and len(i) == len(q) == 1 and i != q:
        if (last := max(i + q)) >= width:
            raise ValueError(f"its column {header[last]!r} is empty: it has no {'IQ'[last in q]}")
        return i[0], q[0]
    if len(header) == width == 2:
        steps = np.diff([_value(number, fields[0]).real for number, fields in rows[:100]])
        if any(map(_NOT_IQ.match, header)) or (len(steps) > 8 and steps.min() > 0):
            raise ValueError(f"its columns are {header}, where I and Q are needed")
    if width == 2:
        return (1, 0) if q == [0] or i == [1] else (0, 1)
    raise ValueError(
        f"it has {width} column(s), so which are I and Q is ambiguous: keep two, or name them "
        "I and Q in a header. If commas are its decimal marks, use semicolons between columns"
    )


def _check_marks(cells: list[tuple[int, str]], delimiter: str) -> None:
    """Refuse numbers whose commas or points may be grouping thousands."""
    marked = {mark: [cell for cell in cells if mark in cell[1]] for mark in ",."}
    if marked[","] and marked["."]:
        (line, comma), (other, point) = marked[","][0], marked["."][0]
        raise ValueError(
            f"the decimal mark is ambiguous: line {line} has {comma!r} and line {other} has "
            f"{point!r}; save it with one mark and no thousands separators"
        )
    for mark, found in marked.items():
        grouped = re.compile(rf"[-+]?[1-9]\d?\d?([{mark}]\d\d\d)+")
        # Points are taken at face value, unless whole numbers stand beside them.
        doubtful = mark == "," or (delimiter != "," and len(found) < len(cells))
        if found and doubtful and all(grouped.fullmatch(cell) for _, cell in found):
            raise ValueError(
                f"{found[0][1]!r} on line {found[0][0]} is ambiguous, since its {mark!r} may mark "
                "decimals or thousands; save it with decimal points and no thousands separators"
            )


def _complex_columns(rows: list[Line], header: list[str]) -> list[int]:
    """Return any columns of complex numbers. Others beside them must be named, or an index."""
    width = len(rows[0][1])
    columns = [n for n in range(width) if any(_IMAGINARY.fullmatch(row[n]) for _, row in rows[:50])]
    counts = [row[0] for _, row in rows] == [str(n) for n in range(len(rows))]
    if columns and len(columns) + counts < width != len(header):
        raise ValueError(f"line {rows[0][0]} mixes real and complex columns; name them in a header")
    return columns


def _value(number: int, cell: str) -> complex:
    with contextlib.suppress(ValueError):
        if _NUMBER.fullmatch(cell):
            return complex(re.sub("[iI]$", "j", cell).replace(",", "."))
    raise ValueError(f"line {number} has {cell!r} where a number is expected")


def read_text(path: Path, choice: Choice) -> Opened:
    """Read complex numbers, two columns, or those named I and Q, below any title and header."""
    if (size := path.stat().st_size) > SIZE_LIMIT:
        raise ValueError(
            f"text is limited to {SIZE_LIMIT // 10**6} MB, and this has {size / 1e6:.0f}; "
            "convert it to .npy or a raw format"
        )
    try:
        lines, delimiter = _split(_decode(path.read_bytes()))
    except csv.Error as error:
        raise ValueError(f"it is not a table of text: {error}") from None
    lines = _without_numbered_header(lines)
    first = _first_row(lines)
    width, header = len(lines[first][1]), _header(lines[:first])
    # Files that were joined repeat their header.
    repeats = [fields for _, fields in lines[max(first - 2, 0) : first]]
    rows = [line for line in lines[first:] if line[1] not in repeats]
    for number, fields in rows:
        if len(fields) != width:
            raise ValueError(
                f"line {number} has {len(fields)} field(s) where {width} are expected, "
                f"so the file is truncated or its columns are ambiguous: {fields}"
            )
    complex_columns = _complex_columns(rows, header)
    columns = complex_columns or _columns(header, rows)
    cells = [(number, fields[column]) for number, fields in rows for column in columns]
    _check_marks(cells, delimiter)
    values = np.array([_value(*cell) for cell in cells]).reshape(len(rows), -1)
    if not (finite := np.isfinite(values)).all():
        raise ValueError(f"line {cells[finite.argmin()][0]} holds a NaN or an infinity")
    if not complex_columns and len(stray := np.flatnonzero(values.imag)):
        raise ValueError(f"line {cells[stray[0]][0]} holds a complex number, among I and Q")
    return Opened(from_array(values if complex_columns else values @ np.array([1, 1j]), choice))
