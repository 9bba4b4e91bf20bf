"""branchcast-play on a virtual screen, with real keys and clicks."""

import json
import os
import shutil
import subprocess
import sys
import time
import unittest

import broadcast
from footage import AAC, H264, make

WIDTH, HEIGHT = 320, 180
MPV = f"vo=x11 ao=null hwdec=no geometry={WIDTH}x{HEIGHT}+0+0"
OPENING_S, CHOOSE_BY_S = 4, 1.5
HAS_TOOLS = all(map(shutil.which, ("Xvfb", "xdotool", broadcast.program("play"))))


class Screen:
    """An X server that only this network namespace can reach, with a player on it."""

    def __init__(self, bed, link, *args):
        self.folder = bed.path("screen")
        self.folder.mkdir()
        server = bed.start("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-nolisten", "unix",
                           "-extension", "GLX", "-screen", 0, f"{WIDTH}x{HEIGHT}x24",
                           "-fbdir", self.folder)
        server.wait_for("\n")
        display = broadcast.wait_until(lambda: server.stdout.strip(), "a display")
        self.env = {**os.environ, "DISPLAY": f":{display}"}
        self.player = bed.start(broadcast.program("play"), link, "--mpv", MPV, *args,
                                "--report", self.folder / "report.json", env=self.env)

    def do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.env, check=True, timeout=30)

    def colour(self, x, y):
        """The channels that are bright at a point, given as shares of the screen: "rg" is amber."""
        pixels = (self.folder / "Xvfb_screen0").read_bytes()[-4 * WIDTH * HEIGHT:]
        at = 4 * (int(y * HEIGHT) * WIDTH + int(x * WIDTH))
        return "".join(name for name, value in zip("rgb", pixels[at:at + 3][::-1]) if value > 150)

    def wait_for(self, colour, x=0.5, y=0.4):
        broadcast.wait_until(lambda: self.colour(x, y) == colour, f"{colour} at {x}, {y}", 20)

    def finish(self):
        self.player.wait()
        return json.loads((self.folder / "report.json").read_text())


@unittest.skipUnless(HAS_TOOLS, "needs the player, Xvfb and xdotool")
class Player(broadcast.TestCase):
    def broadcast_colours(self):
        scenes = {"opening": ("blue", OPENING_S), "stop": ("red", 1), "go {\\b1}": ("lime", 1)}
        make(*[(self.directory / f"{colour}.mp4",
                f"{H264} {AAC} -t {length_s} -vf drawbox=c={colour}:t=fill")
               for colour, length_s in scenes.values()],
             picture="color=s=64x36:r=15", sound="sine=r=48000")
        portions = {name: {"media": f"{colour}.mp4"} for name, (colour, _) in scenes.items()}
        portions["opening"].update(next={"stop": 2, "go {\\b1}": 1}, choose_by=CHOOSE_BY_S)
        return self.send(self.pack({
            "server": {"channels": 8, "channel_rate": 2}, "network": {"jitter": "400ms"},
            "choice": "at-branch", "start": "opening", "portions": portions,
            "clients": [{"name": "viewer", "capacity": 2}]})).link

    def check(self, screen, colour, ending):
        screen.wait_for(colour)
        report = screen.finish()
        self.assertEqual((report["path"], report["stalls"], report["finished"]),
                         (["opening", ending], 0, True))
        self.assertGreaterEqual(report["first_frame_after"], report["promised_delay"])
        print(f"first frame after {report['first_frame_after']:.2f} s, promised "
              f"{report['promised_delay']:.2f} s, {report['underruns']} underruns", file=sys.stderr)

    def test_a_pause_holds_the_choice_and_a_key_settles_it(self):
        screen = Screen(self.bed, self.broadcast_colours(), "--overlay")
        screen.wait_for("b", 0.8, 0.4)
        screen.wait_for("", 0.03, 0.05)
        screen.wait_for("rg", 0.24, 0.9)
        time.sleep(0.7)
        screen.do("mousemove", 300, 60, "key", "space")
        time.sleep(OPENING_S - CHOOSE_BY_S)
        screen.do("key", "2", "key", "space")
        self.check(screen, "g", "go {\\b1}")

    def test_a_click_chooses(self):
        screen = Screen(self.bed, self.broadcast_colours())
        screen.wait_for("rg", 0.24, 0.9)
        screen.do("mousemove", int(0.6 * WIDTH), int(0.9 * HEIGHT), "click", 1)
        self.check(screen, "g", "go {\\b1}")

    def test_other_content_and_no_display_are_explained(self):
        package = self.pack(broadcast.two_endings())
        self.assertIn("branchcast-recv",
                      broadcast.run("play", package, "--mpv", "vo=null", status=2).stderr)
        self.assertIn("cannot open a window",
                      broadcast.run("play", package, "--mpv", "vo=x11", status=1, env={}).stderr)


if __name__ == "__main__":
    unittest.main()
