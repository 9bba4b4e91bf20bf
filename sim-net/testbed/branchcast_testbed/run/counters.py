"""The kernel's interface counters: a measure of traffic that owes nothing to our programs."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

ETHERNET_HEADER_BYTES = 14
RECEIVED = 0  # where each direction's columns start in /proc/net/dev
SENT = 8
_BISECTIONS = 14


class Sample(NamedTuple):
    """A reading that was taken at some moment between two times."""

    before_s: float
    after_s: float
    ip_bytes: int


class Counters:
    """Samples interfaces of the current namespace. `watched` maps a name to one and a direction."""

    def __init__(self, watched: Mapping[str, tuple[str, int]], interval_s: float) -> None:
        self._watched = watched
        self._interval_s = interval_s
        self._due_s = 0.0
        self._origin_s = time.monotonic()
        self.samples: dict[str, list[Sample]] = {name: [] for name in watched}

    def poll(self) -> None:
        if time.monotonic() - self._origin_s >= self._due_s:
            self.read()

    def read(self) -> None:
        before_s = time.monotonic() - self._origin_s
        with open("/proc/thread-self/net/dev", encoding="utf-8") as file:
            lines = file.readlines()
        after_s = time.monotonic() - self._origin_s
        self._due_s = before_s + self._interval_s
        rows = {name.strip(): rest for name, _, rest in (line.partition(":") for line in lines)}
        for name, (interface, direction) in self._watched.items():
            if interface in rows:
                size_bytes, packets = map(int, rows[interface].split()[direction:direction + 2])
                self.samples[name].append(
                    Sample(before_s, after_s, size_bytes - ETHERNET_HEADER_BYTES * packets))


def mean_bps(samples: Sequence[Sample]) -> float | None:
    if len(samples) < 2:
        return None
    first, last = samples[0], samples[-1]
    span_s = (last.before_s + last.after_s - first.before_s - first.after_s) / 2
    return 8 * (last.ip_bytes - first.ip_bytes) / span_s


def rates(samples: Sequence[Sample], window_s: float) -> list[tuple[float, float]]:
    """The middle and the mean rate of consecutive windows that are at least `window_s` long."""
    series = []
    start = 0
    for end, sample in enumerate(samples):
        if sample.before_s - samples[start].after_s >= window_s:
            middle_s = (samples[start].before_s + sample.after_s) / 2
            series.append((middle_s, mean_bps([samples[start], sample]) or 0.0))
            start = end
    return series


def excess_bytes(samples: Sequence[Sample], rate_bps: float) -> float:
    """The most by which the traffic between any two samples exceeds `rate_bps`."""
    worst = 0.0
    lowest = float("inf")
    for sample in samples:
        worst = max(worst, sample.ip_bytes - rate_bps / 8 * sample.after_s - lowest)
        lowest = min(lowest, sample.ip_bytes - rate_bps / 8 * sample.before_s)
    return worst


def peak_bps(samples: Sequence[Sample], burst_bytes: float, allowed_bps: float) -> float:
    """The least rate that no interval exceeds by more than one burst, found by bisection.

    It starts from `allowed_bps`, so the result is on the same side of that as the true value.
    """
    low_bps, high_bps = 0.0, allowed_bps
    for _ in range(_BISECTIONS):
        if excess_bytes(samples, high_bps) <= burst_bytes:
            break
        low_bps, high_bps = high_bps, 2 * high_bps
    for _ in range(_BISECTIONS):
        middle_bps = (low_bps + high_bps) / 2
        if excess_bytes(samples, middle_bps) <= burst_bytes:
            high_bps = middle_bps
        else:
            low_bps = middle_bps
    return high_bps
