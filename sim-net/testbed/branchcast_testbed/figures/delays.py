"""Ideal, promised and measured delay: a row for each client type."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from ..report.results import Group, Results
from ..report.viewing import Viewing
from ..statistics import quantile
from ..units import format_count, format_time
from . import svg
from .scale import Scale, round_step
from .svg import BAD, GREY, MEASURED, PROMISED, SIMULATED, WIDE, Figure, Style

_LEFT, _RIGHT = 190, WIDE - 34
_ROW_PIXELS = 104
_BOX_PIXELS = 16  # added to a row for the simulator's distribution
_MOST_DOTS = 60  # beyond which a histogram reads better
_BOX_SHARES = (0.01, 0.25, 0.5, 0.75, 0.99)


def _simulated(results: Results, group: Group) -> list[float]:
    ranked = results.simulated and results.simulated.by_client.get(group.name)
    return [quantile(ranked, share) for share in _BOX_SHARES] if ranked else []


def _range(results: Results, groups: Sequence[Group]) -> tuple[float, float]:
    """A rare straggler would squeeze all the rest into a corner, so the axis may stop short."""
    viewings = [each for group in groups for each in group.viewings]
    measured = sorted(each.measured_s for each in viewings if each.measured_s is not None)
    usual = [*measured[:1], *([quantile(measured, 0.995)] if measured else []),
             *(value for group in groups for value in _simulated(results, group)),
             *(value for each in viewings for value in (each.ideal_s, each.promised_s)
               if value is not None)] or [0.0, 1.0]
    low, high = min(usual), max(usual)
    return low, min(max([high, *measured[-1:]]), high + 0.3 * (high - low))


def share_an_axis(results: Results, groups: Sequence[Group]) -> bool:
    """Whether each would still fill a fair part of it."""
    low, high = _range(results, groups)
    return all(own[1] - own[0] > 0.25 * (high - low)
               for own in (_range(results, [group]) for group in groups))


def _dots(viewings: Sequence[Viewing], x: Scale, floor: float,
          shown: Collection[Viewing]) -> Iterator[str]:
    stacks = defaultdict(list)
    for each in viewings:
        stacks[round(x(each.measured_s or 0) / 9)].append(each)
    step = min(9, 40 / max(map(len, stacks.values()), default=1))
    for stack in stacks.values():
        for i, each in enumerate(stack):
            style = (Style(MEASURED, None, "circle") if each.outcome == "on time" else
                     Style(BAD, None, "diamond"))
            yield svg.with_tip(
                f"Viewing {each.number}: {format_time(each.measured_s)}, {each.outcome}",
                svg.marks(style, [(x(each.measured_s or 0), floor - 7 - i * step)]),
                viewing=each.number if each in shown else None)


def _histogram(viewings: Sequence[Viewing], x: Scale, floor: float) -> Iterator[str]:
    """Bins are a round width, since delays cluster on timer ticks. The rarest is still visible."""
    step = round_step(x.high - x.low, 100 if len(viewings) > 1000 else 70)
    bins: dict[int, list[int]] = defaultdict(lambda: [0, 0])
    for each in viewings:
        bins[int((each.measured_s or 0) / step + 1e-6)][each.outcome != "on time"] += 1
    tallest = max(on_time + late for on_time, late in bins.values())
    for index, counts in bins.items():
        top = floor
        for count, colour in zip(counts, (MEASURED, BAD)):
            if count:
                top -= (height := max(2.5, 48 * count / tallest))
                yield svg.with_tip(
                    f"{format_count(count, 'viewing')}, from {format_time(index * step)} to "
                    f"{format_time((index + 1) * step)}",
                    svg.box(x(index * step), x((index + 1) * step) - 1, top, height, colour))


def _markers(group: Group, x: Scale, top: float, floor: float) -> Iterator[str]:
    """Viewers of one type who take different walks may have different figures, hence the band."""
    labels = []
    for name, colour, dash, every in (
            ("ideal", GREY, "5 3", [each.ideal_s for each in group.viewings]),
            ("promised", PROMISED, "", [each.promised_s for each in group.viewings])):
        if values := [value for value in every if value is not None]:
            low, high = min(values), max(values)
            words = f"{name} {format_time(low)}"
            if x(high) - x(low) > 2:
                words += f" to {format_time(high)}"
                yield svg.box(x(low), x(high), top, floor - top, colour, 0.16)
            yield svg.line([(x(low), top), (x(low), floor)], colour, 2, dash)
            labels.append((x(low), words, colour))
    yield from svg.spread(labels, top - 5, _LEFT - 60, WIDE - 4)


def _row(group: Group, simulated: Sequence[float], ends: tuple[float, float], top: float,
         shown: Collection[Viewing]) -> Iterator[str]:
    low, high = ends
    x = Scale(max(0, low - 0.04 * (high - low)), high + 0.04 * (high - low), _LEFT, _RIGHT,
              most_ticks=10)
    floor = top + _ROW_PIXELS - 28
    yield svg.text(8, top + 38, svg.fitted(group.name, _LEFT - 20), "start")
    yield svg.text(8, top + 54, f"capacity {group.viewings[0].capacity}", "start", GREY)
    yield svg.text(8, top + 70, format_count(len(group.viewings), "viewing"), "start", GREY)
    yield from x.columns(top + 22, floor + _BOX_PIXELS * bool(simulated))
    yield svg.line([(_LEFT, floor), (_RIGHT, floor)], GREY)
    if simulated:
        first, lower, middle, upper, last = map(x, simulated)
        y = floor + _BOX_PIXELS / 2 + 1
        yield svg.with_tip(f"Simulated median: {format_time(simulated[2])}",
                           svg.line([(first, y), (last, y)], SIMULATED),
                           svg.box(lower, upper, y - 4, 8, SIMULATED, 0.15, is_outlined=True),
                           svg.line([(middle, y - 6), (middle, y + 6)], SIMULATED, 2))
    measured = [each for each in group.viewings if each.measured_s is not None]
    within = [each for each in measured if (each.measured_s or 0) <= high]
    yield from (_histogram(within, x, floor) if len(within) > _MOST_DOTS else
                _dots(within, x, floor, shown))
    if beyond := len(measured) - len(within):
        yield svg.text(_RIGHT, floor - 10, f"{beyond:,} more, up to "
                       f"{format_time(group.measured_s['max'])} →", "end")
    yield from _markers(group, x, top + 20, floor)


def draw_delays(results: Results, groups: Sequence[Group], is_shared: bool,
                shown: Collection[Viewing], name: str) -> Figure:
    """`shown` are the viewings that the page has in detail."""
    boxes = [_simulated(results, group) for group in groups]
    pitch = _ROW_PIXELS + _BOX_PIXELS * any(boxes)
    whole = _range(results, groups)
    elements = [element for i, (group, simulated) in enumerate(zip(groups, boxes))
                for element in _row(group, simulated,
                                    whole if is_shared else _range(results, [group]),
                                    4 + i * pitch, shown)]
    entries = [("ideal", Style(GREY, "5 3")), ("promised", Style(PROMISED)),
               ("measured", Style(MEASURED, None, "circle"))]
    if any(each.outcome != "on time" for group in groups for each in group.viewings):
        entries.append(("stalled or failed", Style(BAD, None, "diamond")))
    if any(boxes):
        entries.append(("simulated: quartiles, and 98%", Style(SIMULATED, None, "bar", True)))
    bottom = len(groups) * pitch + 10
    legend, height = svg.legend(entries, _LEFT, WIDE, bottom + 24)
    return Figure(name, "", "", svg.document(
        "Distribution of delay for each client type", WIDE, height,
        [*elements, svg.text((_LEFT + _RIGHT) / 2, bottom, "start-up delay (s)"), *legend]))
