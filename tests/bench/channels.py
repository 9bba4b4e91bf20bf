"""A thousand channels from one sender: its rate, its lateness, and the host's own hold-ups.

    ./run bench channels [--seconds N]

A packet socket times every train. Beside the sender, a probe on each core sleeps for a millisecond
at a time, at about the same priority, so any program would have suffered its worst oversleep.
"""

import argparse
import concurrent.futures
import contextlib
import json
import os
import sys
import time

import broadcast
import channels_tap

COUNT, CHANNEL_BPS = 1000, 2e6
ALC_HEADER_BYTES = 32
ALLOWED_LATENESS_S = 0.030 + 0.002  # the jitter of `lan`, and the sender's tick
PROBE_PRIORITY = 11  # just above that of --real-time
TITLE = {
    "server": {"channels": COUNT},
    "bitrate": CHANNEL_BPS,
    "portions": {f"p{i}": {"duration": 2} for i in range(COUNT)},
    "clients": [{"name": f"c{i}", "path": [f"p{i}"], "capacity": 1} for i in range(COUNT)],
}


def worst_oversleep_s(core, duration_s):
    os.sched_setaffinity(0, {core})
    worst_s, now_s = 0, time.monotonic()
    end_s = now_s + duration_s
    while now_s < end_s:
        time.sleep(0.001)
        before_s, now_s = now_s, time.monotonic()
        worst_s = max(worst_s, now_s - before_s - 0.001)
    return worst_s


def measure(bed, package, duration_s, is_real_time):
    """Prints a row, and returns whether the sender kept its rate and added no lateness."""
    symbol_bytes = json.loads(broadcast.run("plan", package, "--json").stdout)["symbol_bytes"]
    slot_s = symbol_bytes * 8 / CHANNEL_BPS
    stats, cores = bed.path("stats"), os.sched_getaffinity(0)
    sender = bed.send(package, "--stats", stats, *["--real-time"][:is_real_time])
    with concurrent.futures.ProcessPoolExecutor(len(cores)) as pool:
        probes = [pool.submit(worst_oversleep_s, core, duration_s) for core in cores]
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        flows = channels_tap.watch("lo", duration_s, symbol_bytes + ALC_HEADER_BYTES, slot_s)
        host_s = max(probe.result() for probe in probes)
    sender.stop()
    lines = [json.loads(line) for line in stats.read_text().splitlines()]

    del flows["239.192.0.1"]  # the announcement
    error = max(abs(flow.packets_per_s * slot_s - 1) for flow in flows.values())
    late_s = max(flow.spread_s for flow in flows.values())
    held_up_s = max(line["held_up"] for line in lines)
    own_s = max(line["lateness"] - line["held_up"] for line in lines)
    met = (len(flows) == COUNT and error <= 0.001
           and late_s <= max(ALLOWED_LATENESS_S, host_s + 0.005))
    print(f"{'real-time' if is_real_time else 'ordinary':10} "
          f"{sender.cpu_s / lines[-1]['time']:5.2f} {error:10.4%} "
          + " ".join(f"{s * 1e3:6.1f} ms" for s in (late_s, host_s, held_up_s, own_s))
          + ("" if met else "  MISSED"), flush=True)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60, help="of each run (default 60)")
    duration_s = parser.parse_args().seconds
    # Within the namespace this priority can no longer be taken, only passed on and given up.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PROBE_PRIORITY))
    broadcast.isolate()
    may_be_real_time = os.sched_getscheduler(0) == os.SCHED_FIFO

    print(f"{COUNT} channels of {CHANNEL_BPS / 1e6:g} Mbit/s for {duration_s:g} s, on loopback. "
          f"A train may be {ALLOWED_LATENESS_S * 1e3:g} ms late.\n")
    print(f"{'Priority':10} {'Cores':>5} {'Rate error':>10} "
          + " ".join(f"{name:>9}" for name in ("Lateness", "Probe", "Held up", "Own")))
    with broadcast.Bed() as bed:
        package = bed.pack(TITLE, "--method", "search")
        verdicts = [measure(bed, package, duration_s, is_real_time)
                    for is_real_time in ([True, False] if may_be_real_time else [False])]
    if not may_be_real_time:
        print(f"The real-time run needs root, or `ulimit -r {PROBE_PRIORITY}`.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
