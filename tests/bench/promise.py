"""Whether the promised delay is kept, whether it is padded, and how fast the simulator runs.

    ./run bench promise [--viewings N]

Everything but the speed is in virtual time and seeded, so it is the same on every machine.
"""

import argparse
import json
import resource
import sys

import broadcast

# One hour at 4 Mbit/s on 12 channels, for capacity 2, 20 ms joins and 99.9% confidence: the delay
# that the binomial tail allows interleaved Reed-Solomon when nothing else costs any time.
REED_SOLOMON_DELAYS_S = {"0%": 5.96, "1%": 9.27, "5%": 17.28, "10%": 32.8}
MOST_PADDING = 0.10
LEAST_DELIVERIES_PER_S = 5e6
TIMEOUT_S = 900

# A label, the planned network, the simulator's options, and whether the promise should hold.
NETWORKS = [
    ("1% loss", {"loss": "1%"}, [], True),
    ("5% loss", {"loss": "5%"}, [], True),
    ("10% loss", {"loss": "10%"}, [], True),
    ("200 ms outages, 1% loss", {"loss": "1%", "burst": "200ms"}, [], True),
    ("200 ms outages alone", {"loss": 0, "burst": "200ms"}, [], True),
    ("every 20th lost, 5% planned", {"loss": "5%"}, ["--loss", 0, "--drop-every", 20], True),
    ("10% loss, 5% planned", {"loss": "5%"}, ["--loss", "10%"], False),
    ("20% loss, 5% planned", {"loss": "5%"}, ["--loss", "20%"], False),
]


def short_film(network):
    return broadcast.two_endings(60, server={"channels": 8}, bitrate="2M", network=network)


def hour(loss):
    return {
        "title": "One hour",
        "server": {"channels": 12, "channel_rate": 1},
        "bitrate": "4M",
        "network": {"loss": loss, "join_latency": "20ms", "leave_latency": 0, "jitter": 0},
        "portions": {"film": {"duration": "1h"}},
        "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}],
    }


def simulate(bed, title, viewings, *options):
    done = broadcast.run("sim", bed.write_title(title), "--receivers", viewings, "--json",
                         *options, status=None, timeout_s=TIMEOUT_S)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def verdict(met):
    return "" if met else "  MISSED"


def keeping(bed, viewings):
    print("Two endings, 2 minutes at 2 Mbit/s on 8 channels, at 99.9% confidence, with every\n"
          "join, leave and clock as slow as planned. Shares are measured over promised delay.\n")
    print(f"{'network':28} {'viewings':>8} {'stalled':>7} {'allowed':>7} {'corrupt':>7}"
          f" {'promise':>9} {'median':>7} {'worst':>7}")
    all_met = True
    for label, network, options, should_hold in NETWORKS:
        count = viewings if should_hold else max(viewings // 10, 1)
        result = simulate(bed, short_film(network), count, "--worst-case", *options)
        shares = sorted(run["measured_delay"] / run["promised_delay"] for run in result["runs"])
        held = result["stalled"] <= result["allowed_stalls"]
        met = held == should_hold and result["corrupt"] == 0 and result["gave_up"] == 0
        all_met &= met
        print(f"{label:28} {count:8} {result['stalled']:7} {result['allowed_stalls']:7}"
              f" {result['corrupt']:7} {result['clients'][0]['promised_delay']:7.2f} s"
              f" {shares[count // 2]:7.1%} {shares[-1]:7.1%}{verdict(met)}", flush=True)
    return all_met


def padding(bed, viewings):
    print("\nOne hour at 4 Mbit/s on 12 channels, capacity 2, 20 ms joins.\n")
    print(f"{'loss':>4} {'Reed-Solomon':>12} {'promise':>9} {'apart':>7} {'viewings':>8}"
          f" {'stalled':>7} {'median':>9} {'worst':>9}")
    all_met = True
    for loss, reference_s in REED_SOLOMON_DELAYS_S.items():
        result = simulate(bed, hour(loss), viewings, "--worst-case")
        client = result["clients"][0]
        apart = client["promised_delay"] / reference_s - 1
        met = abs(apart) <= MOST_PADDING and result["stalled"] <= result["allowed_stalls"]
        all_met &= met
        print(f"{loss:>4} {reference_s:10.2f} s {client['promised_delay']:7.2f} s {apart:+7.1%}"
              f" {viewings:8} {result['stalled']:7} {client['measured_delay']['p50']:7.2f} s"
              f" {client['measured_delay']['max']:7.2f} s{verdict(met)}", flush=True)
    return all_met


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def deliveries_per_s(bed, title, viewings, *options):
    """On one thread, counting all the CPU time of the command, planning and packing included."""
    before_s = children_cpu_s()
    result = simulate(bed, title, viewings, "--threads", 1, *options)
    return result, result["deliveries"] / (children_cpu_s() - before_s)


def speed(bed):
    _, fast = deliveries_per_s(bed, hour("5%"), 30)
    film = short_film({"loss": "5%"})
    carried, full = deliveries_per_s(bed, film, 30, "--check-bytes")
    counted = simulate(bed, film, 30)
    same = all(a[field] == b[field] for a, b in zip(carried["runs"], counted["runs"])
               for field in ("measured_delay", "started_after", "stall_time", "packets"))
    is_fast = fast >= LEAST_DELIVERIES_PER_S
    is_right = same and carried["corrupt"] == 0
    print("\nDeliveries for each second of CPU time, on one thread, at 5% loss.\n")
    print(f"fast mode      {fast / 1e6:6.2f} million{verdict(is_fast)}")
    print(f"--check-bytes  {full / 1e6:6.2f} million, {carried['corrupt']} of 30 corrupt,"
          f" {'the same' if same else 'other'} timings{verdict(is_right)}")
    return is_fast and is_right


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--viewings", type=int, default=10000, help="for each planned network")
    viewings = parser.parse_args().viewings
    with broadcast.Bed() as bed:
        met = [keeping(bed, viewings), padding(bed, max(viewings // 200, 1)), speed(bed)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
