"""The part of a run's page that shows single viewings, the worst first."""

from collections.abc import Iterator, Sequence

from ..figures.svg import Figure, fitted
from ..figures.timeline import Timeline
from ..figures.waterfall import draw_waterfall
from ..units import format_count, format_share, format_size, format_time
from .breakdown import critical_download
from .markup import Panel, figure, note, picker, section, table
from .results import Results
from .viewing import Viewing

_MOST_VIEWINGS = 100
_MOST_DOWNLOADS = 2000  # in all, which keeps the page to a few megabytes
_MOST_PORTIONS_NAMED = 40
_MOST_CHANGES_NAMED = 20


def detailed_viewings(results: Results) -> list[Viewing]:
    """Each client type's worst, the one that waited longest, and the next worst that fit."""
    ranked = sorted((each for each in results.viewings if each.downloads),
                    key=lambda each: each.severity, reverse=True)
    first = set({each.client: each for each in reversed(ranked)}.values())
    first.update(sorted(ranked, key=lambda each: each.wait_s or 0.0)[-1:])
    room, taken = _MOST_DOWNLOADS, set()
    for viewing in sorted(ranked, key=lambda each: each not in first)[:_MOST_VIEWINGS]:
        if room > 0:
            room -= len(viewing.downloads)
            taken.add(viewing)
    return [each for each in ranked if each in taken]


def _sentences(viewing: Viewing, timeline: Timeline) -> Iterator[str]:
    if viewing.host:
        yield f"On {viewing.host}."
    if viewing.arrival_s is not None:
        yield f"It arrived at {format_time(viewing.arrival_s)}."
    if viewing.plan_fetch_s:
        yield f"Fetching the plan took {format_time(viewing.plan_fetch_s)}."
    critical = critical_download(viewing)
    yield (f"Its measured delay was {format_time(viewing.measured_s)}"
           + (f", set by segment “{critical.name}”." if critical else "."))
    if walk := list({each.visit: each.download.portion for each in timeline.played}.values()):
        more = len(walk) - _MOST_PORTIONS_NAMED
        yield (f"It played {format_time(sum(each.duration_s for each in timeline.played))}: "
               + " → ".join(walk[:_MOST_PORTIONS_NAMED])
               + f", and {more:,} more" * (more > 0) + ".")
    if viewing.packets:
        share = viewing.lost_packets / (viewing.packets + viewing.lost_packets)
        yield f"It counted {format_share(share)} of its packets as lost."
    if viewing.stalls:
        yield (f"It had {format_count(viewing.stalls, 'stall')}, for "
               f"{format_time(viewing.stall_time_s)} in all.")
    for time_s, lanes, text in viewing.lane_changes[:_MOST_CHANGES_NAMED]:
        yield f"At {format_time(time_s)} it went to {format_count(lanes, 'lane')}: {text}."
    if (more := len(viewing.lane_changes) - _MOST_CHANGES_NAMED) > 0:
        yield f"Its lanes changed {format_count(more, 'more time')}."
    if viewing.waits:
        yield f"It announced {format_count(viewing.waits, 'wait')}."
    if viewing.tcp_bytes is not None:
        yield f"The TCP download beside it got {format_size(viewing.tcp_bytes)}."
    if viewing.error:
        yield f"It did not finish: {viewing.error}"


def _downloads(viewing: Viewing) -> str:
    rows = [[each.name, each.channel, each.lane,
             *map(format_time, (each.planned_join_s, each.joined_s, each.planned_ready_s,
                                each.ready_s, each.deadline_s, each.slack_s)),
             f"{each.packets:,}", f"{each.lost_packets:,}"] for each in viewing.downloads]
    return "<details><summary>Every download</summary>" + table(
        [["Segment", "Channel", "Lane", "Planned join", "Joined", "Planned ready", "Ready",
          "Deadline", "Slack", "Packets", "Lost"], *rows]) + "</details>"


def _panel(viewing: Viewing, results: Results) -> tuple[Panel, Figure]:
    timeline = Timeline(viewing, results.imposed.outages.get(viewing))
    drawn = {is_logarithmic: timeline.draw(is_logarithmic)
             for is_logarithmic in (timeline.is_long, not timeline.is_long)}
    parts = results.breakdowns.get(viewing)
    label = (f"Viewing {viewing.number} · {fitted(viewing.client, 200)} · "
             f"{format_time(viewing.measured_s)} against {format_time(viewing.promised_s)} · "
             f"{viewing.outcome}")
    if (viewing.plan_fetch_s or 0) > (viewing.promised_s or 0):
        label += f", after {format_time(viewing.plan_fetch_s)} for the plan"
    return Panel(label, "\n".join([
        note(" ".join(_sentences(viewing, timeline))),
        picker("Time axis", [Panel("logarithmic time" if is_logarithmic else "linear time",
                                   figure(each)) for is_logarithmic, each in drawn.items()]),
        _downloads(viewing),
        figure(draw_waterfall(parts, "breakdown-viewing", "Where its time went")) if parts else ""
    ]), str(viewing.number)), drawn[timeline.is_long]


def viewing_section(results: Results, detailed: Sequence[Viewing]) -> tuple[str, list[Figure]]:
    """Its markup, and the worst viewing's figure."""
    panels = [_panel(viewing, results) for viewing in detailed]
    some = (f" This page has {format_count(len(detailed), 'viewing')}; results.json has the rest."
            * (len(detailed) < len(results.viewings)))
    return section(
        "viewing", "One viewing, planned against actual",
        "Each lane downloads one segment at a time. " * (not results.looks_ahead)
        + "Each segment must be ready by its deadline. The plan spends every allowance in full.",
        *([note(f"Worst first: those that stalled, then by share of the promise.{some}"),
           picker("Viewing", [panel for panel, _ in panels], is_always_shown=True)] if panels else
          [note("None of these reports lists its segments.")])), [each for _, each in panels[:1]]
