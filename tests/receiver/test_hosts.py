"""What happens to a viewer's host and its network in the middle of a viewing."""

import signal
import socket
import time
import unittest

import broadcast
import viewing
from viewing import SLOW, TITLE


class Hosts(viewing.TestCase):
    def test_a_stop_longer_than_the_timeout_is_a_stall(self):
        title = broadcast.two_endings(1.5)
        receiver = self.watch(self.on_air(title), "--timeout", 1.5)
        self.until(receiver, lambda sample: sample["position"] > 0)
        receiver.send_signal(signal.SIGSTOP)
        time.sleep(2.7)
        receiver.send_signal(signal.SIGCONT)
        report = self.assert_intact(receiver, title, status=3)
        self.assertGreater(report["stall_time"], 2)
        self.assertNotIn("nothing has arrived", receiver.stderr)

    def test_an_interface_that_is_made_again_is_joined_again(self):
        server, viewer = self.host(), self.host()
        package = self.package(SLOW)
        self.send(package, host=server)
        receiver = self.watch(package, host=viewer)
        self.until(receiver, lambda sample: sample["packets"] > 10)
        viewer.ip("link delete eth0")
        self.until(receiver, lambda sample: sample["rejoins"] > 0)
        broadcast.Host().ip(f"link add {viewer.port} type veth peer name eth0 netns {viewer.pid}",
                            f"link set {viewer.port} master bridge0 up")
        viewer.ip(f"address add {viewer.address}/16 dev eth0", "link set eth0 up")
        self.assert_intact(receiver, SLOW, ["all"])

    def test_unicast_does_not_get_past_the_source_filter(self):
        package = self.pack(SLOW, "--group", "232.1.1.1")
        link = self.send(package).link
        packet = self.capture("232.1.1.2")
        receiver = self.watch(link)
        self.until(receiver, lambda sample: sample["packets"] > 10)
        with viewing.Peer() as peer:
            for _ in range(50):
                peer.sendto(packet, ("127.0.0.1", viewing.PORT))
        report = self.assert_intact(receiver, SLOW, ["all"])
        self.assertEqual(report["stray_packets"], 50)

    def capture(self, group):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((group, viewing.PORT))
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                socket.inet_aton(group) + socket.inet_aton("127.0.0.1"))
            listener.settimeout(broadcast.TIMEOUT_S)
            return listener.recv(65536)

    def test_a_small_mtu_on_the_way_is_named(self):
        server, viewer = self.host(), self.host()
        broadcast.Host().ip(f"link set {viewer.port} mtu 1280")
        # The one plan fits in a short packet. The other has full pieces, and a short last one.
        for padding, group in ((0, "239.192.1.1"), (1500, "239.192.2.1")):
            clients = [{**SLOW["clients"][0], "name": f"{number:030}"}
                       for number in range(1 + padding // 100)]
            package = self.pack({**SLOW, "clients": clients}, "--group", group)
            self.assertEqual((package / "plan.bcp").stat().st_size > 1400, padding > 0)
            receiver = self.receive(self.send(package, host=server).link, "--timeout", 1,
                                    host=viewer)
            self.assertRegex(receiver.finish(1)["error"], "MTU below .*1500 bytes.*network.mtu")

    def test_a_link_names_a_stable_ipv6_address(self):
        server = self.host()
        server.call("sysctl", "-w", "net.ipv6.conf.eth0.use_tempaddr=2",
                    "net.ipv6.conf.eth0.accept_dad=0")
        server.ip(f"address delete {server.address6}/64 dev eth0",
                  "address add fd78::1/64 dev eth0 mngtmpaddr nodad valid_lft 900 "
                  "preferred_lft 900")
        self.assertIn("temporary", server.call("ip", "-6", "address", "show", "dev", "eth0"))
        link = self.send(self.pack(TITLE, "--group", "ff35::8000:1"), host=server).link
        self.assertIn("//[fd78::1]@", link)
        self.assert_intact(self.receive(link, host=self.host()))


if __name__ == "__main__":
    unittest.main()
