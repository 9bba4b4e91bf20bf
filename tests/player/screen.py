"""branchcast-play on a virtual screen, and a title whose portions can be told by their colour."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import broadcast

sys.path.append(str(Path(__file__).parents[1] / "media"))
from footage import AAC, H264, make  # noqa: E402

WIDTH, HEIGHT = 320, 180
MPV = f"vo=x11 ao=null geometry={WIDTH}x{HEIGHT}+0+0"
STOP, GO = "stop", "go {\\b1}"


def pack_colours(bed, opening_s, choose_by_s, network, default=STOP):
    """A blue opening, then STOP in red or GO in green."""
    colours = {"opening": ("blue", opening_s), STOP: ("red", 2), GO: ("lime", 2)}
    make(*[(bed.directory / f"{colour}.mp4",
            f"{H264} {AAC} -t {length_s} -vf drawbox=c={colour}:t=fill")
           for colour, length_s in colours.values()],
         picture="color=s=64x36:r=25", sound="sine=r=48000")
    portions = {name: {"media": f"{colour}.mp4"} for name, (colour, _) in colours.items()}
    portions["opening"].update(next={STOP: 1, GO: 1, default: 2}, choose_by=choose_by_s)
    return bed.pack({"server": {"channels": 6}, "network": network, "choice": "at-branch",
                     "start": "opening", "portions": portions,
                     "clients": [{"name": "viewer", "capacity": 2}]})


class Player:
    """branchcast-play, by default with no window, and mpv's control socket to work it by."""

    def __init__(self, bed, location, *args, mpv="vo=null ao=null", **options):
        self.report_path, self.socket_path = bed.path("report"), bed.path("socket")
        self.process = bed.start(
            broadcast.program("play"), location, *args, "--report", self.report_path,
            "--mpv", f"{mpv} input-ipc-server={self.socket_path}", **options)

    def ask(self, *command):
        with socket.socket(socket.AF_UNIX) as control:
            if control.connect_ex(str(self.socket_path)) != 0:
                return None
            control.sendall(json.dumps({"command": command}).encode() + b"\n")
            replies = map(json.loads, control.makefile())
            return next((reply.get("data") for reply in replies if "error" in reply), None)

    def press(self, *keys):
        """In one message, so that a busy machine cannot space them out."""
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(str(self.socket_path))
            control.sendall(";".join(f"keypress {key}" for key in keys).encode() + b"\n")

    def wait_until_at(self, time_s):
        broadcast.wait_until(lambda: (self.ask("get_property", "time-pos") or 0) > time_s,
                             f"{time_s} s of playback")

    def wait_until_playing(self):
        self.process.wait_for("first frame")
        broadcast.wait_until(lambda: self.ask("get_property", "pause") is False, "playback")

    def finish(self):
        self.process.wait(broadcast.STALLED_OR_NOT)
        return json.loads(self.report_path.read_text())


class Screen(Player):
    """An X server that only this network namespace can reach, with a player on it."""

    def __init__(self, bed, link, *args):
        self.folder = bed.path("screen")
        self.folder.mkdir()
        server = bed.start("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-nolisten", "unix",
                           "-extension", "GLX", "-screen", 0, f"{WIDTH}x{HEIGHT}x24",
                           "-noreset", "-fbdir", self.folder)
        server.wait_for("\n")
        display = broadcast.wait_until(lambda: server.stdout.strip(), "a display")
        self.env = {**os.environ, "DISPLAY": f":{display}"}
        super().__init__(bed, link, *args, mpv=MPV, env=self.env)

    def do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.env, check=True, timeout=30)

    def colour(self, x, y):
        """The channels that are bright at a point, given as shares of the screen: "rg" is amber."""
        pixels = (self.folder / "Xvfb_screen0").read_bytes()[-4 * WIDTH * HEIGHT:]
        at = 4 * (int(y * HEIGHT) * WIDTH + int(x * WIDTH))
        return "".join(name for name, value in zip("rgb", pixels[at:at + 3][::-1]) if value > 150)

    def wait_for(self, colour, x=0.5, y=0.4):
        broadcast.wait_until(lambda: self.colour(x, y) == colour, f"{colour} at {x}, {y}", 20)

    def wait_for_menu(self):
        broadcast.wait_until(lambda: "rg" in (self.colour(0.24, 0.9), self.colour(0.52, 0.9)),
                             "an option in focus", 20)
