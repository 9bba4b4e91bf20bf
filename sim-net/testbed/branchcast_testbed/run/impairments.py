"""What the testbed's switch can do besides lose packets: cut every link, and cap each one."""

import subprocess
from collections.abc import Mapping

from .namespace import batch, find_tool
from .workload import LinkCap

_TABLE = "bridge outage"
_QUEUE_MS = 50


def prepare_outage() -> None:
    batch("nft", [f"add table {_TABLE}",
                  f"add set {_TABLE} ports {{ type inet_service; flags timeout; }}",
                  f"add chain {_TABLE} links {{ type filter hook forward priority 0; }}",
                  f"add rule {_TABLE} links udp dport @ports drop"])


def start_outage(udp_port: int, duration_s: float) -> subprocess.Popen[bytes]:
    """Returns at once. The kernel ends the outage, so its length does not depend on the load."""
    element = f"{udp_port} timeout {int(duration_s)}s{max(1, round(duration_s % 1 * 1000))}ms"
    return subprocess.Popen([find_tool("nft"), f"add element {_TABLE} ports {{ {element} }}"],
                            stdin=subprocess.DEVNULL, start_new_session=True)


def cap_links(caps: Mapping[str, LinkCap]) -> None:
    """`caps` is by the switch's port."""
    batch("tc", [f"qdisc add dev {port} root tbf rate {cap.rate_bps:.0f}bit "
                 f"burst {cap.burst_bytes:.0f} latency {_QUEUE_MS}ms"
                 for port, cap in caps.items()])
