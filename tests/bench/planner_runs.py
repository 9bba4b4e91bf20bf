"""Running the planner for its benchmarks, and checking each plan by the paper's constraints."""
import json
import math
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from broadcast import SOURCE, program

TITLES = SOURCE / "tests/titles"


@dataclass
class Run:
    plan: dict
    wall_s: float
    cpu_s: float
    peak_bytes: int

    @property
    def delay_s(self):
        return self.plan["weighted_delay"]

    @property
    def bound_ratio(self):
        return self.plan["lower_bound"] / self.delay_s


def judge(line, met):
    print(f"{line}  {'ok' if met else 'MISSED'}", flush=True)
    return met


def references(folder):
    """The best delay known for each title of a folder, by name."""
    lines = (TITLES / folder / "reference.tsv").read_text().splitlines()
    return {name: float(delay) for name, delay in map(str.split, lines)}


def stored(folder, name):
    return json.loads((TITLES / folder / f"{name}.json").read_text())


def faults_of_client(title, client, cuts, planned):
    lengths = [length for portion in client["path"] for length in cuts[portion]]
    lane_of = {position: lane for lane, positions in enumerate(planned["lanes"])
               for position in positions}
    if len(planned["lanes"]) > client["capacity"] or set(lane_of) != set(range(len(lengths))):
        yield f"{client['name']} has too many lanes, or misses a segment"
        return
    busy_s = [0.0] * len(planned["lanes"])
    due_s = planned["delay"] * (1 + 1e-6) + 1e-9
    for position, length in enumerate(lengths):
        busy_s[lane_of[position]] += length / title["server"]["channel_rate"]
        if busy_s[lane_of[position]] > due_s:
            yield f"{client['name']} gets segment {position} late"
        due_s += length


def faults(title, plan):
    cuts = {name: portion["segments"] for name, portion in plan["portions"].items()}
    if sum(len(lengths) for lengths in cuts.values()) > title["server"]["channels"]:
        yield "too many channels"
    for name, portion in title["portions"].items():
        if min(cuts[name]) <= 0 or not math.isclose(sum(cuts[name]), portion["duration"]):
            yield f"{name} is badly cut"
    weighted_s = 0
    for client, planned in zip(title["clients"], plan["clients"], strict=True):
        yield from faults_of_client(title, client, cuts, planned)
        weighted_s += client["weight"] * planned["delay"]
    if not math.isclose(weighted_s / sum(client["weight"] for client in title["clients"]),
                        plan["weighted_delay"]):
        yield "the weighted delay is not the clients' mean"


def run(title, method="auto", limit_s=None):
    """Plans a title, timing the whole command. On an ideal network, it checks the plan."""
    with tempfile.TemporaryDirectory() as folder:
        source, result, log = (Path(folder, name) for name in ("title.json", "plan.json", "log"))
        source.write_text(json.dumps(title))
        command = [program("plan"), source, "--json",
                   "--method", method, *(["--time-limit", f"{limit_s:.3f}"] if limit_s else [])]
        started = time.monotonic()
        with result.open("w") as output, log.open("w") as messages:
            process = subprocess.Popen(command, stdout=output, stderr=messages)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        wall_s = time.monotonic() - started
        if process.returncode:
            raise RuntimeError(log.read_text())
        plan = json.loads(result.read_text())
    for fault in faults(title, plan) if title.get("network") == "ideal" else ():
        raise RuntimeError(f"{method} made a faulty plan: {fault}")
    return Run(plan, wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)
