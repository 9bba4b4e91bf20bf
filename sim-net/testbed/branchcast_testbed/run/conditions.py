"""What the testbed does to a broadcast, whether on its switch, on real hosts or in simulation."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..calc import read_loss_trace
from ..options import PLANNED
from .loss import LinkLoss

_GOOD_SPELL_S = 10.0


@dataclass(frozen=True)
class Conditions:
    """On real hosts, only loss can be imposed."""

    losses: tuple[float, ...] = (0.0,)  # dealt out over the receiving hosts
    bad_spell_s: float = 0.0
    good_spell_s: float = _GOOD_SPELL_S
    bad_loss: float = 1.0
    trace_file: Path | None = None
    link_factor: float | None = None
    outage_s: float = 0.0
    outage_at_s: float = 0.0
    leave_latency_s: float = 0.0
    mtu: int | None = None
    origin: bool = False
    instant: bool = False
    seed: int = 1

    @staticmethod
    def from_options(options: argparse.Namespace, outage_at_s: float,
                     planned_loss: float = 0.0) -> "Conditions":
        """`outage_at_s` applies unless the options give a time."""
        loss = planned_loss if options.loss == PLANNED else options.loss or 0.0
        return Conditions(
            options.host_loss or (loss,), options.bad_spell or 0.0,
            options.good_spell or _GOOD_SPELL_S,
            1.0 if options.bad_loss is None else options.bad_loss, options.loss_trace,
            options.link_factor, options.outage or 0.0,
            outage_at_s if options.outage_at is None else options.outage_at,
            options.leave_latency or 0.0, options.mtu,
            bool(options.origin or options.instant or options.origin_url), bool(options.instant),
            options.seed)

    @property
    def loses(self) -> bool:
        return bool(any(self.losses) or self.bad_spell_s or self.trace_file)

    def link_loss(self, number: int) -> LinkLoss:
        """That of the receiving host with this number, from 0."""
        return LinkLoss(self.losses[number % len(self.losses)], self.bad_spell_s, self.good_spell_s,
                        self.bad_loss, read_loss_trace(self.trace_file) if self.trace_file else (),
                        self.seed << 32 | number)

    def describe(self) -> dict[str, Any]:
        """`loss` is that of the worst host."""
        spells = {"bad_spell": self.bad_spell_s, "good_spell": self.good_spell_s,
                  "bad_loss": self.bad_loss}
        return {"loss": max(self.losses),
                "host_loss": list(self.losses) if len(self.losses) > 1 else None,
                **(spells if self.bad_spell_s else {}),
                "loss_trace": self.trace_file and str(self.trace_file),
                "link_factor": self.link_factor, "outage": self.outage_s,
                "outage_at": self.outage_at_s if self.outage_s else None,
                "leave_latency": self.leave_latency_s, "mtu": self.mtu,
                "origin": self.origin, "instant": self.instant}
