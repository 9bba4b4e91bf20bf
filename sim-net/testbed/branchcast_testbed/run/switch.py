"""A private LAN: one namespace for each host, behind a bridge that snoops IGMP and MLD."""

import ipaddress
import time
from collections.abc import Mapping
from dataclasses import dataclass

from .namespace import Namespace, batch, leave_machine_network, set_sysctl

INTERFACE = "eth0"  # each host's end of its link
MAX_HOSTS = 1023  # the ports of a Linux bridge

_BRIDGE = "switch"
_GROUP_TABLE_ENTRIES = 65536  # when the table fills, the bridge stops snooping
_QUERIER_SETTLES_S = {4: 1.3, 6: 1.5}


@dataclass(frozen=True)
class Host:
    name: str
    port: str  # the switch's end of its link
    address: str
    mtu: int
    namespace: Namespace


@dataclass(frozen=True)
class SwitchSettings:
    ip_version: int
    leave_latency_s: float  # 0 for fast leave
    query_interval_s: float | None


class Switch:
    """Making one moves this process into the switch's namespace. `mtus` names the hosts."""

    def __init__(self, mtus: Mapping[str, int], settings: SwitchSettings) -> None:
        leave_machine_network()
        self._ip_version = ip_version = settings.ip_version
        self._network = ipaddress.ip_network("10.77.0.0/16" if ip_version == 4 else "fd77::/64")
        self.hosts = {name: Host(name, f"port{i}", str(self._network[i + 1]), mtu, Namespace())
                      for i, (name, mtu) in enumerate(mtus.items(), 1)}
        self._make_bridge(settings.leave_latency_s)
        self._make_links(fast_leave=settings.leave_latency_s == 0)
        if settings.query_interval_s:
            centiseconds = round(settings.query_interval_s * 100)
            batch("ip", [f"link set {_BRIDGE} type bridge mcast_query_interval {centiseconds} "
                         f"mcast_startup_query_interval {centiseconds}"])
        # The querier starts last, since queries sent on a bridge that is down are lost.
        batch("ip", [f"link set {_BRIDGE} type bridge mcast_querier 1"])
        settled_s = time.monotonic() + _QUERIER_SETTLES_S[ip_version]
        for host in self.hosts.values():
            self._configure(host)
        time.sleep(max(0.0, settled_s - time.monotonic()))

    def close(self) -> None:
        """The hosts vanish once their programs have ended. So they do if this process dies."""
        for host in self.hosts.values():
            host.namespace.close()

    def _tune_addressing(self) -> None:
        set_sysctl("ipv6/conf/default/disable_ipv6", int(self._ip_version == 4))
        set_sysctl("ipv6/conf/default/accept_dad", 0)
        set_sysctl("ipv6/conf/default/router_solicitations", 0)

    def _add_address(self, address: str, device: str) -> str:
        flags = " nodad" if self._ip_version == 6 else ""
        return f"address add {address}/{self._network.prefixlen} dev {device}{flags}"

    def _make_bridge(self, leave_latency_s: float) -> None:
        self._tune_addressing()
        set_sysctl("bridge/bridge-nf-call-iptables", 0)
        set_sysctl("bridge/bridge-nf-call-ip6tables", 0)
        # Without fast leave, a group flows until two queries, this far apart, go unanswered.
        query_gap_centiseconds = max(1, round(leave_latency_s * 100 / 2))
        batch("ip", [
            "link set lo up",
            f"link add {_BRIDGE} type bridge mcast_snooping 1 mcast_igmp_version 3 "
            "mcast_mld_version 2 mcast_query_response_interval 100 "
            f"mcast_hash_max {_GROUP_TABLE_ENTRIES}"
            + (f" mcast_last_member_interval {query_gap_centiseconds}" if leave_latency_s else ""),
            self._add_address(str(self._network[1]), _BRIDGE),
            *([f"address add fe80::1/64 dev {_BRIDGE} nodad"] if self._ip_version == 6 else []),
            f"link set {_BRIDGE} up"])

    def _make_links(self, fast_leave: bool) -> None:
        lines = []
        for host in self.hosts.values():
            with host.namespace.entered():
                self._tune_addressing()
            lines += [
                f"link add {host.port} mtu {host.mtu} type veth peer name {INTERFACE} "
                f"mtu {host.mtu} netns /proc/self/fd/{host.namespace.descriptor}",
                f"link set {host.port} master {_BRIDGE} up",
                f"link set {host.port} type bridge_slave mcast_flood off "
                f"fastleave {'on' if fast_leave else 'off'}"]
        batch("ip", lines, [host.namespace.descriptor for host in self.hosts.values()])

    def _configure(self, host: Host) -> None:
        with host.namespace.entered():
            # Offloaded bursts are cut up as they leave the host, as by a real interface, so that
            # the switch counts, drops and queues single packets.
            batch("ip", ["link set lo up", f"link set {INTERFACE} gso_max_segs 1 up",
                         self._add_address(host.address, INTERFACE)])
