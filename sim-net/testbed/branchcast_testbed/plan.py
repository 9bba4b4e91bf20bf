"""What the testbed needs of a plan. It comes from `branchcast-plan --json`."""

import graphlib
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

_HEADER_BYTES = {4: 60, 6: 80}  # IP, UDP and ALC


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
    path: tuple[str, ...]  # empty if it chooses as it watches


@dataclass(frozen=True)
class Plan:
    title: str
    bitrate_bps: float
    channels: int
    channel_rate: float
    network: dict[str, float]  # by the title file's names
    group: IPv4Address | IPv6Address
    port: int
    symbol_bytes: int
    train_packets: int
    longest_cycle_s: float
    portions: dict[str, Portion]
    clients: list[Client]

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "Plan":
        portions = fields["portions"]
        return Plan(
            fields["title"], fields["bitrate"], fields["channels"], fields["channel_rate"],
            fields["network"], ip_address(fields["group"]), fields["port"], fields["symbol_bytes"],
            fields["train_packets"],
            max(max(each["segments"]) for each in portions.values()) / fields["channel_rate"],
            {name: Portion(each["content"], each["duration"], each["size_bytes"],
                           tuple(each.get("next") or ()))
             for name, each in portions.items()},
            [Client(each["name"], each["capacity"], each["weight"], each["delay"],
                    tuple(each.get("path") or ())) for each in fields["clients"]])

    @property
    def ip_version(self) -> int:
        return self.group.version

    @property
    def is_source_specific(self) -> bool:
        if self.ip_version == 4:
            return self.group in ip_network("232.0.0.0/8")
        return self.group.packed[1] >> 4 == 3 and self.group.packed[2:4] == b"\0\0"

    @property
    def packet_bytes(self) -> int:
        return self.symbol_bytes + _HEADER_BYTES[self.ip_version]

    @property
    def channel_wire_bps(self) -> float:
        return self.bitrate_bps * self.channel_rate * self.packet_bytes / self.symbol_bytes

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

    def describe(self) -> dict[str, Any]:
        """Its part of results.json, by the names that the simulator uses."""
        return {"title": self.title, "bitrate": self.bitrate_bps, "channels": self.channels,
                "network": self.network, "confidence": self.network["confidence"],
                "sender_wire_bps": self.channels * self.channel_wire_bps}
