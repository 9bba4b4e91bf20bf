"""Times the packets of every multicast group on an interface, by the kernel's own time stamps."""

import collections
import mmap
import socket
import struct
import time

SOL_PACKET, PACKET_RX_RING, PACKET_STATISTICS, PACKET_VERSION, TPACKET_V2 = 263, 5, 6, 10, 1
ETH_P_IP = 0x0800
BLOCK_BYTES, BLOCKS = 1 << 16, 512
HEADER_BYTES = 28  # IP and UDP, which an offloaded train has once

# struct tpacket2_hdr (status, length, seconds, nanoseconds), then the IP header's destination.
FRAME = struct.Struct("II8xII72x4s28x")

# `spread_s` is how far the latest train was behind the earliest, against a perfect timetable.
Flow = collections.namedtuple("Flow", "packets_per_s spread_s")


def frames(interface, duration_s):
    """Yields the length, time and destination of each packet or train. It raises if it misses any.
    """
    count = BLOCK_BYTES * BLOCKS // FRAME.size
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        tap.setsockopt(SOL_PACKET, PACKET_VERSION, TPACKET_V2)
        tap.setsockopt(SOL_PACKET, PACKET_RX_RING,
                       struct.pack("4I", BLOCK_BYTES, BLOCKS, FRAME.size, count))
        with mmap.mmap(tap.fileno(), BLOCK_BYTES * BLOCKS) as ring:
            tap.bind((interface, ETH_P_IP))
            offset, end_s = 0, time.monotonic() + duration_s
            while time.monotonic() < end_s:
                time.sleep(0.01)
                for _ in range(count):
                    if not ring[offset] & 1:
                        break
                    _, length, seconds, nanoseconds, group = FRAME.unpack_from(ring, offset)
                    ring[offset:offset + 4] = bytes(4)
                    offset = (offset + FRAME.size) % len(ring)
                    yield length, seconds * 10**9 + nanoseconds, group
        _, missed = struct.unpack("II", tap.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
    if missed:
        raise AssertionError(f"the tap missed {missed} packets; the machine is too busy")


def watch(interface, duration_s, packet_bytes, slot_s):
    """Returns a Flow for each group, given the size and spacing that its packets should have."""
    seen = {}
    for length, time_ns, group in frames(interface, duration_s):
        if group not in seen:
            seen[group] = [time_ns, 0, 0.0, 0, 0.0, 0.0]
        first_ns, packets, _, _, least_s, most_s = seen[group]
        elapsed_s = (time_ns - first_ns) / 1e9
        behind_s = elapsed_s - packets * slot_s
        seen[group][1:] = (packets + (length - HEADER_BYTES) // packet_bytes, elapsed_s, packets,
                           min(least_s, behind_s), max(most_s, behind_s))
    return {socket.inet_ntoa(group): Flow(earlier_packets / elapsed_s, most_s - least_s)
            for group, (_, _, elapsed_s, earlier_packets, least_s, most_s) in seen.items()}
