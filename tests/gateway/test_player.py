"""The web player's controls, by keyboard, mouse and touch."""

import time
import unittest

import broadcast
import browsers
import gateways
import origins
from gateways import footage

VIDEO = "document.querySelector('video')"
PHASE = "document.querySelector('#stage').dataset.phase"

# The pitch that is playing, to the nearest 100 Hz.
LISTENER = """{
    const context = new AudioContext(), analyser = context.createAnalyser();
    context.createMediaElementSource(document.querySelector("video")).connect(analyser);
    analyser.smoothingTimeConstant = 0;
    window.pitch = () => {
        const levels = new Float32Array(analyser.frequencyBinCount);
        analyser.getFloatFrequencyData(levels);
        const bin = levels.indexOf(Math.max(...levels));
        return 100 * Math.round(bin * context.sampleRate / analyser.fftSize / 100);
    };
}"""


def title(portions, **others):
    return {"server": {"channels": 8, "channel_rate": 3}, "network": {"jitter": "250ms"},
            "portions": portions, "clients": [{"name": "viewer", "capacity": 3}],
            "start": next(iter(portions)), **others}


class Player(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        bed = cls.enterClassContext(broadcast.Bed())
        cls.page = browsers.start(bed)
        folder = bed.directory
        footage.call(*"""ffmpeg -v error -f lavfi -i testsrc2=s=64x48:r=10:d=40
            -f lavfi -i sine=400:d=40:r=16000 -f lavfi -i sine=1500:d=40:r=16000
            -map 0 -map 1 -map 2 -metadata:s:a:0 language=eng
            -metadata:s:a:1 language=fra""".split(),
                     *f"{footage.H264} -g 10 {footage.AAC}".split(), folder / "long.mp4")
        (folder / "de.srt").write_text("1\n00:00:00,000 --> 00:00:20,000\nFisch & Chips\n\n"
                                       "2\n00:00:25,000 --> 00:00:39,000\n1 < 2\n")
        short = gateways.film(folder / "short.mp4", 1)
        footage.make((folder / "old.ts", "-c:v mpeg2video -c:a mp2"),
                     (folder / "mp2.ts", f"{footage.H264} -c:a mp2"))
        titles = [
            title({"film": {"media": "long.mp4", "subtitles": {"de": "de.srt"}}}),
            title({"door": {"media": short, "next": ["in", "out"], "wait": True, "prompt": "Go in?",
                            "labels": {"in": "Yes", "out": "No"}},
                   "in": {"media": short}, "out": {"media": short}}, choice="at-branch"),
            title({"film": {"media": "old.ts"}}),
            title({"film": {"media": "mp2.ts"}}),
        ]
        packages = [bed.pack(each, "--port", 7000 + i) for i, each in enumerate(titles)]
        for package in packages:
            bed.send(package)
        origin = origins.Nginx(bed, packages[0]).url
        cls.gateway = gateways.Gateway(bed, *packages, "--origin", origin, *["--origin", ""] * 3)
        bed.callback(cls.gateway.stop)

    def watch(self, number, query=""):
        self.page.watch(f"{self.gateway.url}titles/{number}/{query}")

    def tearDown(self):
        self.assertEqual(self.page.evaluate("seen.errors"), [])

    def await_playing(self, after_s, before_s):
        self.page.wait_for(f"{PHASE} == 'playing' && !{VIDEO}.paused && !{VIDEO}.seeking && "
                           f"Math.abs({VIDEO}.currentTime - 1.5 - {(after_s + before_s) / 2}) < "
                           f"{(before_s - after_s) / 2}")

    def await_pitch(self, pitch_hz):
        if isinstance(self.page, browsers.Firefox):
            # It analyses nothing without a sound device, so this shows only that it plays on.
            time_s = self.page.evaluate(f"{VIDEO}.currentTime")
            self.page.wait_for(f"{VIDEO}.currentTime > {time_s + 0.5}")
            return
        self.page.evaluate(f"if (!window.pitch) {LISTENER}")
        self.page.wait_for(f"pitch() == {pitch_hz}")

    def test_pause_seek_subtitles_sound_and_full_screen(self):
        page = self.page
        page.resize(800, 540)
        self.watch(0)
        self.await_playing(0.3, 15)
        page.press("k")
        page.wait_for(f"{VIDEO}.paused")
        paused_at = page.evaluate(f"{VIDEO}.currentTime")

        page.click("#show-menu")
        self.assertEqual(page.texts("#menu bdi"), ["Off", "German", "English", "French"])
        page.click("#menu fieldset:first-child label:last-child")
        page.wait_for("document.querySelector('#subtitles').textContent == 'Fisch & Chips'")
        self.assertEqual(page.evaluate(f"{VIDEO}.currentTime"), paused_at)
        page.evaluate(f"{VIDEO}.muted = false")
        page.click("#play")
        self.await_pitch(400)
        page.click("#menu fieldset:nth-child(2) label:last-child")
        self.await_pitch(1500)
        page.click("#show-menu")

        x, y = page.centre("#seek")
        page.click_at(x * 3 // 2, y)
        self.await_playing(29.5, 38)
        page.wait_for("document.querySelector('#subtitles').textContent == '1 < 2'")
        self.await_pitch(1500)
        page.press("ArrowLeft")
        self.await_playing(19.5, 29)

        page.press("o")
        page.wait_for("document.querySelectorAll('#lanes li').length == 3")
        self.assertEqual(page.texts("#delays bdi"), ["Promised", "Measured", "First picture"])
        page.press("f")
        page.wait_for("document.fullscreenElement !== null")
        page.press("f")
        page.wait_for("document.fullscreenElement === null")

    def await_held_choice(self):
        self.watch(1)
        self.page.wait_for(f"{VIDEO}.currentTime > 2.2")
        time.sleep(0.7)
        self.assertLess(self.page.evaluate(f"{VIDEO}.currentTime"), 2.6)

    def test_a_choice_waits_for_the_keyboard_and_is_read_out(self):
        self.await_held_choice()
        self.assertEqual(self.page.texts("#announcer"), ["Go in? 1: Yes. 2: No."])
        nameless = self.page.evaluate(
            "[...document.querySelectorAll('button, input, a')].filter(e => e.checkVisibility() && "
            "!e.ariaLabel && !e.textContent.trim()).map(e => e.id)")
        self.assertEqual(nameless, [])
        self.page.press("ArrowRight")
        self.page.press("Enter")
        self.page.wait_for(f"{PHASE} == 'ended'")
        self.assertEqual(self.page.texts("#way li"), ["door", "out"])

    def test_it_fits_a_phone_and_takes_a_touch(self):
        self.page.resize(320, 640, is_phone=True)
        self.await_held_choice()
        outside = self.page.evaluate(
            "[...document.querySelectorAll('button')].filter(e => e.checkVisibility())"
            ".map(e => e.getBoundingClientRect()).filter(box => box.left < 0 || "
            "box.right > innerWidth || box.bottom > innerHeight || box.height < 44).length")
        self.assertEqual(outside, 0)
        self.page.tap("#options button")
        self.page.wait_for(f"{PHASE} == 'ended'")
        self.assertEqual(self.page.texts("#way li"), ["door", "in"])

    def test_it_says_why_it_cannot_play(self):
        for number, query, text in [(2, "", "cannot play MPEG-2.*--convert browser"),
                                    (0, "?client=viewr", 'did you mean "viewer')]:
            self.watch(number, query)
            self.page.wait_for(f"{PHASE} == 'failed'")
            self.assertRegex(self.page.texts("#ending-text")[0], text)

    def test_it_leaves_out_sound_that_it_cannot_play(self):
        self.watch(3)
        self.await_playing(0.2, 3)
        self.assertRegex(self.page.texts("#notice")[0], "cannot play MP2 sound.*--convert browser")


if __name__ == "__main__":
    unittest.main()
