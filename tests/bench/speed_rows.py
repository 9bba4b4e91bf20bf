"""The rows of the speed benchmark. Each prints its figures, and returns whether it met its target.
"""

import collections
import os
import re
import resource
import shutil
import statistics
import subprocess
import time
from pathlib import Path

import broadcast
from speed_peers import (FILM_LANES, FILM_RATE_BPS, PACKAGES, build_release, data_title, find,
                         write_noise)

MOST_MEMORY_MB = 128

Usage = collections.namedtuple("Usage", "memory_mb user_s cpu_s")


def show(name, figure, target=None, met=True):
    verdict = f"   {'met' if met else 'MISSED'}: {target}" if target else ""
    print(f"  {name:<44}{figure}{verdict}")
    return met


def compare(race, side, peer, ways):
    """`ways` has a name, the arguments of Race.branchcast(), and the highest ratio or None."""
    print(f"{side.capitalize()} CPU seconds per Gbit at 400 Mbit/s, median of {race.rounds}")
    if not find(PACKAGES[peer]):
        return show(peer, "not found", "it is installed", False)
    peers = {name: getattr(cost, side) for name, cost in race.peers().items()}
    for name, cost in peers.items():
        show(name, f"{cost:.3f}")
    verdicts = []
    for name, args, most in ways:
        cost = getattr(race.median("branchcast", *args), side)
        ratio = cost / peers[peer]
        verdicts.append(show(name, f"{cost:.3f} = {ratio:.2f} of {peer}'s",
                             most and f"at most {most}", not most or ratio <= most))
    return all(verdicts)


def sender(race):
    return compare(race, "sender", "udpcast", [
        ("branchcast", (0, False), 0.25),
        ("branchcast, trains cut up in software", (0, True), None)])


def receiver(race):
    return compare(race, "receiver", "udpcast", [
        ("branchcast, 5% loss: every block decoded", (0.05, True), 1.5),
        ("branchcast, no loss", (0, True), 1.5),
        ("branchcast, no reserve, planned for 0.1%", (0, True, 0.001), None),
        ("branchcast, no reserve, planned for none", (0, True, 0), None),
        ("branchcast, no loss, trains arrive whole", (0, False), None)])


def release(race, pairs=7):
    print(f"Receiver CPU seconds per Gbit at 5% loss, in {pairs} pairs of runs")
    earlier = build_release(2, "recv")
    if not earlier:
        return show("release 2", "not found", "it is in the git history", False)
    costs = [[race.branchcast(0.05, True, None, program).receiver for program in (earlier, None)]
             for _ in range(pairs)]
    for name, column in zip(("release 2", "this one"), zip(*costs)):
        show(name, f"{statistics.median(column):.3f} ({min(column):.3f} to {max(column):.3f})")
    ratios = [ours / theirs for theirs, ours in costs]
    ratio = statistics.median(ratios)
    return show("of release 2's", f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
                "at most 0.8", ratio <= 0.8)


def groups(race, count=300):
    print(f"CPU seconds per Gbit at {FILM_RATE_BPS / 1e6:g} Mbit/s, median of {race.rounds}")
    earlier = build_release(2, "recv")
    if not earlier:
        return show("release 2", "not found", "it is in the git history", False)
    ways = {f"release 2's receiver, {FILM_LANES} groups": (earlier, FILM_LANES),
            f"this one, {FILM_LANES} groups": (None, FILM_LANES),
            f"this one, {count} groups": (None, count)}
    rounds = [[race.branchcast(0, True, None, program, race.film_package(held))
               for program, held in ways.values()] for _ in range(race.rounds)]
    for name, costs in zip(ways, zip(*rounds)):
        sender_s, receiver_s = map(statistics.median, zip(*costs))
        show(name, f"{receiver_s:.3f}, and {sender_s:.3f} for the sender")
    ratio = statistics.median(costs[-1].receiver / costs[0].receiver for costs in rounds)
    return show(f"{count} groups, of release 2's", f"{ratio:.2f}", "at most 1.5", ratio <= 1.5)


def timed(*argv):
    """Returns the seconds that a command took, and the CPU seconds that it used."""
    def read_cpu_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start_s, start_cpu_s = time.monotonic(), read_cpu_s()
    subprocess.run(argv, check=True, capture_output=True, timeout=120)
    return time.monotonic() - start_s, read_cpu_s() - start_cpu_s


def pack(race, size_bytes=10**9):
    print(f"Packing {size_bytes / 1e9:g} GB of data for 5% loss, median of {race.rounds}")
    with broadcast.Bed() as bed:
        file, package = write_noise(bed.path("file"), size_bytes), bed.path("package")
        title = bed.write_title(data_title(file, 4e6, 0.05))
        os.sync()
        digests, packs = [], []
        for _ in range(race.rounds):
            digests.append(timed("openssl", "dgst", "-sha256", file))
            packs.append(timed(broadcast.program("pack"), title, "-o", package))
            shutil.rmtree(package)
    digest_s, digest_cpu_s = map(statistics.median, zip(*digests))
    pack_s, pack_cpu_s = map(statistics.median, zip(*packs))
    show("openssl dgst -sha256", f"{size_bytes / digest_s / 1e6:.0f} MB/s")
    show("branchcast-pack, by CPU time",
         f"{size_bytes / pack_cpu_s / 1e6:.0f} MB/s = {digest_cpu_s / pack_cpu_s:.2f} of openssl")
    return show("branchcast-pack, until it is on the disk",
                f"{size_bytes / pack_s / 1e6:.0f} MB/s = {digest_s / pack_s:.2f} of openssl",
                "at least 0.33", digest_s / pack_s >= 1 / 3)


def peaks_mb(*processes):
    """The most private memory of each process, until the first has ended."""
    peaks = [0] * len(processes)

    def sample():
        for i, process in enumerate(processes):
            status = Path(f"/proc/{process.pid}/status").read_text()
            sizes_kib = re.findall(r"^(?:RssAnon|RssShmem|VmSwap):\s*(\d+)", status, re.MULTILINE)
            peaks[i] = max(peaks[i], sum(map(int, sizes_kib)) * 1024 / 1e6)
        return processes[0].has_ended()

    broadcast.wait_until(sample, "the end of the run", 300)
    return peaks


def children_user_s():
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime


def carry(size_bytes, rate_bps=2e9):
    """Packs, sends and plays a title. Returns each program's Usage."""
    with broadcast.Bed() as bed:
        package = bed.path("package")
        title = bed.write_title({
            "server": {"channels": 8, "channel_rate": 0.5},
            "bitrate": rate_bps,
            "network": {"loss": "1%"},
            "portions": {"film": {"duration": size_bytes * 8 / rate_bps}},
            "clients": [{"name": "viewer", "path": ["film"], "capacity": 3}],
        })
        user_s = [children_user_s()]
        packer = bed.start(broadcast.program("pack"), title, "-o", package)
        memory_mb = peaks_mb(packer)
        packer.wait()
        user_s.append(children_user_s())
        source = bed.send(package)
        # It compares every byte with the test pattern.
        sink = bed.start(broadcast.program("recv"), source.link, "--client", "viewer")
        memory_mb += reversed(peaks_mb(sink, source))
        user_s.append(children_user_s())
        source.stop()
        user_s.append(children_user_s())
        if sink.wait(None) not in broadcast.STALLED_OR_NOT:
            raise AssertionError(sink.stderr)
    packer_s, sink_s, source_s = (after - before for before, after in zip(user_s, user_s[1:]))
    return map(Usage, memory_mb, (packer_s, source_s, sink_s),
               (packer.cpu_s, source.cpu_s, sink.cpu_s))


def memory(_):
    """Time is judged in user mode, since in a virtual machine the kernel pays many times more for a
    page of cache that the host has to supply, and only the larger title needs any."""
    print("Private memory for 400 MB and for 4 GB, and the CPU time that ten times the size takes")
    verdicts = []
    for name, small, large in zip(("packer", "sender", "receiver"), carry(4e8), carry(4e9)):
        growth = large.user_s / small.user_s
        verdicts += [
            show(f"{name}'s memory", f"{small.memory_mb:.1f} MB and {large.memory_mb:.1f} MB",
                 f"at most {MOST_MEMORY_MB} MB",
                 max(small.memory_mb, large.memory_mb) <= MOST_MEMORY_MB),
            show(f"{name}'s time", f"{growth:.1f} times, or {large.cpu_s / small.cpu_s:.1f} with "
                 "the kernel's", "at most 15", growth <= 15)]
    return all(verdicts)
