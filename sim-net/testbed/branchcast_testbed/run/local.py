"""Runs an experiment on this machine, with a network namespace for each host."""

import contextlib
import subprocess
from dataclasses import replace
from pathlib import Path

from ..console import Console
from ..programs import find_program
from ..units import format_count, format_rate, format_time
from . import impairments
from .counters import ETHERNET_HEADER_BYTES, RECEIVED, SENT, Counters, mean_bps
from .experiment import Conditions, Experiment, Observations
from .processes import Job, Process, StopRequest, Scheduler, last_message
from .switch import INTERFACE, Switch


def host_names(role: str, count: int) -> list[str]:
    return [f"{role}-{number}" for number in range(1, count + 1)]


class LocalRun:
    def __init__(self, experiment: Experiment, conditions: Conditions,
                 logs: Path, console: Console) -> None:
        self._experiment = experiment
        self._conditions = conditions
        self._logs = logs
        self._console = console
        self._host_of = {viewing.name: viewing.host for viewing in experiment.viewings}
        self._senders: dict[str, Process] = {}
        self._outage: subprocess.Popen[bytes] | None = None
        self._status_due_s = 0.0
        names = [*experiment.senders, *self._host_of.values()]
        console.note(f"making a private network of {format_count(len(names), 'host')}")
        self._switch = Switch(names, experiment.plan.ip_version,
                              int(experiment.plan.network["mtu"]), conditions.leave_latency_s)
        self._impair()

    def _impair(self) -> None:
        plan, conditions = self._experiment.plan, self._conditions
        if conditions.loss or conditions.outage_s:
            impairments.filter_broadcast(plan.port, conditions.loss)
        if conditions.link_factor is not None:
            frame_bytes = plan.packet_bytes + ETHERNET_HEADER_BYTES
            lane_bps = plan.channel_wire_bps * frame_bytes / plan.packet_bytes
            impairments.cap_links(
                impairments.LinkCap(self._switch.hosts[viewing.host].port,
                                    conditions.link_factor * viewing.client.capacity * lane_bps,
                                    viewing.client.capacity * plan.train_packets * frame_bytes)
                for viewing in self._experiment.viewings)

    def _completed(self, job: Job, operand: str) -> Job:
        return replace(job, argv=[find_program(job.argv[0]), operand,
                                  f"--interface={INTERFACE}", *job.argv[1:]])

    def run(self) -> Observations:
        stop = StopRequest()
        with stop.caught(), contextlib.ExitStack() as stack:
            package = str(self._experiment.package.resolve())
            for host in self._experiment.senders:
                job = self._completed(self._experiment.sender_job(host), package)
                with self._switch.hosts[host].namespace.entered():
                    self._senders[host] = Process(job, self._logs)
                stack.callback(self._senders[host].finish)
            links = [sender.read_link(stop) for sender in self._senders.values()]
            observed = self._watch(links[0], stop)
        return observed

    def _watch(self, link: str, stop: StopRequest) -> Observations:
        experiment = self._experiment
        self._console.note(f"running {format_count(len(experiment.viewings), 'viewing')}, for "
                           f"about {format_time(round(experiment.expected_s))}")
        # What a port receives, its host has sent.
        counters = Counters({name: (host.port, RECEIVED if name in self._senders else SENT)
                             for name, host in self._switch.hosts.items()},
                            experiment.sample_interval_s)
        scheduler = Scheduler(
            [self._completed(experiment.viewing_job(each), link) for each in experiment.viewings],
            self._logs, lambda job: self._switch.hosts[self._host_of[job.name]].namespace.entered())
        scheduler.run(lambda: stop() or bool(self._failures()),
                      lambda: self._tick(scheduler, counters))
        counters.read()
        self._console.clear()
        failures = self._failures()
        if self._outage and self._outage.wait() != 0:
            failures["switch"] = "`nft` could not start the outage"
        return Observations(scheduler.exits,
                            sent={host: counters.samples[host] for host in self._senders},
                            received={host: counters.samples[host]
                                      for host in self._host_of.values()},
                            failures=failures, interrupted=stop())

    def _failures(self) -> dict[str, str]:
        return {host: f"the sender stopped early: {last_message(sender.log)}"
                for host, sender in self._senders.items() if not sender.running()}

    def _tick(self, scheduler: Scheduler, counters: Counters) -> None:
        counters.poll()
        now_s, conditions = scheduler.now_s(), self._conditions
        if conditions.outage_s and not self._outage and now_s >= conditions.outage_at_s:
            self._outage = impairments.start_outage(self._experiment.plan.port, conditions.outage_s)
        if now_s >= self._status_due_s:
            self._status_due_s = now_s + 0.25
            sent_bps = sum(mean_bps(counters.samples[host][-5:]) or 0 for host in self._senders)
            self._console.status(
                f"{now_s:.0f} s  {len(scheduler.waiting)} to come, {len(scheduler.running)} "
                f"watching, {len(scheduler.exits)} done  sending {format_rate(sent_bps)}")
