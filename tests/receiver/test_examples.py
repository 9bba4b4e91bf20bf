"""The examples in the docs."""

import re
import subprocess
import unittest

import broadcast
import origins
import viewing

EXAMPLES = broadcast.BIN.parent / "examples"


class Examples(viewing.TestCase):
    def test_minimal_writes_the_stream(self):
        self.on_air()
        stream = subprocess.check_output(
            [EXAMPLES / "example-minimal", self.sender.link, "realist"], timeout=60)
        self.assertTrue(stream == broadcast.expected_stream(viewing.TITLE, viewing.SAD))

    def run_example(self, name, *args):
        done = subprocess.run([EXAMPLES / f"example-{name}", *args], capture_output=True,
                              check=True, timeout=60)
        return done.stdout, done.stderr.decode()

    def test_events_sees_the_end(self):
        stream, said = self.run_example("events", self.on_air())
        self.assertTrue(stream == broadcast.expected_stream(viewing.TITLE, viewing.HAPPY))
        self.assertEqual(said.splitlines()[-3:], ["playing opening", "playing happy", "the end"])

    def test_choose_takes_the_last_option(self):
        portions = {"opening": {"duration": 0.6, "next": {"happy": 3, "sad": 1}},
                    "happy": {"duration": 0.3}, "sad": {"duration": 0.3}}
        title = broadcast.two_endings(choice="at-branch", start="opening", portions=portions,
                                      clients=[{"name": "any", "capacity": 3}])
        stream, _ = self.run_example("choose", self.on_air(title))
        self.assertTrue(stream == broadcast.expected_stream(title, viewing.SAD))

    def test_seek_plays_from_each_position(self):
        title = broadcast.two_endings(2)
        package = self.on_air(title)
        stream, said = self.run_example("seek", package, origins.Mock(self.bed, package).url,
                                        "3.5", "0.5")
        whole = broadcast.expected_stream(title, viewing.HAPPY)
        self.assertGreater(len(stream), 140_000)
        self.assertTrue(stream == (whole[350_000:] + whole[50_000:])[:len(stream)])
        self.assertIn("at 0.500 s, after a wait of 0.0 s", said)
        self.assertIn("branchcast-viewing", said)

    def test_all_c_in_the_docs_is_quoted_from_a_program_that_a_test_runs(self):
        sources = [path.read_text() for folder in ("docs/examples", "tests")
                   for path in (broadcast.SOURCE / folder).rglob("*.c")]
        programs = [" ".join(source.split()) for source in sources]
        pages = [broadcast.SOURCE / "README.md", *(broadcast.SOURCE / "docs").glob("*.md")]
        quotes = [(page.name, quote) for page in pages
                  for quote in re.findall(r"^```c\n(.*?)^```", page.read_text(), re.S | re.M)]
        self.assertGreater(len(quotes), 3)
        for page, quote in quotes:
            with self.subTest(page):
                self.assertTrue(any(" ".join(quote.split()) in text for text in programs), quote)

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
