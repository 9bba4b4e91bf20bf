"""Headlines, findings and tables as lines for a terminal."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from ..console import printable
from .markup import Finding

_COLUMNS = 100
_CELL_LETTERS = 32
_MARKS = {"bad": "!", "warning": "?", "good": "-"}


def finding_lines(findings: Iterable[Finding]) -> list[str]:
    return [textwrap.fill(printable(text), _COLUMNS, break_on_hyphens=False,
                          initial_indent=f"  {_MARKS[level]} ", subsequent_indent="    ")
            for level, text in findings]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
               for c in text)


def _cell(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _CELL_LETTERS else f"{text[:_CELL_LETTERS - 11]}...{text[-8:]}"


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column is set to the left, and the others to the right."""
    rows = [list(map(_cell, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows)]
    return [(name + " " * (widths[0] - _width(name))
             + "".join(" " * (width + 2 - _width(cell)) + cell
                       for cell, width in zip(cells, widths[1:]))).rstrip()
            for name, *cells in rows]
