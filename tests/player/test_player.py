"""branchcast-play on a virtual screen, with real keys and clicks."""

import time
import unittest

import broadcast
from screen import GO, HEIGHT, WIDTH, Screen, pack_colours

OPENING_S, CHOOSE_BY_S = 4, 1


class Player(broadcast.TestCase):
    def test_a_key_a_click_and_a_pause(self):
        link = self.send(pack_colours(self.bed, OPENING_S, CHOOSE_BY_S, {"jitter": "500ms"})).link
        keyed = Screen(self.bed, link, "--overlay", "--choice-time", OPENING_S - CHOOSE_BY_S - 0.1)
        keyed.wait_for("b")
        keyed.wait_for_menu()
        keyed.do("mousemove", WIDTH - 10, 60, "key", "space")
        self.assertEqual(keyed.colour(0.03, 0.05), "", "the overlay darkens its corner")

        # The paused viewer's choice stays open for longer than the opening lasts.
        paused_s = time.monotonic()
        clicked = Screen(self.bed, link)
        clicked.wait_for_menu()
        clicked.do("mousemove", int(0.6 * WIDTH), int(0.9 * HEIGHT), "click", 1)
        clicked.wait_for("g")
        self.assertGreater(time.monotonic() - paused_s, OPENING_S)
        keyed.do("key", "2", "key", "space")
        keyed.wait_for("g")

        for report in (keyed.finish(), clicked.finish()):
            self.assertEqual((report["path"], report["stalls"], report["finished"]),
                             (["opening", GO], 0, True))
            self.assertGreaterEqual(report["first_frame_after"], report["promised_delay"])

    def test_other_content_and_no_display_are_explained(self):
        package = self.pack(broadcast.two_endings())
        self.assertIn("branchcast-recv",
                      broadcast.run("play", package, "--mpv", "vo=null", status=2).stderr)
        for args in [], ["--mpv", "vo=x11"]:
            self.assertIn("cannot open a window",
                          broadcast.run("play", package, *args, status=1, env={}).stderr)


if __name__ == "__main__":
    unittest.main()
