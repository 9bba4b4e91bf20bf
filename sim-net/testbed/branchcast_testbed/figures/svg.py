"""The marks, text and legends that figures are made of. They need no style sheet, and are drawn
black on white whatever the page's colours, so that they can go in a paper."""

import html
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..console import printable

# Okabe and Ito's colours, which any common colour blindness tells apart. Marks differ in shape too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")
MEASURED, PROMISED, SIMULATED = COLOURS[:3]
GREY, GRID, BAD = "#666666", "#e3e3e3", "#b0001e"
WIDE = 1000  # pixels, of a figure that spans the page
LINE_WIDTH = 1.5
_MARKS = {"circle": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
          "square": "m-5-5h10v10h-10z", "triangle": "m0-4l4 7h-8z", "diamond": "m0-4l4 4-4 4-4-4z",
          "pointer": "m0 4l4-7h-8z", "bar": "m-10-4h20v8h-20z"}

Pixel = tuple[float, float]


class Figure(NamedTuple):
    name: str  # of its file
    heading: str
    caption: str
    svg: str


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str | None = ""  # "" for a solid line, and None for no line
    mark: str | None = None
    is_hollow: bool = False


def _escape(words: str) -> str:
    return html.escape(printable(words).replace("\ufffe", "?").replace("\uffff", "?"))


def text_width(words: str) -> float:
    """In pixels. The reader's font is not known, so this is for a wide one."""
    def ems(letter: str) -> float:
        if letter in "MWmw%@…→" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in "fijlrtI.,:;' ()" else 0.76 if letter.isupper() else 0.64

    return 12 * sum(map(ems, printable(words)))


def fitted(words: str, pixels: float) -> str:
    """Cut in the middle, since names tend to differ at their ends."""
    shown, letters = words, min(len(words), int(pixels / 4) + 1)
    while text_width(shown) > pixels and letters > 2:
        letters -= 1
        tail = letters // 3
        shown = f"{words[:letters - tail - 1]}…{words[len(words) - tail:]}"
    return shown


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "",
         turn: int = 0) -> str:
    extras = (f' transform="rotate({turn} {x:.1f} {y:.1f})"' * bool(turn)
              + f' fill="{colour}"' * bool(colour))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{extras}>{_escape(words)}</text>'


def spread(labels: Iterable[tuple[float, str, str]], y: float, left: float,
           right: float) -> list[str]:
    """Sets texts of a colour on one line, each as near to its x as the others allow."""
    ranked = sorted(labels)
    starts, edge = [], left
    for x, words, _ in ranked:
        starts.append(max(edge, x - text_width(words) / 2))
        edge = starts[-1] + text_width(words) + 8
    elements, edge = [], right
    for start, (_, words, colour) in zip(reversed(starts), reversed(ranked)):
        start = min(start, edge - text_width(words))
        elements.append(text(start + text_width(words) / 2, y, words, colour=colour))
        edge = start - 8
    return elements


def stroke(outline: str, colour: str, width: float = 1, dash: str = "", fill: str = "none") -> str:
    dashes = f' stroke-dasharray="{dash}"' if dash else ""
    return f'<path d="{outline}" fill="{fill}" stroke="{colour}" stroke-width="{width}"{dashes}/>'


def line(points: Sequence[Pixel], colour: str, width: float = 1, dash: str = "") -> str:
    return stroke("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points), colour, width, dash)


def box(left: float, right: float, top: float, height: float, colour: str,
        opacity: float = 1.0, is_outlined: bool = False) -> str:
    extras = f' fill-opacity="{opacity}"' * (opacity < 1) + f' stroke="{colour}"' * is_outlined
    return (f'<rect x="{min(left, right):.1f}" y="{top:.1f}" height="{height:.1f}" '
            f'width="{max(1, abs(right - left)):.1f}" fill="{colour}"{extras}/>')


def marks(style: Style, places: Sequence[Pixel]) -> str:
    if not (style.mark and places):
        return ""
    return stroke("".join(f"M{x:.1f} {y:.1f}{_MARKS[style.mark]}" for x, y in places),
                  style.colour, 1.2, fill="none" if style.is_hollow else style.colour)


def with_tip(tip: str, *elements: str, viewing: int | None = None) -> str:
    """On a page, a click on it shows that viewing."""
    number = "" if viewing is None else f' data-viewing="{viewing}"'
    return f"<g{number}><title>{_escape(tip)}</title>{''.join(elements)}</g>"


def legend(entries: Iterable[tuple[str, Style]], left: float, right: float,
           top: float) -> tuple[list[str], float]:
    """Its elements, and the height of the figure that ends with it."""
    elements = []
    x, y = left, top
    for words, style in entries:
        words = fitted(words, right - left - 34)
        width = 31 + text_width(words)
        if x + width > right and x > left:
            x, y = left, y + 18
        if style.dash is not None:
            elements.append(line([(x, y - 4), (x + 26, y - 4)], style.colour, LINE_WIDTH,
                                 style.dash))
        elements += [marks(style, [(x + 13, y - 4)]), text(x + 31, y, words, "start")]
        x += width + 10
    return elements, y + 10 if elements else top - 12


def document(title: str, width: float, height: float, elements: Iterable[str]) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" role="img" aria-label="{_escape(title)}" '
        'font-family="Helvetica, Arial, sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>', *filter(None, elements), "</svg>\n"])
