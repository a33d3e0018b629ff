"""Selecting from the tidy tables, and writing them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from carriersync.study.files import write_whole


def select(table: pd.DataFrame, **coordinates: Any) -> pd.DataFrame:
    """Return the rows with the given coordinates; ``None`` selects where one is empty."""
    keep = np.ones(len(table), dtype=bool)
    for name, wanted in coordinates.items():
        column = table[name]
        if wanted is None:
            keep &= column.isna().to_numpy()
        elif isinstance(wanted, str):
            keep &= (column == wanted).to_numpy()
        else:
            keep &= np.isclose(column.to_numpy(dtype=float), wanted, rtol=1e-8, atol=1e-14)
    if not keep.any():
        raise LookupError(f"the table has no row with {coordinates}")
    return table.loc[keep]


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from reading a text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table with nine significant digits, the same on every platform."""
    text = table.map(_as_text).to_csv(index=False, float_format="%.9g", lineterminator="\n")
    write_whole(path, text)


def read_csv(path: Path) -> pd.DataFrame:
    """Read a table. Only an empty cell is missing, so a series may be called "None"."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""])
