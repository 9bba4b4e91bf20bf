"""Looking ahead: the least server bandwidth for a film, against lanes, and simulated walks.

usage: ./run bench lookahead [TITLE] [--delay SECONDS] [--walks N] [--walk-bitrate RATE]
                             [--no-lanes]

Without a title it makes one up. Of a title it takes the portions' lengths and links.
"""
import argparse
import json
import sys
import tempfile
from pathlib import Path

from branches import made_up_film, structure_of, timed

RECEIVERS = (38, 9, 4.5)
LANE_RATES = (1, 0.5, 0.25)


def save(path, title, server, client, bitrate="4M"):
    path.write_text(json.dumps({**title, "network": "lan", "bitrate": bitrate, "server": server,
                                "clients": [{"name": "viewer", **client}]}))
    return path


def bandwidth_of(plan):
    return plan["payload_rate"] / plan["bitrate"]


def least_on_lanes(path, title, receiver, target):
    """The best of a few rates. A rate may have no plan."""
    runs = (timed("plan", save(path, title, {"channels": 1, "channel_rate": rate},
                               {"capacity": int(receiver / rate)}), *target, "--json",
                  status=None)[0] for rate in LANE_RATES)
    return min(bandwidth_of(json.loads(done.stdout)) for done in runs if done.returncode == 0)


def walk(path, count, target):
    """Returns whether the walks kept the promise, and to their bandwidth."""
    done, cpu_s = timed("sim", path, *target, "--receivers", count, "--json", "--segments", 0,
                        status=None)
    if not done.stdout:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)
    print(f"  {result['receivers']} walks: {result['stalled']} stalled of the "
          f"{result['allowed_stalls']} allowed, {result['corrupt']} corrupt, "
          f"{result['over_bandwidth']} over their bandwidth ({cpu_s:.0f} s of CPU)", flush=True)
    return done.returncode == 0 and not result["over_bandwidth"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("title", nargs="?", help="a title with `choice: at-branch`")
    parser.add_argument("--delay", type=float, default=4, help="in seconds (default 4)")
    parser.add_argument("--walks", type=int, default=1000, help="for each row (default 1000)")
    parser.add_argument("--walk-bitrate", default="500k",
                        help="the walks take time in proportion to it (default 500k)")
    parser.add_argument("--no-lanes", action="store_true", help="leave out the plans on lanes")
    asked = parser.parse_args()
    target = ("--target-delay", asked.delay)
    title = structure_of(asked.title) if asked.title else made_up_film()
    print(f"{title['title']}, in {asked.delay:g} s on lan at 4 Mbit/s\n")
    print("Receiver  On lanes  Looking ahead  Channels  Groups held     Disk      CPU")
    kept = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "title.json"
        for receiver in RECEIVERS:
            lanes = "" if asked.no_lanes else f"{least_on_lanes(path, title, receiver, target):.0f}"
            terms = ({"bandwidth": 1000}, {"bandwidth": receiver})
            done, cpu_s = timed("plan", save(path, title, *terms), *target, "--json")
            plan = json.loads(done.stdout)
            print(f"{receiver:8} {lanes:>9} {bandwidth_of(plan):14.1f} {plan['channels']:9} "
                  f"{plan['look_ahead']['groups']:12} "
                  f"{plan['clients'][0]['buffer_bytes'] / 1e9:5.1f} GB {cpu_s:6.1f} s", flush=True)
            if asked.walks > 0:
                kept &= walk(save(path, title, *terms, asked.walk_bitrate), asked.walks,
                             (*target, "--method", "look-ahead"))
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
