"""What the playbooks run on a real host, in its work directory, under Python 3.9 or later.

The jobs come from jobs.json, so that no text of the user's passes through a template or a shell.
Everything that is to be fetched goes in logs/.
"""

from __future__ import annotations

import argparse
import contextlib
import fcntl
import json
import platform
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, ContextManager

from ..errors import Failure
from .counters import RECEIVED, SENT, Counters
from .loss import LinkLoss, loss_on_this_host
from .processes import TICK_S, Job, Process, StopRequest, Scheduler, last_message
from .reachability import check_multicast

_LOGS = Path("logs")
_STOP = Path("stop")
_LINK = Path("link")
_LINK_WAIT_S = 130.0


@contextlib.contextmanager
def _lock(mode: int) -> Iterator[None]:
    """Running jobs share the lock, so whoever holds it alone knows that they have ended."""
    with open("lock", "a", encoding="ascii") as file:
        fcntl.flock(file, mode)
        yield


class Agent:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._jobs = json.loads(Path("jobs.json").read_text(encoding="ascii"))
        self._mine = self._jobs["hosts"][options.key]
        self._signalled = StopRequest()
        self._loader = self._jobs["loader"]
        _LOGS.mkdir(exist_ok=True)

    def _stopped(self) -> bool:
        return self._signalled() or _STOP.exists()

    def _program(self, name: str) -> list[str]:
        """Copied programs run on the copied C library, so the host's own may be any version."""
        if self._jobs["installed"]:
            found = shutil.which(name, path=self._options.bin or None)
            if not found:
                raise Failure(f"{name} is not installed in {self._options.bin or 'the PATH'}")
            return [found]
        here = Path.cwd()
        loader = [str(here / "lib" / self._loader), "--library-path", str(here / "lib")]
        return [*(loader if self._loader else []), str(here / "bin" / name)]

    def _check_host(self, program: str) -> str:
        """Returns a description of the host and the program."""
        if not self._jobs["installed"] and platform.machine() != self._jobs["machine"]:
            raise Failure(f"the programs are for {self._jobs['machine']}, but this host is "
                          f"{platform.machine()}; install Branchcast on it and pass --installed")
        names = [name for _, name in socket.if_nameindex()]
        if self._options.interface not in names:
            raise Failure(f'there is no interface "{self._options.interface}"; set --interface or '
                          f"branchcast_interface to one of {', '.join(names)}")
        done = subprocess.run([*self._program(program), "--version"], capture_output=True,
                              text=True, timeout=30)
        if done.returncode != 0:
            raise Failure(f"{program} does not run: {done.stderr.strip()}")
        return f"{done.stdout.strip()} on {platform.system()} {platform.release()}"

    def _job(self, fields: dict[str, Any]) -> Job:
        job = Job(**fields)
        return job.filled(self._program(job.argv[0]), self._options.interface,
                          {"package": str(Path("package").resolve()), "link": self._options.link,
                           "key": str(Path("key").resolve()), "origin": self._jobs["origin"]})

    def _counters(self, direction: int) -> Counters:
        return Counters({"": (self._options.interface, direction)}, self._jobs["sample_interval"])

    @staticmethod
    def _publish(path: Path, text: str) -> None:
        Path(f"{path}.draft").write_text(text, encoding="utf-8")
        Path(f"{path}.draft").replace(path)

    def send(self) -> None:
        record: dict[str, Any] = {}
        with _lock(fcntl.LOCK_SH), self._signalled.caught():
            try:
                record["system"] = self._check_host(self._mine["sender"]["argv"][0])
                self._broadcast(record)
            except (Failure, OSError) as error:
                record["error"] = str(error)
            except KeyboardInterrupt:
                record["error"] = "it was stopped before it had started"
            self._publish(_LOGS / "sent.json", json.dumps(record))

    def _broadcast(self, record: dict[str, Any]) -> None:
        sender = Process(self._job(self._mine["sender"]), _LOGS)
        try:
            self._publish(_LINK, sender.read_line(self._stopped))
            counters = self._counters(SENT)
            record["samples"] = counters.samples[""]
            while not self._stopped():
                if not sender.running():
                    raise Failure(f"the sender stopped early: {last_message(sender.log)}")
                counters.poll()
                time.sleep(TICK_S)
        finally:
            sender.finish()

    def link(self) -> None:
        deadline_s = time.monotonic() + _LINK_WAIT_S
        while not _LINK.exists():
            if (_LOGS / "sent.json").exists():
                raise Failure(json.loads((_LOGS / "sent.json").read_bytes()).get("error"))
            if time.monotonic() > deadline_s or self._stopped():
                raise Failure("the sender did not come on the air")
            time.sleep(TICK_S)
        print(_LINK.read_text(encoding="utf-8"))

    def check(self) -> None:
        self._check_host(self._mine["receivers"][0]["argv"][0])
        if self._options.link.startswith("branchcast://"):
            check_multicast(self._options.link, self._options.interface, self._jobs["senders"])

    def _loss(self) -> ContextManager[None]:
        if not self._mine["loss"]:
            return contextlib.nullcontext()
        link = LinkLoss(**self._mine["loss"], trace=self._jobs["trace"])
        return loss_on_this_host(self._options.interface, link, self._jobs["port"])

    def receive(self) -> None:
        with _lock(fcntl.LOCK_SH), self._signalled.caught(), self._loss():
            system = self._check_host(self._mine["receivers"][0]["argv"][0])
            jobs = [self._job(fields) for fields in self._mine["receivers"]]
            counters = self._counters(RECEIVED)
            scheduler = Scheduler(jobs, _LOGS)
            scheduler.run(self._stopped, counters.poll)
            counters.read()
            self._publish(_LOGS / "received.json", json.dumps({
                "system": system, "samples": counters.samples[""],
                "exits": {name: asdict(result) for name, result in scheduler.exits.items()}}))

    def stop(self) -> None:
        _STOP.touch()
        with _lock(fcntl.LOCK_EX):
            shutil.make_archive("logs", "zip", _LOGS)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("step", choices=["send", "link", "check", "receive", "stop"])
    for name in ("--key", "--interface", "--bin", "--link"):
        parser.add_argument(name, default="")
    options = parser.parse_args()
    try:
        getattr(Agent(options), options.step)()
    except (Failure, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
