"""The results of an experiment, whether it was run, simulated or gathered by hand."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import BadInput
from ..statistics import percentiles
from .baselines import Baselines
from .breakdown import Breakdown, break_down, mean_breakdown
from .fields import Fields, is_number
from .imposed import Imposed, numbers_of
from .on_demand import OnDemand
from .simulated import Simulated
from .viewing import Viewing

PLANNED_CLIENT = ("capacity", "weight", "ideal_delay", "promised_delay")


class Group:
    """The viewings of one client type, or all of them."""

    def __init__(self, name: str, viewings: Sequence[Viewing],
                 breakdowns: dict[Viewing, Breakdown]) -> None:
        self.name = name
        self.viewings = viewings
        self.stalled = sum(each.stalled for each in viewings)
        self.corrupt = sum(each.corrupt for each in viewings)
        self.failed = sum(not each.finished for each in viewings)
        self.ideal_s = percentiles(each.ideal_s for each in viewings)["p50"]
        self.promised_s = percentiles(each.promised_s for each in viewings)["p50"]
        self.measured_s = percentiles(each.measured_s for each in viewings)
        own = [breakdowns[each] for each in viewings if each in breakdowns]
        self.breakdown = mean_breakdown(own)
        self.broken_down = len(own)

    def tally(self) -> dict[str, Any]:
        return {"receivers": len(self.viewings), "stalled": self.stalled, "corrupt": self.corrupt,
                "failed": self.failed, "breakdown": self.breakdown and self.breakdown._asdict()}

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "capacity": self.viewings[0].capacity, **self.tally(),
                "ideal_delay": self.ideal_s, "promised_delay": self.promised_s,
                "measured_delay": self.measured_s}


@dataclass(frozen=True)
class Sender:
    host: str
    mean_bps: float | None
    max_lateness_s: float
    rate_bps: list[tuple[float, float]]  # by time

    @staticmethod
    def read(fields: Fields) -> "Sender":
        points = fields.array("rate_bps")
        if not all(isinstance(point, (list, tuple)) and len(point) == 2
                   and all(map(is_number, point)) for point in points):
            raise fields.refusal("rate_bps", "a list of [time, rate]")
        return Sender(fields.text("host") or "", fields.number("mean_bps", 0),
                      fields.number("max_lateness") or 0.0,
                      sorted((time_s, rate) for time_s, rate in points))


@dataclass(frozen=True)
class Link:
    host: str
    peak_bps: float | None
    allowed_bps: float | None
    within_capacity: bool

    @staticmethod
    def read(fields: Fields) -> "Link":
        return Link(fields.text("host") or "", fields.number("peak_bps"),
                    fields.number("allowed_bps"), fields.flag("within_capacity", default=True))


class Results:
    """Reads and checks a document in the form of results.json. Only `runs` must be there."""

    def __init__(self, document: Any, place: str = "the results") -> None:
        fields = Fields(document, place)
        self.document = fields.raw
        self.title = fields.text("title") or "Untitled"
        self.source = fields.text("source") or "reports"
        self.plan_digest = fields.text("plan_digest")
        self.version = fields.text("version")
        self.started_at = fields.text("started_at")
        self.command = fields.texts("command")
        self.seed = fields.raw.get("seed")
        self.versions = {name: str(text) for name, text in fields.child("versions").raw.items()}
        self.bitrate_bps = fields.number("bitrate", 1)
        self.channels = fields.count("channels")
        self.planned_wire_bps = fields.number("sender_wire_bps", 0)
        self.on_demand = OnDemand(fields) if fields.flag("on_demand") else None
        self.looks_ahead = fields.flag("looks_ahead")
        self.confidence = fields.number("confidence", 0)
        self.allowed_stalls = fields.number("allowed_stalls", 0)
        self.planned = numbers_of(fields.child("network"))
        self.weighted_delay_s = fields.number("weighted_delay", 0)
        self.limit_delay_s = fields.number("limit_delay", 0)
        allocation = fields.child("portion_channels")
        self.portion_channels = {name: allocation.count(name) for name in allocation.raw}
        self.planned_clients = {
            each.text("name") or "": {name: each.number(name, 0) for name in PLANNED_CLIENT}
            for each in fields.children("planned_clients")}
        self.scheduling_delay_s = fields.number("scheduling_delay", 0) or 0.0
        self.overrides = fields.child("overrides").raw
        self.origin_bytes = fields.child("origin").number("bytes", 0)
        self.baselines = (Baselines(fields.child("baselines"))
                          if fields.raw.get("baselines") else None)
        self.interrupted = fields.flag("interrupted")
        self.failed_hosts = {each.text("host") or "": each.text("error") or ""
                             for each in fields.children("failed_hosts")}
        self.senders = [Sender.read(each) for each in fields.children("senders")]
        self.links = [Link.read(each) for each in fields.children("links")]
        self.viewings = [Viewing(each, i, self.bitrate_bps)
                         for i, each in enumerate(fields.children("runs"), 1)]
        if not self.viewings:
            raise fields.refusal("runs", "a list of at least one report")
        digests = {self.plan_digest, *(each.plan_digest for each in self.viewings)} - {None}
        if len(digests) > 1:
            raise BadInput(f"{place}: its runs are of different plans, which are never pooled")
        self.plan_digest = next(iter(digests), None)
        self.simulated = (Simulated(fields.child("simulated"), self.viewings)
                          if fields.raw.get("simulated") else None)
        if fields.text("mode") == "bytes":
            for viewing in self.viewings:
                viewing.checked = True

        self.imposed = Imposed(fields, self.viewings)
        self.breakdowns = {each: parts for each in self.viewings
                           if (parts := break_down(each, self.imposed.outages.get(each),
                                                   self.looks_ahead))}
        sample = self.breakdowns
        if self.source == "simulator":
            # It lists the segments of its first viewings and of its worst, which would skew a mean.
            first = itertools.takewhile(lambda each: each.downloads, self.viewings)
            sample = {each: sample[each] for each in first if each in sample}
        by_client = defaultdict(list)
        for viewing in self.viewings:
            by_client[viewing.client].append(viewing)
        self.everyone = Group("all", self.viewings, sample)
        self.clients = [Group(name, own, sample) for name, own in by_client.items()]
        self.clients.sort(key=lambda group: (-group.corrupt, -group.stalled, -group.failed,
                                             -len(group.viewings), group.name))

    @property
    def worst_measured(self) -> Viewing:
        """The delay of a viewing that did not finish is only that of the part that it got."""
        return max(self.viewings, key=lambda each: (each.finished, each.share_of_promise))

    @property
    def observed_loss(self) -> float | None:
        lost = sum(each.lost_packets for each in self.viewings)
        sent = lost + sum(each.packets for each in self.viewings)
        return lost / sent if sent else None

    def losses_outside_outage(self, viewings: Sequence[Viewing]) -> tuple[int, int]:
        """The packets that were lost, and all that were due. Downloads in an outage are left out,
        since a receiver counts gaps, and a gap of whole cycles does not show."""
        lost = received = 0
        for viewing in viewings:
            outage = self.imposed.outages.get(viewing)
            if outage:
                clear = [each for each in viewing.downloads if not each.meets(outage)]
                lost += sum(each.lost_packets for each in clear)
                received += sum(each.packets for each in clear)
            elif self.imposed.outages or not self.imposed.outage_s:
                lost, received = lost + viewing.lost_packets, received + viewing.packets
        return lost, lost + received

    @property
    def unicast_bytes(self) -> int:
        return sum(each.unicast_bytes for each in self.viewings)

    @property
    def played_bytes(self) -> int:
        """The simulator may carry no bytes, and then gives the time that was played."""
        return sum(each.size_bytes or round((each.played_s or 0) * (self.bitrate_bps or 0) / 8)
                   for each in self.viewings)

    @property
    def sent_bps(self) -> float | None:
        """Of all senders together, if it was measured."""
        return sum(sender.mean_bps or 0.0 for sender in self.senders) or None
