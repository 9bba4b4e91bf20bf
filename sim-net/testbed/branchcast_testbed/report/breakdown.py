"""Where the difference between a viewing's ideal and measured delay went.

The measured delay is set by one segment: the one that was ready latest against its offset. All that
held that segment up happened on its own lane, so the parts are sums over that lane's downloads.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ..statistics import Interval
from .imposed import overlap_s
from .viewing import Download, Viewing

_IDLE_S = 0.25  # a pause this much longer than a leave is a wait for a choice, not part of a hop


class Breakdown(NamedTuple):
    """In seconds. `ideal` and the next seven add up to `measured`."""

    ideal: float
    joins: float  # leaving the last group, and waiting for the first packet of the next
    loss: float  # packet slots beyond the fewest that could restore the segments
    outage: float  # listening while the link was cut, and then to what was held already
    origin: float  # negative: the collecting time that unicast saved
    pacing: float  # the rest of the collecting time: trains, timers, jitter and drift
    decoding: float
    slack: float  # negative: what the ideal schedule had to spare at that segment
    measured: float
    promised: float


PARTS = Breakdown._fields[1:-2]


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


def _download_parts(each: Download, outage: Interval | None,
                    lost_per_packet: float) -> dict[str, float]:
    """Where its time went, beyond the ideal. `lost_per_packet` is of the viewing's others."""
    assert each.joined_s is not None and each.left_s is not None and each.ideal_s is not None
    first_s = each.joined_s if each.first_packet_s is None else each.first_packet_s
    before_s, within_s = (overlap_s(outage, each.joined_s, first_s),
                          overlap_s(outage, first_s, each.left_s))
    extra_s = each.left_s - first_s - within_s - each.ideal_s
    extra_slots = max(0, each.packets + each.lost_packets - each.needed_packets)
    loss_s = each.ideal_s * extra_slots / max(1, each.needed_packets)
    if within_s and extra_s > 0:
        # Its own count has the outage's gap in it, and the packets that then came a second time.
        loss_s = min(extra_s, each.ideal_s * lost_per_packet)
        within_s, extra_s = within_s + extra_s - loss_s, loss_s
    elif within_s:
        loss_s = 0.0
    return {"joins": first_s - each.joined_s - before_s, "outage": before_s + within_s,
            "loss": loss_s, "origin" if each.unicast_bytes else "pacing": extra_s - loss_s}


def break_down(viewing: Viewing, outage: Interval | None = None,
               looks_ahead: bool = False) -> Breakdown | None:
    """None if the report lacks the times of its segments. Looking ahead, none waits for another."""
    last = critical_download(viewing)
    if (last is None or last.ready_s is None or last.left_s is None or last.joined_s is None
            or viewing.ideal_s is None or viewing.measured_s is None or viewing.promised_s is None):
        return None
    lane = sorted((each for each in ([last] if looks_ahead else viewing.downloads)
                   if each.lane == last.lane and each.joined_s is not None),
                  key=lambda each: each.joined_s or 0.0)
    longest_hop_s = max(0.0, _leave_s(lane)) + _IDLE_S
    clear = [each for each in viewing.downloads if not each.meets(outage)]
    lost_per_packet = (sum(each.lost_packets for each in clear)
                       / max(1, sum(each.packets for each in clear)))
    parts, free_s = dict.fromkeys(PARTS, 0.0), 0.0
    for each in lane[:lane.index(last) + 1]:
        if each.joined_s is None or each.left_s is None:
            continue
        pause_s, free_s = each.joined_s - free_s, each.left_s
        if pause_s > longest_hop_s:
            parts, pause_s = dict.fromkeys(PARTS, 0.0), 0.0
        if each.ready_s is None or each.ideal_s is None:
            continue  # a prefetch that was dropped
        parts["joins"] += pause_s
        for name, time_s in _download_parts(each, outage, lost_per_packet).items():
            parts[name] += time_s
    # With an origin, a segment can play before it is complete.
    parts["decoding" if last.ready_s >= last.left_s else "origin"] += last.ready_s - last.left_s
    parts["slack"] = viewing.measured_s - viewing.ideal_s - sum(parts.values())
    return Breakdown(viewing.ideal_s, measured=viewing.measured_s, promised=viewing.promised_s,
                     **parts)


def mean_breakdown(breakdowns: Sequence[Breakdown]) -> Breakdown | None:
    return Breakdown(*map(fmean, zip(*breakdowns))) if breakdowns else None
