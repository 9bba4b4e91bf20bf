"""Line and point plots as SVG files that need no style sheet, fit to put in a paper."""

import html
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..console import printable

# Okabe and Ito's colours, which any common colour blindness tells apart. Marks differ in shape too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")
GREY = "#666666"
_WIDTH = 520
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 504, 14, 290
_INSET = 12  # keeps marks off the frame
_LETTER_PIXELS = 6.8
_MARKS = {"circle": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0",
          "square": "m-5-5h10v10h-10z", "triangle": "m0-4l4 7h-8z", "diamond": "m0-4l4 4-4 4-4-4z"}


class Point(NamedTuple):
    x: float  # or the index of a category
    y: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str | None = ""  # "" for a solid line, and None for no line
    mark: str | None = None
    is_hollow: bool = False


@dataclass(frozen=True)
class Series:
    label: str  # empty to leave it out of the legend
    style: Style
    points: Sequence[Point]


@dataclass(frozen=True)
class Axis:
    label: str
    is_logarithmic: bool = False
    from_zero: bool = False
    categories: Sequence[str] = ()
    ticks: Sequence[float] = ()  # in place of round numbers


@dataclass(frozen=True)
class Plot:
    name: str  # of its file
    heading: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    labels: Sequence[tuple[Point, str]] = field(default=())


def spans_decades(values: Sequence[float], ratio: float = 10) -> bool:
    """Whether these would read better on a logarithmic axis."""
    return bool(values) and min(values) > 0 and max(values) >= ratio * min(values)


def _linear_ticks(low: float, high: float) -> list[float]:
    decade = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / decade <= 7 * factor)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [i * step for i in range(first, last + 1)]


def _logarithmic_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    factors = (1, 2, 5) if high <= 2e4 * low else (1,)
    ticks = [factor * 10.0**power for power in powers[::len(powers) // 10 + 1]
             for factor in factors]
    return [tick for tick in ticks if low * 0.999 <= tick <= high * 1.001]


def _rounded_out(values: Sequence[float]) -> list[float]:
    """The ticks of a logarithmic axis just below and above these values."""
    ticks = _logarithmic_ticks(min(values) / 10, max(values) * 10)
    return [max((tick for tick in ticks if tick <= min(values)), default=min(values)),
            min((tick for tick in ticks if tick >= max(values)), default=max(values))]


def _tick_text(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value + 0.0:.6g}"


def _scale(axis: Axis, values: Sequence[float], start: float,
           end: float) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """The function from a value to its pixel, and the ticks with their texts."""
    low, high = min(values), max(values)
    if axis.categories:
        low, high = -0.4, len(axis.categories) - 0.6
    elif axis.from_zero and not axis.is_logarithmic:
        low = min(low, 0.0)
    if high - low <= 1e-9 * abs(high):
        low, high = (low / 2, high * 2) if high > 0 else (low, low + 1)

    def pixel(value: float) -> float:
        share = (math.log(value / low) / math.log(high / low) if axis.is_logarithmic else
                 (value - low) / (high - low))
        return start + share * (end - start)

    if axis.categories:
        return pixel, list(enumerate(axis.categories))
    ticks = axis.ticks or (_logarithmic_ticks if axis.is_logarithmic else _linear_ticks)(low, high)
    return pixel, [(tick, _tick_text(tick)) for tick in ticks]


def _escape(text: str) -> str:
    return html.escape(printable(text).replace("\ufffe", "?").replace("\uffff", "?"))


def _text(x: float, y: float, text: str, anchor: str = "middle", turn: int = 0) -> str:
    rotation = f' transform="rotate({turn} {x:.1f} {y:.1f})"' if turn else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{rotation}>{_escape(text)}</text>'


def _stroke(outline: str, colour: str, width: float = 1, dash: str = "", fill: str = "none") -> str:
    dashes = f' stroke-dasharray="{dash}"' if dash else ""
    return f'<path d="{outline}" fill="{fill}" stroke="{colour}" stroke-width="{width}"{dashes}/>'


def _marks(style: Style, line: Sequence[tuple[float, float]],
           marked: Sequence[tuple[float, float]]) -> Iterator[str]:
    if style.dash is not None and len(line) > 1:
        yield _stroke("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line), style.colour, 1.5,
                      style.dash)
    if style.mark and marked:
        yield _stroke("".join(f"M{x:.1f} {y:.1f}{_MARKS[style.mark]}" for x, y in marked),
                      style.colour, 1.2, fill="none" if style.is_hollow else style.colour)


def _shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else f"{text[:letters // 2]}…{text[-letters // 2 + 1:]}"


def _x_ticks(ticks: Sequence[tuple[float, str]], are_names: bool) -> tuple[list[str], float]:
    """Their elements and their height. Names wrap or turn, and numbers that touch are left out."""
    letters = int((_RIGHT - _LEFT) / max(1, len(ticks)) / _LETTER_PIXELS)
    elements, height, free_x = [], 18.0, -math.inf
    is_turned = are_names and letters < 12 and any(len(text) > letters for _, text in ticks)
    for x, text in ticks:
        half = 7.0 if is_turned else 0 if are_names else len(text) * _LETTER_PIXELS / 2 + 2
        if x - half < free_x:
            continue
        free_x = x + half
        elements.append(_stroke(f"M{x:.1f} {_BOTTOM}v4", "#000"))
        if is_turned:
            elements.append(_text(x + 4, _BOTTOM + 9, _shortened(text, 24), "end", -90))
            height = max(height, 14 + min(24, len(text)) * _LETTER_PIXELS)
            continue
        lines = textwrap.wrap(_shortened(text, 2 * letters), letters) if are_names else [text]
        elements += [_text(x, _BOTTOM + 18 + 14 * i, line) for i, line in enumerate(lines)]
        height = max(height, 4 + 14 * len(lines))
    return elements, height


def _legend(series: Sequence[Series], top: float) -> tuple[list[str], float]:
    elements = []
    x, y = float(_LEFT), top
    for each in series:
        label = _shortened(each.label, 56)
        width = 32 + len(label) * _LETTER_PIXELS + 10
        if x + width > _WIDTH and x > _LEFT:
            x, y = _LEFT, y + 18
        elements += [*_marks(each.style, [(x, y - 4), (x + 26, y - 4)], [(x + 13, y - 4)]),
                     _text(x + 31, y, label, "start")]
        x += width
    return elements, y + 10 if series else top - 12


def render_plot(plot: Plot) -> str:
    """At least one series must have a point."""
    points = [point for each in plot.series for point in each.points]
    assert points, plot.name
    x, x_ticks = _scale(plot.x, [point.x for point in points], _LEFT + _INSET, _RIGHT - _INSET)
    heights = [value for point in points for value in (point.y, *(point.interval or ()))]
    y, y_ticks = _scale(plot.y, _rounded_out(heights) if plot.y.is_logarithmic else heights,
                        _BOTTOM - _INSET, _TOP + _INSET)
    elements = []
    for value, text in y_ticks:
        elements += [_stroke(f"M{_LEFT} {y(value):.1f}H{_RIGHT}", "#e3e3e3"),
                     _text(_LEFT - 6, y(value) + 4, text, "end")]
    ticks, ticks_height = _x_ticks([(x(value), text) for value, text in x_ticks],
                                   bool(plot.x.categories))
    elements += [*ticks, _stroke(f"M{_LEFT} {_TOP}H{_RIGHT}V{_BOTTOM}H{_LEFT}z", "#000"),
                 _text((_LEFT + _RIGHT) / 2, _BOTTOM + ticks_height + 19, plot.x.label),
                 _text(15, (_TOP + _BOTTOM) / 2, plot.y.label, turn=-90)]
    for each in plot.series:
        places = [(x(point.x), y(point.y)) for point in each.points]
        elements += _marks(each.style, places, places)
        elements += [_stroke(f"M{x(point.x) - 3:.1f} {y(point.interval[0]):.1f}h6h-3"
                             f"V{y(point.interval[1]):.1f}h-3h6", each.style.colour)
                     for point in each.points if point.interval]
    elements += [_text(x(point.x) + 7, y(point.y) + 4, text, "start")
                 for point, text in plot.labels]
    legend, height = _legend([each for each in plot.series if each.label],
                             _BOTTOM + ticks_height + 44)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height:.0f}" '
        f'viewBox="0 0 {_WIDTH} {height:.0f}" role="img" '
        'font-family="Helvetica, Arial, sans-serif" font-size="12">',
        f"<title>{_escape(plot.heading)}</title>", '<rect width="100%" height="100%" fill="#fff"/>',
        *elements, *legend, "</svg>\n"])
