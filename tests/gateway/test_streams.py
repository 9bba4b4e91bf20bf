"""What players get from the gateway, as judged by ffmpeg and mpv, and what it costs the network."""

import concurrent.futures
import json
import struct
import time
import unittest
from pathlib import Path

import broadcast
import gateways
import origins
from gateways import footage


def pictures_in(text):
    return [line.split(",")[5].strip() for line in text.splitlines() if line.startswith("0,")]


def read_records(response):
    """The web player's stream, up to its end, as pairs of a message and media."""
    while True:
        message_bytes, media_bytes = struct.unpack(">II", response.read(8))
        message = json.loads(response.read(message_bytes))
        yield message, response.read(media_bytes)
        if message["type"] in ("end", "error"):
            return


class Video(gateways.TestCase):
    @classmethod
    def setUpClass(cls):
        bed = cls.enterClassContext(broadcast.Bed())
        cls.files = {
            "opening": gateways.film(bed.directory / "a.mp4", 3),
            "wide": gateways.film(bed.directory / "b.mp4", 5, "128x54", "-ar 44100 -ac 1",
                                  options="-g 250"),
            "plain": gateways.film(bed.directory / "c.mp4", 1, picture="testsrc", options="-bf 0"),
        }
        cls.key = bed.directory / "key"
        cls.package = bed.pack({
            "server": {"channels": 9, "channel_rate": 3},
            "network": {"jitter": "250ms"},
            "portions": {name: {"media": file} for name, file in cls.files.items()},
            "clients": [{"name": "long", "path": ["opening", "wide"], "capacity": 3, "weight": 2},
                        {"name": "short", "path": ["opening", "plain"], "capacity": 2}],
        }, "--key-file", cls.key)
        cls.link = bed.send(cls.package).link

    def ffmpeg(self, url):
        return self.start("ffmpeg", "-v", "warning", "-threads", "1", "-i", url, "-fps_mode",
                          "passthrough", "-f", "framecrc", "-")

    def test_every_route_gives_what_the_receiver_writes(self):
        gateway = self.gateway(self.link, "--key-file", self.key)
        title = f"{gateway.url}titles/0/"
        receiver = self.receive(self.link, "--key-file", self.key, "--read-ahead", "20")
        players = [self.ffmpeg(f"{title}stream.ts"), self.ffmpeg(f"{title}index.m3u8?client=long"),
                   self.ffmpeg(f"{title}index.m3u8?path=opening,wide&capacity=2")]
        mpv = self.start("mpv", "--no-config", "--untimed", "--ao=null", "--no-audio", "--vo=null",
                         "--ytdl=no", f"--stream-record={self.directory}/m.ts",
                         f"{title}index.m3u8")
        records = gateway.open("/titles/0/play", "POST")
        stream = gateway.get("/titles/0/stream.ts")
        self.assertTrue(receiver.finish()["finished"])
        self.assertEqual(stream, receiver.output)
        pictures, = footage.checksums(receiver.output_path)
        self.assertEqual(len(pictures), 8 * gateways.FRAME_RATE)
        for player in players:
            player.wait()
            self.assertEqual(pictures_in(player.stdout), pictures, player.argv)
            self.assertEqual(player.stderr, "")
        mpv.wait()
        self.assertEqual(footage.checksums(self.directory / "m.ts")[0][:100], pictures[:100])
        self.check_fragments(list(read_records(records)))

    def save_fragments(self, records):
        """Returns the picture's MP4 files and the sound's: one for each initialization segment."""
        files = {}
        for message, media in records:
            if message["type"] == "init":
                files.setdefault(message["pid"], []).append(self.path("part").with_suffix(".mp4"))
            if media:
                with files[message["pid"]][-1].open("ab") as file:
                    file.write(media)
        return files[0x100], files[0x101]

    def check_fragments(self, records):
        video, audio = self.save_fragments(records)
        sources = [Path(self.files[name]) for name in ("opening", "wide")]
        self.assertEqual(*(footage.checksums(*paths) for paths in (video, sources)))
        times = sorted(packet["pts"] for file in video for packet in footage.packets(file)[0])
        self.assertEqual((times[0], set(footage.steps(times))), (135000, {3600}))
        layouts = [footage.call("ffprobe", "-v", "warning", "-of", "csv=p=0", "-show_entries",
                                "stream=sample_rate,channels", file) for file in audio]
        self.assertEqual(layouts, [b"48000,2\n", b"44100,1\n"])

    def test_other_codecs_keep_their_shape_and_layout_as_mp4(self):
        hevc = "-c:v libx265 -x265-params log-level=none"
        options = [f"{footage.H264} -vf setsar=2 -c:a ac3 -ac 6", f"{hevc} -vf setsar=3 -c:a eac3",
                   f"{footage.H264} -c:a libmp3lame -ar 22050 -ac 2"]
        sources = [self.path("film").with_suffix(".mkv") for _ in options]
        footage.make(*zip(sources, options))
        packages = [self.pack({"server": {"channels": 2, "channel_rate": 4},
                               "portions": {"film": {"media": str(source)}},
                               "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]},
                              "--port", 7000 + i) for i, source in enumerate(sources)]
        self.send(*packages)
        gateway = self.gateway(*packages)

        def describe(*files):
            entries = "stream=codec_name,width,sample_aspect_ratio,sample_rate,channels"
            text = b"".join(footage.call("ffprobe", "-v", "warning", "-of", "csv=p=0",
                                         "-show_entries", entries, file) for file in files)
            return [line.rstrip(b",") for line in text.split()]

        for i, source in enumerate(sources):
            records = read_records(gateway.open(f"/titles/{i}/play", "POST"))
            video, audio = self.save_fragments(records)
            self.assertEqual(describe(*video, *audio), describe(source))
            self.assertIn(b"pasp", video[0].read_bytes())  # where browsers look for the shape

    def test_an_origin_starts_a_viewing_anywhere_with_no_multicast(self):
        nginx = origins.Nginx(self.bed, self.package)
        elsewhere = self.link.replace(":" + self.link.split(":")[2].split("/")[0], ":9", 1)
        gateway = self.gateway(elsewhere, "--key-file", self.key, "--origin", nginx.url,
                               "--instant")
        file = self.path("stream")
        file.write_bytes(gateway.get("/titles/0/stream.ts?client=short&seek=3"))
        self.assertEqual(*footage.checksums(file, Path(self.files["plain"])))
        self.assertGreater(gateway.metric("unicast_bytes_total"), 0)

    def test_hls_shows_its_start_first_and_ends_when_left_idle(self):
        gateway = self.gateway(self.link, "--key-file", self.key, "--idle-timeout", "2")
        self.assertEqual(gateway.ask("/titles/0/index.m3u8", method="HEAD"), (200, ""))
        self.assertEqual(gateway.metric("viewers"), 0)
        playlist = gateway.get("/titles/0/index.m3u8").decode().split()[-1].removeprefix("../..")
        text = gateway.get(playlist).decode()
        self.assertTrue("\n0.ts" in text and ("\n3.ts" not in text or "ENDLIST" in text), text)
        self.assertEqual(gateway.ask(playlist.replace("media.m3u8", "99.ts"))[0], 404)
        broadcast.wait_until(lambda: gateway.metric("viewers") == 0, "the viewing to end", 20)
        self.assertEqual(gateway.ask(playlist)[0], 404)

    def test_a_missing_key_stops_it(self):
        for location in (self.package, self.link):
            done = broadcast.run("gateway", location, "--listen", "127.0.0.1:0", status=2)
            self.assertIn("encrypted", done.stderr)


class Sharing(gateways.TestCase):
    VIEWERS = 30

    def test_viewers_together_draw_no_more_than_the_title_sends(self):
        title = broadcast.two_endings(1.5)
        self.send(package := self.pack(title))
        gateway = self.gateway(package)

        def watch(number):
            time.sleep(0.07 * number)
            client = title["clients"][number % 2]
            stream = gateway.get(f"/titles/0/stream.ts?client={client['name']}")
            return stream == broadcast.expected_stream(title, client["path"])

        def kernel_counts():
            names, values = [line.split() for line in Path("/proc/net/snmp").read_text().split("\n")
                             if line.startswith("Udp:")]
            return dict(zip(names[1:], map(int, values[1:])))

        before, most_users, most_spool_bytes = kernel_counts(), 0, 0
        with concurrent.futures.ThreadPoolExecutor(self.VIEWERS) as pool:
            viewings = [pool.submit(watch, number) for number in range(self.VIEWERS)]
            while not all(viewing.done() for viewing in viewings):
                # The kernel lists each group that is joined, with its number of sockets.
                groups = [line.split() for line in Path("/proc/net/igmp").read_text().splitlines()]
                most_users = max([most_users, *(int(g[1]) for g in groups if g[0].endswith("EF"))])
                most_spool_bytes = max(most_spool_bytes, gateway.metric("spool_bytes"))
                time.sleep(0.05)
        self.assertEqual([viewing.result() for viewing in viewings], [True] * self.VIEWERS)
        delivered, sent = (kernel_counts()[name] - before[name]
                           for name in ("InDatagrams", "OutDatagrams"))
        self.assertTrue(0 < delivered <= sent, (delivered, sent))
        self.assertEqual(most_users, 1)
        title_bytes = len(broadcast.expected_stream(title, title["portions"]))
        self.assertTrue(0 < most_spool_bytes < 1.5 * title_bytes, most_spool_bytes)
        broadcast.wait_until(lambda: gateway.metric("groups") + gateway.metric("spool_bytes") == 0,
                             "the groups and segments to be let go")

    def test_a_program_shares_a_title_through_the_installed_calls(self):
        title = broadcast.two_endings(0.5)
        program = self.start(broadcast.BIN.parent / "tests" / "bin" / "shared_viewings",
                             self.send(self.pack(title)).link)
        program.wait()
        size_bytes = len(broadcast.expected_stream(title, ["opening", "happy"]))
        self.assertEqual(sorted(program.stdout.splitlines()),
                         [f"optimist: {size_bytes} bytes", f"realist: {size_bytes} bytes"])

    def test_it_serves_several_titles_of_either_format_under_loss(self):
        title = broadcast.two_endings(0.5, network={"jitter": "250ms", "loss": "10%"})
        old = broadcast.SOURCE / "tests" / "compat" / "v1" / "paths"
        links = [self.send(package, "--no-offload").link
                 for package in (self.pack(title, "--port", "7001"), old)]
        receiver = self.receive(old, "--read-ahead", "60")
        gateway = self.gateway(*links)
        broadcast.Host().filter("udp dport 7001 numgen inc mod 12 == 0 drop")
        self.addCleanup(broadcast.Host().filter)
        responses = [gateway.open(f"/titles/{number}/stream.ts") for number in (0, 0, 1, 1)]
        receiver.finish()
        self.assertEqual([response.read() for response in responses],
                         2 * [broadcast.expected_stream(title, ["opening", "happy"])]
                         + 2 * [receiver.output])


if __name__ == "__main__":
    unittest.main()
