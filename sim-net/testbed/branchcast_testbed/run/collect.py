"""Puts the programs' reports together with what was seen from outside them."""

import contextlib
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import EXIT_DONE, EXIT_FAILED, EXIT_STALLED, BadInput
from ..files import read_json, read_json_lines
from ..units import format_time
from .counters import Sample, excess_bytes, mean_bps, peak_bps, rates
from .experiment import Experiment, Viewing
from .local import ORIGIN_LOG
from .processes import JobExit, last_message
from .verify import Verifier
from .workload import Observations

_RATE_WINDOW_S = 0.7
_BURST_TRAINS = 2  # of each lane: one at either end of an interval
_OTHER_TRAFFIC_BYTES = 4096  # IGMP queries and the like
_UNICAST_OVERHEAD = 1.1  # TCP and HTTP headers


def _read_report(path: Path) -> dict[str, Any]:
    try:
        report = read_json(path)
    except BadInput:
        return {}
    return report if isinstance(report, dict) else {}


class _Collector:
    def __init__(self, experiment: Experiment, observed: Observations, logs: Path,
                 verifier: Verifier) -> None:
        self._experiment = experiment
        self._observed = observed
        self._logs = logs
        self._verifier = verifier

    def _error(self, viewing: Viewing, ended: JobExit | None,
               report: dict[str, Any]) -> str | None:
        observed = self._observed
        if ended and ended.timed_out:
            limit_s = self._experiment.limit_s(viewing)
            return f"it ran past the limit of {format_time(limit_s)} (--timeout)"
        if ended and ended.status in (EXIT_DONE, EXIT_STALLED) and report.get("finished"):
            return None
        if viewing.host in observed.failures:
            return f"its host failed: {observed.failures[viewing.host]}"
        if observed.interrupted:
            return "the run was interrupted"
        if any(host in observed.failures for host in self._experiment.senders):
            return "a sender failed"
        if ended and ended.status < 0:
            return f"the receiver was killed by signal {-ended.status}"
        return str(report.get("error") or last_message(self._logs / f"{viewing.name}.log"))

    def run(self, number: int, viewing: Viewing) -> dict[str, Any]:
        ended = self._observed.exits.get(viewing.name)
        report = _read_report(self._logs / f"{viewing.name}.json")
        error = self._error(viewing, ended, report)
        intact = None
        if ended and (ended.output_bytes or not error):
            intact = self._verifier.is_intact(viewing.client.path or report.get("path", []), ended,
                                              not error and self._experiment.watch_s is None)
        return {
            "viewing": number, "host": viewing.host,
            "capacity": viewing.client.capacity, "promised_delay": viewing.client.delay_s,
            "ideal_delay": viewing.client.ideal_delay_s, "measured_delay": None, "stalls": 0,
            **{name: value for name, value in report.items() if value is not None},
            "client": viewing.client.name, "finished": not error, "error": error,
            "gave_up": bool(ended and ended.status == EXIT_FAILED and error
                            and error == report.get("error")),
            "link_drops": self._observed.link_drops.get(viewing.host, 0),
            "tcp_bytes": self._observed.tcp_bytes.get(viewing.name),
            "arrival": ended.start_s if ended else None,
            "exit_status": ended.status if ended else None,
            "checked": intact is not None, "corrupt": intact is False}

    def sender(self, host: str, samples: list[Sample]) -> dict[str, Any]:
        lateness_s = None
        with contextlib.suppress(BadInput):
            name = self._experiment.sender_name(host)
            lateness_s = max((line["lateness"] for line in
                              read_json_lines(self._logs / f"{name}.stats.jsonl")), default=None)
        return {"host": host, "mean_bps": mean_bps(samples), "max_lateness": lateness_s,
                "bytes": samples[-1].ip_bytes - samples[0].ip_bytes if samples else None,
                "rate_bps": rates(samples, _RATE_WINDOW_S)}

    def link(self, host: str, capacity: int, unicast_bytes: int,
             samples: list[Sample]) -> dict[str, Any]:
        """No interval may hold more than the lanes' rate, one burst, and what came by TCP."""
        plan = self._experiment.plan
        tcp_bytes = unicast_bytes + self._observed.downloaded.get(host, 0)
        allowed_bps = capacity * plan.channel_wire_bps
        burst_packets = capacity * _BURST_TRAINS * plan.train_packets + plan.shared_groups
        burst_bytes = (burst_packets * plan.packet_bytes
                       + allowed_bps / 8 * plan.network["jitter"] + _OTHER_TRAFFIC_BYTES
                       + _UNICAST_OVERHEAD * tcp_bytes)
        excess = excess_bytes(samples, allowed_bps)
        return {"host": host, "bytes": samples[-1].ip_bytes - samples[0].ip_bytes,
                "peak_bps": peak_bps(samples, burst_bytes, allowed_bps),
                "allowed_bps": allowed_bps, "excess_bytes": excess,
                "allowed_excess_bytes": burst_bytes, "within_capacity": excess <= burst_bytes}


def collect(experiment: Experiment, observed: Observations, logs: Path,
            verifier: Verifier) -> dict[str, Any]:
    """The measured part of results.json."""
    collector = _Collector(experiment, observed, logs, verifier)
    runs = [collector.run(number, viewing) for number, viewing in enumerate(experiment.viewings, 1)]
    capacities: Counter[str] = Counter()
    unicast_bytes: Counter[str] = Counter()
    for viewing, run in zip(experiment.viewings, runs):
        capacities[viewing.host] += viewing.client.capacity
        unicast_bytes[viewing.host] += run.get("unicast_bytes", 0)
    replies = read_json_lines(logs / ORIGIN_LOG) if (logs / ORIGIN_LOG).exists() else None
    return {
        "interrupted": observed.interrupted, "scheduling_delay": observed.scheduling_delay_s,
        "failed_hosts": [{"host": host, "error": error}
                         for host, error in observed.failures.items()],
        "senders": [collector.sender(host, samples) for host, samples in observed.sent.items()],
        "links": [collector.link(host, capacities[host], unicast_bytes[host], samples)
                  for host, samples in observed.received.items() if samples],
        "origin": None if replies is None else {
            "requests": len(replies), "bytes": sum(reply["bytes"] for reply in replies)},
        "runs": runs}
