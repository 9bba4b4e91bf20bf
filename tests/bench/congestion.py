"""Receivers behind narrow links, in the simulator and on real sockets behind tbf.

The simulated half takes about three minutes, and the real half about eight. Each real run has a
network of its own, so several go at once.
"""

import argparse
import json
import math
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor

import broadcast

sys.path.insert(0, str(broadcast.SOURCE / "tests" / "testbed"))
from samples import Outcome  # noqa: E402

BITRATE_BPS = 1e6
LANE_BPS = 1.05e6  # with every header
TCP_PAYLOAD = 1448 / 1514
SIMULATED = 20  # viewings, of which the worst is given
LIKE_TBF = ["--link-queue=50ms", "--link-burst=1", "--loss=0"]


def title(duration_s, channels, capacity, films=1, loss="1%"):
    """Its films share no channel, so their viewers share only the link."""
    names = [f"film{i}" for i in range(films)]
    return {"server": {"channels": channels * films}, "bitrate": BITRATE_BPS,
            "network": {"loss": loss},
            "portions": {name: {"duration": duration_s} for name in names},
            "clients": [{"name": name, "path": [name], "capacity": capacity} for name in names]}


SHORT, LONG, FOUR = title(60, 6, 2), title(600, 8, 4), title(600, 7, 4, films=4)
# It is cut for its wide client, so each lane more than the narrow one's shortens the delay.
MIXED = {**title(60, 8, 2), "clients": [
    {"name": "narrow", "path": ["film0"], "capacity": 2},
    {"name": "wide", "path": ["film0"], "capacity": 6, "weight": 1000}]}


class Route:
    """Gives reports, each with its counters for every second."""

    def __init__(self, bed, is_real):
        self.bed, self.is_real = bed, is_real
        self.name = "real" if is_real else "simulated"

    def simulate(self, content, *args):
        return json.loads(broadcast.run("sim", self.bed.write_title(content), "--json", *args,
                                        status=None, timeout_s=3000).stdout)

    def view(self, content, *args, watch_s, viewers=1):
        shared = [*args, f"--link-viewers={viewers}"]
        if not self.is_real:
            audience = self.bed.path("audience")
            audience.write_text(json.dumps([
                {"arrival": i * 7.3 % 10, "client": f"film{i % viewers}"}
                for i in range(SIMULATED)]))
            return self.simulate(content, *LIKE_TBF, *shared, f"--play-limit={watch_s}",
                                 f"--audience={audience}")["runs"]
        outcome = Outcome(self.bed.path("results"), self.bed.write_title(content), *shared,
                          f"--receivers={viewers}", "--min-per-client=1", f"--watch={watch_s}",
                          f"--arrivals={10 * (viewers > 1)}", status=None, timeout_s=900)
        for run in outcome.runs:
            lines = (outcome.directory / f"logs/viewing-{run['viewing']}.stats.jsonl").read_text()
            run["seconds"] = [{"packets": 0, "lost_packets": 0},
                              *map(json.loads, lines.splitlines())]
        return outcome.runs


def between(run, key, from_s, until_s=None):
    seconds = run["seconds"]
    return seconds[min(round(until_s or 1e9), len(seconds) - 1)][key] - seconds[round(from_s)][key]


def loss(run, from_s, until_s=None):
    lost = between(run, "lost_packets", from_s, until_s)
    return lost / max(1, lost + between(run, "packets", from_s, until_s))


def at_most(what, values, limit, form):
    worst = max(values)
    return what, format(worst, form), f"at most {limit:{form}}", worst <= limit


def narrow(route):
    for name, content in ("2 lanes", SHORT), ("4 lanes", LONG):
        runs = route.view(content, "--link-factor=0.6", watch_s=60)
        yield at_most(f"{name}: loss after 5 s", (loss(run, 5) for run in runs), 0.02, ".2%")
        yield at_most(f"{name}: stalls", (run["stalls"] if run["finished"] else math.inf
                                          for run in runs), 1, ".0f")


def origin(route):
    for name, content in ("2 lanes", SHORT), ("4 lanes", LONG):
        runs = route.view(content, "--link-factor=0.6", "--origin", watch_s=60)
        yield at_most(f"{name}: loss after 5 s", (loss(run, 5) for run in runs), 0.02, ".2%")
        yield at_most(f"{name}: stall time (s)", (run["stall_time"] if run["finished"] else math.inf
                                                  for run in runs), 1, ".2f")


def tcp(route):
    for factor in 0.6, 0.72:
        free_bps = TCP_PAYLOAD * (2 * factor * LANE_BPS - BITRATE_BPS)
        runs = route.view(SHORT, f"--link-factor={factor}", "--tcp", watch_s=60)
        share = min(run["finished"] * 8 * run["tcp_bytes"] / (len(run["seconds"]) - 1.5) / free_bps
                    for run in runs)
        yield f"link {factor}: of what is left", f"{share:.0%}", "at least 70%", share >= 0.7


def recovery(route):
    halves_s, recovers_s = 15, 45
    runs = route.view(LONG, "--link-factor=1.2", f"--link-change={halves_s}:0.5,{recovers_s}:1",
                      watch_s=100)

    def settled_s(run):
        return max((change["time"] for change in run["lane_changes"]
                    if change["time"] < recovers_s - 1), default=math.inf) - halves_s

    def back_s(run):
        return min((change["time"] - recovers_s for change in run["lane_changes"]
                    if change["time"] > recovers_s and change["lanes"] == 4), default=math.inf)

    yield at_most("last change after it halves (s)", map(settled_s, runs), 5, ".1f")
    yield at_most("loss from 5 s after that", (loss(run, halves_s + 5, recovers_s) for run in runs),
                  0.02, ".2%")
    yield at_most("all lanes back after (s)", map(back_s, runs), 60, ".1f")


def fairness(route):
    runs, ratios = route.view(FOUR, "--link-factor=0.6", watch_s=90, viewers=4), []
    for first in range(0, len(runs), 4):
        from_s = 5 + max(run["arrival"] for run in runs[first:first + 4])
        packets = [between(run, "packets", from_s - run["arrival"], from_s + 75 - run["arrival"])
                   for run in runs[first:first + 4]]
        ratios.append(max(packets) / max(1, min(packets)))
    yield at_most("highest rate over lowest", ratios, 2, ".2f")


def origin_tcp(route):
    """The link has 1.5 times the playback rate. No target bounds the stalls here."""
    runs = route.view(SHORT, "--link-factor=0.72", "--origin", "--tcp", watch_s=60)
    stalled_s = max(run["stall_time"] for run in runs)
    yield "stall time (s)", f"{stalled_s:.2f}", "all finish", all(run["finished"] for run in runs)


def auto(route):
    capacities = ["auto", 2, 4, 5, 6, 8]
    words = [["--client=narrow", f"--capacity={each}"] for each in capacities]
    if route.is_real:
        link = route.bed.send(route.bed.pack(MIXED)).link
        receivers = [route.bed.receive(link, *each, "--duration=1") for each in words]
        delays = [each.finish(None)["started_after"] for each in receivers]
    else:
        delays = [route.simulate(MIXED, *each)["started_after"]["max"] for each in words]
    limit_s = 1.2 * min(delays[1:]) + 0.3
    yield at_most(f"delay (s), where the best by hand is {min(delays[1:]):.2f}", delays[:1],
                  limit_s, ".2f")
    yield ("delay (s) with the client's own capacity", f"{delays[1]:.2f}", f"over {limit_s:.2f}",
           delays[1] > limit_s)


def harm(route):
    """Two real runs lose different packets, so past the plan their stalls are not compared."""
    behind_tcp = ["--tcp", "--link-factor=5",  # the testbed's queue is always of 50 ms
                  *["--link-queue=200ms", "--link-burst=1"] * (not route.is_real)]
    cases = [(planned, times, []) for planned in (0.01, 0.05) for times in (1, 2, 4)]
    for planned, times, link in [*cases[3 * route.is_real:], (0.05, 1, behind_tcp)]:
        content, words = title(60, 6, 2, loss=planned), [f"--loss={planned * times}", *link]
        if route.is_real:
            count = 6 if link else 24
            ours, theirs = (Outcome(route.bed.path("results"), route.bed.write_title(content),
                                    *words, *more, f"--receivers={count}", "--arrivals=5",
                                    "--watch=20", status=None, timeout_s=900).runs
                            for more in ([], ["--no-adapt"]))
        else:
            count = 10_000 if times == 1 and not link else 1000
            ours, theirs = (route.simulate(content, "-n", count, *words, *more,
                                           "--segments=0")["runs"] for more in ([], ["--no-adapt"]))
        name = f"{count:,} at {planned * times:.0%} for {planned:.0%}" + ", TCP" * bool(link)
        if not link:
            yield at_most(f"{name}: viewings that shed", [
                sum(bool(run["lane_changes"]) for run in ours)], 0, "d")
        if not route.is_real or (times == 1 and not link):
            yield at_most(f"{name}: stalls", [sum(run["stalls"] for run in ours)],
                          sum(run["stalls"] for run in theirs), "d")
        medians = [statistics.median(run["measured_delay"] for run in runs)
                   for runs in (ours, theirs)]
        yield at_most(f"{name}: median delay over --no-adapt's", [medians[0] / medians[1]], 1.05,
                      ".3f")


ROWS = {row.__name__: row
        for row in (narrow, origin, tcp, origin_tcp, recovery, fairness, auto, harm)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ROWS, action="append")
    parser.add_argument("--route", choices=("simulated", "real"), action="append")
    parser.add_argument("--at-once", type=int, default=3, metavar="ROWS")
    options = parser.parse_args()
    broadcast.isolate()
    all_met = True
    with broadcast.Bed() as bed, ThreadPoolExecutor(options.at_once) as pool:
        for name in options.route or ("simulated", "real"):
            route, rows = Route(bed, name == "real"), options.only or list(ROWS)
            for row, lines in zip(rows, pool.map(lambda row: list(ROWS[row](route)), rows)):
                for what, value, target, is_met in lines:
                    print(f"{route.name:9} {row:10} {what:58} {value:>7}  {target:16}",
                          "met" if is_met else "MISSED", flush=True)
                    all_met &= is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
