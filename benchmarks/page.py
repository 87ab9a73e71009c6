"""The measured rows as Markdown tables, and their places in docs/performance.md."""

import re

from benchmarks.harness import HERE

PAGE = HERE.parent / "docs" / "performance.md"
HEADINGS = {
    "machine": ("Measured on", ""),
    "speed": ("Work", "nwpfd", "Beside", "Its time", "Speed ratio", "Target", "Answers differ by", "Met"),
    "rates": ("Scheme", "nwpfd", "Devito", "Streaming limit", "In cache", "nwpfd / limit", "nwpfd / in cache"),
    "claims": ("Quantity", "Measured", "Target", "Met"),
    "auto": ("Grid", "Steps", "`numpy`", "`numba`", "`auto`", "Chosen", "Over the better", "Within 1.5"),
    "accuracy": ("Problem", "Scheme", "Error 10⁻²", "Error 10⁻⁴", "Error 10⁻⁶"),
}


def line(row):
    verdict = {None: "", True: "yes", False: "**no**"}[None if row.met is None else bool(row.met)]
    return _line((*row.cells, verdict)[: len(HEADINGS[row.table])])


def write(rows):
    """Replace what lies between <!-- NAME --> and <!-- end --> with the table of that name."""
    text = PAGE.read_text()
    for name, headings in HEADINGS.items():
        lines = [_line(headings), _line(["---"] * len(headings)), *(line(row) for row in rows if row.table == name)]
        before, after = re.split(rf"(?s)<!-- {name} -->.*?<!-- end -->", text)
        text = before + "\n".join((f"<!-- {name} -->", *lines, "<!-- end -->")) + after
    PAGE.write_text(text)


def _line(cells):
    return f"| {' | '.join(cells)} |"
