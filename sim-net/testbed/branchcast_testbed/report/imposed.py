"""The conditions that a run's viewings met, which may be less than was asked for.

The testbed and the simulator describe conditions in much the same words, and this reads both.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..statistics import Interval
from ..units import format_names, format_rate, format_share, format_time
from .fields import Fields, is_number
from .viewing import Viewing

_SHARES = {"loss", "worst_loss", "confidence", "reorder", "duplicate", "damage", "forge",
           "bad_loss", "host_loss", "trace_loss"}
_PLAIN = {"mtu", "link_factor", "link_burst", "link_viewers", "drop_every", "drift_ppm"}
# A setting that means nothing unless the condition it belongs to is on.
_DEPENDS_ON = {"good_spell": "bad_spell", "bad_loss": "bad_spell", "reorder_by": "reorder",
               "link_queue": "link_factor", "origin_latency": "origin", "origin_rate_bps": "origin"}


def setting_texts(settings: Mapping[str, Any]) -> dict[str, str]:
    """A network's or a run's conditions in words, but for those that are off."""
    def formatted(name: str, value: Any) -> str:
        if name == "link_change" and isinstance(value, list):
            return format_names([f"{each[1]:g} times from {format_time(each[0])}" for each in value
                                 if isinstance(each, list) and len(each) == 2
                                 and all(map(is_number, each))] or ["on"])
        if isinstance(value, list):
            texts = [formatted(name, each) for each in value if is_number(each)]
            return format_names(texts) if name == "host_loss" else " to ".join(dict.fromkeys(texts))
        if not is_number(value):
            return "on" if value is True or isinstance(value, dict) else str(value)
        if name.endswith(("_bps", "_rate")):
            return format_rate(value)
        return (format_share(value) if name in _SHARES else
                f"{value:g}" if name in _PLAIN else format_time(value))

    return {name.removesuffix("_bps").replace("_", " "): formatted(name, value)
            for name, value in settings.items()
            if (any(value) if isinstance(value, list) else value)
            and (name, value) != ("link_viewers", 1)
            and settings.get(_DEPENDS_ON.get(name, name))}


def describe_settings(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {text}" for name, text in setting_texts(settings).items())


def numbers_of(fields: Fields) -> dict[str, float]:
    """The simulator gives some conditions as a range, for which its upper end stands."""
    values = {name: value[-1] if isinstance(value, list) and value else value
              for name, value in fields.raw.items()}
    return {name: value for name, value in values.items() if is_number(value)}


def overlap_s(period: Interval | None, from_s: float, until_s: float) -> float:
    return max(0.0, min(period[1], until_s) - max(period[0], from_s)) if period else 0.0


class Imposed:
    """`results` is in the form of results.json."""

    def __init__(self, results: Fields, viewings: Sequence[Viewing]) -> None:
        fields = results.child("conditions")
        self.conditions = dict(fields.raw)  # those that were met
        self.unmet = dict(results.child("not_imposed").raw)
        self.has_origin = bool(fields.raw.get("origin") or results.raw.get("origin"))
        self.numbers = numbers_of(fields)
        trace = fields.raw.get("loss_trace")
        self.has_trace = bool(trace)
        if isinstance(trace, dict):
            self.numbers["trace_loss"] = fields.child("loss_trace").number("mean", 0) or 0.0
        self.losses = self._deal_losses(fields.numbers("host_loss", 0), viewings)
        self.outage_s = 0.0
        self.outages: dict[Viewing, Interval] = {}  # of those who met it, on their own clocks
        self._place_outage(results, viewings)

    def _deal_losses(self, losses: Sequence[float],
                     viewings: Sequence[Viewing]) -> dict[Viewing, float]:
        """The steady loss on each viewing's link."""
        if not losses:
            return dict.fromkeys(viewings, self.numbers.get("loss", 0.0))
        hosts = {host: i for i, host in enumerate(dict.fromkeys(each.host for each in viewings))}
        turns = {each: (hosts[each.host] if each.host else each.number) % len(losses)
                 for each in viewings}
        dealt = set(turns.values())
        if max(dealt) + 1 < len(losses):
            self.unmet["host_loss"] = losses[max(dealt) + 1:]
            self.conditions["host_loss"] = losses[:max(dealt) + 1]
            self.conditions["loss"] = self.numbers["loss"] = max(losses[turn] for turn in dealt)
        return {each: losses[turn] for each, turn in turns.items()}

    def _place_outage(self, results: Fields, viewings: Sequence[Viewing]) -> None:
        numbers = self.numbers
        name = next(filter(numbers.get, ("outage", "shared_outage", "burst")), "")
        self.outage_s, at_s = numbers.get(name, 0.0), numbers.get(f"{name}_at")
        # Release 2's simulated runs did not keep their arrivals on the outage's clock.
        if at_s is None or (name == "outage" and results.text("source") == "simulator"
                            and viewings[0].link_drops is None):
            return
        for each in viewings:
            start_s = at_s - (each.plan_fetch_s or 0) - (name != "burst" and each.arrival_s or 0)
            period = (start_s, start_s + self.outage_s)
            if overlap_s(period, -(each.plan_fetch_s or 0), each.end_s):
                self.outages[each] = period
        if not self.outages:
            self.unmet |= {"outage": self.outage_s, "outage_at": at_s}
            self.conditions |= {name: 0, f"{name}_at": None}
            self.outage_s = numbers[name] = 0.0

    def texts(self) -> dict[str, str]:
        texts = setting_texts({**self.conditions, "trace_loss": self.numbers.get("trace_loss"),
                               "origin": self.has_origin})
        if "host loss" in texts:
            hosts: dict[float, dict[str, None]] = defaultdict(dict)
            for each, loss in self.losses.items():
                hosts[loss][each.place] = None
            texts.pop("loss", None)
            texts["host loss"] = format_names([f"{format_share(loss)} ({format_names(list(own))})"
                                               for loss, own in hosts.items()])
        return texts
