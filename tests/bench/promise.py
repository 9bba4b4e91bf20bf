"""Whether the promised delay is kept, what loss costs it, and how fast the simulator runs.

    ./run bench promise [kept] [price] [beyond] [speed] [--viewings N]

Everything but the speed is in virtual time and seeded, so it is the same on every machine.
"""

import argparse
import json
import resource
import sys

import broadcast

MOST_OVER_PERFECT_CODE = 1.2
MOST_OVER_USEFUL_PACKETS = 1.15
LEAST_DELIVERIES_PER_S = 5e6
TIMEOUT_S = 900

# A label, the planned network, and the simulator's options.
NETWORKS = [
    ("1% loss", {"loss": "1%"}, []),
    ("5% loss", {"loss": "5%"}, []),
    ("10% loss", {"loss": "10%"}, []),
    ("200 ms outages, 1% loss", {"loss": "1%", "burst": "200ms"}, []),
    ("200 ms outages alone", {"loss": 0, "burst": "200ms"}, []),
    ("every 20th lost, 5% planned", {"loss": "5%"}, ["--loss", 0, "--drop-every", 20]),
]


def short_film(network):
    return broadcast.two_endings(60, server={"channels": 8}, bitrate="2M", network=network)


def film(duration, bitrate, network, channel_rate=1):
    return {
        "server": {"channels": 12, "channel_rate": channel_rate},
        "bitrate": bitrate,
        "network": network,
        "portions": {"film": {"duration": duration}},
        "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}],
    }


def hour(loss):
    return film("1h", "4M", {"loss": loss, "join_latency": "20ms", "leave_latency": 0, "jitter": 0})


def plan(bed, title):
    return json.loads(broadcast.run("plan", bed.write_title(title), "--json").stdout)


def simulate(bed, title, viewings, *options):
    done = broadcast.run("sim", bed.write_title(title), "--receivers", viewings, "--json",
                         *options, status=None, timeout_s=TIMEOUT_S)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def verdict(met):
    return "" if met else "  MISSED"


def kept(bed, viewings):
    print("Two endings, 2 minutes at 2 Mbit/s on 8 channels, at 99.9% confidence, with every\n"
          "join, leave and clock as slow as planned. Shares are measured over promised delay.\n")
    print(f"{'network':28} {'viewings':>8} {'stalled':>7} {'allowed':>7} {'corrupt':>7}"
          f" {'promise':>9} {'median':>7} {'worst':>7}")
    all_met = True
    for label, network, options in NETWORKS:
        result = simulate(bed, short_film(network), viewings, "--worst-case", *options)
        shares = sorted(run["measured_delay"] / run["promised_delay"] for run in result["runs"])
        held = result["stalled"] <= result["allowed_stalls"]
        met = held and result["corrupt"] == 0 and result["gave_up"] == 0
        all_met &= met
        print(f"{label:28} {viewings:8} {result['stalled']:7} {result['allowed_stalls']:7}"
              f" {result['corrupt']:7} {result['clients'][0]['promised_delay']:7.2f} s"
              f" {shares[viewings // 2]:7.1%} {shares[-1]:7.1%}{verdict(met)}", flush=True)
    return all_met


def price(bed, viewings):
    print("\nOne hour at 4 Mbit/s on 12 channels, capacity 2, 20 ms joins. A perfect code slows\n"
          "every channel by the loss, and costs nothing else.\n")
    print(f"{'loss':>4} {'perfect':>9} {'promise':>9} {'ratio':>6} {'viewings':>8}"
          f" {'stalled':>7} {'median':>9} {'worst':>9}")
    all_met = True
    for loss in (0, 0.01, 0.05, 0.1):
        perfect_s = plan(bed, film("1h", "4M", "ideal", 1 - loss))["weighted_delay"]
        result = simulate(bed, hour(loss), viewings, "--worst-case")
        client = result["clients"][0]
        ratio = client["promised_delay"] / perfect_s
        met = ratio <= MOST_OVER_PERFECT_CODE and result["stalled"] <= result["allowed_stalls"]
        all_met &= met
        print(f"{loss:4.0%} {perfect_s:7.2f} s {client['promised_delay']:7.2f} s {ratio:6.3f}"
              f" {viewings:8} {result['stalled']:7} {client['measured_delay']['p50']:7.2f} s"
              f" {client['measured_delay']['max']:7.2f} s{verdict(met)}", flush=True)
    return all_met


def delay_if_every_packet_were_useful_s(planned, loss):
    """Each lane takes its segments in turn, at the channel's rate less the loss."""
    lengths_s = planned["portions"]["film"]["segments"]
    delay_s = 0
    for lane in planned["clients"][0]["lanes"]:
        ready_s = 0
        for index in lane:
            ready_s += lengths_s[index] / (1 - loss)
            delay_s = max(delay_s, ready_s - sum(lengths_s[:index]))
    return delay_s


def beyond(bed, viewings):
    title = film("10m", "1M", {"loss": "5%"})
    bare = film("10m", "1M", {"loss": "5%", "worst_loss": 0})
    planned = plan(bed, title)
    print("\nTen minutes at 1 Mbit/s on 12 channels, capacity 2, planned for 5% loss with a promise"
          f"\nof {planned['weighted_delay']:.2f} s and a reserve for 25%. Medians of {viewings} "
          "viewings.\n")
    print(f"{'loss':>4} {'all useful':>10} {'measured':>9} {'ratio':>6} {'no reserve':>10}")
    all_met = True
    for loss in (0.1, 0.2, 0.25, 0.3, 0.4):
        useful_s = delay_if_every_packet_were_useful_s(planned, loss)
        measured_s, bare_s = (
            simulate(bed, each, viewings, "--loss", loss)["clients"][0]["measured_delay"]["p50"]
            for each in (title, bare))
        met = loss > 0.25 or measured_s <= MOST_OVER_USEFUL_PACKETS * useful_s
        all_met &= met
        print(f"{loss:4.0%} {useful_s:8.2f} s {measured_s:7.2f} s {measured_s / useful_s:6.3f}"
              f" {bare_s:8.2f} s{verdict(met)}", flush=True)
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
    _, fast = deliveries_per_s(bed, hour(0.05), 30)
    title = short_film({"loss": "5%"})
    carried, full = deliveries_per_s(bed, title, 30, "--check-bytes")
    counted = simulate(bed, title, 30)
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
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="default: all")
    options = parser.parse_args()
    few = max(options.viewings // 200, 1)
    tables = {"kept": lambda bed: kept(bed, options.viewings), "price": lambda bed: price(bed, few),
              "beyond": lambda bed: beyond(bed, few), "speed": speed}
    if not set(options.tables) <= set(tables):
        parser.error(f"the tables are {', '.join(tables)}")
    with broadcast.Bed() as bed:
        met = [tables[name](bed) for name in options.tables or tables]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
