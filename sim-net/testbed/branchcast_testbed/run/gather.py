"""Puts the programs' reports together with what was seen from outside them."""

import contextlib
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..errors import EXIT_DONE, EXIT_STALLED, BadInput
from ..files import read_json, read_json_lines
from ..units import format_time
from .audit import Audit
from .counters import Sample, excess_bytes, mean_bps, rates
from .experiment import Experiment, Harvest, Viewing
from .processes import Ending, last_message

_RATE_WINDOW_S = 0.7
_BURST_TRAINS = 2  # of each lane: one at either end of an interval
_OTHER_TRAFFIC_BYTES = 4096  # IGMP queries and the like


def _read_report(path: Path) -> dict[str, Any]:
    try:
        report = read_json(path)
    except BadInput:
        return {}
    return report if isinstance(report, dict) else {}


class _Gatherer:
    def __init__(self, experiment: Experiment, harvest: Harvest, logs: Path, audit: Audit) -> None:
        self._experiment = experiment
        self._harvest = harvest
        self._logs = logs
        self._audit = audit

    def _error(self, viewing: Viewing, ending: Ending | None, report: dict[str, Any]) -> str | None:
        harvest = self._harvest
        if ending and ending.timed_out:
            limit_s = self._experiment.viewing_job(viewing).limit_s
            return f"it ran past the limit of {format_time(limit_s)} (--timeout)"
        if ending and ending.status in (EXIT_DONE, EXIT_STALLED) and report.get("finished"):
            return None
        if viewing.host in harvest.failures:
            return f"its host failed: {harvest.failures[viewing.host]}"
        if harvest.interrupted:
            return "the run was interrupted"
        if any(host in harvest.failures for host in self._experiment.senders):
            return "a sender failed"
        if ending and ending.status < 0:
            return f"the receiver was killed by signal {-ending.status}"
        return str(report.get("error") or last_message(self._logs / f"{viewing.name}.log"))

    def run(self, number: int, viewing: Viewing) -> dict[str, Any]:
        ending = self._harvest.endings.get(viewing.name)
        report = _read_report(self._logs / f"{viewing.name}.json")
        error = self._error(viewing, ending, report)
        intact = None
        if ending and (ending.output_bytes or not error):
            intact = self._audit.is_intact(viewing.client.path or report.get("path", []), ending,
                                           not error and self._experiment.watch_s is None)
        return {
            "viewing": number, "host": viewing.host,
            "capacity": viewing.client.capacity, "promised_delay": viewing.client.delay_s,
            "ideal_delay": viewing.client.ideal_delay_s, "measured_delay": None, "stalls": 0,
            **{name: value for name, value in report.items() if value is not None},
            "client": viewing.client.name, "finished": not error, "error": error,
            "arrival": ending.start_s if ending else None,
            "exit_status": ending.status if ending else None,
            "checked": intact is not None, "corrupt": intact is False}

    def sender(self, host: str, samples: list[Sample]) -> dict[str, Any]:
        lateness_s = None
        with contextlib.suppress(BadInput):
            name = self._experiment.sender_job(host).name
            lateness_s = max((line["lateness"] for line in
                              read_json_lines(self._logs / f"{name}.stats.jsonl")), default=None)
        return {"host": host, "mean_bps": mean_bps(samples), "max_lateness": lateness_s,
                "rate_bps": rates(samples, _RATE_WINDOW_S)}

    def link(self, host: str, capacity: int, samples: list[Sample]) -> dict[str, Any]:
        """A link is within capacity if no interval holds more than the rate and one burst."""
        plan = self._experiment.plan
        allowed_bps = capacity * plan.channel_wire_bps
        burst_bytes = (capacity * _BURST_TRAINS * plan.train_packets * plan.packet_bytes
                       + allowed_bps / 8 * plan.network["jitter"] + _OTHER_TRAFFIC_BYTES)
        excess = excess_bytes(samples, allowed_bps)
        return {"host": host, "bytes": samples[-1].ip_bytes - samples[0].ip_bytes,
                "peak_bps": max((rate for _, rate in rates(samples, _RATE_WINDOW_S)), default=None),
                "allowed_bps": allowed_bps, "excess_bytes": excess,
                "allowed_excess_bytes": burst_bytes, "within_capacity": excess <= burst_bytes}


def gather(experiment: Experiment, harvest: Harvest, logs: Path, audit: Audit) -> dict[str, Any]:
    """The measured part of results.json."""
    gatherer = _Gatherer(experiment, harvest, logs, audit)
    capacities: dict[str, int] = defaultdict(int)
    for viewing in experiment.viewings:
        capacities[viewing.host] += viewing.client.capacity
    return {
        "interrupted": harvest.interrupted,
        "failed_hosts": [{"host": host, "error": error}
                         for host, error in harvest.failures.items()],
        "senders": [gatherer.sender(host, samples) for host, samples in harvest.sent.items()],
        "links": [gatherer.link(host, capacities[host], samples)
                  for host, samples in harvest.received.items() if samples],
        "runs": [gatherer.run(number, viewing)
                 for number, viewing in enumerate(experiment.viewings, 1)]}
