"""Helpers for tests and benchmarks that run Branchcast's commands as a user would.

    class Example(broadcast.TestCase):
        def test_plays(self):
            sender = self.send(self.pack(broadcast.two_endings()))
            report = self.receive(sender.link, "--client", "optimist").finish()

A benchmark calls isolate() first, then uses `with Bed() as bed:`, which has the same methods.
"""

import contextlib
import functools
import itertools
import json
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

SOURCE = Path(os.environ.get("BC_SOURCE", Path(__file__).resolve().parents[2]))
BIN = Path(os.environ.get("BC_BIN", SOURCE / "build" / "bin"))
TIMEOUT_S = 60

# A busy machine may stall any viewing on real sockets. Timing is asserted in virtual time.
STALLED_OR_NOT = (0, 3)


def isolate():
    """Restarts this script in namespaces of its own, unless it is in them already."""
    if not is_isolated():
        script = SOURCE / "tests" / "harness" / "isolate"
        os.execv(script, [script, sys.executable, *sys.argv])


def is_isolated():
    """Whether we are in a user namespace, and its network started out with loopback alone."""
    if os.environ.get("BC_ISOLATED") == os.readlink("/proc/self/ns/net"):
        return True
    is_nested = Path("/proc/self/uid_map").read_text().split()[2] == "1"
    if not is_nested or [name for _, name in socket.if_nameindex()] != ["lo"]:
        return False
    os.environ["BC_ISOLATED"] = os.readlink("/proc/self/ns/net")
    return True


def program(name):
    """The path of a command, given as "recv" or "branchcast-recv"."""
    return BIN / (name if name.startswith("branchcast-") else f"branchcast-{name}")


def build_test_program(name):
    """For a benchmark, whose build may have left the tests out."""
    for arguments in (["-DBC_TESTS=ON", "-DBC_ASSERTIONS=ON", BIN.parent],
                      ["--build", BIN.parent, "--target", name]):
        subprocess.run(["cmake", *arguments], check=True, stdout=subprocess.DEVNULL)
    return BIN.parent / "tests/bin" / name


def run(name, *args, status=0, timeout_s=TIMEOUT_S, text=True, **options):
    """Runs one of our commands to its end, and checks its exit status unless that is None."""
    argv = [str(word) for word in (program(name), *args)]
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(argv, capture_output=True, text=text, timeout=timeout_s, **options)
    if status is not None and done.returncode != status:
        raise AssertionError(f"{argv} exited {done.returncode}, not {status}:\n{done.stderr}")
    return done


def wait_until(condition, what, timeout_s=TIMEOUT_S):
    """Returns the first true value of condition()."""
    deadline, pause_s = time.monotonic() + timeout_s, 0.002
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what} after {timeout_s} s")
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.04)
    return value


def two_endings(duration_s=1.0, **overrides):
    """A small title of test patterns, whose allowances suit a busy machine."""
    return {
        "title": "Two endings",
        "server": {"channels": 6, "channel_rate": 2},
        "bitrate": "800k",
        "network": {"jitter": "250ms"},
        "portions": {name: {"duration": duration_s} for name in ("opening", "happy", "sad")},
        "clients": [
            {"name": "optimist", "path": ["opening", "happy"], "capacity": 2, "weight": 3},
            {"name": "realist", "path": ["opening", "sad"], "capacity": 3},
        ],
        **overrides,
    }


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


@functools.lru_cache(maxsize=16)
def pattern(portion, size_bytes):
    """The bytes of a portion that has no file, worked out apart from proto/wire/pattern.c."""
    mask = 2**64 - 1
    state = crc32c(portion.encode())
    words = []
    for _ in range((size_bytes + 7) // 8):
        state = state + 0x9E3779B97F4A7C15 & mask
        word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & mask
        word = (word ^ word >> 27) * 0x94D049BB133111EB & mask
        words.append(word ^ word >> 31)
    return struct.pack(f"<{len(words)}Q", *words)[:size_bytes]


def expected_stream(title, path):
    """What a path of test patterns delivers. Durations are numbers; the bit rate may end in k or M.
    """
    rate = str(title["bitrate"]).replace("k", "e3").replace("M", "e6")
    return b"".join(
        pattern(name, round(title["portions"][name]["duration"] * float(rate) / 8))
        for name in path)


class Process:
    """A running program, whose output goes to files so that it never blocks."""

    def __init__(self, argv, stem, **options):
        self.argv = [str(word) for word in argv]
        self.cpu_s = None  # user and system time, once it has ended
        self.max_rss_bytes = None
        self._out, self._err = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
            self.popen = subprocess.Popen(self.argv, **{**streams, **options})
        self.pid = self.popen.pid

    @property
    def stdout(self):
        return self._out.read_text(errors="replace")

    @property
    def stderr(self):
        return self._err.read_text(errors="replace")

    def has_ended(self):
        if self.popen.returncode is None:
            pid, status, usage = os.wait4(self.pid, os.WNOHANG)
            if pid:
                self.popen.returncode = os.waitstatus_to_exitcode(status)
                self.cpu_s = usage.ru_utime + usage.ru_stime
                self.max_rss_bytes = usage.ru_maxrss * 1024
        return self.popen.returncode is not None

    def wait(self, status=0, timeout_s=TIMEOUT_S):
        """Returns the exit status, which must be `status`, or one of a tuple, or any for None."""
        wait_until(self.has_ended, f"{self.argv} to end", timeout_s)
        actual = self.popen.returncode
        if status is not None and actual not in (status if type(status) is tuple else (status,)):
            raise AssertionError(f"{self.argv} exited {actual}, not {status}:\n{self.stderr}")
        return actual

    def wait_for(self, text, timeout_s=TIMEOUT_S):
        """Waits until the program has printed `text` on either stream."""
        def has_printed():
            return text in self.stdout or text in self.stderr

        wait_until(lambda: has_printed() or self.has_ended(), repr(text), timeout_s)
        if not has_printed():
            raise AssertionError(f"{self.argv} ended without saying {text!r}:\n{self.stderr}")

    def send_signal(self, number):
        if not self.has_ended():
            os.kill(self.pid, number)

    def stop(self, number=signal.SIGINT):
        """Ends the program, by force if it has to, and returns its exit status."""
        self.send_signal(signal.SIGCONT)  # first: during the exit, it would hang LeakSanitizer
        self.send_signal(number)
        try:
            return self.wait(None, 10)
        except AssertionError:
            self.send_signal(signal.SIGKILL)
            return self.wait(None)

    def close(self):
        self.stop(signal.SIGTERM)
        for pipe in (self.popen.stdin, self.popen.stdout, self.popen.stderr):
            if pipe:
                pipe.close()


class Sender(Process):
    @property
    def link(self):
        return next(word for word in self.stdout.split() if word.startswith("branchcast://"))


class Receiver(Process):
    def __init__(self, argv, stem, **options):
        self.report_path, self.output_path = Path(f"{stem}.json"), Path(f"{stem}.bin")
        argv = [*argv, "--report", self.report_path]
        if "--output" not in argv:
            argv += ["--output", self.output_path]
        super().__init__(argv, stem, **options)

    def finish(self, status=STALLED_OR_NOT, timeout_s=TIMEOUT_S):
        """Waits for the end, checks the exit status, and returns the report."""
        self.wait(status, timeout_s)
        return json.loads(self.report_path.read_text())

    @property
    def output(self):
        return self.output_path.read_bytes()


class Host:
    """A network namespace. Host() is our own; Bed.host() makes others."""

    def __init__(self, pid=None):
        self.pid = pid
        self.prefix = ["nsenter", "-t", str(pid), "-n"] if pid else []
        self.interface, self.address, self.address6 = "lo", "127.0.0.1", "::1"
        self.port = None  # its port on the bridge

    def call(self, *argv, script=None):
        """Runs a system tool here, and returns its output."""
        require_isolation()
        argv = [*self.prefix, *map(str, argv)]
        done = subprocess.run(argv, input=script, capture_output=True, text=True, timeout=TIMEOUT_S)
        if done.returncode != 0:
            raise AssertionError(f"{argv} failed:\n{done.stderr}")
        return done.stdout

    def ip(self, *commands):
        self.call("ip", "-batch", "-", script="\n".join(commands) + "\n")

    def filter(self, *rules, hook="input"):
        """Replaces this host's nftables rules; with none, it clears them."""
        chain = "\n".join([f"type filter hook {hook} priority 0", *rules])
        table = f"table inet test {{\nchain rules {{\n{chain}\n}}\n}}\n"
        self.call("nft", "-f", "-", script="flush ruleset\n" + table)

    def lose(self, share):
        """Drops arriving UDP packets at random. On loopback, an offloaded train drops as one."""
        self.filter(f"meta l4proto udp numgen random mod 10000 < {round(share * 10000)} drop")

    def groups(self):
        """The multicast groups that programs here have joined."""
        links = json.loads(self.call("ip", "-json", "maddress"))
        addresses = [entry.get("address") for link in links for entry in link["maddr"]]
        return {a for a in addresses if a and not a.startswith(("224.0.0.", "ff01:", "ff02:"))}


def require_isolation():
    if not is_isolated():
        raise AssertionError("this uses the network, so run it through tests/harness/isolate")


class Bed(contextlib.ExitStack):
    """A temporary directory, and the programs and hosts to clear away with it."""

    def __init__(self):
        super().__init__()
        self.directory = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="bc-test-")))
        self._numbers = itertools.count(1)
        self._host_count = 0

    def path(self, kind):
        """A name in the directory that has not been used."""
        return self.directory / f"{kind}{next(self._numbers)}"

    def write_title(self, title):
        """Writes a title, given as a dictionary or as YAML text, and returns its path."""
        path = self.path("title").with_suffix(".yaml")
        path.write_text(title if isinstance(title, str) else json.dumps(title, indent=1))
        return path

    def pack(self, title, *args, timeout_s=TIMEOUT_S):
        """Packs a title (a dictionary, YAML text or a Path), and returns the package's path."""
        package = self.path("package")
        source = title if isinstance(title, Path) else self.write_title(title)
        run("pack", source, "-o", package, *args, timeout_s=timeout_s)
        return package

    def start(self, *argv, host=None, kind=Process, **options):
        """Starts any program. `options` go to subprocess.Popen."""
        require_isolation()
        process = kind([*(host.prefix if host else []), *argv], self.path("process"), **options)
        self.callback(process.close)
        return process

    def send(self, package, *args, host=None, **options):
        """Starts a sender, and waits until it has printed its link."""
        sender = self._start_ours(Sender, "send", [package, *args], host, options)
        sender.wait_for("branchcast://")
        return sender

    def receive(self, location, *args, host=None, **options):
        """Starts a receiver with a report and, unless `args` has --output, an output file."""
        return self._start_ours(Receiver, "recv", [location, *args], host, options)

    def _start_ours(self, kind, name, args, host, options):
        if host and "--interface" not in args:
            args += ["--interface", host.interface]
        return self.start(program(name), *args, host=host, kind=kind, **options)

    def host(self, offload=False):
        """Makes a host whose eth0 is on a bridge that floods multicast to every port.

        Unless `offload` is set, trains are split before they reach it, as on a real wire.
        """
        if self._host_count == 0:
            Host().ip("link add bridge0 up type bridge mcast_snooping 0")
            self.callback(Host().ip, "link delete bridge0")
        self._host_count += 1
        number = self._host_count
        holder = self.start("unshare", "-n", "sh", "-c", "echo ready; exec cat",
                            stdin=subprocess.PIPE)
        holder.wait_for("ready")
        host = Host(holder.pid)
        host.interface, host.port = "eth0", f"port{holder.pid}"
        host.address, host.address6 = f"10.77.{number >> 8}.{number & 255}", f"fd77::{number:x}"
        splitting = "" if offload else "gso_max_segs 1"
        Host().ip(f"link add {host.port} type veth peer name eth0 netns {host.pid}",
                  f"link set {host.port} master bridge0 up {splitting}")
        host.ip("link set lo up", f"address add {host.address}/16 broadcast + dev eth0",
                f"address add {host.address6}/64 dev eth0 nodad", "link set eth0 up")
        wait_until(lambda: "state UP" in Host().call("ip", "link", "show", host.port), host.port)
        return host


class TestCase(unittest.TestCase):
    """Gives each test a Bed, whose methods it may call as its own."""

    def setUp(self):
        self.bed = self.enterContext(Bed())
        self.directory = self.bed.directory
        for name in ("path", "write_title", "pack", "start", "send", "receive", "host"):
            setattr(self, name, getattr(self.bed, name))
