"""Line and point plots."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import svg
from .scale import Scale, logarithmic_ticks
from .svg import Figure, Style

_LEFT, _RIGHT_MARGIN, _TOP, _BOTTOM = 72, 20, 14, 290
_INSET = 20  # keeps marks off the frame
_LETTER_PIXELS = 7.4
_SAME_PIXELS = 1.5
_MOST_LAYERS = 3


class Point(NamedTuple):
    x: float  # or the index of a category
    y: float
    interval: tuple[float, float] | None = None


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

    @property
    def title(self) -> str:
        return f"{self.label}, log scale" if self.is_logarithmic else self.label

    def scale(self, values: Sequence[float], start: float, end: float) -> Scale:
        if self.categories:
            return Scale(-0.4, len(self.categories) - 0.6, start, end)
        low, high = min(values), max(values)
        scale = (Scale.logarithmic(low, high, start, end) if self.is_logarithmic else
                 Scale(min(0.0, low) if self.from_zero else low, high, start, end))
        scale.ticks = list(self.ticks or scale.ticks)
        return scale


def _rounded_out(values: Sequence[float]) -> list[float]:
    """The ticks of a logarithmic axis just below and above these values."""
    ticks = logarithmic_ticks(min(values) / 10, max(values) * 10)
    return [max((tick for tick in ticks if tick <= min(values)), default=min(values)),
            min((tick for tick in ticks if tick >= max(values)), default=max(values))]


def _category_names(names: Sequence[str], x: Scale) -> tuple[list[str], float]:
    """Their elements and their height. They wrap or turn, and those that touch are left out."""
    room = min(x(1) - x(0), 0.9 * (x.end - x.start))
    letters = int(room / _LETTER_PIXELS)
    is_turned = letters < 12 and any(svg.text_width(name) > room for name in names)
    elements, height, free_x = [], 18.0, -math.inf
    for i, name in enumerate(names):
        if not is_turned:
            lines = textwrap.wrap(svg.fitted(name, 2 * room), max(1, letters))
            elements += [svg.text(x(i), _BOTTOM + 18 + 14 * row, svg.fitted(words, room))
                         for row, words in enumerate(lines)]
            height = max(height, 4 + 14 * len(lines))
        elif x(i) >= free_x:
            free_x, name = x(i) + 14, svg.fitted(name, 170)
            elements.append(svg.text(x(i) + 4, _BOTTOM + 9, name, "end", turn=-90))
            height = max(height, 14 + svg.text_width(name))
    return elements, height


def _lines(series: Sequence[Series], x: Scale, y: Scale) -> tuple[list[str], bool]:
    """A stretch that a later line would hide is wider, and so shows on either side of that."""
    elements, is_widened = [], False
    later: dict[tuple[int, int], list[tuple[Style, float, float, int]]] = {}  # by their columns
    for each in reversed(series):
        style, stretches = each.style, []
        places = [(x(point.x), y(point.y)) for point in each.points if style.dash is not None]
        for start, end in itertools.pairwise(places):
            others = later.setdefault((round(start[0]), round(end[0])), [])
            layer = max((layer + 1 for other, first, last, layer in others
                         if other.colour != style.colour and other.dash in ("", style.dash)
                         and max(abs(first - start[1]), abs(last - end[1])) < _SAME_PIXELS),
                        default=0)
            others.append((style, start[1], end[1], layer))
            stretches.append((min(layer, _MOST_LAYERS), start, end))
        for layer, run in itertools.groupby(stretches, key=lambda stretch: stretch[0]):
            _, starts, ends = zip(*run)
            elements.append(svg.line([starts[0], *ends], style.colour,
                                     svg.LINE_WIDTH + 2.5 * layer, style.dash or ""))
            is_widened |= layer > 0
    return elements[::-1], is_widened


def _points(series: Sequence[Series], x: Scale, y: Scale) -> tuple[list[str], bool]:
    """A mark that would hide an earlier one of its kind is set beside it."""
    elements, is_moved = [], False
    taken: dict[tuple[bool, int], list[tuple[float, float]]] = {}  # heights and shifts, by column
    for each in series:
        places = []
        for point in each.points if each.style.mark else ():
            column = taken.setdefault((each.style.is_hollow, round(x(point.x))), [])
            used = {shift for height, shift in column if abs(height - y(point.y)) < 4}
            shift = next((shift for shift in (0, 7, -7, 14, -14) if shift not in used), 0)
            column.append((y(point.y), shift))
            places.append((x(point.x) + shift, y(point.y)))
            is_moved |= bool(shift)
            if point.interval:
                elements.append(svg.stroke(
                    f"M{places[-1][0] - 3:.1f} {y(point.interval[0]):.1f}h6h-3"
                    f"V{y(point.interval[1]):.1f}h-3h6", each.style.colour))
        elements.append(svg.marks(each.style, places))
    return elements, is_moved


@dataclass(frozen=True)
class Plot:
    name: str  # of its file
    heading: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    width: int = 520

    def draw(self) -> Figure:
        """At least one series must have a point."""
        points = [point for each in self.series for point in each.points]
        assert points, self.name
        right = self.width - _RIGHT_MARGIN
        x = self.x.scale([point.x for point in points], _LEFT + _INSET, right - _INSET)
        heights = [value for point in points for value in (point.y, *(point.interval or ()))]
        y = self.y.scale(_rounded_out(heights) if self.y.is_logarithmic else heights,
                         _BOTTOM - _INSET, _TOP + _INSET)
        ticks, ticks_height = (_category_names(self.x.categories, x) if self.x.categories else
                               (x.columns(_TOP, _BOTTOM), 18.0))
        lines, is_widened = _lines(self.series, x, y)
        marks, is_moved = _points(self.series, x, y)
        legend, height = svg.legend(
            [(each.label, each.style) for each in self.series if each.label],
            _LEFT, self.width - 4, _BOTTOM + ticks_height + 44)
        caption = (self.caption + " Lines that coincide are drawn one within another." * is_widened
                   + " Marks that coincide are set side by side." * is_moved)
        drawing = svg.document(self.heading, self.width, height, [
            *y.rows(_LEFT, right), *ticks,
            svg.stroke(f"M{_LEFT} {_TOP}H{right}V{_BOTTOM}H{_LEFT}z", "#000"),
            svg.text((_LEFT + right) / 2, _BOTTOM + ticks_height + 19,
                     svg.fitted(self.x.title, right - _LEFT)),
            svg.text(15, (_TOP + _BOTTOM) / 2, self.y.title, turn=-90), *lines, *marks, *legend])
        return Figure(self.name, self.heading, caption, drawing)
