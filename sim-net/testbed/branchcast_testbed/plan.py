"""What the testbed needs of a plan. It comes from `branchcast-plan --json`."""

import graphlib
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

NETWORK_KEYS = ("loss", "worst_loss", "burst", "join_latency", "leave_latency", "jitter",
                "confidence", "mtu", "decode_rate")


@dataclass(frozen=True)
class Portion:
    content: str  # pattern, data or media
    duration_s: float
    size_bytes: int
    successors: tuple[str, ...]


@dataclass(frozen=True)
class Client:
    name: str
    capacity: int
    weight: float
    delay_s: float
    ideal_delay_s: float
    path: tuple[str, ...]  # empty if it chooses as it watches


@dataclass(frozen=True)
class Plan:
    """A title's plan has no addresses yet, so only the simulator can run it."""

    channels: int
    channel_wire_bps: float  # of a lane
    shared_groups: int  # that a receiver holds, if channels share lanes; or else 0
    network: dict[str, float]  # by the title file's names
    group: IPv4Address | IPv6Address
    port: int
    packet_bytes: int  # with the IP header
    train_packets: int
    longest_download_s: float
    portions: dict[str, Portion]
    clients: list[Client]

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "Plan":
        portions = fields["portions"]
        return Plan(
            fields["channels"], fields["channel_wire_rate"],
            (fields.get("look_ahead") or {}).get("groups", 0), fields["network"],
            ip_address(fields.get("group") or 0), fields.get("port") or 0,
            round(fields["symbol_bytes"] * fields["wire_rate"] / fields["payload_rate"]),
            fields["train_packets"],
            max(each["hold"] for each in fields["segments"]),
            {name: Portion(each["content"], each["duration"], each["size_bytes"],
                           tuple(each["next"]))
             for name, each in portions.items()},
            [Client(each["name"], each["capacity"], each["weight"], each["delay"],
                    each["ideal_delay"], tuple(each["path"])) for each in fields["clients"]])

    @property
    def ip_version(self) -> int:
        return self.group.version

    @property
    def is_source_specific(self) -> bool:
        if self.ip_version == 4:
            return self.group in ip_network("232.0.0.0/8")
        return self.group.packed[1] >> 4 == 3 and self.group.packed[2:4] == b"\0\0"

    @property
    def has_cycle(self) -> bool:
        """Whether a viewer who chooses might never reach an end."""
        if all(client.path for client in self.clients):
            return False
        try:
            graphlib.TopologicalSorter(
                {name: portion.successors for name, portion in self.portions.items()}).prepare()
        except graphlib.CycleError:
            return True
        return False

    def playback_s(self, client: Client) -> float:
        """A walk is taken to be as long as all the portions together."""
        return sum(self.portions[name].duration_s for name in client.path or self.portions)


def describe_plan(fields: dict[str, Any]) -> dict[str, Any]:
    """A plan's part of results.json, by the names that the simulator uses."""
    network = {} if fields["network"] == "ideal" else fields["network"]
    return {"title": fields["title"], "bitrate": fields["bitrate"], "channels": fields["channels"],
            "network": network, "confidence": network.get("confidence"),
            "sender_wire_bps": fields["wire_rate"], "plan_digest": fields.get("digest"),
            "on_demand": fields["on_demand"], "looks_ahead": bool(fields.get("look_ahead")),
            "weighted_delay": fields["weighted_delay"], "limit_delay": fields.get("limit_delay"),
            "portion_channels": {name: len(each["segments"])
                                 for name, each in fields["portions"].items()},
            "planned_clients": [
                {"name": each["name"], "capacity": each["capacity"], "weight": each["weight"],
                 "ideal_delay": each["ideal_delay"], "promised_delay": each["delay"]}
                for each in fields["clients"]]}
