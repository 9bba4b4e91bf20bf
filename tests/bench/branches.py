"""Choice at the branch: the fewest channels for a film, and simulated walks through it.

usage: ./run bench branches [TITLE] [--delay SECONDS] [--walks N] [--bitrate RATE]
       ./run bench branches --growth

Without a title it makes one up, about the size of an interactive feature film. Of a title it takes
the portions' lengths and links, the capacities and the channel rate.
"""
import argparse
import json
import random
import re
import resource
import sys
import tempfile
from pathlib import Path

import broadcast

PATIENCE_S = 1800


def made_up_film(portion_count=250, seed=1):
    """Mostly forks that run forwards, with a few wide menus that send the story back."""
    draw = random.Random(seed)
    portions = {}
    for index in range(portion_count):
        portion = {"duration": round(min(320, max(8, draw.lognormvariate(4, 0.75))), 2)}
        if index < portion_count - 4:
            ahead = range(index + 1, min(index + 16, portion_count))
            links = [index + 1, *draw.sample(ahead, draw.choice([0, 1, 1, 2, 3, 4]))]
            if draw.random() < 0.06:
                links += draw.sample(range(portion_count), draw.randint(8, 30))
            portion.update(next=[f"p{link}" for link in dict.fromkeys(links)], choose_by=4)
        portions[f"p{index}"] = portion
    return {"title": "A made-up film", "server": {"channels": 1, "channel_rate": 1},
            "choice": "at-branch", "start": "p0", "portions": portions,
            "clients": [{"name": "viewer", "capacity": 2}]}


def structure_of(path):
    """Reads a title through the planner, so that YAML and media titles work too."""
    plan = json.loads(timed("plan", path, "--json", "--target-delay", "1h",
                            "--time-limit", "1s")[0].stdout)
    if plan["choice"] != "at-branch":
        sys.exit(f"{path}: this benchmark needs a title with `choice: at-branch`")
    portions = {}
    for name, portion in plan["portions"].items():
        keys = ("duration", "next", "choose_by") if portion["next"] else ("duration",)
        portions[name] = {key: portion[key] for key in keys}
    return {"title": plan["title"], "server": {"channel_rate": plan["channel_rate"]},
            "choice": "at-branch", "start": plan["start"], "portions": portions,
            "clients": [{key: client[key] for key in ("name", "capacity", "weight")}
                        for client in plan["clients"]]}


def timed(*command, status=0):
    """A finished command, and the CPU seconds that it took."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = broadcast.run(*command, status=status, timeout_s=PATIENCE_S)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def separate_channels(title, delay_s):
    """What it takes to broadcast each portion by itself, with this wait at every branch."""
    capacity = min(client["capacity"] for client in title["clients"])
    channels = 0
    for portion in title["portions"].values():
        free_s, cut_s = [-delay_s] * capacity, 0.0
        while cut_s < portion["duration"]:
            start_s = free_s.pop(0)
            free_s.append(cut_s)
            cut_s += (cut_s - start_s) * title["server"]["channel_rate"]
            channels += 1
    return channels


def save(path, title, channels, **changes):
    path.write_text(json.dumps({**title, **changes,
                                "server": {**title["server"], "channels": channels}}))
    return path


def show_plan(label, *arguments):
    done, cpu_s = timed("plan", *arguments, "--json")
    plan = json.loads(done.stdout)
    print(f"{label:44} {plan['channels']:8} {plan['channels_lower_bound']:6} "
          f"{plan['weighted_delay']:9.3f} s {cpu_s:7.1f} s", flush=True)
    if "advised_channels" in plan:
        print(f"  it advises {plan['advised_channels']}, for {plan['advised_delay']:.3f} s")
    return cpu_s


def show_heading():
    print(f"{'Plan':44} {'Channels':>8} {'Bound':>6} {'Delay':>11} {'CPU':>9}")


def show_growth(path, *arguments):
    """Returns whether ten times the portions took at most ten times as long."""
    show_heading()
    small_s, _, large_s = (
        show_plan(f"{count} portions, LAN", save(path, made_up_film(count), count), *arguments)
        for count in (200, 600, 2000))
    print(f"Ten times the portions took {large_s / small_s:.1f} times as long.")
    return large_s <= 10 * small_s


def channels_asked(path):
    """Plans with too few channels, and reads the number that would do from the refusal."""
    done = timed("plan", path, "--json", status=None)[0]
    if done.returncode == 0:
        return json.loads(done.stdout)["channels"]
    asked = re.search(r"(\d+) would do", done.stderr)
    if not asked:
        sys.exit(done.stderr)
    return int(asked.group(1))


def walk(path, count):
    """Returns whether the walks kept the promise."""
    done, cpu_s = timed("sim", path, "--receivers", count, "--json", "--segments", 0, status=None)
    if not done.stdout:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)
    print(f"  {result['receivers']} walks of up to 90 minutes, choosing at the last moment: "
          f"{result['stalled']} stalled, {result['corrupt']} corrupt, at most "
          f"{result['max_joined']} groups held ({result['deliveries']:.2e} packets, "
          f"{cpu_s:.0f} s of CPU)", flush=True)
    return (result["stalled"] <= max(1, count // 200) and not result["corrupt"] and
            all(client["max_joined"] <= client["capacity"] for client in result["clients"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("title", nargs="?", help="a title with `choice: at-branch`")
    parser.add_argument("--delay", type=float, default=4, help="in seconds (default 4)")
    parser.add_argument("--walks", type=int, default=1000, help="(default 1000)")
    parser.add_argument("--bitrate", default="4M", help="on the LAN; the walks take time in "
                        "proportion to it (default 4M)")
    parser.add_argument("--growth", action="store_true", help="plan films of rising size")
    asked = parser.parse_args()
    target = ("--target-delay", asked.delay)
    if asked.growth:
        with tempfile.TemporaryDirectory() as folder:
            return 0 if show_growth(Path(folder) / "title.json", *target) else 1

    title = structure_of(asked.title) if asked.title else made_up_film()
    count = len(title["portions"])
    links = sum(len(portion.get("next", ())) for portion in title["portions"].values())
    print(f"{title['title']}: {count} portions, {links} links\n")
    show_heading()
    print(f"{'each portion separately, ideal network':44} "
          f"{separate_channels(title, asked.delay):8} {'':6} {asked.delay:9.3f} s")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "title.json"
        show_plan("at the branch, ideal network", save(path, title, count, network="ideal"),
                  *target)
        lan = {"network": "lan", "bitrate": asked.bitrate}
        show_plan("at the branch, LAN", save(path, title, count, **lan), *target)
        show_plan("at the branch, LAN, the channels it asks for",
                  save(path, title, channels_asked(path), **lan))
        return 0 if asked.walks == 0 or walk(path, asked.walks) else 1


if __name__ == "__main__":
    sys.exit(main())
