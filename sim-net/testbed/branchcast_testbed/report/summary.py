"""The results in a few lines, for a terminal."""

import textwrap
import unicodedata
from pathlib import Path

from ..console import printable
from ..units import format_count, format_rate, format_time
from .results import Group, Results
from .traffic import measure_traffic
from .verdict import Verdict

_COLUMNS = 100
_MOST_CLIENTS = 20
_NAME_CHARACTERS = 32
_MARKS = {"bad": "!", "warning": "?", "good": "-"}
_HEADINGS = ["client", "viewings", "ideal", "promised", "median", "slowest", "stalled", "failed"]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
               for c in text)


def _row(client: Group) -> list[str]:
    name = printable(client.name)
    if len(name) > _NAME_CHARACTERS:
        name = f"{name[:_NAME_CHARACTERS - 11]}...{name[-8:]}"
    times = (client.ideal_s, client.promised_s, client.measured_s["p50"], client.measured_s["max"])
    return [name, f"{len(client.viewings):,}", *map(format_time, times), f"{client.missed:,}",
            f"{client.failed:,}"]


def _table(results: Results) -> list[str]:
    rows = [_HEADINGS, *map(_row, results.clients[:_MOST_CLIENTS])]
    widths = [max(map(_width, column)) for column in zip(*rows)]
    lines = [name + " " * (widths[0] - _width(name))
             + "".join(cell.rjust(width + 2) for cell, width in zip(cells, widths[1:]))
             for name, *cells in rows]
    if (more := len(results.clients) - _MOST_CLIENTS) > 0:
        lines.append(f"and {format_count(more, 'more client type')}")
    return lines


def summarise(results: Results, verdict: Verdict, directory: Path) -> str:
    lines = [verdict.headline]
    lines += [textwrap.fill(printable(finding.text), _COLUMNS, break_on_hyphens=False,
                            initial_indent=f"  {_MARKS[finding.level]} ", subsequent_indent="    ")
              for finding in verdict.findings]
    lines += ["", *_table(results), ""]
    traffic = measure_traffic(results)
    if traffic.level_bps and traffic.peak_viewers:
        lines.append(f"Broadcast: {format_rate(traffic.level_bps)}, whatever the audience. Unicast "
                     f"would have peaked at {format_rate(traffic.peak_unicast_bps)}.")
    return "\n".join([*lines, printable(f"Report: {directory / 'report.html'}")])
