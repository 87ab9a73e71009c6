"""Find the table in a text file: its delimiter, its header, and the columns that were asked for."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from nwpfd.case.data.request import DataError
from nwpfd.formula.hints import listing

HEAD_LINES = 1000

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT_SIGNS = ("#", "%", "//", "!")
_COMMENT = re.compile(r"^[ \t]*\"?(#(?!N/A|[A-Z/0]+[!?])|%|//|!).*", re.MULTILINE)
_DATA = re.compile(r"(?!\d+[sdn]$)['=\"]*[-+−–]?[.,]?\d|[A-Za-z]{3,9}[., -]+(\w{3,9}[., -]+)?\d.*\d\d")
_DATE_AND_CLOCK = re.compile(r"(?<=\d) +(?=\d{1,2}:\d\d)|(?<=:\d\d) +(?=[AaPp][Mm]\b)")
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    lambda name: " ".join(name.casefold().replace("_", " ").strip("'").split()),
    lambda name: re.sub(r"\s*[(\[].*", "", name.casefold()),  # without its unit
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: tuple[str, ...]
    first_line: int  # where the rows begin, from 0
    positions: Mapping[str, int]  # of the columns asked for
    joins_clock: bool = False  # a date and its time are one column, although a space parts columns
    aligned: bool = False  # a run of delimiters counts as one, so no cell can be blank

    def rows(self, blocks: Iterable[str]) -> Iterator[list[str]]:
        """One row for each line in these blocks of whole lines. A quoted line break continues its row."""
        return _reader(itertools.chain.from_iterable(map(io.StringIO, map(self._tidied, blocks))), self.delimiter)

    def _tidied(self, block: str) -> str:
        if any(sign in block for sign in _COMMENT_SIGNS):
            block = _COMMENT.sub("", block)
        if self.joins_clock:
            block = _DATE_AND_CLOCK.sub("_", block)
        if self.aligned:
            block = re.sub(r"\t[ \t]*", self.delimiter, "\n".join(map(str.strip, block.split("\n"))))
        return block


def looks_like_data(cell: str) -> bool:
    """Whether a coordinate's cell is a number or a date, and not a unit or a remark."""
    return _DATA.match(cell.strip()) is not None


def all_look_like_data(cells: Sequence[str]) -> bool:
    return all(map(_DATA.match, cells))


def find_layout(head: list[str], wanted: Mapping[str, str], file: str) -> Layout:
    """`wanted` maps each column's name, or its number from 1, to the key that asked for it."""
    numbered = all(name.isdecimal() for name in wanted)
    words = set(re.findall(r"[^\W_]+", " ".join(wanted).casefold()))
    mentions = [k for k, line in enumerate(map(str.casefold, head)) if all(word in line for word in words)]
    for delimiter in _DELIMITERS:
        rows = [_cells(line, delimiter) for line in head]
        headers = [(k, found) for k in mentions if (found := _positions(rows[k], wanted, file))]
        if headers and not numbered:
            body = next((k for k in range(headers[0][0] + 1, len(rows)) if _is_row(head[k], rows[k])), len(rows))
            k, positions = max(
                headers, key=lambda found: (found[0] < body, not _COMMENT.match(head[found[0]]), found[0])
            )
            header, below = rows[k], [rows[n] for n in range(body, len(rows)) if _is_row(head[n], rows[n])]
            if delimiter == "\t" and _aligned_by_tabs(header, below):
                header = list(filter(None, header))
                positions = {name: header.index(rows[k][position]) for name, position in positions.items()}
                return Layout(delimiter, tuple(header), k + 1, positions, aligned=True)
            joins = delimiter == " " and bool(below) and len(below[0]) > len(header)
            return Layout(delimiter, tuple(header), k + 1, positions, joins, aligned=delimiter == " ")
    return _by_number(head, wanted, file)


def _aligned_by_tabs(header: list[str], rows: list[list[str]]) -> bool:
    """Whether most rows have a cell for each heading, and only by taking repeated tabs for one."""

    def filled(row: list[str]) -> list[int]:
        return [k for k, cell in enumerate(row) if cell]

    complete = [row for row in rows if len(filled(row)) == len(filled(header))]
    shifted = any(len(row) != len(header) and filled(row) != filled(header) for row in complete)
    return bool(header[0]) and shifted and 2 * len(complete) > len(rows)


def _by_number(head: list[str], wanted: Mapping[str, str], file: str) -> Layout:
    """With no header that holds the names, the table is where the lines agree on their number of cells."""
    for delimiter in _DELIMITERS:
        rows = [_cells(_DATE_AND_CLOCK.sub("_", line) if delimiter == " " else line, delimiter) for line in head]
        body = [k for k, row in enumerate(rows) if _is_row(head[k], row)]
        if 2 * len(body) >= sum(map(looks_like_data, head)) and body:
            break
    else:
        raise DataError("file", f"{file} holds no table of two or more columns; give a CSV, NetCDF or HDF5 file")
    width = Counter(len(rows[k]) for k in body).most_common(1)[0][0]
    start = next(k for k in body if len(rows[k]) == width)
    titles = [row for row in rows[:start] if abs(len(row) - width) < 2 and 2 * sum(map(bool, row)) > width]
    header = max(titles, key=lambda row: (len(_matches(row, wanted)), len(row) == width), default=[])
    numbers = {str(k + 1): k for k in range(width)}
    positions = {name: numbers[name] for name in wanted if name in numbers}
    positions |= {name: found[0] for name, found in _matches(header, wanted).items()}
    for name, key in wanted.items():
        if name not in positions:
            there = (
                f"it has {listing(filter(None, header))}" if header else f"with no header, give a number up to {width}"
            )
            raise DataError(key, f"{file} has no column {listing([name])}; {there}")
    header = header if len(header) == width else [""] * width
    return Layout(delimiter, tuple(header), start, positions, joins_clock=delimiter == " ", aligned=delimiter == " ")


def _is_row(line: str, cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(cells) > 1 and not _COMMENT.match(line) and 2 * sum(map(looks_like_data, filled)) >= max(len(filled), 1)


def _matches(row: list[str], wanted: Collection[str]) -> dict[str, list[int]]:
    """Where each name stands, by the strictest spelling that finds it. A column t is never taken for T as well."""
    matches = {}
    for name in wanted:
        free = {k: cell for k, cell in enumerate(row) if cell == name or cell not in wanted}
        for spelled in _SPELLINGS:
            sought = spelled(name) if spelled is not _SPELLINGS[-1] else name.casefold()
            if found := [k for k, cell in free.items() if spelled(cell) == sought]:
                matches[name] = found
                break
    return matches


def _positions(row: list[str], wanted: Mapping[str, str], file: str) -> dict[str, int] | None:
    matches = _matches(row, wanted)
    if len(matches) < len(wanted) or all(name.isdecimal() for name in wanted):
        return None
    for name, found in matches.items():
        if len(found) > 1:
            numbers = listing((str(k + 1) for k in found), "or")
            raise DataError(
                wanted[name], f"{file} has this heading {len(found)} times; give the column's number, {numbers}"
            )
    return {name: found[0] for name, found in matches.items()}


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells of a line near the top, where a header may be written as a comment."""
    line = re.sub(r"^\s*[#%]+ *", "", line)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
