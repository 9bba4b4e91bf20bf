"""A viewing outlives its connection. Each mishap comes over an open choice."""

import time
import unittest

import broadcast
import browsers
import coded_title
import gateways
import origins
from browsers import VIDEO

OPENING_S = 30
STAY, GO = 2, 3  # the codes of the endings
HURRY = 8  # times as fast, for the parts in which nothing is being tested


class Recovery(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.bed = bed = cls.enterClassContext(broadcast.Bed())
        cls.page = browsers.start(bed)
        cls.link = bed.send(bed.pack(coded_title.title({
            "opening": coded_title.portion(bed, 1, OPENING_S, next=["stay", "go"], default="stay",
                                           labels={"stay": "Stay here", "go": "Go on"}),
            "stay": coded_title.portion(bed, STAY, 1),
            "go": coded_title.portion(bed, GO, 1),
        }, choice="at-branch"))).link
        cls.port = origins.free_port()
        cls.start_gateway()
        cls.url = f"{cls.gateway.url}titles/0/"

    @classmethod
    def start_gateway(cls):
        cls.gateway = gateways.Gateway(cls.bed, cls.link, "--listen", f"127.0.0.1:{cls.port}",
                                       "--idle-timeout", 1.5)

    def setUp(self):
        self.page.watch(f"{self.url}?seek={OPENING_S - 10}")
        self.page.await_text("#options button", "Go on")

    def tearDown(self):
        self.assertEqual(self.page.evaluate("seen.errors"), [])

    def pick(self):
        self.page.click_text("#options button:enabled", "Go on")
        self.page.await_text("#announcer", "Chosen: Go on")

    def hurry(self, rate=HURRY):
        self.page.evaluate(f"{VIDEO}.playbackRate = {VIDEO}.defaultPlaybackRate = {rate}")

    def assert_ends_with(self, code, label):
        self.hurry()
        self.page.await_phase("ended")
        self.page.wait_for(f"{coded_title.READER}.code > 1")
        self.assertEqual((coded_title.look(self.page)["code"], self.page.texts("#way strong")),
                         (code, [label]))

    def test_a_reload_keeps_the_place_the_tracks_the_volume_and_the_answer(self):
        page = self.page
        page.press("k")
        page.await_phase("paused")
        page.press("c")
        page.click("#show-menu")
        page.await_text("#menu :checked + bdi", "German")
        page.click_text("#menu label", "French")
        self.assertEqual(page.texts("#menu :checked + bdi"), ["German", "French"])
        page.evaluate(f"{VIDEO}.volume = 0.5")
        position_s = page.position
        page.reload()
        page.await_phase("paused")
        page.wait_for(f"{coded_title.READER}.code == 1 && !{VIDEO}.seeking")
        self.assertAlmostEqual(coded_title.look(page)["time"], position_s, delta=0.25)
        page.await_text("#subtitles", "1 < 2")
        self.assertEqual(page.texts("#menu :checked + bdi"), ["German", "French"])
        self.assertEqual(page.evaluate(f"{VIDEO}.volume"), 0.5)
        self.pick()
        page.reload()
        page.await_phase("paused")
        page.press("k")
        self.assert_ends_with(GO, "Go on")
        page.reload()
        self.assert_ends_with(GO, "Go on")

    def test_a_later_visit_offers_to_continue_or_to_start_again(self):
        page = self.page
        self.pick()
        page.visit(self.gateway.url)
        page.visit(self.url)
        page.await_text("#sheet-text", "and chose “Go on”")
        page.click_text("#actions button", "Continue")
        page.await_phase("playing")
        self.assertGreaterEqual(page.position, OPENING_S - 10)
        page.press("k")
        page.visit(self.gateway.url)
        page.visit(self.url)
        page.evaluate(browsers.OBSERVER)
        page.click_text("#actions button", "Start again")
        page.await_phase("playing")
        self.assertRegex(page.texts("#clock")[0], r"^0:0\d / 0:30\+$")

    def test_a_frozen_tab_is_asked_when_it_wakes(self):
        with self.page.frozen():
            broadcast.wait_until(lambda: self.gateway.metric("viewers") == 0, "the viewing to end")
        self.pick()
        if self.page.evaluate(browsers.PHASE) == "paused":
            self.page.press("k")
        self.assert_ends_with(GO, "Go on")

    def test_a_hidden_tab_holds_the_picture_for_its_viewer(self):
        with self.page.hidden():
            self.page.await_phase("holding")
            position_s = self.page.position
            self.hurry()
            time.sleep(12 / HURRY)
            self.assertAlmostEqual(self.page.position, position_s, delta=0.3)
            self.hurry(1)
        self.pick()
        self.assert_ends_with(GO, "Go on")

    def test_an_answer_outlives_a_restart_of_the_gateway(self):
        self.page.press("k")
        self.gateway.stop()
        self.pick()
        self.page.press("k")
        self.hurry()
        self.page.await_text("#countdown-text", "The connection is down")
        self.start_gateway()
        self.assert_ends_with(GO, "Go on")

    def test_an_answer_outlives_a_held_network_and_may_then_be_changed(self):
        page = self.page
        page.press("k")
        broadcast.Host().filter(f"tcp dport {self.port} drop", f"tcp sport {self.port} drop")
        self.addCleanup(broadcast.Host().filter)
        self.pick()
        page.press("k")
        self.hurry()
        page.await_text("#countdown-text", "The connection is down")
        broadcast.Host().filter()
        self.assert_ends_with(GO, "Go on")

        page.click_text("#way button", "Stay here")
        page.wait_for(f"{browsers.PHASE} != 'ended'")
        self.assert_ends_with(STAY, "Stay here")

        self.hurry(1)
        page.click("#marks button")
        page.await_text("#time-left", "as before: “Stay here”")
        self.pick()
        self.assert_ends_with(GO, "Go on")


if __name__ == "__main__":
    unittest.main()
