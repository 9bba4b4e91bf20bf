"""branchcast-recv against real and faulty web servers."""

import shutil
import socket
import subprocess
import time
import unittest

import broadcast
import origins

# By multicast alone, this starts after about four seconds.
TITLE = {
    "title": "Slow to start",
    "server": {"channels": 3, "channel_rate": 0.5},
    "bitrate": "800k",
    "network": {"jitter": "250ms"},
    "portions": {"all": {"duration": 3}},
    "clients": [{"name": "only", "path": ["all"], "capacity": 2}],
}
STREAM = broadcast.expected_stream(TITLE, ["all"])


class Case(broadcast.TestCase):
    def setUp(self):
        super().setUp()
        self.package = self.pack(TITLE)

    def played(self, receiver, stream=STREAM):
        report = receiver.finish()
        self.assertTrue(receiver.output == stream, "wrong bytes")
        return report


class Nginx(Case):
    def test_an_instant_start_and_a_seek_agree_with_the_access_log(self):
        nginx = origins.Nginx(self.bed, self.package)
        self.send(self.package)
        starts = {"instant": (["--instant"], 0), "seek": (["--seek", 1.5], 150_000)}
        receivers = {name: self.receive(self.package, "--origin", f"{nginx.url}?{name}", *flags)
                     for name, (flags, _) in starts.items()}
        for name, receiver in receivers.items():
            report = self.played(receiver, STREAM[starts[name][1]:])
            self.assertLess(report["started_after"], report["promised_delay"] / 2)
            self.assertEqual(nginx.served(name),
                             (report["unicast_requests"], report["unicast_bytes"]))

    def test_with_no_multicast_an_encrypted_title_plays_by_https_alone(self):
        key = self.path("key")
        package = self.pack(TITLE, "--key-file", key)
        nginx = origins.Nginx(self.bed, package, tls=True)
        sender = self.send(package, "--origin", nginx.url)
        sender.stop()
        trusting, wary = (self.receive(sender.link, "--key-file", key, "--timeout", 2, *flags)
                          for flags in (["--ca-file", nginx.certificate], []))
        self.assertEqual(self.played(trusting)["multicast_bytes"], 0)
        self.assertEqual(trusting.stderr.count("no multicast"), 1, trusting.stderr)
        self.assertIn("certificate", wary.finish(1)["error"])


def redirect(location):
    return lambda handler: handler.reply(302, Location=location or handler.path)


def endless(handler):
    first = handler.headers["Range"].removeprefix("bytes=")
    handler.reply(206, length=1 << 40, Content_Range=f"bytes {first}/*")
    for _ in range(10_000):
        handler.wfile.write(bytes(65536))


def long_headers(handler):
    handler.reply(206, **{f"Filler{number}": "x" * 1000 for number in range(200)})


FAULTS = {
    "timed out": lambda handler: time.sleep(6),
    "cut a response short": lambda handler: handler.serve(lambda body: body[:100]),
    "ignores Range": lambda handler: handler.reply(200, handler.file()),
    "another range": lambda handler: handler.reply(206, b"x", Content_Range="bytes 7-7/*"),
    "more than was asked": endless,
    "KiB of headers": long_headers,
    "in a circle": redirect(None),
    "other than http": redirect("nonsense://127.0.0.1/"),
    "answers 401": lambda handler: handler.reply(401),
    "answers 404": lambda handler: handler.reply(404, b"Not here"),
    "answers 416": lambda handler: handler.reply(416, Content_Range="bytes */5"),
    "answers 429": lambda handler: handler.reply(429, Retry_After=60),
    "answers 503": lambda handler: handler.reply(503),
    "damaged copy": lambda handler: handler.serve(lambda body: bytes(len(body))),
}


class Faults(Case):
    def test_each_fault_gets_one_message_and_few_retries_and_multicast_goes_on(self):
        self.send(self.package)
        mocks = {text: origins.Mock(self.bed, self.package, act) for text, act in FAULTS.items()}
        urls = {text: mock.url for text, mock in mocks.items()}
        urls["Connection refused"] = f"http://127.0.0.1:{origins.free_port()}/"
        receivers = {
            text: self.receive(self.package, "--instant", "--origin",
                               url.replace("//", "//me:secret@") + "?token=secret")
            for text, url in urls.items()}
        for text, receiver in receivers.items():
            with self.subTest(text):
                report = self.played(receiver)
                self.assertEqual(receiver.stderr.count(text), 1, receiver.stderr)
                self.assertLess(report["unicast_requests"], 16)
                self.assertNotIn("secret", receiver.stderr + receiver.report_path.read_text())
        times = [when for when, _ in mocks["answers 429"].requests]
        self.assertLess(max(times) - min(times), 1)
        self.assertIn("Basic ", mocks["answers 404"].requests[0][1]["Authorization"])

    def test_a_redirect_is_followed_and_another_version_is_named(self):
        mirror = origins.Mock(self.bed, self.package)
        moved = origins.Mock(self.bed, None, lambda handler: handler.reply(
            307, Location=mirror.url + handler.path[1:]))
        other = origins.Mock(self.bed, self.pack({**TITLE, "title": "Another"}))
        sender = self.send(self.package)
        sender.stop()
        links = [f"{sender.link}?origin=http://me:secret@127.0.0.1:{mock.server_port}"
                 for mock in (moved, other)]
        # Nor can the receivers join, as another program has the port.
        self.enterContext(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", 5000))
        good, stale = (self.receive(link, "--seek", 2, "--timeout", 2) for link in links)
        self.played(good, STREAM[200_000:])
        self.assertEqual(good.stderr.count("cannot join"), 1)
        self.assertFalse([1 for _, headers in mirror.requests if "Authorization" in headers])
        self.assertIn("another version", stale.finish(1)["error"])
        self.assertFalse(stale.output_path.exists())
        for receiver in good, stale:
            self.assertNotIn("secret", receiver.stderr + receiver.report_path.read_text())


class Video(broadcast.TestCase):
    def pictures(self, path):
        listing = subprocess.check_output(["ffmpeg", "-v", "error", "-nostdin", "-xerror", "-i",
                                           path, "-an", "-f", "framemd5", "-"], text=True,
                                          timeout=60)
        return [line.split()[-1] for line in listing.splitlines() if not line.startswith("#")]

    def test_a_seek_starts_at_the_key_frame_before_by_any_transport(self):
        clip = self.directory / "clip.mp4"
        subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-f", "lavfi", "-i",
                        "testsrc=size=160x120:rate=25:duration=2.4", "-f", "lavfi", "-i",
                        "sine=duration=2.4", "-pix_fmt", "yuv420p", "-c:v", "libx264", "-g", "20",
                        "-preset", "veryfast", "-sc_threshold", "0", clip], check=True, timeout=60)
        title = broadcast.two_endings(
            portions={name: {"media": clip.name} for name in ("opening", "happy", "sad")})
        del title["bitrate"]
        package = self.pack(title)
        origin = ["--origin", origins.Mock(self.bed, package).url]
        self.send(package)
        receivers = [self.receive(package, "--seek", 2.2, "--read-ahead", 5, *flags)
                     for flags in ([], origin, [*origin, "--source", "127.0.0.9"])]
        for receiver in receivers:
            self.assertAlmostEqual(receiver.finish()["start_position"], 1.6, delta=0.002)
            self.assertTrue(receiver.output == receivers[0].output)
        self.assertEqual(receivers[2].finish()["multicast_bytes"], 0)
        whole = self.pictures(clip)
        self.assertEqual(self.pictures(receivers[0].output_path), whole[40:] + whole)


class Version1(broadcast.TestCase):
    def test_it_plays_and_says_what_repacking_would_add(self):
        package = shutil.copytree(broadcast.SOURCE / "tests/compat/v1/paths", self.path("old"))
        mock = origins.Mock(self.bed, package)
        self.send(package)
        receiver = self.receive(package, "--origin", mock.url, "--instant")
        self.assertTrue(receiver.finish()["finished"])
        self.assertIn("pack it again", receiver.stderr)
        self.assertEqual(mock.requests, [])


if __name__ == "__main__":
    unittest.main()
