"""branchcast-play on a virtual screen, with real keys and clicks."""

import time
import unittest

import broadcast
from screen import AAC, GO, H264, HEIGHT, WIDTH, Screen, make, pack_colours

OPENING_S, CHOOSE_BY_S = 6, 1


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
            self.assertEqual((report["path"], report["finished"]), (["opening", GO], True))
            self.assertGreaterEqual(report["first_frame_after"], report["promised_delay"])

    def test_a_title_of_a_catalog_by_name(self):
        colours = {"sky": "blue", "grass": "lime"}
        make(*[(self.directory / f"{name}.mp4", f"{H264} {AAC} -t 2 -vf drawbox=c={colour}:t=fill")
               for name, colour in colours.items()],
             picture="color=s=64x36:r=25", sound="sine=r=48000")
        titles = {name: {"file": self.write_title({
            "title": name.title(), "network": {"jitter": "250ms"},
            "portions": {"film": {"media": f"{name}.mp4"}},
            "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]}).name}
            for name in colours}
        link = self.send(self.pack({"server": {"bandwidth": "2M", "on_demand": True},
                                    "titles": titles})).link
        screen = Screen(self.bed, link, "--title", "grass")
        screen.wait_for("g")
        report = screen.finish()
        self.assertEqual((report["title"], report["finished"]), ("Grass", True))

    def test_a_still_sound_alone_tracks_and_subtitles(self):
        folder = self.directory
        make((folder / "card.png", "-an -frames:v 1 -vf drawbox=c=red:t=fill"),
             (folder / "voice.m4a", f"-vn {AAC} -t 1"),
             (folder / "film.mkv", f"-map 0 -map 1 -map 1 {H264} {AAC} -t 5 "
              "-metadata:s:a:0 language=eng -metadata:s:a:1 language=fra"),
             picture="color=blue:s=64x36:r=25", sound="sine=r=48000")
        (folder / "film.srt").write_text("1\n00:00:00,500 --> 00:00:05,000\n" + "█" * 9 + "\n")
        path = ["card", "film", "voice"]
        link = self.send(self.pack({
            "server": {"channels": 6, "channel_rate": 4}, "network": {"jitter": "500ms"},
            "portions": {"card": {"media": "card.png", "duration": 2},
                         "film": {"media": "film.mkv", "subtitles": {"de": "film.srt"}},
                         "voice": {"media": "voice.m4a"}},
            "clients": [{"name": "viewer", "path": path, "capacity": 3}]})).link
        screen = Screen(self.bed, link, "--subtitles", "de", "--audio", "fr")
        screen.wait_for("r")
        self.assertEqual(screen.ask("get_property", "current-tracks/audio/src-id"), 0x102)
        screen.wait_for("b")
        screen.wait_for("rgb", 0.5, 0.92)
        screen.press("s", "a")
        screen.wait_for("b", 0.5, 0.92)
        broadcast.wait_until(
            lambda: screen.ask("get_property", "current-tracks/audio/src-id") == 0x101, "English")
        report = screen.finish()
        self.assertEqual((report["path"], report["finished"]), (path, True))

    def test_other_content_and_no_display_are_explained(self):
        package = self.pack(broadcast.two_endings())
        self.assertIn("branchcast-recv",
                      broadcast.run("play", package, "--mpv", "vo=null", status=2).stderr)
        for args in [], ["--mpv", "vo=x11"]:
            self.assertIn("cannot open a window",
                          broadcast.run("play", package, *args, status=1, env={}).stderr)


if __name__ == "__main__":
    unittest.main()
