"""branchcast-play with no window, worked through mpv's control socket."""

import os
import signal
import time
import unittest

import broadcast
from screen import AAC, H264, Player, make

NETWORK = {"jitter": "300ms"}


class Controls(broadcast.TestCase):
    def write_story(self, hall_s, **words):
        """A hall whose choice leads back to it or out."""
        make(*[(self.directory / f"{name}.mp4", f"{H264} {AAC} -t {length_s}")
               for name, length_s in (("hall", hall_s), ("out", 0.5))],
             picture="testsrc2=s=64x48:r=30", sound="sine=r=48000")
        return self.write_title({
            "server": {"channels": 8, "channel_rate": 8}, "network": NETWORK,
            "choice": "at-branch", "start": "hall",
            "portions": {"hall": {"media": "hall.mp4", "next": {"hall": 1, "out": 2}, **words},
                         "out": {"media": "out.mp4"}},
            "clients": [{"name": "viewer", "capacity": 3}]})

    def test_a_second_press_answers_nothing_and_the_digest_is_the_receivers(self):
        story = self.write_story(2, labels={"hall": "Once more"}, wait=True)
        link = self.send(self.pack(story)).link
        receiver, player = self.receive(link, "--choices", "hall,out"), Player(self.bed, link)
        player.process.wait_for("first frame")
        player.press("1", "1")
        player.wait_until_at(3.5)
        player.press("2")
        report = player.finish()
        self.assertEqual(report["path"], ["hall", "hall", "out"])
        self.assertEqual(report["sha256"], receiver.finish()["sha256"])
        self.assertIn("next: Once more", player.process.stderr)

    def test_backspace_takes_a_choice_back(self):
        player = Player(self.bed, self.send(self.pack(self.write_story(2, wait=True))).link)
        player.process.wait_for("first frame")
        player.press("1")
        player.wait_until_at(4)
        player.press("BS")
        broadcast.wait_until(lambda: player.ask("get_property", "path") == "branchcast://1", "it")
        player.wait_until_at(3)
        player.press("2")
        self.assertEqual(player.finish()["path"], ["hall", "out"])

    def test_starting_further_on_takes_the_defaults_before_it(self):
        story = self.write_story(2, default="hall")
        player = Player(self.bed, self.send(self.pack(story)).link, "--seek", 6.5)
        player.process.wait_for("first frame")
        player.press("q")
        self.assertGreater(player.finish()["start_position"], 6)

    def test_a_seek_lands_between_key_frames(self):
        make((self.directory / "film.mp4", f"{H264} {AAC} -g 300 -t 10"),
             picture="testsrc2=s=64x48:r=30", sound="sine=r=48000")
        link = self.send(self.pack({
            "server": {"channels": 4, "channel_rate": 16}, "network": NETWORK,
            "portions": {"film": {"media": "film.mp4"}},
            "clients": [{"name": "viewer", "path": ["film"], "capacity": 4}]})).link
        player = Player(self.bed, link, "--seek", 7.5, "--cushion", 100)
        player.process.wait_for("first frame")
        self.assertAlmostEqual(player.ask("get_property", "time-pos"), 7.5 + 1.5, delta=0.05)
        player.press("q")
        self.assertEqual(player.finish()["start_position"], 7.5)

    def test_a_preview_waits_for_its_viewer_and_leaves_nothing(self):
        title, temporary = self.write_story(1, wait=True), self.path("tmp")
        temporary.mkdir()
        options = {"env": {**os.environ, "TMPDIR": str(temporary)}}
        player, stopped = (Player(self.bed, title, "--set", "title=A $(preview)", **options)
                           for _ in range(2))
        stopped.wait_until_playing()
        senders = open(f"/proc/{stopped.process.pid}/task/{stopped.process.pid}/children")
        with senders:
            sender, = senders.read().split()
        self.assertEqual(stopped.process.stop(signal.SIGTERM), 1)
        self.assertFalse(os.path.exists(f"/proc/{sender}"))

        player.wait_until_at(0.6)
        time.sleep(1.2)
        player.press("2")
        report = player.finish()
        self.assertEqual((report["title"], report["path"]), ("A $(preview)", ["hall", "out"]))
        self.assertIn("server.channels", broadcast.run("play", title, "--set", "channels=3",
                                                       status=2, **options).stderr)
        self.assertEqual(list(temporary.iterdir()), [])

    def test_seeking_by_keys_and_resuming(self):
        make((self.directory / "film.mp4", f"{H264} {AAC} -t 8"),
             picture="testsrc2=s=64x48:r=30", sound="sine=r=48000")
        link = self.send(self.pack({
            "server": {"channels": 8, "channel_rate": 16}, "network": NETWORK,
            "portions": {"film": {"media": "film.mp4"}},
            "clients": [{"name": "viewer", "path": ["film"] * 3, "capacity": 8}]})).link
        saved = self.path("saved")
        player = Player(self.bed, link, "--resume", saved)
        player.process.wait_for("first frame")
        began_s = time.monotonic()
        player.wait_until_playing()
        player.press("RIGHT", "RIGHT", "LEFT", "RIGHT")
        broadcast.wait_until(lambda: player.ask("get_property", "path") == "branchcast://1", "it")
        sought_s = time.monotonic()
        player.wait_until_playing()
        player.press("q")
        report = player.finish()
        ended_s = time.monotonic()
        self.assertEqual((report["seeks"], report["finished"]), (1, False))
        self.assertTrue(19 <= report["start_position"] <= 21 + sought_s - began_s, report)

        resumed = Player(self.bed, link, "--resume", saved).finish()
        played_s = resumed["start_position"] - report["start_position"]
        self.assertTrue(-1 <= played_s <= 1 + ended_s - sought_s, played_s)
        self.assertTrue(resumed["finished"])
        self.assertFalse(saved.exists())


if __name__ == "__main__":
    unittest.main()
