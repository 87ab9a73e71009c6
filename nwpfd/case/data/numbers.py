"""A column of text as numbers, with either decimal mark."""

import re
from collections.abc import Iterable

import numpy as np

from nwpfd.case.data.columns import Column, Table

_GAP_WORDS = re.compile(r"|-+|[.?—–]|m|-?nan|na|n/a|n\.a\.|null|none|missing|<na>|#[a-z/0]+[!?]?", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_MARKS = {"point": ".", "comma": ","}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+(\{mark}\d*)?") for mark, other in _OTHER_MARK.items()
}
_PLAIN = {mark: re.compile(rf"[-+]?(\d+\{mark}?\d*|\{mark}\d+)([ed][-+]?\d+)?|[-+]?inf(inity)?", re.I) for mark in ".,"}
_TIDY = str.maketrans({"−": "-", "–": "-", '"': None, "=": None})


def read_numbers(column: Column, table: Table, decimal: str | None, key: str) -> np.ndarray:
    """NaN stands for a blank or a word that marks a gap."""
    mark = _MARKS[decimal] if decimal else _decimal_mark(column, table)
    cells = np.where(column.cells == "", "nan", column.cells)
    if not _holds(cells, _OTHER_MARK[mark]).any() and not _holds(cells, "_").any():
        try:
            return np.strings.replace(cells, ",", ".").astype(float)
        except ValueError:
            pass  # words for gaps, or a fault: found cell by cell below
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        value = _number(cell, mark)
        if value is None:
            raise column.fault(
                row, key, f"is no number with a decimal {'point' if mark == '.' else 'comma'}; mend or blank it"
            )
        values[row] = value
    return values


def is_number(cell: str) -> bool:
    return any(_number(cell, mark) is not None for mark in ".,")


def _holds(cells: np.ndarray, sign: str) -> np.ndarray:
    return np.strings.find(cells, sign) >= 0


def _number(cell: str, mark: str) -> float | None:
    cell = cell.translate(_TIDY).lstrip("'")
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(f"[{_OTHER_MARK[mark]} '’]", "", cell)
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    return np.nan if _GAP_WORDS.fullmatch(cell) else None


def _decimal_mark(column: Column, table: Table) -> str:
    """By the first cell that can be read only one way: in the column, else in the file. 1,234 can be read both."""
    rows = np.flatnonzero(_holds(column.cells, ".") | _holds(column.cells, ","))
    if not rows.size:
        return "."
    if mark := _evidence(column.cells[row] for row in rows):
        return mark
    written = "," if "," in column.cells[rows[0]] else "."
    elsewhere = _evidence(table.sample) or {";": ",", ",": "."}.get(table.delimiter)
    if written == elsewhere or (written == "." and _evidence(table.sample) is None):
        return written
    if _number(column.cells[rows[0]], written) is None:
        return written
    raise column.fault(
        rows[0], "decimal", "may hold a decimal mark or part thousands; add decimal: point or decimal: comma"
    )


def _evidence(cells: Iterable[str]) -> str | None:
    for cell in cells:
        fitting = [mark for mark in ".," if _number(cell, mark) is not None]
        if len(fitting) == 1:
            return fitting[0]
    return None
