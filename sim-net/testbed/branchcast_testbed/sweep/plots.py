"""A sweep's figures against its first key. A second key's values are told apart by colour."""

import colorsys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..report import plot
from ..report.plot import COLOURS, GREY, Axis, Plot, Series, Style, spans_decades
from ..units import format_rate, format_share, format_time
from .points import Point, as_shown
from .settings import unit_of

_AXIS_NAMES = {"server.channels": "server channels", "clients.capacity": "client capacity",
               "server.bandwidth": "server bandwidth (× playback rate)", "loss": "packet loss",
               "network.loss": "planned loss"}
_AXIS_UNITS = {"%": (100, " (%)"), "s": (1, " (s)"), "bit/s": (1e-6, " (Mbit/s)"), "": (1, "")}
_MOST_OWN_TICKS = 12


class Curve(NamedTuple):
    field: str  # of a point
    label: str
    style: Style


_MEASURED = Style(COLOURS[0], None, "circle")
_SIMULATED = Style(COLOURS[2], None, "square", is_hollow=True)
_DELAYS = [Curve("ideal_delay", "ideal", Style(GREY, "2 3")),
           Curve("promised_delay", "promised", Style(COLOURS[1])),
           Curve("simulated_delay", "simulated", _SIMULATED),
           Curve("measured_delay", "measured", _MEASURED)]
_BASELINES = [Curve("separate_paths_delay", "separate paths", Style(COLOURS[3], "2 3", "triangle")),
              Curve("round_robin_delay", "round-robin", Style(COLOURS[2], "7 3", "diamond")),
              Curve("weighted_delay", "this plan", Style(COLOURS[0], "", "circle"))]
_ORIGIN = [Curve("played_bytes", "plain unicast", Style(COLOURS[3], "7 3", "diamond")),
           Curve("unicast_bytes", "origin", Style(COLOURS[0], "", "circle"))]


def format_setting(key: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    formats: dict[str, Any] = {"%": format_share, "s": format_time, "bit/s": format_rate}
    return str(formats.get(unit_of(key), "{:.10g}".format)(value))


def _colour(index: int, count: int) -> str:
    if count <= len(COLOURS):
        return COLOURS[index]
    channels = colorsys.hls_to_rgb(0.8 * index / count, 0.4, 0.8)
    return "#" + "".join(f"{round(255 * each):02x}" for each in channels)


@dataclass(frozen=True)
class _Layout:
    keys: Sequence[str]
    points: Sequence[Point]

    def values(self, key: str) -> list[Any]:
        return list(dict.fromkeys(point["settings"][key] for point in self.points))

    @property
    def is_named(self) -> bool:
        """Whether the first key's values are set side by side, with no line between them."""
        values = self.values(self.keys[0])
        return len(values) == 1 or any(isinstance(value, str) for value in values)

    def x_axis(self) -> Axis:
        key, values = self.keys[0], self.values(self.keys[0])
        name = _AXIS_NAMES.get(key, key)
        if self.is_named:
            return Axis(name, categories=[format_setting(key, value) for value in values])
        factor, unit = _AXIS_UNITS[unit_of(key)]
        return Axis(name + unit, spans_decades(values, 50),
                    ticks=sorted(factor * value for value in values)
                    if len(values) <= _MOST_OWN_TICKS else ())

    def _marks(self, points: Sequence[Point], field: str, factor: float,
               shift: float) -> list[plot.Point]:
        key, values = self.keys[0], self.values(self.keys[0])
        marks = []
        for point in points:
            value, ends = point["settings"][key], point.get(f"{field}_interval")
            x = (values.index(value) + shift if self.is_named else
                 value * _AXIS_UNITS[unit_of(key)][0])
            if point[field] is not None:
                marks.append(plot.Point(x, factor * point[field],
                                        ends and (factor * ends[0], factor * ends[1])))
        return sorted(marks, key=lambda mark: mark.x)

    def series(self, curves: Sequence[Curve], factor: float = 1.0) -> list[Series]:
        curves = [each for each in curves if any(p[each.field] is not None for p in self.points)]
        if self.is_named:
            curves = [each._replace(style=replace(
                each.style, dash=None,
                mark=each.style.mark or ("triangle" if each.style.dash else "diamond")))
                for each in curves]
        groups = self.values(self.keys[1]) if self.keys[1:] else [None]
        series, swatches = [], []
        for i, group in enumerate(groups):
            own = [p for p in self.points if group is None or p["settings"][self.keys[1]] == group]
            colour = _colour(i, len(groups))
            for j, (field, label, style) in enumerate(curves):
                shift = 0.5 * ((i * len(curves) + j + 0.5) / (len(groups) * len(curves)) - 0.5)
                marks = self._marks(own, field, factor, shift)
                series.append(Series(label, style, marks) if group is None else
                              Series("", replace(style, colour=colour), marks))
            if group is not None:
                name = _AXIS_NAMES.get(self.keys[1], self.keys[1])
                swatches.append(Series(f"{name} {format_setting(self.keys[1], group)}",
                                       Style(colour), []))
        kinds = [Series(label, replace(style, colour=GREY), []) for _, label, style in curves]
        return [*series, *kinds, *swatches] if swatches else series


def _heights(series: Sequence[Series]) -> list[float]:
    return [y for each in series for mark in each.points for y in (mark.y, *(mark.interval or ()))]


def sweep_plots(keys: Sequence[str], points: Sequence[Point]) -> Iterator[Plot]:
    layout = _Layout(keys, [as_shown(point) for point in points])
    figures = [
        ("delay", "Start-up delay", "delay (s)", layout.series(_DELAYS),
         "Medians over the viewings. Bars are 95% confidence intervals."),
        ("stalls", "Stall rate", "viewings with a stall (%)",
         layout.series([Curve("simulated_stall_rate", "simulated", replace(_SIMULATED, dash="7 3")),
                        Curve("stall_rate", "measured", _MEASURED)], 100),
         "Bars are 95% confidence intervals."),
        ("baselines", "Delay at the same bandwidth", "promised delay (s)",
         layout.series(_BASELINES),
         "The weighted mean of the promised delays, with the same channels, clients and network.")]
    if any(point["unicast_bytes"] for point in points):
        figures += [
            ("origin", "Origin load", "bytes served (MB)", layout.series(_ORIGIN, 1e-6),
             "What the origin sent to all the viewers, beside what they played."),
            ("start", "Time to the first byte", "time (s)",
             layout.series([Curve("started_after", "median", Style(COLOURS[0], "", "circle"))]),
             "From a viewer’s arrival until the receiver handed over its first byte.")]
    for name, heading, label, series, caption in figures:
        if heights := _heights(series):
            yield Plot(name, heading, caption, layout.x_axis(),
                       Axis(label, name != "stalls" and spans_decades(heights, 6), from_zero=True),
                       series)
