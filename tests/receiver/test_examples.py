"""The examples of docs/embedding.md."""

import subprocess
import unittest

import broadcast
import viewing

EXAMPLES = broadcast.BIN.parent / "examples"


class Examples(viewing.TestCase):
    def test_minimal_writes_the_stream(self):
        self.on_air()
        stream = subprocess.check_output(
            [EXAMPLES / "example-minimal", self.sender.link, "realist"], timeout=60)
        self.assertTrue(stream == broadcast.expected_stream(viewing.TITLE, viewing.SAD))

    def test_the_guide_quotes_minimal_whole(self):
        source = (broadcast.SOURCE / "docs/examples/minimal.c").read_text()
        self.assertIn(source, (broadcast.SOURCE / "docs/embedding.md").read_text())
        self.assertLess(source.count("\n"), 40)

    def test_decode_shows_every_picture_across_a_join(self):
        clip = self.directory / "clip.mp4"
        subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-f", "lavfi", "-i",
                        "testsrc=size=160x120:rate=25:duration=0.8", "-pix_fmt", "yuv420p",
                        "-c:v", "libx264", "-preset", "ultrafast", clip], check=True, timeout=60)
        title = broadcast.two_endings(
            portions={name: {"media": clip.name} for name in ("opening", "happy", "sad")})
        del title["bitrate"]
        lines = subprocess.check_output([EXAMPLES / "example-decode", self.on_air(title)],
                                        text=True, timeout=60).splitlines()
        times, sizes = zip(*map(str.split, lines))
        self.assertEqual(sizes, ("160x120",) * 40)
        for before, after in zip(times, times[1:]):
            self.assertAlmostEqual(float(after) - float(before), 0.04, delta=0.002)


if __name__ == "__main__":
    unittest.main()
