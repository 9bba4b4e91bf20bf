"""Runs a workload on this machine, with a network namespace for each host."""

import contextlib
import os
import sys
from pathlib import Path

from ..console import Console
from ..programs import find_program
from ..units import format_count, format_rate, format_time
from .conditions import Conditions
from .counters import RECEIVED, SENT, Counters, mean_bps
from .impairments import Impairments
from .processes import Job, Process, Scheduler, StopRequest, last_message
from .switch import INTERFACE, Switch, SwitchSettings
from .tcp_downloads import TcpDownloads
from .workload import Observations, Workload, sample_interval_s

ORIGIN_LOG = "origin.stats.jsonl"
_ORIGIN = "origin"
_TCP_SERVER = "tcp-server"


class LocalRun:
    def __init__(self, workload: Workload, conditions: Conditions, logs: Path,
                 console: Console) -> None:
        self._workload = workload
        self._conditions = conditions
        self._logs = logs
        self._console = console
        self._host_of = {job.name: host for host, job in workload.receivers}
        self._servers: dict[str, Process] = {}  # the senders and the origin, by host
        self._status_due_s = 0.0
        self._has_tcp = bool(conditions.link and conditions.link.has_tcp)
        self._downloaded: dict[str, int] = {}  # by host
        self._downloaded_before: dict[str, int] = {}  # by job
        self._tcp_bytes: dict[str, int] = {}
        self._values = {name: str(path.resolve()) for name, path in
                        (("package", workload.package), ("key", workload.key_file)) if path}
        mtus = {**dict.fromkeys(workload.senders, max(1500, workload.packet_bytes)),
                **dict.fromkeys(workload.receiving_hosts,
                                conditions.mtu or max(1500, workload.packet_bytes)),
                **({_ORIGIN: conditions.mtu or 1500} if conditions.origin else {}),
                **({_TCP_SERVER: conditions.mtu or 1500} if self._has_tcp else {})}
        console.note(f"making a private network of {format_count(len(mtus), 'host')}")
        self._switch = Switch(mtus, SwitchSettings(workload.ip_version, conditions.leave_latency_s,
                                                   workload.query_interval_s))

    def run(self) -> Observations:
        stop = StopRequest()
        with contextlib.closing(self._switch), stop.caught(), contextlib.ExitStack() as stack:
            ports = {name: host.port for name, host in self._switch.hosts.items()}
            impairments = Impairments(self._conditions, self._workload, ports, stack)
            if self._has_tcp:
                hosts = self._switch.hosts
                self._downloaded = TcpDownloads(
                    hosts[_TCP_SERVER], [hosts[name] for name in self._workload.receiving_hosts],
                    stack).bytes
            if self._conditions.origin:
                origin = self._serve(_ORIGIN, self._origin_job(), stack)
                self._values["origin"] = origin.read_line(stop)
            senders = [self._serve(host, self._filled(job), stack)
                       for host, job in self._workload.senders.items()]
            self._values["link"] = [sender.read_line(stop) for sender in senders][0]
            observed = self._watch(stop, impairments)
        return observed

    def _origin_job(self) -> Job:
        os.environ["no_proxy"] = "*"  # The machine's proxy is out of these hosts' reach.
        return Job(_ORIGIN, [sys.executable, "-I", str(Path(__file__).with_name("origin.py")),
                             self._values["package"], self._switch.hosts[_ORIGIN].address,
                             ORIGIN_LOG])

    def _filled(self, job: Job) -> Job:
        return job.filled([find_program(job.argv[0])], INTERFACE, self._values)

    def _serve(self, host: str, job: Job, stack: contextlib.ExitStack) -> Process:
        with self._switch.hosts[host].namespace.entered():
            self._servers[host] = Process(job, self._logs)
        stack.callback(self._servers[host].finish)
        return self._servers[host]

    def _watch(self, stop: StopRequest, impairments: Impairments) -> Observations:
        workload = self._workload
        self._console.note(f"running {format_count(len(workload.receivers), workload.noun)}, for "
                           f"about {format_time(round(workload.expected_s))}")
        # What a port receives, its host has sent.
        counters = Counters({name: (host.port, RECEIVED if name in self._servers else SENT)
                             for name, host in self._switch.hosts.items()},
                            sample_interval_s(workload.expected_s))
        scheduler = Scheduler(
            [self._filled(job) for _, job in workload.receivers], self._logs,
            lambda job: self._switch.hosts[self._host_of[job.name]].namespace.entered())
        scheduler.run(lambda: stop() or bool(self._failures()),
                      lambda: self._tick(scheduler, counters, impairments))
        counters.read()
        self._count_downloads(scheduler)
        self._console.clear()
        failures = self._failures()
        if failure := impairments.failure():
            failures["switch"] = failure
        return Observations(
            scheduler.exits, sent={host: counters.samples[host] for host in workload.senders},
            received={host: counters.samples[host] for host in workload.receiving_hosts},
            failures=failures, link_drops=impairments.link_drops(),
            tcp_bytes=self._tcp_bytes, downloaded=dict(self._downloaded),
            outage_at_s=impairments.outage_at_s, scheduling_delay_s=scheduler.longest_delay_s,
            interrupted=stop())

    def _failures(self) -> dict[str, str]:
        return {host: f"the {'origin' if host == _ORIGIN else 'sender'} stopped early: "
                      f"{last_message(server.log)}"
                for host, server in self._servers.items() if not server.running()}

    def _count_downloads(self, scheduler: Scheduler) -> None:
        for host, job in self._workload.receivers if self._has_tcp else ():
            if job.start_s <= scheduler.now_s():
                before = self._downloaded_before.setdefault(job.name, self._downloaded[host])
                if job.name in scheduler.exits:
                    self._tcp_bytes.setdefault(job.name, self._downloaded[host] - before)

    def _tick(self, scheduler: Scheduler, counters: Counters, impairments: Impairments) -> None:
        counters.poll()
        now_s = scheduler.now_s()
        impairments.advance(now_s)
        self._count_downloads(scheduler)
        if now_s >= self._status_due_s:
            self._status_due_s = now_s + 0.25
            sent_bps = sum(mean_bps(counters.samples[host][-5:]) or 0
                           for host in self._workload.senders)
            self._console.status(
                f"{now_s:.0f} s  {len(scheduler.waiting)} to come, {len(scheduler.running)} "
                f"running, {len(scheduler.exits)} done  sending {format_rate(sent_bps)}")
