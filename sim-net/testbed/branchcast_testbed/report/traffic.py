"""The senders' rate over time, and what unicast would have needed for the same audience."""

import bisect
from dataclasses import dataclass

from .results import Results, Sender

_MOST_POINTS = 800
Series = list[tuple[float, float]]


@dataclass(frozen=True)
class Traffic:
    sent_bps: Series  # empty unless it was measured
    level_bps: float | None  # the mean of that, or else the plan's rate
    unicast_bps: Series  # steps
    peak_unicast_bps: float
    peak_viewers: int
    bitrate_bps: float | None
    has_arrivals: bool  # without them, all viewers are taken to start together


def _bitrate_bps(results: Results) -> float | None:
    downloads = [each for viewing in results.viewings for each in viewing.downloads]
    duration_s = sum(each.duration_s or 0.0 for each in downloads)
    size_bytes = sum(each.size_bytes for each in downloads)
    return results.bitrate_bps or (8 * size_bytes / duration_s if duration_s > 1e-6 else None)


def _total(senders: list[Sender]) -> Series:
    """At the times of the longest series. The others give the sample that follows each."""
    def rate_at(series: Series, time_s: float) -> float:
        return series[min(bisect.bisect_left(series, (time_s,)), len(series) - 1)][1]

    every = [sender.rate_bps for sender in senders if sender.rate_bps]
    return [(time_s, sum(rate_at(series, time_s) for series in every))
            for time_s, _ in max(every, key=len, default=[])]


def _thin(series: Series) -> Series:
    """Keeps both ends, and the peak of each stretch between them."""
    stride = len(series) // _MOST_POINTS + 1
    if stride == 1:
        return series
    peaks = (max(series[i:min(i + stride, len(series) - 1)], key=lambda point: point[1])
             for i in range(1, len(series) - 1, stride))
    return [series[0], *peaks, series[-1]]


def measure_traffic(results: Results) -> Traffic:
    """Unicast is given its best case: the playback rate from arrival, with no headers or repair."""
    bitrate_bps = _bitrate_bps(results)
    changes = []
    for viewing in results.viewings:
        if bitrate_bps and (viewing.played_s or viewing.size_bytes):
            played_s = viewing.played_s or 8 * viewing.size_bytes / bitrate_bps
            start_s = viewing.arrival_s or 0.0
            changes += [(start_s, 1), (start_s + played_s, -1)]
    viewers = peak = 0
    steps = {}
    for time_s, change in sorted(changes):
        viewers += change
        peak = max(peak, viewers)
        steps[time_s] = viewers * (bitrate_bps or 0.0)
    return Traffic(_thin(_total(results.senders)), results.sent_bps or results.planned_wire_bps,
                   _thin(list(steps.items())), peak * (bitrate_bps or 0.0), peak, bitrate_bps,
                   any(viewing.arrival_s is not None for viewing in results.viewings))
