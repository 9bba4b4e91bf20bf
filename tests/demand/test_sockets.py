"""Titles that are sent on demand, on real sockets."""

import re
import socket
import struct
import sys
import time
import unittest

import broadcast
import origins

sys.path += [str(broadcast.SOURCE / "tests" / area) for area in ("gateway", "receiver")]
import gateways  # noqa: E402
import viewing  # noqa: E402

TITLE = broadcast.two_endings(0.6, server={"channels": 6, "channel_rate": 2, "on_demand": True})
PORT = 4760


def request(link, item, lease_ms):
    """As docs/formats.md has it."""
    head = b"BCR\1" + bytes.fromhex(link.split("/")[3][:8]) + struct.pack(">II", item, lease_ms)
    return head + struct.pack(">I", broadcast.crc32c(head))


class OnDemand(viewing.TestCase, gateways.TestCase):
    def serve(self, package, *args, **options):
        stats = self.path("stats")
        sender = self.send(package, *args, "--stats", stats, "--stats-interval", "50ms", **options)
        sender.latest = lambda: broadcast.wait_until(lambda: viewing.samples(stats, 1), "stats")[0]
        return sender

    def test_only_what_is_wanted_is_sent_and_only_while_it_is(self):
        package = self.package(TITLE)
        sender = self.serve(package)
        time.sleep(0.5)
        idle = sender.latest()
        self.assertEqual(idle["sending"], 0)
        self.assertLess(8 * idle["bytes"] / (idle["time"] + 0.5), 5000)

        report = self.assert_intact(self.receive(sender.link), TITLE)
        self.assertEqual(report["format_version"], 3)
        self.assertGreaterEqual(report["requests"], len(report["segments"]) + 1)
        broadcast.wait_until(lambda: sender.latest()["sending"] == 0, "the leases to end")
        self.assertLess(sender.latest()["bytes"], 1.5 * report["bytes"])
        self.assert_intact(self.receive(package, "--client", "realist"), TITLE, viewing.SAD)
        self.assertIn(f"127.0.0.1, UDP port {PORT}", sender.stderr)

    def test_always_sends_all_and_is_not_asked(self):
        sender = self.serve(self.package(TITLE), "--always")
        self.assertEqual(self.assert_intact(self.receive(sender.link), TITLE)["requests"], 0)
        self.assertEqual(sender.latest()["sending"], 6)

    def test_ipv6_source_specific_groups_a_key_and_shards(self):
        first, second, viewer = self.host(), self.host(), self.host()
        key = self.path("key")
        receivers = []
        for group, hosts, keyed in [("ff15::100", [first], False), ("232.1.1.1", [first], True),
                                    ("ff35::8000:1", [second], False),
                                    ("239.192.7.1", [first, second, second], False)]:
            package = self.pack(TITLE, "--group", group, *(["--key-file", key] if keyed else []))
            links = {self.send(package, "--shard", f"{i + 1}/{len(hosts)}", host=host).link
                     for i, host in enumerate(hosts)}
            self.assertEqual(len(links), 1)
            receivers.append(self.receive(*links, *(["--key-file", key] if keyed else []),
                                          host=viewer))
        for receiver in receivers:
            with self.subTest(argv=receiver.argv):
                self.assert_intact(receiver, TITLE)

    def test_beacons_name_their_source_when_the_interface_gains_an_address(self):
        server, viewer = self.host(), self.host()
        senders = [self.serve(self.pack(TITLE, "--group", group), host=server)
                   for group in ("ff35::8000:1", "ff15::100")]
        server.ip("address add fd77::99/64 dev eth0 nodad")
        changed_s = senders[0].latest()["time"]
        broadcast.wait_until(lambda: senders[0].latest()["time"] > changed_s + 0.2, "a new look")
        for receiver in [self.receive(sender.link, host=viewer) for sender in senders]:
            self.assert_intact(receiver, TITLE)
            self.assertNotIn("beacon", receiver.stderr)

    def test_across_a_router_that_forwards_multicast_one_way(self):
        server, router, viewer = self.host(), self.host(), self.host()
        viewer.ip("link delete eth0")
        router.ip(f"link add eth1 type veth peer name eth0 netns {viewer.pid}",
                  "address add 10.88.0.1/24 dev eth1", "link set eth1 up")
        viewer.ip("address add 10.88.0.2/24 dev eth0", "link set eth0 up")
        server.ip(f"route add default via {router.address}")
        router.call("sysctl", "-w", "net.ipv4.ip_forward=1")
        router.call("nft", "-f", "-", script="""table netdev router {
            chain down {
                type filter hook ingress device eth0 priority 0
                ip daddr 224.0.0.0/4 ip ttl > 1 fwd to eth1
            }
        }""")
        link = self.send(self.pack(TITLE, "--group", "232.1.1.1"), "--ttl", 2, host=server).link
        receiver = self.receive(link, host=viewer)
        receiver.wait_for("needs a route to the sender")
        viewer.ip("route add default via 10.88.0.1")
        self.assert_intact(receiver, TITLE)

    def test_no_answer_is_explained_and_an_origin_stands_in(self):
        package = self.package(TITLE)
        link = self.send(package).link
        broadcast.Host().filter(f"udp dport {PORT} drop")
        self.addCleanup(broadcast.Host().filter)
        helped = [self.receive(location, "--origin", origins.Mock(self.bed, package).url)
                  for location in (link, package)]
        for receiver in [self.receive(location, "--timeout", 1) for location in (link, package)]:
            self.assertIn(f"requests to 127.0.0.1, port {PORT}, have had no answer",
                          receiver.finish(1)["error"])
        for receiver in helped:
            self.assertEqual(self.assert_intact(receiver, TITLE)["multicast_bytes"], 0)
            self.assertIn(f"port {PORT}, have had no answer", receiver.stderr)

    def test_a_missing_shard_is_named_and_a_sender_that_moves_is_followed(self):
        package = self.package(TITLE)
        self.send(package, "--shard", "1/2")
        wrong = self.send(package, "--shard", "2/2", "--request-port", 4800)
        broadcast.Host().filter("udp dport 4800 drop")
        self.addCleanup(broadcast.Host().filter)
        receiver = self.receive(wrong.link)
        receiver.wait_for("port 4800, have had no answer")
        wrong.stop()
        self.receive(wrong.link).wait_for("shard 2/2 has not been heard")
        self.send(package, "--shard", "2/2", "--request-port", 4801)
        self.assert_intact(receiver, TITLE)

    def test_bad_requests_are_counted_and_none_draws_a_reply_or_more_than_the_plan(self):
        package = self.package(TITLE)
        sender = self.serve(package)
        good = request(sender.link, 1, 1000)
        bad = [b"", good[:-1], good + b"\0", good[:-1] + bytes([good[-1] ^ 1]), bytes(9000),
               request(sender.link, 7, 1000), request(sender.link, 2**32 - 1, 1000),
               request("branchcast://x/00000000", 1, 1000)]
        with viewing.Peer() as peer:
            for datagram in bad:
                peer.sendto(datagram, ("127.0.0.1", PORT))
            broadcast.wait_until(lambda: sender.latest()["bad_requests"] == len(bad), "the count")
            before = sender.latest()
            self.assertEqual((before["requests"], before["sending"]), (0, 0))

            greedy = [request(sender.link, item, 2**32 - 1) for item in range(7)]
            for _ in range(50):
                for datagram in greedy:
                    peer.sendto(datagram, ("127.0.0.1", PORT))
                time.sleep(0.01)
            after = sender.latest()
            self.assertEqual(after["sending"], 6)
            plan_bps = 6 * 2 * 800e3 * 1480 / 1420 + 100e3
            self.assertLess(8 * after["bytes"], plan_bps * (after["time"] - before["time"] + 0.05))
            with self.assertRaises(BlockingIOError):
                peer.recv(1, socket.MSG_DONTWAIT)

    def test_a_gateway_asks_once_for_all_its_viewers(self):
        sender = self.serve(self.package(TITLE))
        gateway = self.gateway(sender.link)
        broadcast.wait_until(lambda: gateway.metric("on_air") == 1, "the title")
        responses = [gateway.open("/titles/0/stream.ts?client=optimist") for _ in range(8)]
        expected = broadcast.expected_stream(TITLE, viewing.HAPPY)
        for response in responses:
            self.assertTrue(response.read() == expected, "wrong bytes")
        self.assertLess(sender.latest()["bytes"], 3 * len(expected))
        sender.stop()
        broadcast.wait_until(lambda: gateway.metric("on_air") == 0, "the title to go off the air")

    def test_the_links_of_many_titles_name_the_sender(self):
        packages = [self.pack({**TITLE, "title": str(i)}, "--group", f"239.192.{i}.1")
                    for i in range(6)]
        sender = self.send(*packages)
        links = broadcast.wait_until(
            lambda: re.findall(r"(\S+)\n", sender.stdout)[5:], "the last link")
        self.assertTrue(links[0].endswith(f"?sender=127.0.0.1:{PORT}"))
        self.assert_intact(self.receive(links[0]), TITLE)

    def test_source_specific_shards_are_said_to_need_one_host(self):
        sender = self.send(self.pack(TITLE, "--group", "232.1.1.1"), "--shard", "1/2")
        self.assertIn("by this one host", sender.stderr)

    def test_a_port_that_is_taken_is_refused(self):
        self.send(self.package(TITLE), "--request-port", 4900)
        refused = broadcast.run("send", self.package(TITLE), "--request-port", 4900, status=1)
        self.assertIn("port 4900", refused.stderr)


if __name__ == "__main__":
    unittest.main()
