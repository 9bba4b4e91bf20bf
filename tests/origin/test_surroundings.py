"""What lies between a receiver and its origin: name servers, TLS and a cache."""

import concurrent.futures
import contextlib
import re
import socket
import subprocess
import sys
import threading
import time
import unittest

import broadcast
import origins

sys.path.insert(0, str(broadcast.SOURCE / "tests/gateway"))
import gateways  # noqa: E402

TITLE = {
    "server": {"channels": 3},
    "bitrate": "4M",
    "portions": {"all": {"duration": 2}},
    "clients": [{"name": "only", "path": ["all"], "capacity": 2}],
}
STREAM = broadcast.expected_stream(TITLE, ["all"])


def answer_with_loopback(server):
    """Every name has the IPv4 address 127.0.0.1, and no other."""
    for _ in range(100):
        try:
            query, peer = server.recvfrom(512)
        except OSError:
            return
        question = query[12:query.index(0, 12) + 5]
        is_ipv4 = question[-4:-2] == b"\0\1"
        record = bytes.fromhex("c00c 0001 0001 0000003c 0004 7f000001") if is_ipv4 else b""
        server.sendto(query[:2] + bytes([0x81, 0x80, 0, 1, 0, is_ipv4, 0, 0, 0, 0]) + question
                      + record, peer)


class Relay:
    """Passes connections on to a port. forget() silently drops those there are, as a NAT may."""

    def __init__(self, bed, port):
        self.server = bed.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.port, self.generation = self.server.getsockname()[1], 0
        threading.Thread(target=self.accept, args=(bed, port), daemon=True).start()

    def forget(self):
        self.generation += 1

    def accept(self, bed, port):
        with contextlib.suppress(OSError):
            for _ in range(20):
                ends = self.server.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in ends, ends[::-1]:
                    bed.callback(pair[0].close)
                    threading.Thread(target=self.carry, args=pair, daemon=True).start()

    def carry(self, source, sink):
        generation = self.generation
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and generation == self.generation:
                sink.sendall(data)


class Case(gateways.TestCase):
    def setUp(self):
        super().setUp()
        self.package = self.pack(TITLE)

    def assert_plays(self, receiver, stream=STREAM):
        report = receiver.finish()
        self.assertTrue(receiver.output == stream, "wrong bytes")
        return report


class NameServers(Case):
    def use_name_servers(self, *answers):
        """Starts one on loopback for each of `answers`, for this mount namespace alone."""
        broadcast.require_isolation()
        configuration = self.path("resolv.conf")
        addresses = [f"127.0.0.{53 + i}" for i in range(len(answers))]
        configuration.write_text("".join(f"nameserver {address}\n" for address in addresses))
        for address, does_answer in zip(addresses, answers):
            server = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
            server.bind((address, 53))
            if does_answer:
                threading.Thread(target=answer_with_loopback, args=(server,), daemon=True).start()
        subprocess.run(["mount", "--bind", configuration, "/etc/resolv.conf"], check=True)
        self.addCleanup(subprocess.run, ["umount", "/etc/resolv.conf"], check=True)

    def test_a_dead_first_server_is_passed_over(self):
        self.use_name_servers(False, True)
        secure = origins.Nginx(self.bed, self.package, tls=True)
        receivers = [self.receive(self.package, "--origin", url.replace("127.0.0.1", "origin.test"),
                                  "--ca-file", secure.certificate, "--instant")
                     for url in (origins.Mock(self.bed, self.package).url, secure.url)]
        for receiver in receivers:
            self.assertEqual(self.assert_plays(receiver)["unicast_failures"], 0)

    def test_a_look_up_that_is_given_up_holds_nobody_else_up(self):
        """Waiting for it would take the resolver's ten seconds."""
        self.use_name_servers(False)
        self.send(self.package)
        gateway = self.gateway(self.package, "--origin", "http://origin.test./")
        with gateway.open("/titles/0/stream.ts?seek=1") as response:
            response.read(1)
        began_s = time.monotonic()
        self.assertTrue(gateway.get("/titles/0/stream.ts") == STREAM)
        self.assertLess(time.monotonic() - began_s, 7)


class Servers(Case):
    def test_a_gateways_viewers_share_one_copy_and_one_connection(self):
        nginx = origins.Nginx(self.bed, self.package, tls=True)
        gateway = self.gateway(self.package, "--origin", nginx.url, "--ca-file", nginx.certificate,
                               "--instant")
        with concurrent.futures.ThreadPoolExecutor(10) as pool:
            streams = list(pool.map(gateway.get, ["/titles/0/stream.ts"] * 10))
        self.assertTrue(streams == [STREAM] * 10)
        self.assertEqual(nginx.connections(), 1)
        self.assertLess(nginx.served()[1], 1.9 * len(STREAM))

    def test_a_dead_connection_is_not_used_again(self):
        nginx = origins.Nginx(self.bed, self.package, tls=True)
        relay = Relay(self.bed, int(re.search(r":(\d+)/", nginx.url)[1]))
        gateway = self.gateway(self.package, "--origin", f"https://127.0.0.1:{relay.port}/",
                               "--ca-file", nginx.certificate, "--instant")
        self.assertTrue(gateway.get("/titles/0/stream.ts?seek=1.5") == STREAM[750_000:])
        relay.forget()
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            streams = []
            for _ in range(4):  # so that some request is always open
                streams.append(pool.submit(gateway.get, "/titles/0/stream.ts"))
                time.sleep(1.1)
        self.assertTrue([each.result() for each in streams] == [STREAM] * 4)
        self.assertGreater(nginx.connections(), 1)

    def test_the_manuals_settings_for_a_cache_fetch_only_what_is_asked_for(self):
        package = self.pack({**TITLE, "portions": {"all": {"duration": 40}}})
        behind = origins.Nginx(self.bed, package)
        manual = (broadcast.SOURCE / "docs/origin.md").read_text()
        outer, location = re.search(r"```nginx\n(.*?)\n(location.*?)```", manual, re.S).groups()
        cache = origins.Nginx(
            self.bed, self.directory,
            outer=outer.replace("/var/cache/branchcast", str(self.path("cache"))),
            settings=location.replace("https://origin.example.org", behind.url.rstrip("/")))
        receiver = self.receive(package, "--origin", cache.url, "--seek", 39)
        report = self.assert_plays(receiver, broadcast.pattern("all", 20_000_000)[-500_000:])
        self.assertEqual(report["unicast_failures"], 0)
        self.assertLess(behind.served()[1], 4 << 20)


if __name__ == "__main__":
    unittest.main()
