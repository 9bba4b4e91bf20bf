"""What went beyond the plan, each with its evidence, and the costliest first.

A condition that was imposed counts only if the viewings in question met it. Those are the ones that
stalled or, if none did, all.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from ..statistics import share_interval
from ..units import format_count, format_names, format_rate, format_share, format_time
from .imposed import overlap_s
from .results import Results

_SEND_TICK_S = 0.002  # as in proto/schedule/timing.h
_FAR_OVER = 2.0
_SENDER_SHORTFALL = 0.97
_Z_SURE = 3.3  # one false alarm in 2,000
_LEAST_DROPS = 0.005  # as a share of the packets, for a link to be a cause


class Cause(NamedTuple):
    name: str
    cost_s: float  # roughly the delay that it adds to a viewing, by which causes are ranked
    text: str


class _Evidence:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.planned = results.planned
        self.imposed = results.imposed.numbers
        self.viewings = [each for each in results.viewings if each.stalled] or results.viewings
        self.listening_s = fmean(each.listening_s for each in self.viewings)
        self.lost, self.sent = results.losses_outside_outage(self.viewings)
        self.counted = self.lost / self.sent if self.sent else 0.0
        kept = 1 - max(results.imposed.losses[each] for each in self.viewings)
        kept *= (1 - self.imposed.get("damage", 0)) * (1 - self.imposed.get("forge", 0))
        self.steady = round(1 - kept * (1 - 1 / (self.imposed.get("drop_every") or math.inf)), 9)

    def _excess_s(self, loss: float) -> float:
        """A lane that loses more than was planned falls behind by that share of its time."""
        planned = self.planned.get("loss", 0.0)
        return self.listening_s * (loss - planned) / max(1e-3, 1 - planned)

    def _allows(self, key: str) -> str:
        return f"the plan allows for {format_time(self.planned[key])} (network.{key})"

    def _over(self, key: str, value: float) -> float:
        return max(0.0, value - self.planned.get(key, math.inf))

    def link(self) -> Iterator[Cause]:
        """A receiver's word counts unless its link is known to have no cap, or to have no drops."""
        factor, rate_bps = self.imposed.get("link_factor"), self.imposed.get("link_rate_bps")
        shed = [each for each in self.viewings if each.found_link_full and each.link_drops != 0]
        shedding = f" {format_count(len(shed), 'viewing')} shed lanes to fit." * bool(shed)
        waited_s = fmean(each.stall_time_s for each in shed) if shed else 0.0
        if not (factor or rate_bps):
            if shed and self.results.source not in ("namespaces", "simulator"):
                yield Cause("link", waited_s * len(shed) / len(self.viewings),
                            f"Receivers found their links full.{shedding} Widen the links, or "
                            "lower the clients' capacity.")
            return
        if drops := sum(each.link_drops or 0 for each in self.viewings):
            share = drops / (drops + sum(each.packets for each in self.viewings))
            seen = f"Full links dropped {format_count(drops, 'packet')}"
        elif self.viewings[0].link_drops is None:  # Release 2 did not count them.
            share = max(self.counted - self.steady, 1 - (factor or 1))
            seen = "Full links dropped packets"
        else:
            return
        if not shed and (share < _LEAST_DROPS
                         or share + self.steady <= self.planned.get("loss", 0)):
            return
        size = (f"{'only ' * (factor < 1)}{format_share(factor)} of what its client's capacity "
                "needs" if factor else format_rate(rate_bps))
        remedy = "Widen the links, or lower the clients' capacity."
        if self._over("leave_latency", leave_s := self.imposed.get("leave_latency", 0)):
            size += f", and a group flowed for {format_time(leave_s)} after it was left"
            remedy = "Widen the links, turn on fast leave, or raise network.leave_latency."
        effect = f" As a result, receivers counted {format_share(self.counted)} loss."
        yield Cause("link", max(self.listening_s * share, waited_s),
                    f"{seen}: each carried {size}.{effect * bool(self.lost)}{shedding} {remedy}")

    def _is_counted_over_plan(self) -> bool:
        return bool(self.sent) and (share_interval(self.lost, self.sent, _Z_SURE)[0]
                                    > self.planned.get("loss", 0))

    def _overrun_s(self) -> float:
        """The most by which a stalled viewing's download took longer than planned."""
        outages = self.results.imposed.outages
        return max((download.overrun_s for each in self.viewings if each.stalled
                    for download in each.downloads
                    if not download.meets(outages.get(each))), default=0.0)

    def loss(self, is_link_full: bool) -> Iterator[Cause]:
        """What receivers count includes a full link's drops, so it is then no evidence."""
        planned = self.planned.get("loss")
        if planned is None:
            if self.lost and self.viewings[0].stalled:
                yield Cause("loss", 0.0, f"Packet loss was {format_share(self.counted)}. Name the "
                                         "title or package too, to set that against the plan.")
            return
        is_counted = not is_link_full and self._is_counted_over_plan()
        spell_s, has_trace = self.imposed.get("bad_spell"), self.results.imposed.has_trace
        loss = self.steady
        if is_counted and not spell_s and (has_trace or loss <= planned):
            loss = self.counted
        elif has_trace and (is_link_full or not self.sent):
            loss = 1 - (1 - loss) * (1 - self.imposed.get("trace_loss", 0))
        if loss > planned:
            yield Cause("loss", self._excess_s(loss), self._describe_loss(loss, planned))
        overrun_s = 0.0 if is_link_full else self._overrun_s()
        if spell_s and (is_counted or overrun_s):
            yield Cause("bursts", max(overrun_s, self._excess_s(self.counted))
                        - max(0.0, self._excess_s(self.steady)),
                        f"Spells of loss lasted {format_time(spell_s)} on average, and "
                        f"receivers counted {format_share(self.counted)} loss. The plan withstands "
                        f"{format_share(planned)}, and one burst of "
                        f"{format_time(self.planned.get('burst', 0))} in each download "
                        "(network.loss, network.burst).")
        elif has_trace and overrun_s and loss <= planned:
            yield Cause("bursts", overrun_s,
                        "The trace's loss came in bursts, and a download took "
                        f"{format_time(overrun_s)} longer than planned. Raise network.burst.")

    def _describe_loss(self, loss: float, planned: float) -> str:
        losses = self.results.imposed.losses
        hosts = list({each.place: None for each in self.viewings if losses[each] > planned})
        where = ""
        if hosts and len(set(losses.values())) > 1:
            where = f" That was on {format_names(hosts)}."
        reserve = self.planned.get("worst_loss", 1)
        return (f"Packet loss was {format_share(loss)}, {'far ' * (loss >= _FAR_OVER * planned)}"
                f"over the {format_share(planned)} that the plan withstands.{where} Raise the "
                "title's network.loss, or mend the network."
                + (f" It was also past the reserve of {format_share(reserve)}, so receivers waited "
                   "for packets to come round again (network.worst_loss)."
                   if loss > reserve > planned and not self.results.unicast_bytes else ""))

    def outage(self) -> Iterator[Cause]:
        imposed = self.results.imposed
        cut_s, who = imposed.outage_s, ""
        if imposed.outages:
            cuts_s = [overlap_s(imposed.outages.get(each), 0, each.listening_s)
                      for each in self.viewings]
            cut_s = max(cuts_s)
            hit = sum(map(bool, cuts_s))
            who = f" It cut into the downloads of {format_count(hit, 'viewing')}."
        if excess_s := self._over("burst", cut_s):
            yield Cause("outage", excess_s, f"An outage lasted {format_time(imposed.outage_s)}, "
                                            f"and {self._allows('burst')}.{who}")

    def latencies(self) -> Iterator[Cause]:
        """Only the simulator imposes these. Its one-way delay slows a join twice."""
        join_s = self.imposed.get("join_latency", 0) + 2 * self.imposed.get("delay", 0)
        if excess_s := self._over("join_latency", join_s):
            yield Cause("joins", excess_s,
                        f"Joins took {format_time(join_s)}, and {self._allows('join_latency')}.")
        if excess_s := self._over("jitter", jitter_s := self.imposed.get("jitter", 0)):
            yield Cause("jitter", excess_s,
                        f"Jitter reached {format_time(jitter_s)}, and {self._allows('jitter')}.")

    def origin(self) -> Iterator[Cause]:
        if failures := sum(each.unicast_failures for each in self.viewings):
            yield Cause("origin", 0.0, f"{format_count(failures, 'request')} to the origin failed.")

    def hosts(self) -> Iterator[Cause]:
        results = self.results
        if drops := sum(each.kernel_drops for each in self.viewings):
            yield Cause("machine", self.listening_s * drops / max(1, self.sent, drops),
                        f"Receivers' kernels dropped {format_count(drops, 'packet')} for want of "
                        "buffer. Raise net.core.rmem_max, or lighten the hosts' load.")
        slow = {each.place: None for each in self.viewings if each.decodes_slowly}
        if slow:
            yield Cause("decoding", 0.0, "These hosts decoded more slowly than the plan allows for "
                                         f"(network.decode_rate): {format_names(list(slow))}.")
        elif 0 < self.imposed.get("decode_rate_bps", 0) < self.planned.get("decode_rate", 0):
            yield Cause("decoding", 0.0,
                        f"Receivers decoded at {format_rate(self.imposed['decode_rate_bps'])}, "
                        "more slowly than the plan allows for (network.decode_rate).")
        latest = max(results.senders, key=lambda sender: sender.max_lateness_s, default=None)
        if latest and (excess_s := self._over("jitter", latest.max_lateness_s - _SEND_TICK_S)):
            yield Cause("machine", excess_s,
                        f"Packets left {latest.host} up to {format_time(latest.max_lateness_s)} "
                        f"late, and {self._allows('jitter')}. That host is too busy.")
        elif excess_s := self._over("jitter", results.scheduling_delay_s):
            yield Cause("machine", excess_s,
                        f"This machine kept a process waiting for "
                        f"{format_time(results.scheduling_delay_s)}, and {self._allows('jitter')}. "
                        "Lower the bit rate or the audience.")
        elif self.viewings[0].stalled and results.scheduling_delay_s > (late_s := max(
                math.inf if each.gave_up else
                max(each.stall_time_s, (each.measured_s or 0) - (each.promised_s or 0))
                for each in self.viewings)):
            yield Cause("machine", late_s,
                        f"This machine kept a process waiting for "
                        f"{format_time(results.scheduling_delay_s)}, longer than any stall.")
        sent_bps, planned_bps = results.sent_bps, results.planned_wire_bps
        if (sent_bps and planned_bps and sent_bps < _SENDER_SHORTFALL * planned_bps
                and not results.failed_hosts and not results.on_demand):
            yield Cause("machine", self.listening_s * (1 - sent_bps / planned_bps),
                        f"Only {format_rate(sent_bps)} of the planned {format_rate(planned_bps)} "
                        "was sent: the sender is short of CPU or of link. Lower the bit rate, or "
                        "add senders.")


def find_causes(results: Results) -> Sequence[Cause]:
    evidence = _Evidence(results)
    link = list(evidence.link())
    return sorted([*link, *evidence.loss(bool(link)), *evidence.outage(), *evidence.latencies(),
                   *evidence.hosts(), *evidence.origin()], key=lambda cause: -cause.cost_s)
