"""Runs a workload on real hosts. Ansible does all the remote work: see ../playbooks."""

import hashlib
import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..console import Console
from ..errors import BadInput, Failure
from ..files import read_json_lines
from ..programs import find_program
from ..units import format_count
from .archive import write_archive
from .conditions import Conditions
from .counters import Sample
from .processes import JobExit, StopRequest, last_message
from .workload import Observations, Workload, sample_interval_s

_PLAYBOOKS = Path(__file__).resolve().parents[1] / "playbooks"
_MAX_FORKS = 50
_MAX_LOG_BYTES = 1 << 30  # of one fetched file


@dataclass(frozen=True)
class Deployment:
    inventory: Path
    interface: str | None  # for hosts without `branchcast_interface`
    ttl: int | None
    installed: bool
    origin_url: str | None


def _ansible(program: str) -> str:
    path = shutil.which(program)
    if path is None:
        raise Failure(f"--inventory needs {program}, which is in the package ansible-core")
    return path


def _members(groups: dict[str, Any], name: str) -> list[str]:
    group = groups.get(name, {})
    # Inventory plugins mark the names that must not be taken for templates.
    hosts = [host["__ansible_unsafe"] if isinstance(host, dict) else host
             for host in group.get("hosts", [])]
    hosts += [host for child in group.get("children", []) for host in _members(groups, child)]
    return list(dict.fromkeys(hosts))


def read_inventory(inventory: Path) -> tuple[list[str], list[str]]:
    """The hosts of the groups `senders` and `receivers`."""
    if not inventory.exists():
        raise BadInput(f"{inventory}: no such inventory")
    done = subprocess.run(
        [_ansible("ansible-inventory"), "--list", f"--inventory={inventory.absolute()}"],
        stdin=subprocess.DEVNULL, capture_output=True, text=True,
        env={**os.environ, "ANSIBLE_INVENTORY_UNPARSED_FAILED": "1", "ANSIBLE_NOCOLOR": "1"})
    if done.returncode != 0:
        raise BadInput(f"{inventory}: Ansible cannot read it:\n{done.stderr.strip()}")
    groups = json.loads(done.stdout)
    for name in ("senders", "receivers"):
        if not _members(groups, name):
            raise BadInput(f"{inventory}: the group [{name}] is missing or empty; an inventory "
                           "lists its hosts under [senders] and [receivers]")
    return _members(groups, "senders"), _members(groups, "receivers")


def _failures(outcomes: Path) -> dict[str, str]:
    """Each host's first failure, from the lines that the callback plugin wrote."""
    return {line["host"]: "unreachable: " * (line["outcome"] == "unreachable") + line["message"]
            for line in reversed(read_json_lines(outcomes)) if line["outcome"] != "ok"}


class RemoteRun:
    def __init__(self, workload: Workload, conditions: Conditions, deployment: Deployment,
                 logs: Path, console: Console) -> None:
        self._workload = workload
        self._conditions = conditions
        self._deployment = deployment
        self._logs = logs
        self._console = console
        self._token = secrets.token_hex(16)
        self._hosts = list(dict.fromkeys([*workload.senders, *workload.receiving_hosts]))

    def _key(self, host: str) -> str:
        """Stands for a host in file names. The playbooks work it out in the same way."""
        return hashlib.sha256((self._token + host).encode()).hexdigest()[:16]

    def run(self) -> Observations:
        self._console.note(f"running on {format_count(len(self._hosts), 'host')}; Ansible's "
                           f"output is in {self._logs / 'ansible.log'}")
        stop, stop_again = StopRequest(), StopRequest()
        with tempfile.TemporaryDirectory(prefix="branchcast-") as name, stop.caught():
            staging = Path(name)
            self._stage(staging)
            try:
                failures = self._play("run", staging, stop)
            finally:
                with stop_again.caught():
                    late_failures = self._play("finish", staging, stop_again)
            observed = Observations(failures={**late_failures, **failures}, interrupted=stop())
            for host in self._hosts:
                self._collect(host, staging / "fetched" / f"{self._key(host)}.zip", observed)
        return observed

    def _jobs_of(self, host: str) -> dict[str, Any]:
        workload, ttl = self._workload, self._deployment.ttl
        jobs: dict[str, Any] = {
            "receivers": [asdict(job) for place, job in workload.receivers if place == host],
            "loss": None}
        if jobs["receivers"] and self._conditions.loses:
            link = self._conditions.link_loss(workload.receiving_hosts.index(host))
            # The trace is the same for all, so it is sent once.
            jobs["loss"] = {name: value for name, value in vars(link).items() if name != "trace"}
        if job := workload.senders.get(host):
            jobs["sender"] = asdict(replace(job, argv=job.argv + [f"--ttl={ttl}"] * bool(ttl)))
        return jobs

    def _stage(self, staging: Path) -> None:
        """Ansible sees the user's files only through links whose names we chose."""
        workload, deployment = self._workload, self._deployment
        (staging / "package").mkdir()
        for file in workload.package.resolve().iterdir() if workload.package else []:
            if file.suffix.startswith(".bc") and not file.name.startswith("."):
                (staging / "package" / file.name).symlink_to(file)
        if workload.key_file:
            (staging / "key").symlink_to(workload.key_file.resolve())
        names = {job.argv[0] for _, job in [*workload.senders.items(), *workload.receivers]}
        write_archive(staging / "programs.tar",
                      {"hosts": {self._key(host): self._jobs_of(host) for host in self._hosts},
                       "senders": list(workload.senders), "port": workload.port,
                       "trace": self._conditions.link_loss(0).trace,
                       "origin": deployment.origin_url,
                       "sample_interval": sample_interval_s(workload.expected_s)},
                      [] if deployment.installed else [find_program(name) for name in names])
        verbatim = {"staging": str(staging), "default_interface": deployment.interface or ""}
        (staging / "variables.json").write_text(json.dumps({"testbed": {
            **{name: {"__ansible_unsafe": text} for name, text in verbatim.items()},
            "token": self._token, "limit": workload.limit_s,
            "has_package": bool(workload.package), "has_key": bool(workload.key_file),
            "poll": min(10, 1 + int(workload.expected_s / 30)),
            "senders": [self._key(host) for host in workload.senders],
            "receivers": [self._key(host) for host in workload.receiving_hosts]}}))

    def _play(self, playbook: str, staging: Path, stop: Callable[[], bool]) -> dict[str, str]:
        """Returns the hosts that failed, with the reasons."""
        outcomes, log = staging / playbook, self._logs / "ansible.log"
        environment = {
            "ANSIBLE_PIPELINING": "1", "ANSIBLE_SSH_USETTY": "0",
            "ANSIBLE_FORKS": str(min(len(self._hosts), _MAX_FORKS)),
            **os.environ, "ANSIBLE_NOCOLOR": "1", "ANSIBLE_NOCOWS": "1",
            "PYTHONDONTWRITEBYTECODE": "1",
            "BRANCHCAST_RESULTS": str(outcomes),  # for playbooks/callback_plugins
            "ANSIBLE_SSH_CONTROL_PATH_DIR": str(staging), "ANSIBLE_LOCAL_TEMP": str(staging)}
        with log.open("ab") as output:
            child = subprocess.Popen(
                [_ansible("ansible-playbook"), f"--extra-vars=@{staging / 'variables.json'}",
                 f"--inventory={self._deployment.inventory.absolute()}",
                 _PLAYBOOKS / f"{playbook}.yml"], stdin=subprocess.DEVNULL, stdout=output,
                stderr=output, env=environment, start_new_session=True)
        self._follow(child, log, stop)
        if not outcomes.exists() and not stop():
            raise Failure(f"Ansible did not run (see {log}): {last_message(log)}")
        return _failures(outcomes) if outcomes.exists() else {}

    def _follow(self, child: "subprocess.Popen[bytes]", log: Path,
                stop: Callable[[], bool]) -> None:
        with log.open(errors="replace") as lines:
            lines.seek(0, os.SEEK_END)
            while child.poll() is None:
                if stop():
                    os.killpg(child.pid, signal.SIGKILL)
                time.sleep(0.1)
                for line in lines.readlines():
                    if line.startswith("TASK ["):
                        self._console.status(line[len("TASK ["):].partition("]")[0])
        self._console.clear()

    def _collect(self, host: str, fetched: Path, observed: Observations) -> None:
        """Takes only the files that the host's own jobs are meant to write."""
        jobs = self._jobs_of(host)
        names = [job["name"] for job in [*jobs["receivers"], jobs.get("sender")] if job]
        try:
            with zipfile.ZipFile(fetched) as archive:
                present = {entry.filename for entry in archive.infolist()
                           if entry.file_size <= _MAX_LOG_BYTES}
                for file in present & {name + suffix for name in names
                                       for suffix in (".json", ".log", ".stats.jsonl")}:
                    archive.extract(file, self._logs)
                for file in present & {"sent.json", "received.json"}:
                    self._note_record(host, json.loads(archive.read(file)), observed)
        except (OSError, ValueError, zipfile.BadZipFile):
            if not observed.interrupted:
                observed.failures.setdefault(host, "its reports could not be fetched")

    @staticmethod
    def _note_record(host: str, record: dict[str, Any], observed: Observations) -> None:
        samples = [Sample(*sample) for sample in record.get("samples", [])]
        if "exits" in record:
            observed.received[host] = samples
            observed.exits.update(
                {name: JobExit(**fields) for name, fields in record["exits"].items()})
        elif samples:
            observed.sent[host] = samples
        if "system" in record:
            observed.systems[host] = record["system"]
        if "error" in record and not observed.interrupted:
            observed.failures.setdefault(host, record["error"])
