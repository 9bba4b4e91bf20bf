"""The web player's controls, layout and words. BC_SHOTS names a folder for screenshots."""

import os
import re
import unittest
from pathlib import Path

import broadcast
import browsers
import coded_title
import gateways
import origins
from browsers import PHASE, POSITION, VIDEO
from coded_title import READER, portion, title
from gateways import footage

SIZES = [(360, 640), (640, 300), (844, 390), (1280, 720)]
PROMPT = "The storm is nearly here, and the harbour is still an hour away. What do you do?"
OPTIONS = ["Turn back towards the lighthouse and hope that the keeper is still awake",
           "Drop anchor in the lee of the island and wait for the morning",
           "Wake the captain, although she said that nothing was to disturb her",
           "Put up every sail that we have and try to outrun the weather",
           "Send up a flare, and tell the others to get the lifeboat ready",
           "Say nothing to anybody, and hold the course that you were given"]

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


# What is off the screen, too small for a finger, or under something else. A list may scroll, but
# not that of the options.
MISPLACED = """(() => {
    const parts = [...document.querySelectorAll(
        "button, a, label, input[type=range], h1, #prompt, #subtitles, #notice, #sheet h2")]
        .filter(e => e.checkVisibility());
    const name = e => e.id || e.textContent || e.ariaLabel;
    return parts.flatMap(part => {
        if (part.closest("#sheet-body, #menu")) part.scrollIntoView({block: "center"});
        const box = part.getBoundingClientRect();
        if (part.matches("button:not(#marks *), label") && box.height < 43.5)
            return `${name(part)} is small`;
        if (box.left < 0 || box.top < 0 || box.right > innerWidth || box.bottom > innerHeight + 1)
            return `${name(part)} is outside`;
        if (!part.matches("button, a, label, input"))
            return parts.filter(other => {
                const it = other.getBoundingClientRect();
                return other != part && !other.closest("#sheet-body, #menu") &&
                    it.left < box.right - 1 && box.left < it.right - 1 &&
                    it.top < box.bottom - 1 && box.top < it.bottom - 1;
            }).map(other => `${name(part)} touches ${name(other)}`);
        return [[.5, .5], [.5, .06], [.5, .94], [.06, .5], [.94, .5]].map(([x, y]) =>
            document.elementFromPoint(box.left + x * box.width, box.top + y * box.height))
            .filter(top => !part.contains(top)).map(top => `${name(part)} is under ${top.id}`);
    });
})()"""


class Player(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.bed = bed = cls.enterClassContext(broadcast.Bed())
        cls.page = browsers.start(bed)
        folder = bed.directory
        bright = gateways.film(folder / "bright.mp4", 1, "160x90", picture="smptebars")
        (folder / "bright.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHold on to it!\n")
        footage.make((folder / "old.ts", "-c:v mpeg2video -c:a mp2"),
                     (folder / "mp2.ts", f"{footage.H264} -c:a mp2"))
        footage.make((folder / "mp3.ts", f"{footage.H264} -g 10 -c:a libmp3lame"),
                     picture="testsrc2=s=64x48:r=10:d=40", sound="sine=700:d=40")
        ends = {f"end{i}": {"media": bright} for i in range(6)}
        asks = {"media": bright, "subtitles": {"en": "bright.srt"}, "wait": True}
        short = {"happy": portion(bed, 2, 1), "sad": portion(bed, 3, 1)}
        ways = {"opening": portion(bed, 1, 1, labels={"happy": "Smile", "sad": "Frown"}), **short}
        stops = {"name": "c", "path": ["opening"]}
        clients = [{"name": "a", "path": ["opening", "happy"], "capacity": 2, "weight": 2},
                   {"name": "b", "path": ["opening", "sad"], "capacity": 3}]
        titles = {
            "film": title({"film": portion(bed, 1, 90, 10.4)}),
            "door": title({"door": {**asks, "next": ["storm", "end0"], "prompt": "Go in?",
                                    "labels": {"storm": "Yes", "end0": "No"}},
                           "storm": {**asks, "next": list(ends), "prompt": PROMPT,
                                     "labels": dict(zip(ends, OPTIONS))}, **ends},
                          choice="at-branch", clients=[{"name": "viewer", "capacity": 8}]),
            "ways": title(ways, clients=clients, choice="deferred"),
            "tight": title(ways, choice="deferred", server={"channels": 3},
                           clients=[{**each, "capacity": 2} for each in (*clients, stops)]),
            **{name: title({"film": {"media": f"{name}.ts"}}) for name in ("old", "mp2", "mp3")},
        }
        cls.numbers = {name: i for i, name in enumerate(titles)}
        packages = [bed.pack(each, "--port", 7000 + i) for i, each in enumerate(titles.values())]
        cls.sender = bed.send(*packages)
        cls.gateway = gateways.Gateway(bed, *packages)
        bed.callback(cls.gateway.stop)

    def setUp(self):
        self.page.resize(800, 540)

    def watch(self, name, query=""):
        self.page.watch(f"{self.gateway.url}titles/{self.numbers[name]}/{query}")

    def tearDown(self):
        self.assertEqual(self.page.evaluate("seen.errors"), [])

    def await_picture(self, time_s):
        self.page.wait_for(f"{PHASE} == 'paused' && Math.abs({READER}.time - {time_s}) < 0.11 && "
                           f"Math.abs({POSITION} - {time_s}) < 0.01")

    def await_pitch(self, pitch_hz):
        if isinstance(self.page, browsers.Firefox):
            # It analyses nothing without a sound device, so this shows only that it plays on.
            self.page.wait_for(f"{PHASE} == 'playing' && {POSITION} > {self.page.position + 0.5}")
            return
        self.page.evaluate(f"if (!window.pitch) {LISTENER}")
        self.page.wait_for(f"pitch() == {pitch_hz}")

    def test_exact_seeks_subtitles_sound_and_full_screen(self):
        page = self.page
        self.watch("film")
        page.await_phase("playing")
        page.click("#mute")
        page.press(" ")
        page.await_phase("paused")
        x, y = page.centre("#seek")
        page.point_at(x + 3, y)
        page.await_text("#tip", "0:4")
        page.seek(70)
        self.await_picture(70)
        page.press("ArrowRight")
        self.await_picture(80)
        page.press("c")
        page.await_text("#notice", "Subtitles: German")
        page.await_text("#subtitles", "1 < 80 & on")

        page.seek(5)
        self.await_picture(5)
        page.await_text("#subtitles", "1 < 4 & on")
        page.evaluate(f"{VIDEO}.muted = false")
        page.click("#play")
        self.await_pitch(400)
        page.click("#show-menu")
        self.assertEqual(page.texts("#menu bdi"), ["Off", "German", "English", "French"])
        page.click_text("#menu label", "French")
        self.await_pitch(1500)
        page.press("c")
        page.await_text("#menu :checked + bdi", "Off")
        self.assertEqual(page.evaluate("document.activeElement.name"), "Sound")

        page.press("o")
        page.wait_for("document.querySelectorAll('#lanes li').length == 4")
        self.assertEqual(page.texts("#delays bdi"), ["Promised", "Measured", "First picture"])
        page.press("f")
        page.wait_for("document.fullscreenElement !== null")
        page.press("f")
        page.wait_for("document.fullscreenElement === null")

    def test_a_choice_waits_for_the_keyboard_and_is_read_out(self):
        page = self.page
        self.watch("door")
        page.await_text("#options button", "No")
        self.assertEqual(page.texts("#announcer"), ["Go in? 1: Yes. 2: No."])
        nameless = page.evaluate(
            "[...document.querySelectorAll('button, input, a')].filter(e => e.checkVisibility() && "
            "!e.ariaLabel && !e.textContent.trim()).map(e => e.id)")
        self.assertEqual(nameless, [])
        page.press("ArrowRight")
        page.press(" ")
        page.await_phase("paused")
        page.press("Enter")
        page.press("k")
        page.await_phase("ended")
        self.assertEqual(page.texts("#way strong"), ["No"])

    def check_layout(self, name):
        for width, height in SIZES:
            self.page.resize(width, height, is_phone=width < 1000)
            self.page.evaluate("document.querySelector('#stage').dispatchEvent("
                               "new Event('pointermove'))")
            with self.subTest(name=name, size=(width, height)):
                try:
                    self.page.wait_for(f"innerHeight == {height} && {MISPLACED}.length == 0", 10)
                except AssertionError:
                    self.fail(self.page.evaluate(f"[innerWidth, innerHeight, {MISPLACED}]"))
                finally:
                    if folder := os.environ.get("BC_SHOTS"):
                        self.page.screenshot(Path(folder) / f"{name}-{width}x{height}.png")

    @unittest.skipIf(os.environ.get("BC_BROWSER") == "firefox", "its window cannot be so small")
    def test_no_control_covers_another_on_any_screen(self):
        page = self.page
        self.watch("door")
        page.wait_for(f"{POSITION} > 0.3")
        page.evaluate("document.querySelector('[name=Subtitles]:not(:checked)').click()")
        page.await_text("#unmute", "Turn the sound on")
        self.check_layout("two")
        page.resize(*SIZES[0], is_phone=True)
        page.tap("#options button")
        page.await_text("#prompt", PROMPT)
        self.check_layout("six")
        page.click_text("#options button", OPTIONS[5])
        page.await_phase("ended")
        self.assertEqual(page.texts("#way strong"), ["Yes", OPTIONS[5]])
        self.check_layout("end")
        page.click("#show-menu")
        self.check_layout("menu")

    def assert_ends_with(self, code):
        self.page.wait_for(f"{PHASE} == 'ended' && {READER}.code > 1")
        self.assertEqual(coded_title.look(self.page)["code"], code)

    def test_ways_that_cannot_be_chosen_while_watching_are_offered_first(self):
        self.watch("ways")
        self.page.await_phase("picking")
        self.assertEqual(self.page.texts("#ways bdi"), ["Smile", "Frown"])
        self.page.click_text("#ways button", "Frown")
        self.assert_ends_with(3)
        self.assertEqual(self.page.texts("#ways bdi"), ["Smile", "Frown"])

    def test_going_back_to_an_address_takes_up_its_own_way(self):
        page = self.page
        self.watch("ways", "?client=a")
        page.await_phase("ended")
        page.visit(f"{self.gateway.url}titles/{self.numbers['ways']}/?client=b")
        page.await_phase("ended")
        page.evaluate("{ setTimeout(() => history.back()); }")
        page.wait_for("location.search == '?client=a' && document.readyState == 'complete'")
        page.reload()
        page.wait_for(f"{PHASE} == 'ended' && {READER}.code > 1")
        self.assertEqual(page.evaluate(READER)["code"], 2)

    def test_a_tight_deferred_choice_is_asked_before_the_start_and_may_be_changed(self):
        self.watch("tight")
        self.page.click_text("#options button:enabled", "Frown")
        self.assert_ends_with(3)
        self.page.click_text("#way button", "End here")
        self.page.wait_for(f"{PHASE} == 'ended' && {READER}.code == 1")
        self.page.click_text("#way button", "Smile")
        self.assert_ends_with(2)

    def test_it_says_why_it_cannot_play(self):
        for name, query, text in [("old", "", "cannot play MPEG-2.*--convert browser"),
                                  ("film", "?client=viewr", 'did you mean "viewer')]:
            self.watch(name, query)
            self.page.await_phase("failed")
            self.assertRegex(self.page.texts("#sheet-text")[0], text)

    def test_it_plays_mp3_and_leaves_out_sound_that_it_cannot_play(self):
        self.watch("mp2")
        self.page.await_phase("ended")
        self.assertRegex(self.page.texts("#notice")[0], "cannot play MP2 sound.*--convert browser")
        self.watch("mp3", "?seek=5")
        self.page.click_text("#unmute", "Turn the sound on")
        self.await_pitch(700)
        self.page.seek(30)
        self.page.wait_for(f"{POSITION} > 30.3")

    def test_the_manuals_proxy_works_and_a_bare_one_is_explained(self):
        manual = (broadcast.SOURCE / "docs" / "gateway.md").read_text()
        settings = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
        bare = f"location / {{ proxy_pass {self.gateway.url}; }}"
        for server, phase in ((settings.replace("http://127.0.0.1:8080/", self.gateway.url),
                               "playing"), (bare, "failed")):
            proxy = origins.Nginx(self.bed, self.bed.directory, settings=server)
            self.page.watch(f"{proxy.url}titles/0/")
            self.page.await_phase(phase)
        self.page.await_text("#sheet-text", "must pass on the Host header")


if __name__ == "__main__":
    unittest.main()
