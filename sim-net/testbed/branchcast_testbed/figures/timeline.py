"""One viewing: its lanes, playback, buffer and slack, on one time axis."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from ..report.playback import buffer_curve, playback
from ..report.viewing import Download, Viewing
from ..statistics import Interval
from ..units import format_time
from . import svg
from .scale import Scale
from .svg import BAD, COLOURS, GREY, MEASURED, PROMISED, WIDE, Figure, Style

_LEFT, _RIGHT = 84, WIDE - 30
_TOP, _LANE_PIXELS, _PANEL_PIXELS = 26, 52, 84
_MOST_FULL_LANES, _THIN_LANES_PIXELS = 32, 512  # more lanes are thin lines, which share this height
_HUES = (COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4], COLOURS[5], COLOURS[7])
_LOGARITHMIC_FROM = 40  # the viewing's length over its promise
_DRAIN_STEPS = (0.1, 0.25, 0.5, 0.75, 1.0)  # keep a straight drain true on a logarithmic axis


def _describe(each: Download) -> str:
    return (f"{each.name}, on channel {each.channel}: from {format_time(each.joined_s)} to "
            f"{format_time(each.ready_s)}, with slack of {format_time(each.slack_s)}")


def _named_box(left: float, right: float, top: float, colour: str, name: str) -> str:
    room = right - left - 8
    box = svg.box(left, right - 1, top, 17, colour)
    if room < min(56, svg.text_width(name)):
        return box
    return box + svg.text(left + 4, top + 12.5, svg.fitted(name, room), "start", "#fff")


class Timeline:
    def __init__(self, viewing: Viewing, outage: Interval | None) -> None:
        self._viewing = viewing
        self._outage = outage
        self.played = playback(viewing)
        self._hues = dict(zip(dict.fromkeys(each.portion for each in viewing.downloads),
                              itertools.cycle(_HUES)))
        moments = [*(each.ends_s for each in self.played[-1:]),
                   *(moment for each in viewing.downloads
                     for moment in (each.joined_s, each.left_s, each.ready_s) if moment)]
        self._start_s = -max(0.0, viewing.plan_fetch_s or 0.0)
        self._end_s = max([1e-3, viewing.promised_s or 0.0, *moments])
        if not viewing.finished and viewing.end_s < float("inf"):
            self._end_s = max(self._end_s, viewing.end_s)
        self.is_long = self._end_s > _LOGARITHMIC_FROM * (viewing.promised_s or self._end_s)
        self._x = Scale(0, 1, _LEFT, _RIGHT)

    def _at(self, time_s: float) -> float:
        """Plans run on after a viewer has left, and the figure does not."""
        return self._x(min(max(time_s, self._start_s), self._end_s))

    def _download(self, each: Download, top: float, turn: int) -> str:
        at, hue = self._at, self._hues[each.portion]
        colour = BAD if each.is_late else hue
        elements = []
        if (each.planned_join_s is not None and each.planned_ready_s is not None
                and each.planned_join_s < self._end_s):
            elements.append(svg.box(at(each.planned_join_s), at(each.planned_ready_s), top + 4, 8,
                                    hue, 0.15, is_outlined=True))
        if each.joined_s is not None:
            end_s = max(each.ready_s or 0.0, each.left_s or self._end_s)
            elements.append(_named_box(at(each.joined_s), at(end_s), top + 15,
                                       GREY if each.ready_s is None else colour, each.name))
        if (each.ready_s is not None and each.deadline_s is not None
                and each.deadline_s < self._end_s):
            ready, due, depth = at(each.ready_s), at(each.deadline_s), top + 37 + 3 * (turn % 3)
            elements += [svg.line([(ready, top + 32), (ready, depth), (due, depth)], colour),
                         svg.marks(Style(colour, None, "pointer"), [(due, depth)])]
        return svg.with_tip(_describe(each), *elements)

    def _lanes(self, lanes: dict[int, list[Download]]) -> Iterator[str]:
        for i, (lane, own) in enumerate(sorted(lanes.items())):
            top = _TOP + i * _LANE_PIXELS
            yield svg.box(_LEFT, _RIGHT, top, _LANE_PIXELS - 3, GREY, 0.06)
            yield svg.text(8, top + 28, f"Lane {lane}", "start")
            yield from (self._download(each, top, turn) for turn, each in enumerate(own))

    def _thin_lanes(self, lanes: dict[int, list[Download]]) -> Iterator[str]:
        yield svg.text(8, _TOP + 28, f"{len(lanes)} groups", "start")
        pixels = _THIN_LANES_PIXELS / len(lanes)
        for i, (_, own) in enumerate(sorted(lanes.items())):
            for each in own:
                if each.joined_s is not None:
                    colour = (GREY if each.ready_s is None else BAD if each.is_late
                              else self._hues[each.portion])
                    yield svg.with_tip(_describe(each), svg.box(
                        self._at(each.joined_s), self._at(each.left_s or self._end_s),
                        _TOP + i * pixels, 0.8 * pixels, colour))

    def _playback(self, top: float) -> Iterator[str]:
        """A box for each visit to a portion, which a stall splits."""
        yield svg.text(8, top + 18, "Playback", "start")
        stretches: list[tuple[int, str, float, float]] = []
        for each in self.played:
            if each.slack_s < -1e-6:
                yield svg.with_tip(f"A stall of {format_time(-each.slack_s)}", svg.box(
                    self._at(each.deadline_s), self._at(each.ready_s), top + 5, 17, BAD, 0.15,
                    is_outlined=True))
            begins_s = each.begins_s
            if stretches and stretches[-1][0] == each.visit and begins_s - stretches[-1][3] < 1e-4:
                begins_s = stretches.pop()[2]
            stretches.append((each.visit, each.download.portion, begins_s, each.ends_s))
        for _, name, from_s, until_s in stretches:
            yield svg.with_tip(f"{name}, from {format_time(from_s)} to {format_time(until_s)}",
                               _named_box(self._at(from_s), self._at(until_s), top + 5,
                                          self._hues[name], name))

    def _buffer(self, top: float, is_logarithmic: bool) -> Iterator[str]:
        curve = buffer_curve(self.played)
        if is_logarithmic and len(self.played) < 200:
            curve[1:] = [(t0 + step * (t1 - t0), b0 + step * (b1 - b0))
                         for (t0, b0), (t1, b1) in itertools.pairwise(curve)
                         for step in _DRAIN_STEPS]
        y = Scale(0, max(level for _, level in curve), top + _PANEL_PIXELS, top, most_ticks=4)
        yield svg.text(8, top - 12, "Buffer (s): playable media ahead of the viewer", "start")
        yield from y.rows(_LEFT, _RIGHT)
        yield svg.line([(self._at(time_s), y(level)) for time_s, level in curve], MEASURED, 2)

    def _slack(self, top: float) -> Iterator[str]:
        """A segment that is played again has no deadline of its own."""
        own = [each for each in self.played if each.download.deadline_s == each.deadline_s]
        slacks_s = [0.0, *(each.slack_s for each in own)]
        y = Scale(min(slacks_s), max(slacks_s), top + _PANEL_PIXELS, top, most_ticks=4)
        yield svg.text(8, top - 12,
                       "Slack (s): how long before its deadline each download was ready", "start")
        yield from y.rows(_LEFT, _RIGHT)
        yield svg.line([(_LEFT, y(0)), (_RIGHT, y(0))], GREY)
        for each in own:
            colour = BAD if each.download.is_late else self._hues[each.download.portion]
            tip = (self._at(each.deadline_s), y(each.slack_s))
            yield svg.with_tip(_describe(each.download), svg.line([(tip[0], y(0)), tip], colour),
                               svg.marks(Style(colour, None, "circle"), [tip]))

    def _periods(self, bottom: float) -> Iterator[str]:
        """What spans every row: the wait for the plan, an outage and the promised start."""
        labels = []
        for words, period, colour in (("fetching the plan", (self._start_s, 0.0), GREY),
                                      ("outage", self._outage, BAD)):
            if period and self._at(period[1]) - self._at(period[0]) > (colour == GREY) * 15:
                left, right = map(self._at, period)
                yield svg.box(left, right, _TOP - 4, bottom - _TOP + 4, colour, 0.12)
                labels.append(((left + right) / 2, f"{words}, {format_time(period[1] - period[0])}",
                               colour))
        if (promised_s := self._viewing.promised_s) is not None:
            x = self._at(promised_s)
            yield svg.line([(x, _TOP - 6), (x, bottom)], PROMISED)
            labels.append((x, f"promised start, {format_time(promised_s)}", PROMISED))
        yield from svg.spread(labels, _TOP - 10, 8, WIDE - 4)

    def draw(self, is_logarithmic: bool) -> Figure:
        ends = (self._start_s, self._end_s, _LEFT, _RIGHT)
        knee_s = max(self._viewing.promised_s or 0.0, self._end_s / 1e6)
        self._x = (Scale.logarithmic_from(knee_s, *ends) if is_logarithmic else
                   Scale(*ends, most_ticks=14))
        lanes = defaultdict(list)
        for each in self._viewing.downloads:
            lanes[each.lane].append(each)
        is_thin = len(lanes) > _MOST_FULL_LANES
        play_top = _TOP + (_THIN_LANES_PIXELS if is_thin else len(lanes) * _LANE_PIXELS)
        slack_top = play_top + 66 + _PANEL_PIXELS + 44
        bottom = slack_top + _PANEL_PIXELS + 8
        elements = [*self._x.columns(_TOP, bottom), *self._periods(bottom),
                    *(self._thin_lanes if is_thin else self._lanes)(lanes)]
        legend, height = svg.legend([
            ("planned", Style(MEASURED, None, "bar", True)),
            ("actual, coloured by portion", Style(MEASURED, None, "bar")),
            ("unfinished", Style(GREY, None, "bar")), ("deadline", Style(MEASURED, "", "pointer")),
            ("late", Style(BAD, None, "bar")), ("stall", Style(BAD, None, "bar", True))],
            _LEFT, WIDE, bottom + 58)
        return Figure("viewing", "", "", svg.document(
            f"Downloads, buffer and slack of viewing {self._viewing.number}", WIDE, height,
            [*elements, *self._playback(play_top), *self._buffer(play_top + 66, is_logarithmic),
             *self._slack(slack_top), *legend,
             svg.text((_LEFT + _RIGHT) / 2, bottom + 34,
                      f"time from the first join (s){', log scale' * is_logarithmic}")]))
