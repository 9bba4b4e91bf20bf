"""The gateway as a web server: its pages, its refusals and its limits."""

import os
import re
import socket
import time
import unittest

import broadcast
import gateways

TITLE = broadcast.two_endings(0.3, title="Fish & <b>chips</b>")
STREAM = broadcast.expected_stream(TITLE, ["opening", "happy"])


class Served(gateways.TestCase):
    @classmethod
    def setUpClass(cls):
        bed = cls.enterClassContext(broadcast.Bed())
        cls.package = bed.pack(TITLE)
        cls.link = bed.send(cls.package).link

    def connect(self, gateway, request=b""):
        connection = self.bed.enter_context(socket.socket())
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(broadcast.TIMEOUT_S)
        connection.connect(gateway.address)
        connection.sendall(request)
        return connection

    def assert_answers(self, gateway, cases):
        for path, options, status, text in cases:
            with self.subTest(path=path[:60], options=str(options)[:60]):
                answer = gateway.ask(path, **options)
                self.assertEqual(answer[0], status, answer[1][:200])
                self.assertIn(text, answer[1])

    def await_viewers(self, gateway, count):
        broadcast.wait_until(lambda: gateway.metric("viewers") == count, f"{count} viewers", 20)

    def test_pages_keep_names_as_text_and_load_only_from_the_gateway(self):
        gateway = self.gateway(self.package, self.package)
        index = gateway.get("/").decode()
        self.assertEqual(re.findall(r'<h2><a href="(.*?)"', index),
                         ["/titles/0/stream.ts", "/titles/1/stream.ts"])  # data has no player
        for page in (index, gateway.get("/titles/1/").decode()):
            self.assertIn("Fish &#38; &#60;b&#62;chips", page)
            self.assertNotIn("//", page)
            for asset in re.findall(r'"/?(assets/[^"]+)"', page):
                self.assertTrue(gateway.get(f"/{asset}"))
        self.assertEqual(gateway.open("/titles/1").headers["Location"], "1/")
        self.assertIn("default-src 'self'", gateway.open("/").headers["Content-Security-Policy"])

    def test_a_bad_request_is_told_why(self):
        gateway = self.gateway(self.link)
        stream = "/titles/0/stream.ts"
        self.assert_answers(gateway, [
            (f"{stream}?path=opening,hapy", {}, 400, 'did you mean "happy"'),
            (f"{stream}?path=opening,,happy", {}, 400, "path: name 2 of"),
            (f"{stream}?client=nobody", {}, 400, "nobody"),
            (f"{stream}?client=optimist&path=opening", {}, 400, "not both"),
            (f"{stream}?client=optimist&client=realist", {}, 400, "twice"),
            (f"{stream}?client=optimist%00x", {}, 400, "zero byte"),
            (f"{stream}?client=", {}, 400, "needs a value"),
            (f"{stream}?capacity=0", {}, 400, "capacity"),
            (f"{stream}?capacity=99999999999", {}, 400, "capacity"),
            (f"{stream}?seek=soon", {}, 400, "seek"),
            (f"{stream}?seek=1h", {}, 400, "end"),
            (f"{stream}?origin={gateway.url}", {}, 400, 'no parameter "origin"'),
            ("/titles/0/index.m3u8?path=nowhere", {}, 400, "nowhere"),
            ("/titles/0/index.m3u8", {}, 409, "not video"),
            ("/titles/1/", {}, 404, "from 0 to 0"),
            ("/titles/-1/", {}, 404, "no such title"),
            ("/titles/18446744073709551616/", {}, 404, "no such title"),
            ("/titles/0/plan.bcp", {}, 404, "nothing at"),
            ("/assets/../main.c", {}, 404, "nothing at"),
            ("/assets/card.html", {}, 404, "nothing at"),
            (f"/viewings/{'0' * 32}/0.ts", {}, 404, "no such viewing"),
            ("/titles/0/play", {}, 405, "POST"),
            (stream, {"method": "DELETE"}, 405, "GET"),
            ("/titles/0/play", {"method": "POST", "body": "x"}, 413, "no body"),
            ("/", {"Cookie": "x" * 17000}, 431, "16384"),
            (f"{stream}?path={'x' * 17000}", {}, 431, "16384"),
        ])
        self.await_viewers(gateway, 0)
        self.assertEqual(gateway.get(f"{stream}?path=opening,%20happy&capacity=2&"), STREAM)

    def test_other_sites_are_refused_unless_allowed(self):
        gateway = self.gateway(self.package, "--allow-host", "TV.example",
                               "--allow-origin", "https://friend.example/")
        own = gateway.url.rstrip("/")
        self.assert_answers(gateway, [
            ("/", {"Host": "other.example"}, 403, "--allow-host"),
            ("/", {"Host": "127.0.0.1.other.example"}, 403, "--allow-host"),
            ("/", {"Host": "localhost:80@other.example"}, 403, "--allow-host"),
            ("/", {"Host": "tv.example:8080"}, 200, ""),
            ("/", {"Host": "localhost"}, 200, ""),
            ("/", {"Host": "[::1]:8080"}, 200, ""),
            ("/", {"Origin": own}, 200, ""),
            ("/", {"Origin": f"{own}0"}, 403, "--allow-origin"),
            ("/", {"Origin": "null"}, 403, "--allow-origin"),
            ("/titles/0/stream.ts", {"Origin": "https://other.example"}, 403, "--allow-origin"),
            ("/", {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "video"}, 403, "embed"),
            ("/", {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document"}, 200, ""),
            ("/", {"Referer": "http://other.example/", "Accept": "*/*"}, 403, "embed"),
            ("/", {"Referer": f"{own}0/", "Accept": "*/*"}, 403, "embed"),
            ("/", {"Referer": "http://other.example/", "Accept": "text/html,*/*"}, 200, ""),
            ("/", {"Referer": f"{own}/titles/0/"}, 200, ""),
        ])
        response = gateway.open("/", Origin="https://friend.example")
        self.assertEqual(response.headers["Access-Control-Allow-Origin"], "https://friend.example")
        self.assertEqual(response.headers["Cross-Origin-Resource-Policy"], "same-origin")
        self.assertIn(b" 400 ", self.connect(gateway, b"GET / HTTP/1.1\r\n\r\n").recv(100))

    def test_viewers_past_the_limit_are_refused_until_one_hangs_up(self):
        self.send(long := self.pack(broadcast.two_endings(100, bitrate="20k"), "--port", "7001"))
        gateway = self.gateway(long, self.package, "--max-viewers", "2")
        waiting = [gateway.open("/titles/0/stream.ts") for _ in range(2)]
        refused = gateway.open("/titles/1/stream.ts")
        self.assertEqual((refused.status, refused.headers["Retry-After"]), (503, "5"))
        waiting[0].close()
        self.await_viewers(gateway, 1)
        self.assertEqual(gateway.get("/titles/1/stream.ts"), STREAM)

    def test_a_title_is_off_the_air_while_its_sender_is_off_or_sends_another_version(self):
        off, old = (self.pack(TITLE, "--port", port) for port in (7001, 7002))
        self.send(self.pack(broadcast.two_endings(0.4), "--port", 7002))
        gateway = self.gateway(off, old)
        self.assertEqual(gateway.metric("on_air"), 0)  # too soon to be silent, and never heard
        early = self.connect(gateway, b"GET /titles/0/stream.ts HTTP/1.0\r\nHost: [::1]\r\n\r\n")
        broadcast.wait_until(lambda: gateway.get("/").count(b"Off the air") == 2, "the list")
        self.assertEqual(gateway.metric("on_air"), 0)
        requests = [self.connect(gateway, b"GET /titles/%s HTTP/1.0\r\nHost: [::1]\r\n\r\n" % path)
                    for path in (b"0/stream.ts", b"1/index.m3u8")]
        for request, cause in zip(requests, ("off-air.*not on the air", "repacked.*another")):
            self.assertRegex(request.makefile().read(), f"(?s) 503 .*Branchcast-Cause: {cause}")
        self.assertRegex(early.makefile().read(), "(?s) 503 .*not on the air")
        self.assertIn("another", gateway.process.stderr)
        self.send(off)
        self.assertEqual(gateway.get("/titles/0/stream.ts"), STREAM)
        self.assertEqual(gateway.metric("on_air"), 1)

    def test_idle_clients_hold_up_nobody_and_are_dropped(self):
        self.send(large := self.pack(broadcast.two_endings(1, bitrate="6M"), "--port", "7001"))
        unheard = re.sub(r":\d+/", ":7002/", self.link)
        gateway = self.gateway(large, self.package, unheard, "--idle-timeout", "2")
        descriptors = f"/proc/{gateway.process.pid}/fd"
        idle_count = len(os.listdir(descriptors))
        trickle = self.connect(gateway, b"GET / HTTP/1.1\r\nX: ")
        self.connect(gateway, b"GET /titles/0/stream.ts HTTP/1.1\r\nHost: localhost\r\n\r\n")
        off_air = self.connect(gateway, b"GET /titles/2/stream.ts HTTP/1.0\r\nHost: [::1]\r\n\r\n")
        self.assertEqual(gateway.get("/titles/1/stream.ts"), STREAM)
        with self.assertRaises(ConnectionError):
            for _ in range(60):
                trickle.sendall(b"x")
                time.sleep(0.25)
        self.assertRegex(off_air.makefile().read(), "(?s) 503 .*not on the air")
        self.await_viewers(gateway, 0)
        broadcast.wait_until(lambda: len(os.listdir(descriptors)) <= idle_count, "sockets to close")

    def test_it_listens_on_loopback_unless_told_otherwise(self):
        process = self.start(broadcast.program("gateway"), self.package)
        process.wait_for("http://127.0.0.1:8080/")
        self.assertIn("this host alone", process.stderr)
        self.assertIn("in use", broadcast.run("gateway", self.package, status=1).stderr)
        self.assertEqual(self.gateway(self.package, "--listen", "[::1]:0").ask("/")[0], 200)

    def test_bad_usage_exits_2(self):
        for args, text in [([], "PLAN"), ([self.directory / "missing"], "missing"),
                           ([self.package, "--listen", "here:there"], "such as"),
                           ([self.package, "--listen", "127.0.0.1:65536"], "such as"),
                           ([self.package, "--interface", "none0"], "none0"),
                           ([self.package, self.link, "--origin", "http://localhost/"], "each")]:
            self.assertIn(text, broadcast.run("gateway", *args, status=2).stderr)

    def test_metrics_are_in_prometheus_format(self):
        gateway = self.gateway(self.package)
        gateway.get("/titles/0/stream.ts")
        declared = None
        for line in gateway.get("/metrics").decode().splitlines():
            if line.startswith("# TYPE"):
                declared, kind = line.split()[2:]
                self.assertEqual(kind, "counter" if declared.endswith("_total") else "gauge")
            elif not line.startswith("# HELP"):
                self.assertRegex(line, rf'^{declared}(\{{\w+="\w+"\}})? [0-9.e+-]+$')
        self.assertEqual(gateway.metric("viewings_total"), 1)
        self.assertGreater(gateway.metric("multicast_bytes_total"), len(STREAM))


if __name__ == "__main__":
    unittest.main()
