"""What a catalog of 100 titles costs while nobody watches, and how well and fast it is planned.

    ./run bench catalog [idle] [planning] [division]

`planning` times two catalogs of 100 different films, of which some branch: one whose clients have
capacities, and one whose clients have bandwidths. `division` compares the result for 100 titles of
a few kinds with the best division of the plans that branchcast-plan makes of each kind alone.
"""

import argparse
import concurrent.futures
import json
import os
import random
import sys
import time

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "catalog"))
from catalogs import Catalog, film, stream_of  # noqa: E402

TITLES = 100
IDLE_S = 30
LIST_BPS = 50e3
KINDS = ["linear", "linear", "endings", "linear", "at-branch"]


def report(what, figure, target, holds):
    print(f"{what:58} {figure:>26}   {target:18} {'ok' if holds else 'MISSED'}", flush=True)
    return holds


def cpu_s(process):
    with open(f"/proc/{process.pid}/schedstat") as file:
        return int(file.read().split()[0]) / 1e9


def sent_bytes(host):
    """With Ethernet's headers."""
    link = json.loads(host.call("ip", "-json", "-statistics", "link", "show", "eth0"))[0]
    return link["stats64"]["tx"]["bytes"]


def idle(bed):
    titles = {f"film-number-{i}": film(f"the film of number {i}", 4) for i in range(TITLES)}
    catalog = Catalog(bed, titles, "150M", on_demand=True)
    catalog.pack(timeout_s=600)
    source, viewer = bed.host(), bed.host()
    sender = bed.send(catalog.folder, host=source)
    gateway = bed.start(broadcast.program("gateway"), sender.link, "--interface", "eth0",
                        host=viewer)
    waits_s = []
    for name in list(titles)[::20]:
        receiver = bed.receive(sender.link, "--title", name, host=viewer)
        waits_s.append(receiver.finish(None)["plan_fetch_time"])
        assert receiver.output == stream_of(titles[name])
    time.sleep(10)  # for the leases to run out

    before = sent_bytes(source), cpu_s(sender), cpu_s(gateway)
    time.sleep(IDLE_S)
    after = sent_bytes(source), cpu_s(sender), cpu_s(gateway)
    bytes_s, sender_share, gateway_share = ((b - a) / IDLE_S for a, b in zip(before, after))
    print(f"Finding a title and fetching its plan took {min(waits_s):.1f} to {max(waits_s):.1f} s. "
          f"The idle gateway took {gateway_share:.2%} of a core.")
    return all([report("Idle, with a gateway following: on the wire", f"{bytes_s / 125:.1f} kbit/s",
                       "at most 50", 8 * bytes_s <= 50e3),
                report("Idle: the sender's share of a core", f"{sender_share:.2%}", "at most 1%",
                       sender_share <= 0.01)])


def feature(draw, kind, reception):
    """A film of 20 minutes to 2.5 hours: linear, with three endings, or chosen at the branch."""
    duration_s = draw.uniform(1200, 9000)
    portions = {"main": {"duration": duration_s}}
    if kind != "linear":
        portions = {"main": {"duration": duration_s * 0.7, "next": ["a", "b", "c"]},
                    **{name: {"duration": duration_s * draw.uniform(0.1, 0.3)} for name in "abc"}}
    return {"bitrate": draw.choice([2e6, 4e6, 8e6]), "start": "main", "portions": portions,
            "choice": "at-branch" if kind == "at-branch" else "upfront",
            "clients": [{"name": "viewer", reception: 2}]}


def zipf(catalog):
    catalog.weights = {name: 1 / (rank + 1) for rank, name in enumerate(catalog.titles)}
    return catalog


def timed_plan(catalog):
    started_s = time.monotonic()
    return catalog.plan(timeout_s=600), time.monotonic() - started_s


def planning(bed):
    holds = []
    for reception, multiple in (("capacity", 13), ("bandwidth", 9)):
        draw = random.Random(1)
        titles = {f"t{i}": feature(draw, KINDS[i % 5], reception) for i in range(TITLES)}
        budget_bps = multiple * sum(title["bitrate"] for title in titles.values())
        result, took_s = timed_plan(zipf(Catalog(bed, titles, budget_bps)))
        spent = (result["wire_rate"] + result["announcement_rate"]) / budget_bps
        print(f"{result['channels']} channels, {spent:.2%} of the budget, and a delay of "
              f"{result['weighted_delay']:.3f} s")
        holds.append(report(f"Planning 100 films, by {reception}", f"{took_s:.1f} s", "at most 60",
                            took_s <= 60 and spent <= 1))
    return all(holds)


def plan_alone(title, server):
    """Its rate on the wire with the announcement, and its delay; or None if it has no plan."""
    done = broadcast.run("plan", "-", "--json", input=json.dumps({**title, "server": server}),
                         status=None, timeout_s=600)
    if done.returncode != 0:
        return None
    plan = json.loads(done.stdout)
    return (plan["wire_rate"] + plan["announcement_rate"], plan["weighted_delay"])


def bound_s(curves, weights, budget_bps):
    """No division of these plans beats max over prices p of (sum of min(w d + p r)) - p budget."""
    prices = (1e-13 * 1.005 ** step for step in range(4000))
    return max(sum(min(weight * delay_s + price * bps for bps, delay_s in curve)
                   for curve, weight in zip(curves, weights)) - price * budget_bps
               for price in prices) / sum(weights)


def division(bed):
    holds = []
    for reception, multiple, kinds, servers in (
            ("capacity", 13, KINDS, [{"channels": count} for count in range(6, 25)]),
            ("bandwidth", 8, ["linear"] * 2, [{"bandwidth": b / 2} for b in range(10, 35)])):
        draw = random.Random(2)
        samples = [feature(draw, kind, reception) for kind in kinds]
        titles = {f"t{i}": samples[i % len(samples)] for i in range(TITLES)}
        budget_bps = multiple * sum(title["bitrate"] for title in titles.values())
        catalog = zipf(Catalog(bed, titles, budget_bps))
        result, took_s = timed_plan(catalog)
        with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
            curves = [[point for point in pool.map(plan_alone, [title] * len(servers), servers)
                       if point] for title in samples]
        best_s = bound_s([curves[i % len(samples)] for i in range(TITLES)],
                         list(catalog.weights.values()), budget_bps - LIST_BPS)
        excess = result["weighted_delay"] / best_s - 1
        holds.append(report(f"Above the best division, by {reception} ({took_s:.0f} s)",
                            f"{excess:+.2%} of {best_s:.3f} s", "at most 2%", excess <= 0.02))
    return all(holds)


def main():
    parts = {"idle": idle, "planning": planning, "division": division}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", choices=[[], *parts], help="default: all")
    names = parser.parse_args().parts or parts
    broadcast.isolate()
    with broadcast.Bed() as bed:
        return 0 if all([parts[name](bed) for name in names]) else 1


if __name__ == "__main__":
    sys.exit(main())
