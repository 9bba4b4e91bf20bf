"""From the probes' samples to a title's network. docs/testbed.md gives the reasons."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

from ..statistics import Interval, quantile, share_interval

JITTER_MARGIN_S = 0.010  # a receiver spools and checks what it reads, and a probe does not
DECODE_SHARE = 0.5  # of a receiver's time; the rest goes to reading and hashing
QUERY_INTERVAL_S = 125.0  # IGMP's and MLD's default
FAST_LEAVE_S = 0.1
MOST_LOSS = 0.5  # that a title may plan for
_FALSE_ALARM = 0.001  # that chance is taken for a burst, or for a host that is worse than the rest
_BURST_LOSS = 0.6  # the loss within a burst that the search is tuned to
_LEAST_BURST_PACKETS = 4
_Z_95_ONE_SIDED = 1.644854
_VLAN_TAG_BYTES = 4


class Burst(NamedTuple):
    packets: int
    lost: int


def find_bursts(losses: Sequence[Sequence[int]], packets: int) -> list[Burst]:
    """The stretches whose loss is too dense for chance. `losses` holds (first, count) of each run.

    A CUSUM test: each packet adds the log of its likelihood in a burst over that at the background
    loss, and a stretch whose sum passes ln(packets / false alarm) is a burst. The background is
    then taken again without the bursts.
    """
    bursts: list[Burst] = []
    for _ in range(3):
        loss = ((sum(count for _, count in losses) - sum(each.lost for each in bursts) + 1)
                / (packets - sum(each.packets for each in bursts) + 2))
        dense = max(_BURST_LOSS, (1 + loss) / 2)
        gain, cost = math.log(dense / loss), math.log((1 - loss) / (1 - dense))
        bursts = []
        score = peak = 0.0
        start = end = lost = 0
        best = Burst(0, 0)
        for first, count in [*losses, (sys.maxsize, 0)]:
            score -= cost * (first - end)
            if score <= 0 or peak - score > math.log(packets / _FALSE_ALARM):
                if peak > math.log(packets / _FALSE_ALARM) and best.lost >= _LEAST_BURST_PACKETS:
                    bursts.append(best)
                if not count:
                    break
                score, peak, start, lost = 0.0, 0.0, first, 0
            score, end, lost = score + gain * count, first + count, lost + count
            if score > peak:
                peak, best = score, Burst(end - start, lost)
    return bursts


def _jitters_s(transit: Sequence[Sequence[float]]) -> list[float]:
    """Each window's longest transit, above the line through the shortest of each half of the probe.

    The line takes out the drift between the two clocks.
    """
    if len(transit) < 4:
        return [most - min(least for _, least, _ in transit) for _, _, most in transit]
    middle = len(transit) // 2
    early, late = (min(window[1] for window in half)
                   for half in (transit[:middle], transit[middle:]))
    drift = (late - early) / (transit[middle][0] - transit[0][0])
    drift = max(-500e-6, min(500e-6, drift))  # More than a clock explains is jitter.
    floor = min(least - drift * time_s for time_s, least, _ in transit)
    return [most - drift * time_s - floor for time_s, _, most in transit]


def _path_mtu(largest_bytes: int, interface_mtu: int) -> int:
    """Linux's links pass four bytes more than their MTU, in case a frame has a VLAN tag."""
    untagged = largest_bytes - _VLAN_TAG_BYTES
    if largest_bytes < interface_mtu and (untagged % 10 == 0 or untagged in (576, 1492)):
        return untagged
    return min(largest_bytes, interface_mtu)


class Host:
    """One probe's report."""

    def __init__(self, name: str, report: dict[str, Any]) -> None:
        self.name = name
        self.report = report
        self.rate: int = report["rate"]
        self.packets: int = report["packets"]
        self.lost: int = sum(count for _, count in report["losses"])
        self.loss: float = self.lost / self.packets
        bursts = find_bursts(report["losses"], self.packets)
        self.bursts_s = [burst.packets / self.rate for burst in bursts]
        # A plan withstands one burst in each download on top of its loss, so one is left out.
        longest = max(bursts, default=Burst(0, 0))
        self.counted_packets = max(1, self.packets - longest.packets)
        self.counted_lost = self.lost - longest.lost
        # Packets that are lost together are one trial, not many.
        sizes = [burst.lost for burst in bursts if burst is not longest]
        self.clustering = 1 + sum(size * (size - 1) for size in sizes) / max(1, self.counted_lost)
        self.jitters_s = _jitters_s(report["transit"])
        self.joins_s: list[float] = report["joins"]
        # A leave is timed by the packets that follow it, of which some were lost.
        self.leaves_s = [each / max(0.1, 1 - self.loss) for each in report["leaves"]
                         if each is not None]
        self.is_flooded = report["flooded"] or None in report["leaves"]
        self.mtu = _path_mtu(report["largest_packet"], report["interface_mtu"])
        self.decode_bps: float = report["decode_rate"]


def _pooled(hosts: Sequence[Host]) -> tuple[float, float]:
    """The lost packets and all packets, as independent trials."""
    clustering = sum(host.clustering for host in hosts) / len(hosts)
    return (sum(host.counted_lost for host in hosts) / clustering,
            sum(host.counted_packets for host in hosts) / clustering)


def lossiest(hosts: Sequence[Host]) -> list[Host]:
    """The worst host, and those that chance does not tell apart from it.

    Among many alike hosts the worst is only the unluckiest, so their pool is the better measure.
    """
    pool = sorted(hosts, key=lambda host: -host.counted_lost / host.counted_packets)
    z = NormalDist().inv_cdf(1 - _FALSE_ALARM / len(pool))
    while len(pool) > 1:
        lost, packets = _pooled(pool)
        if (share_interval(*_pooled(pool[:1]), z)[0] <= lost / packets
                <= share_interval(*_pooled(pool[-1:]), z)[1]):
            break
        pool.pop()
    return pool


@dataclass(frozen=True)
class Estimate:
    value: float  # for network.json
    worst_host: str | None
    samples: Sequence[float]  # sorted
    interval: Interval | None = None  # 95%, of a loss
    coverage: float | None = None  # with 95% certainty, at least this share is within the value


def _coverage(count: int, above: int) -> float:
    """Of a value that `above` samples exceed. For the largest, coverage^count = 5%."""
    if above == 0:
        return float(0.05 ** (1 / count))
    return 1 - share_interval(above, count, _Z_95_ONE_SIDED)[1]


def _upper_quantile(by_host: dict[str, list[float]], confidence: float,
                    margin_s: float = 0.0) -> Estimate:
    """The promise is made to every host, so it is the quantile of the host where that is worst."""
    own = {name: quantile(sorted(values), confidence) for name, values in by_host.items() if values}
    if not own:
        return Estimate(0.0, None, [])
    worst = max(own, key=lambda name: own[name])
    samples = sorted(value for values in by_host.values() for value in values)
    return Estimate(math.ceil((own[worst] + margin_s) * 1000) / 1000, worst, samples,
                    coverage=_coverage(len(samples), sum(each > own[worst] for each in samples)))


def estimate(hosts: Sequence[Host], confidence: float) -> dict[str, Estimate]:
    """By the names of a title's network."""
    pool = lossiest(hosts)
    loss = share_interval(*_pooled(pool), _Z_95_ONE_SIDED)[1]
    narrowest = min(hosts, key=lambda host: host.mtu)
    slowest = min(hosts, key=lambda host: host.decode_bps)
    return {
        "loss": Estimate(min(MOST_LOSS, float(f"{loss:.3g}")),
                         pool[0].name if pool[0].lost else None,
                         sorted(host.loss for host in hosts), share_interval(*_pooled(pool))),
        "burst": _upper_quantile({host.name: host.bursts_s for host in hosts}, confidence),
        "join_latency": _upper_quantile({host.name: host.joins_s for host in hosts}, confidence),
        "leave_latency": _upper_quantile({host.name: host.leaves_s for host in hosts}, confidence),
        "jitter": _upper_quantile({host.name: host.jitters_s for host in hosts}, confidence,
                                  JITTER_MARGIN_S),
        "mtu": Estimate(narrowest.mtu, narrowest.name, sorted(host.mtu for host in hosts)),
        "decode_rate": Estimate(round(float(f"{DECODE_SHARE * slowest.decode_bps:.2g}")),
                                slowest.name, sorted(host.decode_bps for host in hosts))}


def describe_switch(hosts: Sequence[Host]) -> dict[str, bool | None]:
    """None stands for what the probes could not tell."""
    snoops = not any(host.is_flooded for host in hosts)
    leaves_s = sorted(each for host in hosts for each in host.leaves_s)
    capturing = [host.report for host in hosts if host.report["captured"]]
    has_querier = None
    if any(report["queries"] for report in capturing):
        has_querier = True
    elif any(report["listened"] > 1.1 * QUERY_INTERVAL_S for report in capturing):
        has_querier = False
    return {"snooping": snoops, "querier": has_querier,
            "fast_leave": quantile(leaves_s, 0.5) < FAST_LEAVE_S if snoops and leaves_s else None}
