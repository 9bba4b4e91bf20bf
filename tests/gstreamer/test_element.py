"""branchcastsrc in real pipelines: its pictures, choices, seeks and errors."""

import os
import re
import sys
import unittest

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "media"))
from footage import AAC, H264, call, make  # noqa: E402

BUILD = broadcast.BIN.parent
os.environ.update(GST_PLUGIN_PATH=str(BUILD / "lib" / "gstreamer-1.0"),
                  GST_REGISTRY=str(BUILD / "tests" / "gstreamer" / "registry.bin"))
DECODE = "tsdemux ! h264parse ! avdec_h264 max-threads=1"
OPENING_S = 3


class Element(broadcast.TestCase):
    @classmethod
    def setUpClass(cls):
        bed = cls.enterClassContext(broadcast.Bed())
        bed.start("gst-inspect-1.0", "branchcastsrc").wait()
        lengths = {"opening": OPENING_S, "stay": 1, "go": 1}
        make(*[(bed.directory / f"{name}.mp4", f"{H264} {AAC} -t {length_s} -vf hue=h={90 * i}")
               for i, (name, length_s) in enumerate(lengths.items())],
             picture="testsrc2=s=64x48:r=30", sound="sine=r=48000")
        portions = {name: {"media": f"{name}.mp4"} for name in lengths}
        portions["opening"].update(next={"stay": 2, "go": 1}, prompt="Well?", wait=True,
                                   labels={"go": "Go on"})
        cls.link = bed.send(bed.pack({
            "server": {"channels": 8, "channel_rate": 4}, "network": {"jitter": "300ms"},
            "choice": "at-branch", "start": "opening", "portions": portions,
            "clients": [{"name": "viewer", "capacity": 3}]})).link

    def launch(self, properties, rest):
        return self.start("gst-launch-1.0", "-m", "branchcastsrc", f"uri={self.link}",
                          *properties.split(), "!", *rest.split())

    def view(self, properties, *action):
        return self.start(BUILD / "tests" / "bin" / "gstreamer_viewer",
                          f"branchcastsrc name=source uri={self.link} {properties} ! {DECODE} ! "
                          "fakesink name=sink sync=true signal-handoffs=true", *action)

    def test_the_same_bytes_and_pictures_as_the_receiver_writes(self):
        stream, pictures = self.path("stream"), self.path("pictures")
        receiver = self.receive(self.link, "--path", "opening,go", "--capacity", 3)
        chosen = "path=opening,go capacity=3"
        copier = self.launch(chosen, f"filesink location={stream}")
        decoder = self.launch(chosen, f"{DECODE} ! filesink location={pictures}")
        player = self.start("gst-play-1.0", "--no-interactive", "--videosink=fakesink sync=true",
                            "--audiosink=fakesink sync=true", self.link)
        report = receiver.finish()
        for process in (copier, decoder, player):
            process.wait()
        self.assertTrue(stream.read_bytes() == receiver.output)
        wanted = call("ffmpeg", "-v", "error", "-i", receiver.output_path, "-fps_mode",
                      "passthrough", "-f", "rawvideo", "-")
        self.assertEqual(len(wanted), 30 * (OPENING_S + 1) * 64 * 48 * 3 // 2)
        self.assertTrue(pictures.read_bytes() == wanted)

        delays = re.search(r"branchcast-stats.* promised-delay=\(double\)([\d.]+), "
                           r"measured-delay=\(double\)([\d.]+)", copier.stdout)
        self.assertAlmostEqual(float(delays[1]), report["promised_delay"])
        self.assertGreater(float(delays[2]), 0)
        self.assertIn("Reached end of play list", player.stdout)
        self.assertNotIn("ERROR", player.stdout + player.stderr)

    def test_choices_a_pause_and_a_seek(self):
        prompt, late = self.view("", "choose", "go"), self.view("wait=true", "late", "go")
        paused = self.view("", "pause", OPENING_S + 0.5, "go")
        seeker = self.view("path=opening,go capacity=3", "seek", 2.5)
        for viewer in (prompt, late, paused):
            viewer.wait()
            self.assertRegex(viewer.stdout, r'branchcast-choice.*prompt=\(string\)"Well\\\?".*Go')
            self.assertIn("branchcast-chosen, portion=(string)go;", viewer.stdout)
            times = [float(t) for t in re.findall("^buffer (.*)", viewer.stdout, re.MULTILINE)]
            self.assertEqual(len(times), 30 * (OPENING_S + 1))
            self.assertAlmostEqual(times[0], 0, delta=0.01)
        seeker.wait()
        self.assertIn("duration 4.000\nseek past the end 0\nseek 1\n", seeker.stdout)
        times = [float(t) for t in re.findall("^buffer (.*)", seeker.stdout, re.MULTILINE)]
        self.assertAlmostEqual(times[0], 2.5, delta=0.04)
        self.assertAlmostEqual(len(times), 45, delta=1)

    def test_a_stop_position_choosing_again_and_a_seek_that_stops_at_the_choice(self):
        chosen = "path=opening,go capacity=3"
        part, segment = (self.view(chosen, kind, 0.5, 1.5) for kind in ("part", "segment"))
        again = self.view("wait=true", "again", "stay", "go")
        stopped = self.view("wait=true stop-at-choice=true", "part", 3.5, 100)
        for viewer in part, segment, again:
            viewer.wait()
        times = [float(t) for t in re.findall("^buffer (.*)", part.stdout, re.MULTILINE)]
        self.assertAlmostEqual(times[0], 0.5, delta=0.04)
        self.assertAlmostEqual(times[-1], 1.5, delta=0.07)
        self.assertIn("\neos\n", part.stdout)
        self.assertIn("\nsegment-done\n", segment.stdout)

        before, after = again.stdout.split("again 1\n")
        self.assertIn("branchcast-chosen, portion=(string)stay;", before)
        self.assertIn("branchcast-chosen, portion=(string)go;", after)
        self.assertEqual(len(re.findall("^buffer", after, re.MULTILINE)) // 10, 3 * (OPENING_S + 1))

        stopped.wait_for("branchcast-seek")
        position = re.search(r"branchcast-seek.* position=\(double\)([\d.]+)", stopped.stdout)
        self.assertLess(float(position[1]), OPENING_S)
        self.assertNotIn("branchcast-chosen", stopped.stdout)

    def test_errors_name_their_cause(self):
        for properties, message in (("client=viewr", 'did you mean "viewer"'),
                                    ("interface=nowhere0", "nowhere0")):
            launched = self.launch(properties, "fakesink")
            self.assertNotEqual(launched.wait(None), 0)
            self.assertIn(message, launched.stderr)


if __name__ == "__main__":
    unittest.main()
