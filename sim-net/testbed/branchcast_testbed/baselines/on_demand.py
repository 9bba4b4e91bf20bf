"""The planner's forecast of a title on demand, for steady audiences and for one run's arrivals."""

import math
from collections.abc import Iterator, Sequence
from typing import Any


def _channels(plan: dict[str, Any]) -> Iterator[tuple[dict[str, float], float]]:
    """Each channel's demand, and its rate on the wire."""
    unit_bps = plan["channel_wire_rate"] / plan["channel_rate"]
    for demand, segment in zip(plan["demand"]["channels"], plan["segments"]):
        yield demand, unit_bps * segment["rate"]


def steady_bps(plan: dict[str, Any], viewers: float) -> float:
    """Σ r (1 − e^(−λ τ)), where `plan` is from branchcast-plan --json."""
    demand = plan["demand"]
    return float(demand["idle_rate"] - sum(
        wire_bps * math.expm1(-viewers / demand["viewing_time"] * each["sent"])
        for each, wire_bps in _channels(plan)))


def _wanted_s(arrivals_s: Sequence[float], downloads: float, sent_s: float) -> float:
    """Each viewer wants the channel with some chance, for as long, and as soon after arriving.

    While c of them might, it is sent with chance 1 − (1 − chance)^c.
    """
    chance = min(1.0, downloads)
    if chance == 0:
        return 0.0
    changes = sorted([*((each, 1) for each in arrivals_s),
                      *((each + sent_s / chance, -1) for each in arrivals_s)])
    total_s, count = 0.0, 0
    for (time_s, change), (next_s, _) in zip(changes, changes[1:]):
        count += change
        total_s += (next_s - time_s) * (1 - (1 - chance) ** count)
    return total_s


def run_bytes(plan: dict[str, Any], arrivals_s: Sequence[float], span_s: float,
              senders: int) -> float:
    """What the senders send in `span_s` to viewers who arrive then, and watch to the end."""
    bits = sum(wire_bps * _wanted_s(arrivals_s, each["downloads"], each["sent"])
               for each, wire_bps in _channels(plan))
    return float(bits + senders * span_s * plan["demand"]["idle_rate"]) / 8
