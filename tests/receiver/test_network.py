"""Receivers on hosts of their own: interfaces, IPv6, sources, firewalls and switches."""

import time
import unittest

import broadcast
import viewing
from viewing import SLOW, TITLE


class Network(viewing.TestCase):
    def setUp(self):
        super().setUp()
        self.server, self.viewer = self.host(), self.host()

    def test_the_named_interface_is_used_whatever_the_routes(self):
        self.viewer.ip("link add other0 type veth peer name other1", "link set other0 up",
                       "address add 10.88.0.2/24 dev other0", "route add default dev other0",
                       "route add 224.0.0.0/4 dev other0")
        package = self.package(TITLE)
        self.send(package, host=self.server)
        receivers = [self.receive(package, "--interface", name, "--timeout", 1, host=self.viewer)
                     for name in ("eth0", self.viewer.address, "other0", "lo")]
        for receiver in receivers[:2]:
            self.assert_intact(receiver)
        for receiver in receivers[2:]:
            self.assertEqual(receiver.finish(1)["packets"], 0)

    def test_ipv6_and_source_specific_joins(self):
        third = self.host()
        cases = []
        for group, source, wrong in [("ff15::100", None, None),
                                     ("232.1.1.1", self.server.address, third.address),
                                     ("ff35::8000:1", self.server.address6, third.address6)]:
            package = self.pack(TITLE, "--group", group)
            link = self.send(package, host=self.server).link
            cases.append((self.receive(link, host=self.viewer), True))
            if source:
                cases += [(self.receive(package, "--source", address, "--timeout", 1,
                                        host=self.viewer), address == source)
                          for address in (source, wrong)]
        for receiver, hears in cases:
            with self.subTest(argv=receiver.argv):
                if hears:
                    self.assertEqual(self.assert_intact(receiver)["foreign_packets"], 0)
                else:
                    self.assertEqual(receiver.finish(1)["packets"], 0)

    def test_silence_is_explained_within_seconds(self):
        package = self.package(SLOW)
        link = self.send(package, host=self.server).link
        self.viewer.filter("meta l4proto udp drop")
        receivers = {viewing.channel_group(0): self.receive(package, host=self.viewer),
                     viewing.GROUP: self.receive(link, host=self.viewer)}
        for group, receiver in receivers.items():
            receiver.wait_for("firewall", timeout_s=8)
            for word in group, "eth0", "rp_filter", "TTL":
                self.assertIn(word, receiver.stderr)
        self.viewer.filter()
        for receiver in receivers.values():
            self.assert_intact(receiver, SLOW, ["all"])

    def test_a_membership_that_the_switch_forgets_is_renewed(self):
        switch = broadcast.Host()
        switch.ip("address add 10.77.255.1/16 dev bridge0",
                  "link set bridge0 type bridge mcast_snooping 1 mcast_igmp_version 3 "
                  "mcast_query_response_interval 10 mcast_startup_query_count 1",
                  f"link set {self.viewer.port} type bridge_slave mcast_flood off",
                  "link set bridge0 type bridge mcast_querier 1")
        # Otherwise the kernel repeats its report, which would cure the fault by itself.
        self.viewer.call("sysctl", "-w", "net.ipv4.igmp_qrv=1",
                         "net.ipv4.conf.eth0.igmpv3_unsolicited_report_interval=10")
        package = self.package(SLOW)
        self.send(package, host=self.server)
        time.sleep(0.3)
        receiver = self.watch(package, host=self.viewer)
        self.until(receiver, lambda sample: sample["packets"] > 15)
        switch.call("bridge", "mdb", "del", "dev", "bridge0", "port", self.viewer.port,
                    "grp", viewing.channel_group(0))
        self.assertGreater(self.assert_intact(receiver, SLOW, ["all"])["rejoins"], 0)
        self.assertIn(viewing.channel_group(0), receiver.stderr)


if __name__ == "__main__":
    unittest.main()
