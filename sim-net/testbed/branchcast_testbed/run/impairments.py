"""What the testbed can do to the broadcast: lose packets, have an outage, and cap a link."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..errors import Failure
from .namespace import batch, find_tool

_TABLE = "bridge testbed"
_LOSS_STEPS = 1_000_000_000
_QUEUE_MS = 50
_RULE_WAIT_S = 5.0


@dataclass(frozen=True)
class LinkCap:
    port: str
    rate_bps: float
    burst_bytes: float


def _losing(udp_port: int, loss: float) -> str:
    chance = f"numgen random mod {_LOSS_STEPS} < {int(loss * _LOSS_STEPS)} " if loss < 1 else ""
    return f"udp dport {udp_port} {chance}drop"


def filter_broadcast(udp_port: int, loss: float) -> None:
    """Drops each packet on each link by itself, and prepares for start_outage()."""
    # The forward hook sees a multicast packet once for each port that it leaves by.
    batch("nft", [
        f"add table {_TABLE}",
        f"add set {_TABLE} outage {{ type inet_service; flags timeout; }}",
        f"add chain {_TABLE} links {{ type filter hook forward priority 0; }}",
        f"add rule {_TABLE} links udp dport @outage drop",
        *([f"add rule {_TABLE} links {_losing(udp_port, loss)}"] if loss > 0 else [])])


def start_outage(udp_port: int, duration_s: float) -> subprocess.Popen[bytes]:
    """Returns at once. The kernel ends the outage, so its length does not depend on the load."""
    element = f"{udp_port} timeout {int(duration_s)}s{max(1, round(duration_s % 1 * 1000))}ms"
    return subprocess.Popen([find_tool("nft"), f"add element {_TABLE} outage {{ {element} }}"],
                            stdin=subprocess.DEVNULL, start_new_session=True)


def cap_links(caps: Iterable[LinkCap]) -> None:
    batch("tc", [f"qdisc add dev {cap.port} root tbf rate {cap.rate_bps:.0f}bit "
                 f"burst {cap.burst_bytes:.0f} latency {_QUEUE_MS}ms" for cap in caps])


@contextlib.contextmanager
def losing_on_this_host(interface: str, udp_port: int, loss: float) -> Iterator[None]:
    """The rule belongs to an `nft` that ends when we do, so not even a crash leaves it behind."""
    if not loss:
        yield
        return
    nft, table = find_tool("nft"), f"inet branchcast{os.getpid()}"
    rule = (f"iif {socket.if_nametoindex(interface)} meta pkttype multicast "
            f"{_losing(udp_port, loss)}")
    with subprocess.Popen([nft, "--interactive"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL, bufsize=0) as owner:
        assert owner.stdin is not None
        owner.stdin.write(f"add table {table} {{ flags owner; chain loss {{ type filter hook input "
                          f"priority 0; {rule}; }}; }}\n".encode())
        deadline_s = time.monotonic() + _RULE_WAIT_S
        while subprocess.run([nft, f"list table {table}"], capture_output=True).returncode != 0:
            if time.monotonic() > deadline_s:
                raise Failure("--loss could not add its nftables rule; it needs Linux 5.12, and "
                              "root on this host (set ansible_become)")
            time.sleep(0.1)
        yield
