"""The cells of the wanted columns of a text table, with the line that each came from."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nwpfd.case.data.layout import HEAD_LINES, Layout, find_layout, looks_like_data
from nwpfd.case.data.request import DataError, Request
from nwpfd.case.decoding import encoding_of, visible
from nwpfd.formula.hints import shortened

_BLOCK = 1 << 20
_NOTICES = 3
_CHUNK = 500  # rows held as lists; many more would keep the garbage collector busy
_TEXT = np.dtypes.StringDType()
_NOT_TEXT = {b"PK\x03\x04": "a spreadsheet or an archive", b"\xd0\xcf\x11": "a spreadsheet", b"\x1f\x8b": "compressed"}
_NOT_TEXT |= {b"GRIB": "GRIB", b"PAR1": "Parquet"}


@dataclass(frozen=True)
class Column:
    cells: np.ndarray
    lines: np.ndarray
    file: str

    def fault(self, row: Any, key: str, message: str) -> DataError:
        return DataError(key, f"{self.file}:{self.lines[row]}: {shortened(self.cells[row], 40) or 'a blank'} {message}")

    def only(self, rows: np.ndarray) -> "Column":
        return Column(self.cells[rows], self.lines[rows], self.file)


@dataclass(frozen=True)
class Table:
    columns: dict[str, Column]
    delimiter: str
    sample: list[str]  # cells of all columns, as evidence of the decimal mark
    notices: list[str]


def read_columns(request: Request, wanted: Mapping[str, str], leading: str) -> Table:
    """The rows are the lines from the first to the last in which the column `leading` holds a number or a date."""
    file = request.path.name
    head = list(itertools.islice(_lines(request), HEAD_LINES))
    layout = find_layout(head, wanted, file)
    chunks: dict[str, list[np.ndarray]] = {name: [] for name in wanted}
    numbers, notices = [], list[str]()
    rows = _rows(request, layout, layout.positions[leading], notices)
    while chunk := list(itertools.islice(rows, _CHUNK)):
        numbers.append(np.array([line for line, _ in chunk]))
        for name, position in layout.positions.items():
            chunks[name].append(np.array([row[position].strip() for _, row in chunk], dtype=_TEXT))
    if not numbers:
        raise DataError(wanted[leading], f"this column of {file} holds no numbers or dates; check its name")
    lines = np.concatenate(numbers)
    columns = {name: Column(np.concatenate(chunks.pop(name)), lines, file) for name in wanted}
    sample = [cell.strip() for line in head[lines[0] - 1 :][:100] for row in layout.rows([line]) for cell in row]
    return Table(columns, layout.delimiter, sample, notices)


def _lines(request: Request) -> Iterator[str]:
    with request.path.open("rb") as raw:
        start = raw.read(_BLOCK)
        for mark, kind in _NOT_TEXT.items():
            if start.startswith(mark):
                raise DataError("file", f"this file is {kind}; unpack or save it as CSV or NetCDF")
        raw.seek(0)
        try:
            text = io.TextIOWrapper(raw, request.encoding or encoding_of(start), errors="replace")
        except (LookupError, ValueError):
            raise DataError("encoding", "there is no such encoding; give one such as cp1251 or shift_jis") from None
        with text:
            while block := text.read(_BLOCK):
                yield from visible(block + text.readline(_BLOCK)).removesuffix("\n").split("\n")


def _rows(request: Request, layout: Layout, leading: int, notices: list[str]) -> Iterator[tuple[int, list[str]]]:
    file, width = request.path.name, len(layout.header)
    reader: Any = layout.rows(itertools.islice(_lines(request), layout.first_line, None))
    started, line, remark, short = False, layout.first_line, None, None
    narrowest = width  # a last row that is shorter than all before it was cut off as it was written
    try:
        for row in reader:
            previous, line = line, layout.first_line + reader.line_num
            if line - previous > 1 and _swallows_rows(row, layout):
                line = previous + 1
                raise csv.Error
            cell = row[leading].strip() if leading < len(row) else ""
            if not looks_like_data(cell):
                is_header = cell == layout.header[leading] != ""
                if started and not is_header and any(map(str.strip, row)):
                    remark = _after_remark(remark, cell, f"{file}:{line}", notices)
                elif not started and re.search(r"\b\d+\b", cell) and len(notices) < _NOTICES:
                    notices.append(
                        f"{file}:{line}: {shortened(cell, 40)} is no number or date, so the row was left out"
                    )
                continue
            if remark:
                raise DataError("file", f"{remark} is no number or date; mend the line, or start it with #")
            if short:
                yield short
            started, short = True, None
            if len(row) != width:
                _check_width(row, layout, f"{file}:{line}")
            if len(row) < narrowest:
                short = line, row + [""] * (width - len(row))
            else:
                yield line, row + [""] * (width - len(row))
            narrowest = min(narrowest, len(row))
    except csv.Error:
        raise DataError(
            "file", f"{file}:{line}: a quotation mark is not closed near here; close or remove it"
        ) from None
    if short:
        notices.append(f"{file}:{short[0]}: the last row is cut short, and was left out")
    if remark:
        notices.append(f"{remark} is no number or date, so the table ends before it")


def _swallows_rows(row: list[str], layout: Layout) -> bool:
    """Whether a cell that spans lines is a stray quotation mark's work, and no remark with a line break."""
    return any(cell.count(layout.delimiter) >= len(layout.header) - 1 and "\n" in cell for cell in row)


def _after_remark(remark: str | None, cell: str, place: str, notices: list[str]) -> str | None:
    """Text below the last row is a footer; between rows it is a fault. A row with no coordinate is a gap."""
    if cell.casefold() in ("", "nan", "na", "nat", "n/a", "#n/a", "null"):
        if len(notices) < _NOTICES:
            notices.append(f"{place}: this row has no time or position, and was left out")
        return remark
    return remark or f"{place}: {shortened(cell, 40)}"


def _check_width(row: list[str], layout: Layout, place: str) -> None:
    width = len(layout.header)
    count = f"{place}: this row has {len(row)} cells, and the header {width}"
    if any(map(str.strip, row[width:])):
        raise DataError(
            "file", f"{count}; name every column, and quote cells that hold the delimiter or a decimal comma"
        )
    if len(row) < width and layout.delimiter == " ":
        raise DataError("file", f"{count}; where spaces part the columns, write NaN for a gap and no space in a name")
