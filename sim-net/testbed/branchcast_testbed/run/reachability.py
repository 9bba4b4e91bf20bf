"""Checks that multicast reaches this host from every sender, with no help from the receiver."""

from __future__ import annotations

import contextlib
import ipaddress
import select
import socket
import struct
import time
import urllib.parse

from ..errors import Failure

_WAIT_S = 8.0
_MCAST_JOIN_GROUP = 42  # RFC 3678
_MCAST_JOIN_SOURCE_GROUP = 46


def _socket_address(text: str) -> bytes:
    """A struct sockaddr_storage."""
    address = ipaddress.ip_address(text)
    head = (struct.pack("H2x", socket.AF_INET) if address.version == 4
            else struct.pack("H6x", socket.AF_INET6))
    return (head + address.packed).ljust(128, b"\0")


def _join(listener: socket.socket, group: str, port: int, source: str, index: int) -> None:
    is_v4 = listener.family == socket.AF_INET
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind((group, port) if is_v4 else (group, port, 0, index))
    request = struct.pack("I0L", index) + _socket_address(group)
    listener.setsockopt(socket.IPPROTO_IP if is_v4 else socket.IPPROTO_IPV6,
                        _MCAST_JOIN_SOURCE_GROUP if source else _MCAST_JOIN_GROUP,
                        request + (_socket_address(source) if source else b""))


def check_multicast(link: str, interface: str, senders: list[str]) -> None:
    """Listens to each sender's first channel: that of share I is on the Ith group after the link's.
    """
    source, _, place = urllib.parse.unquote(link.split("/")[2]).rpartition("@")
    first, _, port = place.rpartition(":")
    base = ipaddress.ip_address(first.strip("[]"))
    family = socket.AF_INET if base.version == 4 else socket.AF_INET6
    with contextlib.ExitStack() as stack:
        silent = {}
        for number, sender in enumerate(senders, 1):
            listener = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            _join(listener, str(base + number), int(port), source.strip("[]"),
                  socket.if_nametoindex(interface))
            silent[listener] = f"{sender} (group {base + number})"
        deadline_s = time.monotonic() + _WAIT_S
        while silent and time.monotonic() < deadline_s:
            for listener in select.select(list(silent), [], [], 0.2)[0]:
                del silent[listener]
    if silent:
        raise Failure(f"no multicast from {' or '.join(silent.values())} arrived on {interface} "
                      f"within {_WAIT_S:.0f} s; check the switch's querier, the firewall, "
                      "rp_filter and --ttl")
