"""Where the difference between a viewing's ideal and measured delay went.

The measured delay is set by one segment: the one that was ready latest against its offset. All that
held that segment up happened on its own lane, so the parts are sums over that lane's downloads.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from .viewing import Download, Viewing

_IDLE_S = 0.25  # a pause this much longer than a leave is a wait for a choice, not part of a hop


class Breakdown(NamedTuple):
    """In seconds. `ideal` and the next five add up to `measured`."""

    ideal: float
    joins: float  # leaving the last group, and waiting for the first packet of the next
    loss: float  # packet slots beyond the fewest that could restore the segments
    pacing: float  # the rest of the collecting time: trains, timers, jitter and drift
    decoding: float
    slack: float  # negative: what the ideal schedule had to spare at that segment
    measured: float
    promised: float


def _leave_s(lane: Sequence[Download]) -> float:
    """The plan's own pause between downloads."""
    return min((after.planned_join_s - before.planned_ready_s
                for before, after in zip(lane, lane[1:])
                if after.planned_join_s is not None and before.planned_ready_s is not None),
               default=0.0)


def critical_download(viewing: Viewing) -> Download | None:
    lateness = [(each.ready_s - each.offset_s, -i) for i, each in enumerate(viewing.downloads)
                if each.ready_s is not None and each.offset_s is not None]
    return viewing.downloads[-max(lateness)[1]] if lateness else None


def break_down(viewing: Viewing) -> Breakdown | None:
    """None if the report lacks the times of its segments."""
    last = critical_download(viewing)
    if (last is None or last.ready_s is None or last.left_s is None or last.joined_s is None
            or viewing.ideal_s is None or viewing.measured_s is None or viewing.promised_s is None):
        return None
    lane = sorted((each for each in viewing.downloads
                   if each.lane == last.lane and each.joined_s is not None),
                  key=lambda each: each.joined_s or 0.0)
    longest_hop_s = max(0.0, _leave_s(lane)) + _IDLE_S
    joins_s = loss_s = pacing_s = free_s = 0.0
    for each in lane[:lane.index(last) + 1]:
        if each.joined_s is None or each.left_s is None:
            continue
        pause_s, free_s = each.joined_s - free_s, each.left_s
        if pause_s > longest_hop_s:
            joins_s = loss_s = pacing_s = pause_s = 0.0
        if each.ready_s is None or each.first_packet_s is None or each.ideal_s is None:
            continue  # a prefetch that was dropped
        extra_slots = max(0, each.packets + each.lost_packets - each.needed_packets)
        repair_s = each.ideal_s * extra_slots / max(1, each.needed_packets)
        joins_s += pause_s + each.first_packet_s - each.joined_s
        loss_s += repair_s
        pacing_s += each.left_s - each.first_packet_s - each.ideal_s - repair_s
    parts = (viewing.ideal_s, joins_s, loss_s, pacing_s, last.ready_s - last.left_s)
    return Breakdown(*parts, viewing.measured_s - sum(parts), viewing.measured_s,
                     viewing.promised_s)


def mean_breakdown(breakdowns: Sequence[Breakdown]) -> Breakdown | None:
    return Breakdown(*map(fmean, zip(*breakdowns))) if breakdowns else None
