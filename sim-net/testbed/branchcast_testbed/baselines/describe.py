"""The `baselines` of results.json: simpler plans of the same title, and break-even audiences."""

import json
import math
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..errors import Failure
from ..plan import NETWORK_KEYS
from ..programs import program_json
from .bandwidth import Demand, Stretch, break_even

_PLANNING_LIMIT = "--time-limit=3s"
PROTOCOLS = ("unicast", "patching", "merging")


def _title(plan: dict[str, Any], durations: dict[str, float],
           paths: list[list[str]]) -> dict[str, Any]:
    """Other portions and paths, for the plan's own server, network and clients."""
    network = plan["network"]
    return {
        "server": {"channels": plan["channels"], "channel_rate": plan["channel_rate"]},
        "bitrate": plan["bitrate"],
        "network": network if network == "ideal" else {
            key: network[key] for key in NETWORK_KEYS if network.get(key) is not None},
        "portions": {name: {"duration": duration_s} for name, duration_s in durations.items()},
        "clients": [{"name": f"c{i}", "path": path, "capacity": client["capacity"],
                     "weight": client["weight"]}
                    for i, (client, path) in enumerate(zip(plan["clients"], paths))]}


def _weighted_delay(title: dict[str, Any], method: str) -> float | None:
    """None if it cannot be planned, as when there are more paths than channels."""
    with tempfile.TemporaryDirectory(prefix="branchcast-") as directory:
        path = Path(directory, "baseline.json")
        path.write_text(json.dumps(title), encoding="ascii")
        try:
            delay_s: float | None = program_json("branchcast-plan", str(path), f"--method={method}",
                                                 _PLANNING_LIMIT)["weighted_delay"]
        except Failure:
            return None
    return delay_s


def _delays(plan: dict[str, Any]) -> dict[str, float | None]:
    durations = {name: portion["duration"] for name, portion in plan["portions"].items()}
    paths = [client["path"] for client in plan["clients"]]
    names = {path: f"path{i}" for i, path in enumerate(dict.fromkeys(map(tuple, paths)))}
    separate = _title(plan, {name: sum(durations[portion] for portion in path)
                             for path, name in names.items()},
                      [[names[tuple(path)]] for path in paths])
    return {"plan": plan["weighted_delay"], "separate_paths": _weighted_delay(separate, "search"),
            "round_robin": _weighted_delay(_title(plan, durations, paths), "round-robin")}


def _demand(plan: dict[str, Any]) -> Demand:
    durations = {name: portion["duration"] for name, portion in plan["portions"].items()}
    total = sum(client["weight"] for client in plan["clients"])
    path_shares: dict[tuple[str, ...], float] = defaultdict(float)
    for client in plan["clients"]:
        if share := client["weight"] / total if total else 1 / len(plan["clients"]):
            path_shares[tuple(client["path"])] += share
    shares: dict[str, float] = defaultdict(float)
    starts_s: dict[str, float] = defaultdict(float)
    for path, share in path_shares.items():
        time_s = 0.0
        for i, name in enumerate(path):
            if name not in path[:i]:  # A viewer could keep a portion that plays twice.
                shares[name] += share
                starts_s[name] = max(starts_s[name], time_s)
            time_s += durations[name]
    return Demand([Stretch(sum(durations[name] for name in path), share)
                   for path, share in path_shares.items()],
                  [Stretch(durations[name], share, starts_s[name])
                   for name, share in shares.items()],
                  max(client["delay"] for client in plan["clients"]))


def describe_baselines(plan: dict[str, Any]) -> dict[str, Any] | None:
    """`plan` is from branchcast-plan --json. Viewers who choose as they watch have no baseline."""
    if not all(client["path"] for client in plan["clients"]):
        return None
    demand = _demand(plan)
    broadcast = (plan["wire_rate"] or plan["payload_rate"]) / plan["bitrate"]
    even = {name: break_even(getattr(demand, name), broadcast) for name in PROTOCOLS}
    decades = max(3, min(6, math.ceil(math.log10(3 * max(filter(None, even.values()), default=1)))))
    audiences = [10 ** (step / 5) for step in range(5 * decades + 1)]
    return {"delay": _delays(plan), "broadcast": broadcast, "break_even": even,
            "bandwidth": {"viewers": audiences,
                          **{name: [getattr(demand, name)(viewers) for viewers in audiences]
                             for name in (*PROTOCOLS, "bound")}}}
