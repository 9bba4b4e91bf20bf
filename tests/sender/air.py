"""What the sender's tests share: a small title, and a listener that reads packets as they are."""

import collections
import contextlib
import ipaddress
import json
import os
import socket
import struct
import time

import broadcast

CHANNELS = 2
FOREVER_MS = 10**9
SYMBOL_BYTES = 1420
CHANNEL_PACKETS_PER_S = 2.4e6 / 8 / SYMBOL_BYTES  # in trains of four
TITLE = {
    "title": "On air",
    "server": {"channels": CHANNELS, "channel_rate": 4},
    "bitrate": "600k",
    "network": {"jitter": "250ms", "loss": "2%"},
    "portions": {"one": {"duration": 1}, "two": {"duration": 6}},
    "clients": [{"name": "viewer", "path": ["one"], "capacity": 1},
                {"name": "other", "path": ["one", "two"], "capacity": 2}],
}

IP_PKTINFO, IP_RECVTTL, SO_TIMESTAMPNS = 8, 12, 35
Packet = collections.namedtuple(
    "Packet", "time_s source group ttl dscp session object block symbol datagram")


class Listener(socket.socket):
    """Joins the announcement's group and every channel's."""

    def __init__(self, first="239.192.0.1", interface="lo", port=5000):
        broadcast.require_isolation()
        first = ipaddress.ip_address(first)
        index = socket.if_nametoindex(interface)
        super().__init__(socket.AF_INET6 if first.version == 6 else socket.AF_INET,
                         socket.SOCK_DGRAM)
        self.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.bind(("", port))
        if first.version == 6:
            level, join = socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP
            options = socket.IPV6_RECVPKTINFO, socket.IPV6_RECVHOPLIMIT, socket.IPV6_RECVTCLASS
        else:
            level, join = socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP
            options = IP_PKTINFO, IP_RECVTTL, socket.IP_RECVTOS
        for option in options:
            self.setsockopt(level, option, 1)
        place = struct.pack("I" if first.version == 6 else "4xI", index)
        for offset in range(CHANNELS + 1):
            self.setsockopt(level, join, (first + offset).packed + place)

    def take(self, timeout_s=20):
        self.settimeout(timeout_s)
        datagram, notes, _, sender = self.recvmsg(65536, 256)
        stamp, info, ttl, traffic_class = (value for _, _, value in notes)
        seconds, nanoseconds = struct.unpack("ll", stamp)
        group = ipaddress.ip_address(info[:16] if self.family == socket.AF_INET6 else info[8:12])
        return Packet(seconds + nanoseconds / 1e9, sender[0], str(group), first_int(ttl),
                      first_int(traffic_class) >> 2, *struct.unpack_from("!8xII8xI2xH", datagram),
                      datagram)

    def take_until(self, is_enough):
        """Collects packets until is_enough(packets)."""
        packets = [self.take()]
        deadline = time.monotonic() + 20
        while not is_enough(packets):
            assert time.monotonic() < deadline, "the packets that were awaited did not come"
            packets.append(self.take())
        return packets

    def take_all(self, sender):
        """Collects packets until the sender has ended, and checks that it ended well."""
        packets = []
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            has_ended = sender.has_ended()
            with contextlib.suppress(TimeoutError):
                packets.append(self.take(0.02))
                continue
            if has_ended:
                break
        sender.wait(timeout_s=0)
        return packets


def first_int(value):
    return value[0] if len(value) == 1 else struct.unpack("i", value)[0]


def has_every_object(packets):
    return len({packet.object for packet in packets}) == CHANNELS + 1


def read_stats(path):
    """The whole lines that have been written so far."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


def with_fault(fault):
    """The environment for a sender that suffers a fault of faults.c."""
    sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    return {**os.environ, "BC_FAULT": fault, "ASAN_OPTIONS": sanitizer,
            "LD_PRELOAD": str(broadcast.BIN.parent / "tests" / "libsender_faults.so")}


class TestCase(broadcast.TestCase):
    """Has TITLE packed, once for all the tests of a class."""

    @classmethod
    def setUpClass(cls):
        cls.package = cls.enterClassContext(broadcast.Bed()).pack(TITLE)

    def listen(self, *args, **options):
        return self.enterContext(Listener(*args, **options))

    def cable(self, name, subnet):
        """Makes an interface in our own namespace, whose other end leads nowhere."""
        here = broadcast.Host()
        here.ip(f"link add {name} type veth peer name {name}far", f"link set {name}far up",
                f"address add 10.{subnet}.0.1/24 dev {name}",
                f"address add fd00:{subnet}::1/64 dev {name} nodad", f"link set {name} up")
        broadcast.wait_until(lambda: "state UP" in here.call("ip", "link", "show", name), name)
        self.addCleanup(here.ip, f"link delete {name}")
        return here
