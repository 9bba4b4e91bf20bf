"""Whether a crowd of real receivers gets what was promised, and what the simulator foretold.

    ./run bench audience [--seed N]

First, 100 receivers of four kinds arrive at random phases, in batches, on a clean network. Then 50,
each on a host of its own, lose 5% of their packets to nftables.
"""

import argparse
import hashlib
import json
import random
import statistics
import sys
import time

import broadcast

BATCH = 25
LOSS = 0.05

CLEAN_TITLE = broadcast.two_endings(
    3, server={"channels": 6, "channel_rate": 1}, bitrate="1M", network="lan")
VIEWERS = {
    "optimist": (["--client", "optimist"], ["opening", "happy"]),
    "realist": (["--client", "realist"], ["opening", "sad"]),
    "one lane": (["--path", "opening,sad", "--capacity", 1], ["opening", "sad"]),
    "both endings": (["--path", "opening,happy,sad", "--capacity", 4], ["opening", "happy", "sad"]),
}

# One client, since the median of a mixture says little.
LOSSY_TITLE = {**CLEAN_TITLE, "network": {"loss": LOSS}, "clients": CLEAN_TITLE["clients"][:1]}


def watch(bed, link, title, audience, phases):
    """Runs (kind, host) viewers, a batch at a time. Returns their reports, with two more fields."""
    reports = []
    for first in range(0, len(audience), BATCH):
        batch = []
        for kind, host in audience[first:first + BATCH]:
            time.sleep(phases.uniform(0, 0.2))
            batch.append((kind, bed.receive(link, *VIEWERS[kind][0], host=host)))
        finished = [(kind, receiver, receiver.finish(None)) for kind, receiver in batch]
        for kind, receiver, report in finished:
            expected = broadcast.expected_stream(title, VIEWERS[kind][1])
            intact = (report["finished"] and receiver.output == expected
                      and report["sha256"] == hashlib.sha256(expected).hexdigest())
            reports.append({**report, "kind": kind, "intact": intact})
    return reports


def delays(reports):
    """A viewing that failed has no measured delay, and counts as the worst."""
    return [report["measured_delay"] or float("inf") for report in reports]


def judge(reports, sender):
    sender.stop()
    print(f"{'viewer':14} {'count':>5} {'ideal':>8} {'promised':>8} {'median':>8} {'worst':>8}")
    for kind in VIEWERS:
        alike = [report for report in reports if report["kind"] == kind]
        if alike:
            times = [alike[0]["ideal_delay"], alike[0]["promised_delay"],
                     statistics.median(delays(alike)), max(delays(alike))]
            print(f"{kind:14} {len(alike):5} " + " ".join(f"{t:6.3f} s" for t in times))
    intact = sum(report["intact"] for report in reports)
    stalled = sum(report["stalls"] > 0 for report in reports)
    kept = sum(delay <= report["promised_delay"] for delay, report in zip(delays(reports), reports))
    met = intact == kept == len(reports) and stalled == 0
    print(f"Of {len(reports)}: {intact} intact, {stalled} stalled, {kept} within the promise."
          + ("" if met else "  MISSED"))
    for line in sender.stderr.splitlines():
        if "warning" in line:  # such as that the machine was too busy to send on time
            print(line)
    return met


def clean(bed, phases):
    print("A clean network: two endings, 6 s at 1 Mbit/s on 6 channels, planned for `lan`.\n")
    sender = bed.send(bed.pack(CLEAN_TITLE))
    audience = [(kind, None) for kind in VIEWERS] * 25
    return judge(watch(bed, sender.link, CLEAN_TITLE, audience, phases), sender)


def lossy(bed, phases):
    print(f"\nThe same title, planned for {LOSS:.0%} loss, which nftables causes on each host.\n")
    package = bed.pack(LOSSY_TITLE)
    hosts = [bed.host() for _ in range(50)]
    for host in hosts:
        host.lose(LOSS)
    sender = bed.send(package, host=bed.host())
    reports = watch(bed, sender.link, LOSSY_TITLE, [("optimist", host) for host in hosts], phases)
    kept = judge(reports, sender)

    # The bridge floods, so it has no join or leave latency, and all hosts share one clock.
    simulated = json.loads(broadcast.run("sim", package, "--receivers", 2000, "--perfect", "--loss",
                                         LOSS, "--json", status=None).stdout)
    real_s, simulated_s = (statistics.median(delays(runs)) for runs in (reports, simulated["runs"]))
    lost = sum(report["lost_packets"] for report in reports)
    share = lost / (lost + sum(report["packets"] for report in reports))
    allowed_s = max(0.05 * simulated_s, 0.030)
    met = abs(real_s - simulated_s) <= allowed_s and abs(share - LOSS) < 0.01
    print(f"The receivers saw {share:.2%} loss. Median delay: {real_s:.3f} s real and "
          f"{simulated_s:.3f} s simulated, {1e3 * abs(real_s - simulated_s):.0f} ms apart "
          f"({1e3 * allowed_s:.0f} ms allowed)." + ("" if met else "  MISSED"))
    return kept and met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1, help="of the arrival times")
    phases = random.Random(parser.parse_args().seed)
    broadcast.isolate()
    results = []
    for part in clean, lossy:
        with broadcast.Bed() as bed:
            results.append(part(bed, phases))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
