"""Offload, batching and the portable route, chosen by the user or forced by the system."""

import errno
import unittest

import air


def by_place(packets):
    return {(p.object, p.block, p.symbol): p.datagram for p in packets}


def successions(packets):
    """Which packet follows which, on the first channel."""
    places = [(p.block, p.symbol) for p in packets if p.object == 1]
    return set(zip(places, places[1:]))


class Routes(air.TestCase):
    """Channel 0 repeats in under half a second, so each run sees all of it."""

    def hear(self, *args, fault="none"):
        stats = self.path("stats")
        with air.Listener() as listener:
            sender = self.send(self.package, "--stats", stats, *args, env=air.with_fault(fault))
            packets = listener.take_until(lambda got: sum(p.object == 1 for p in got) > 130)
        self.assertEqual(sender.stop(), 0)
        packets = [packet for packet in packets if packet.object <= 1]
        return by_place(packets), successions(packets), air.read_stats(stats)[-1], sender.stderr

    def test_every_route_sends_the_same_packets_in_the_same_order(self):
        packets, order, stats, _ = self.hear()
        self.assertEqual(stats["route"], "offload")
        self.assertEqual(len(order), sum(place[0] == 1 for place in packets))
        for route, args, fault in (
                ("portable", ["--portable"], f"sendmmsg {errno.EBADF} 0 {air.FOREVER_MS}"),
                ("batch", ["--no-offload"], f"offload {errno.EBADF} 0 {air.FOREVER_MS}"),
                ("batch", [], f"probe {errno.ENOPROTOOPT} 0 {air.FOREVER_MS}"),
                ("batch", [], f"offload {errno.EIO} 0 {air.FOREVER_MS}"),
                ("batch", [], f"offload {errno.EINVAL} 200 {air.FOREVER_MS}"),
                ("portable", [], f"sendmmsg {errno.ENOSYS} 0 {air.FOREVER_MS}")):
            with self.subTest(fault):
                heard, heard_order, stats, messages = self.hear(*args, fault=fault)
                self.assertEqual((stats["route"], stats["refused"]), (route, 0))
                self.assertEqual(heard_order, order)
                self.assertTrue(heard == packets)
                self.assertEqual(messages.count("the same packets without it"), 0 if args else 1)


if __name__ == "__main__":
    unittest.main()
