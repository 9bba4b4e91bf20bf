"""Carries one file from one host to another at 400 Mbit/s, with Branchcast and with its peers."""

import collections
import filecmp
import functools
import json
import random
import shutil
import statistics
import subprocess
import sys
import time

import broadcast

RATE_BPS = 400e6
CHANNELS = 16
FILM_RATE_BPS, FILM_LANES = 130e6, 32
SYMBOL_BYTES = 1420
FILE_BYTES = 150_000_000
FILE_GBIT = FILE_BYTES * 8 / 1e9
UNPACKED = broadcast.BIN.parent / "peers"
RELEASES = {1: "7480dec64c47032d1f835f150781fdd06e7b6ecd",
            2: "bdf9b5f61f1cf23a47bc55202896b4f4e80d473c"}
PACKAGES = {"udpcast": "udp-sender", "uftp": "uftp"}

Cost = collections.namedtuple("Cost", "sender receiver")  # CPU seconds for each Gbit of payload


def find(program):
    return shutil.which(program) or shutil.which(
        program, path=f"{UNPACKED}/usr/bin:{UNPACKED}/usr/sbin:/usr/sbin")


def fetch():
    """Unpacks missing peers into the build folder. Installing uftp would start a daemon."""
    for package, program in PACKAGES.items():
        if find(program):
            continue
        print(f"unpacking Debian's {package} into {UNPACKED}", file=sys.stderr)
        UNPACKED.mkdir(parents=True, exist_ok=True)
        try:
            subprocess.run(["apt-get", "-qq", "download", package], cwd=UNPACKED, check=True,
                           timeout=60)
            for archive in UNPACKED.glob(f"{package}_*.deb"):
                subprocess.run(["dpkg", "-x", archive, UNPACKED], check=True, timeout=60)
                archive.unlink()
        except (OSError, subprocess.SubprocessError) as error:
            print(f"cannot fetch {package}: {error}", file=sys.stderr)


def build_release(number, name):
    """Returns one of its commands, built from the history, or None without that."""
    folder = UNPACKED / f"release-{number}"
    program = folder / "build/bin" / f"branchcast-{name}"
    if program.exists():
        return program
    archive = subprocess.run(["git", "-C", broadcast.SOURCE, "archive", RELEASES[number]],
                             capture_output=True)
    if archive.returncode != 0:
        return None
    print(f"building release {number} in {folder}", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    for argv in (["-B", "build", "-G", "Ninja", "-DBC_TESTS=OFF"],
                 ["--build", "build", "--target", program.name]):
        subprocess.run(["cmake", *argv], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return program


def write_noise(path, size_bytes):
    piece = random.Random(1).randbytes(1_000_003)
    with path.open("wb") as file:
        for start in range(0, size_bytes, len(piece)):
            file.write(piece[:size_bytes - start])
    return path


def data_title(file, rate_bps, loss, channels=CHANNELS, reserve=True):
    """A file that plays at `rate_bps`, on channels that together have that rate."""
    return {
        "server": {"channels": channels, "channel_rate": 1 / channels},
        "network": {"loss": loss} if reserve else {"loss": loss, "worst_loss": "off"},
        "portions": {"film": {"data": str(file), "duration": file.stat().st_size * 8 / rate_bps}},
        "clients": [{"name": "viewer", "path": ["film"], "capacity": channels}],
    }


class Race:
    """Two hosts on a bridge, and the median cost of each way to carry the file between them."""

    def __init__(self, bed, rounds):
        self.bed, self.rounds = bed, rounds
        self._medians = {}

    @functools.cached_property
    def file(self):
        return write_noise(self.bed.path("file"), FILE_BYTES)

    @functools.cached_property
    def hosts(self):
        return self.bed.host(offload=True), self.bed.host(offload=True)

    @functools.cache
    def package(self, loss, reserve):
        return self.bed.pack(data_title(self.file, RATE_BPS, loss, reserve=reserve))

    def median(self, way, *args):
        if (way, args) not in self._medians:
            costs = [getattr(self, way)(*args) for _ in range(self.rounds)]
            self._medians[way, args] = Cost(*map(statistics.median, zip(*costs)))
        return self._medians[way, args]

    def peers(self):
        return {name: self.median(name) for name, program in PACKAGES.items() if find(program)}

    def check_and_remove(self, copy):
        if not filecmp.cmp(self.file, copy, shallow=False):
            raise AssertionError(f"{copy} did not arrive intact")
        copy.unlink()

    @functools.cache
    def film_package(self, groups):
        """At a long film's rate, on 32 lanes. With more groups than that, the plan looks ahead."""
        title = data_title(self.file, FILM_RATE_BPS, 0.001, FILM_LANES)
        if groups == FILM_LANES:
            return self.bed.pack(title)
        plan = self.bed.path("plan.json")
        plan.write_text(json.dumps({
            "look_ahead": {}, "channel_rate": 1 / FILM_LANES,
            "portions": {"film": {"segments": [title["portions"]["film"]["duration"] / groups]
                                  * groups}},
            "segments": [{"rate": 1 / groups}] * groups}))
        return self.bed.pack({**title, "server": {"bandwidth": 1}, "choice": "at-branch",
                              "start": "film", "clients": [{"name": "viewer", "bandwidth": 1}]},
                             "--plan", plan)

    def branchcast(self, loss, split, planned_loss=None, program=None, package=None):
        """With `split`, the bridge cuts trains into packets, as they would come off a wire. With
        `planned_loss`, the package has repair for that alone, and no reserve."""
        source, sink = self.hosts
        broadcast.Host().ip(f"link set {sink.port} gso_max_segs {1 if split else 65535}")
        if loss:
            sink.lose(loss)
        reserve = planned_loss is None
        package = package or self.package((loss or 0.001) if reserve else planned_loss, reserve)
        copy, stats = map(self.bed.path, ("copy", "stats"))
        sender = self.bed.send(package, "--stats", stats, host=source)
        receiver = self.bed.start(
            program or broadcast.program("recv"), package / "plan.bcp", "--client", "viewer",
            "--output", copy, "--interface", sink.interface, host=sink)
        receiver.wait(None)
        sender.stop()
        sink.filter()
        self.check_and_remove(copy)
        sent_gbit = last_stats(stats)["packets"] * SYMBOL_BYTES * 8 / 1e9
        return Cost(sender.cpu_s / sent_gbit, receiver.cpu_s / FILE_GBIT)

    def udpcast(self):
        source, sink = self.hosts
        copy = self.bed.path("copy")
        common = "--interface", "eth0", "--nokbd", "--file"
        receiver = self.bed.start(find("udp-receiver"), *common, copy, "--rcvbuf", 4 << 20,
                                  "--start-timeout", 10, "--receive-timeout", 5, host=sink)
        receiver.wait_for("UDP receiver for")
        sender = self.bed.start(
            find("udp-sender"), *common, self.file, "--mcast-data-address", "239.77.1.4",
            "--max-bitrate", f"{RATE_BPS / 1e6:.0f}m", "-b", 1400, "--nopointopoint",
            "--full-duplex", "--min-receivers", 1, host=source)
        sender.wait()
        receiver.wait()
        self.check_and_remove(copy)
        return Cost(sender.cpu_s / FILE_GBIT, receiver.cpu_s / FILE_GBIT)

    def uftp(self):
        source, sink = self.hosts
        folder = self.bed.path("copies")
        folder.mkdir()
        common = "-I", "eth0", "-M", "239.77.1.1", "-B", 4 << 20
        receiver = self.bed.start(find("uftpd"), "-d", "-q", *common, "-D", folder, host=sink)
        broadcast.wait_until(lambda: "239.77.1.1" in sink.groups(), "uftpd to join")
        time.sleep(0.1)
        identity = "0x" + bytes(map(int, sink.address.split("."))).hex()
        sender = self.bed.start(
            find("uftp"), *common, "-P", "239.77.1.2", "-t", 1, "-Y", "none", "-b", 1400,
            "-R", int(RATE_BPS / 1e3), "-r", "0.02:0.01:1", "-H", identity, self.file, host=source)
        sender.wait()
        receiver.close()
        self.check_and_remove(folder / self.file.name)
        return Cost(sender.cpu_s / FILE_GBIT, receiver.cpu_s / FILE_GBIT)


def last_stats(path):
    return json.loads(path.read_text().splitlines()[-1])
