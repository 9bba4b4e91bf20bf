"""What every report.html shares: its frame, and tables and plots. Users' text stays text."""

import base64
import hashlib
import html
import os
import shlex
import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..console import printable
from ..directory import make_folder
from ..files import write_text
from .plot import Plot, render_plot

_ASSETS = Path(__file__).with_name("assets")


class Finding(NamedTuple):
    level: str  # bad, warning or good
    text: str


class Link(NamedTuple):
    text: str
    target: str


def asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def escape(value: object) -> str:
    if isinstance(value, Link):
        return f'<a href="{escape(value.target)}">{escape(value.text)}</a>'
    return html.escape(printable(str(value)))


def _shell_word(word: str) -> str:
    """Control characters cannot be shown in plain quotes, so such a word takes bash's $'...'."""
    if printable(word) == word:
        return shlex.quote(word)
    try:
        data = os.fsencode(word)
    except UnicodeError:
        data = word.encode(errors="replace")
    return "$'" + "".join(chr(b) if chr(b).isalnum() and b < 128 else f"\\x{b:02x}"
                          for b in data) + "'"


def section(name: str, heading: str, lead: str, *parts: str) -> str:
    """`parts` are markup."""
    return "\n".join([f'<section id="{name}"><h2>{escape(heading)}</h2>',
                      f'<p class="lead">{escape(lead)}</p>', *parts, "</section>"])


def table(rows: Sequence[Sequence[object]]) -> str:
    """The first row holds the headings."""
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0])
    body = "\n".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>"
                     for row in rows[1:])
    return (f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>")


def _plot(plot: Plot) -> str:
    drawing = render_plot(plot)
    address = f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"
    return (f'<div class="plot" data-name="{plot.name}"><h3>{escape(plot.heading)}</h3>\n{drawing}'
            f'<p class="note">{escape(plot.caption)} '
            f'<a download="{plot.name}.svg" href="{address}">Save SVG</a></p></div>')


def gallery(plots: Iterable[Plot]) -> str:
    return '<div class="pair">\n' + "\n".join(map(_plot, plots)) + "\n</div>"


def write_figures(directory: Path, plots: Sequence[Plot]) -> None:
    for plot in plots:
        write_text(make_folder(directory / "figures") / f"{plot.name}.svg", render_plot(plot))


@dataclass(frozen=True)
class Page:
    title: str
    source: str
    outcome: str  # sets the headline's colour
    headline: str
    findings: Sequence[Finding]
    tiles: Iterable[tuple[str, str, str]]  # a label, a figure and a note
    sections: Sequence[str]  # markup
    facts: Iterable[tuple[str, object]]  # those that are None are left out
    command: Sequence[str]
    script: str = ""
    data: str = "null"  # JSON for the script

    def render(self) -> str:
        digest = base64.b64encode(hashlib.sha256(self.script.encode()).digest()).decode()
        return string.Template(asset("page.html")).substitute(
            style=asset("page.css"), script=self.script, script_hash=f"'sha256-{digest}'",
            data=self.data.replace("<", "\\u003c"), title=escape(self.title),
            source=escape(self.source), outcome=self.outcome, headline=escape(self.headline),
            findings="\n".join(f'<li class="{level}">{escape(text)}</li>'
                               for level, text in self.findings),
            tiles="\n".join(f"<div><span>{escape(label)}</span><b>{escape(figure)}</b>"
                            f"<span>{escape(note)}</span></div>"
                            for label, figure, note in self.tiles),
            sections="\n".join(self.sections),
            facts="\n".join(f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>"
                            for name, value in self.facts if value is not None),
            command=escape(" ".join(map(_shell_word, self.command))))
