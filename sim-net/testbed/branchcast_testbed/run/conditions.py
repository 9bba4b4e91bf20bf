"""What the network does to a broadcast: the one description that every kind of run takes.

A condition is a field here, with its words for the simulator and for results.json. impairments.py
imposes the same fields on the testbed's switch, and remote.py on real hosts.
"""

import argparse
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..calc import read_loss_trace
from ..options import PLANNED, LinkChange
from .loss import LinkLoss

_GOOD_SPELL_S = 10.0


@dataclass(frozen=True)
class AccessLink:
    """A token bucket on each receiver's link, which multicast and the origin share."""

    factor: float  # its rate, as a multiple of what the client's capacity needs
    queue_s: float = 0.05
    burst_trains: int = 1  # of each lane, which an idle link passes at once
    changes: tuple[LinkChange, ...] = ()
    viewers: int = 1  # who are behind it, on one host
    has_tcp: bool = False  # a TCP download shares it


@dataclass(frozen=True)
class Conditions:
    """On real hosts, only loss can be imposed. Times count from the start of the run."""

    losses: tuple[float, ...] = (0.0,)  # dealt out over the receiving hosts
    bad_spell_s: float = 0.0
    good_spell_s: float = _GOOD_SPELL_S
    bad_loss: float = 1.0
    trace_file: Path | None = None
    link: AccessLink | None = None
    outage_s: float = 0.0
    outage_at_s: float = 0.0
    leave_latency_s: float = 0.0
    mtu: int | None = None  # which the title's packets fit, so only a calibration notices it
    origin: bool = False
    instant: bool = False
    no_adapt: bool = False
    seed: int = 1

    @staticmethod
    def from_options(options: argparse.Namespace, outage_at_s: float,
                     planned_loss: float = 0.0) -> "Conditions":
        """`outage_at_s` applies unless the options give a time."""
        loss = planned_loss if options.loss == PLANNED else options.loss or 0.0
        return Conditions(
            losses=options.host_loss or (loss,), bad_spell_s=options.bad_spell or 0.0,
            good_spell_s=options.good_spell or _GOOD_SPELL_S,
            bad_loss=1.0 if options.bad_loss is None else options.bad_loss,
            trace_file=options.loss_trace,
            link=options.link_factor and AccessLink(
                options.link_factor, changes=options.link_change or (),
                viewers=options.link_viewers or 1, has_tcp=bool(options.tcp)),
            outage_s=options.outage or 0.0,
            outage_at_s=outage_at_s if options.outage_at is None else options.outage_at,
            leave_latency_s=options.leave_latency or 0.0, mtu=options.mtu,
            origin=bool(options.origin or options.instant or options.origin_url),
            instant=bool(options.instant), no_adapt=bool(options.no_adapt), seed=options.seed)

    @property
    def loses(self) -> bool:
        return bool(any(self.losses) or self.bad_spell_s or self.trace_file)

    def host_loss(self, number: int) -> float:
        """The steady loss of the receiving host with this number, from 0."""
        return self.losses[number % len(self.losses)]

    def link_loss(self, number: int) -> LinkLoss:
        return LinkLoss(self.host_loss(number), self.bad_spell_s, self.good_spell_s, self.bad_loss,
                        read_loss_trace(self.trace_file) if self.trace_file else (),
                        self.seed << 32 | number)

    def simulator_options(self) -> dict[str, object]:
        """For branchcast-sim. Each viewer's host_loss() goes with the audience."""
        options: dict[str, object] = {"seed": self.seed, "loss": 0, "burst": 0}
        if self.trace_file:
            options["loss-trace"] = self.trace_file
        if self.bad_spell_s:
            options |= {"bad-spell": self.bad_spell_s, "good-spell": self.good_spell_s,
                        "bad-loss": self.bad_loss}
        if self.link:
            options |= {"link-factor": self.link.factor, "link-queue": self.link.queue_s,
                        "link-burst": self.link.burst_trains, "link-viewers": self.link.viewers,
                        "link-change": ",".join(map(str, self.link.changes)) or None,
                        "tcp": self.link.has_tcp}
        if self.outage_s:
            options |= {"shared-outage": self.outage_s, "shared-outage-at": self.outage_at_s}
        if self.leave_latency_s:
            options["leave-latency"] = self.leave_latency_s
        return options | {"origin": self.origin, "instant": self.instant,
                          "no-adapt": self.no_adapt}

    def _trace_mean(self) -> float | None:
        if not self.trace_file:
            return None
        steps = read_loss_trace(self.trace_file)
        return sum(loss * (until_s - at_s)
                   for (at_s, loss), (until_s, _) in itertools.pairwise(steps)) / steps[-1][0]

    def describe(self) -> dict[str, Any]:
        """`loss` is that of the worst host."""
        spells = {"bad_spell": self.bad_spell_s, "good_spell": self.good_spell_s,
                  "bad_loss": self.bad_loss}
        link = self.link and {
            "link_change": [[each.at_s, each.factor] for each in self.link.changes],
            "link_viewers": self.link.viewers, "tcp": self.link.has_tcp}
        return {"loss": max(self.losses), **(link or {}), "no_adapt": self.no_adapt,
                "host_loss": list(self.losses) if len(self.losses) > 1 else None,
                **(spells if self.bad_spell_s else {}),
                "loss_trace": self.trace_file and str(self.trace_file),
                "trace_loss": self._trace_mean(),
                "link_factor": self.link and self.link.factor, "outage": self.outage_s,
                "outage_at": self.outage_at_s if self.outage_s else None,
                "leave_latency": self.leave_latency_s, "mtu": self.mtu,
                "origin": self.origin, "instant": self.instant}
