"""What the plan gains over other ways to serve the title, in words and plots."""

import math
from collections.abc import Iterator

from ..baselines.describe import PROTOCOLS
from ..units import format_share, format_time
from .fields import Fields
from .plot import COLOURS, GREY, Axis, Plot, Point, Series, Style, spans_decades

DELAY_NAMES = {"plan": "this plan", "round_robin": "round-robin",
               "separate_paths": "separate paths"}
_CURVES = {"unicast": ("unicast", Style(COLOURS[3])),
           "patching": ("patching", Style(COLOURS[2], "7 3")),
           "merging": ("hierarchical merging", Style(COLOURS[1], "7 3 2 3")),
           "bound": ("lower bound", Style(GREY, "2 3"))}
_AUDIENCE = Axis("viewers in one playing time", is_logarithmic=True)
_HEADROOM = 30  # the plot's top, as a multiple of the broadcast's bandwidth


class Baselines:
    """Reads and checks what baselines/describe.py wrote."""

    def __init__(self, fields: Fields) -> None:
        self.delays_s = {name: fields.child("delay").number(name, 0) for name in DELAY_NAMES}
        self.broadcast = fields.number("broadcast", 1e-9) or 1.0
        self.break_even = {name: fields.child("break_even").number(name, 1e-9)
                           for name in PROTOCOLS}
        curves = fields.child("bandwidth")
        self.audiences = curves.numbers("viewers", 1e-9)
        self.curves = {name: curves.numbers(name, 1e-12) for name in _CURVES}
        if not self.audiences:
            raise curves.refusal("viewers", "a list of numbers")

    def describe(self) -> str:
        own_s = self.delays_s["plan"]
        words = [f"The plan promises a weighted mean delay of {format_time(own_s)}."]
        for name, phrase in (("round_robin", "With the same channels, round-robin"),
                             ("separate_paths", "Broadcasting each path separately")):
            delay_s = self.delays_s[name]
            words.append(f"{phrase} gives {format_time(delay_s)} ({delay_s / own_s - 1:+.0%})."
                         if delay_s and own_s else f"{phrase} cannot be planned.")
        evens = [f"{_CURVES[name][0]} from {math.ceil(viewers):,}"
                 for name, viewers in self.break_even.items() if viewers]
        return " ".join([*words, "Counting the viewers in one playing time, the broadcast is "
                                 f"cheaper than {', '.join(evens)}."])

    def delay_plots(self) -> Iterator[Plot]:
        known = {DELAY_NAMES[name]: delay_s for name, delay_s in self.delays_s.items() if delay_s}
        points = [Point(i, delay_s) for i, delay_s in enumerate(known.values())]
        if len(points) > 1:
            yield Plot("baseline-delay", "Delay at the same bandwidth",
                       "The weighted mean of the promised delays, with the same channels, clients "
                       "and network.", Axis("", categories=list(known)),
                       Axis("promised delay (s)", spans_decades(list(known.values())), True),
                       [Series("", Style(COLOURS[0], None, "circle"), points)],
                       [(point, format_time(point.y)) for point in points])

    def _curve(self, name: str) -> list[Point]:
        points = (Point(x, y) for x, y in zip(self.audiences, self.curves[name]))
        return [point for point in points if point.y <= _HEADROOM * self.broadcast]

    def bandwidth_plot(self) -> Plot:
        ends = [Point(self.audiences[i], self.broadcast) for i in (0, -1)]
        evens = [Point(viewers, self.broadcast) for viewers in self.break_even.values()
                 if viewers and ends[0].x <= viewers <= ends[1].x]
        return Plot(
            "baseline-bandwidth", "Server bandwidth against audience",
            "The broadcast includes headers and repair. The others have none, and start at once. "
            "Patching and merging serve each path as a file of its own. The bound holds for any "
            "protocol with this plan’s longest delay.",
            _AUDIENCE, Axis("server bandwidth (× playback rate)", is_logarithmic=True),
            [Series("this broadcast", Style(COLOURS[0]), ends),
             *(Series(label, style, self._curve(name)) for name, (label, style) in _CURVES.items()),
             Series("break-even", Style("#000000", None, "circle", is_hollow=True), evens)])

    def origin_plot(self, unicast_share: float) -> Plot:
        """`unicast_share` is of the bytes that viewers played, and is above 0."""
        def line(scale: float, base: float = 0.0) -> list[Point]:
            return [Point(viewers, base + scale * viewers) for viewers in self.audiences]

        return Plot(
            "origin-load", "Origin load against audience",
            f"Viewers fetched {format_share(unicast_share)} of what they played from the origin. "
            "Each fetches for itself, so the mean load grows in proportion to the audience.",
            _AUDIENCE, Axis("bandwidth (× playback rate)", is_logarithmic=True),
            [Series("plain unicast", _CURVES["unicast"][1], line(1)),
             Series("origin", Style(COLOURS[0]), line(unicast_share)),
             Series("origin and broadcast", Style(COLOURS[0], "7 3"),
                    line(unicast_share, self.broadcast))])
