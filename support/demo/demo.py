#!/usr/bin/env python3
"""Makes a short film with two endings, broadcasts it, and lets five viewers tune in and choose."""

import argparse
import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import web_server

SOURCE = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("BC_BIN", SOURCE / "build" / "bin")).resolve()
TIMEOUT_S = 90
EXIT_STALLED = 3

TITLE = """\
title: The Crossing
server: {channels: 10}
network: {jitter: 100ms}
choice: at-branch
start: opening
portions:
  opening: {media: opening.mp4, next: {sunrise: 2, storm: 1}, choose_by: 2s}
  sunrise: {media: sunrise.mp4}
  storm:   {media: storm.mp4}
clients:
  - {name: phone, capacity: 2}
  - {name: tv,    capacity: 3}
"""


@dataclass(frozen=True)
class Scene:
    name: str
    caption: str
    duration_s: int
    pitch_hz: int
    picture: str  # an ffmpeg filter graph


SCENES = [
    Scene("opening", "The Crossing", 10, 220,
          "life=s=128x72:r=30:seed=7:ratio=0.2:mold=12:life_color=0x58c4dd:death_color=0x1d5a80"
          ":mold_color=0x0c2438,trim=3,setpts=PTS-STARTPTS,scale=640:360:flags=neighbor"),
    Scene("sunrise", "Sunrise", 5, 330,
          "gradients=s=640x360:r=30:seed=3:speed=0.03:c0=0xffb347:c1=0xd6336c"),
    Scene("storm", "Storm", 5, 147,
          "cellauto=s=160x90:r=30:rule=30:seed=5,scale=640:360:flags=neighbor,format=rgb24,"
          "lutrgb=r=30+val/5:g=24+val/5:b=60+val/2.5"),
]


@dataclass(frozen=True)
class Viewer:
    name: str
    arrival_s: float
    client: str
    choice: str | None  # with no answer, the heavier ending plays
    is_instant: bool = False  # starts at once, from the HTTP origin

    @property
    def path(self) -> list[str]:
        return ["opening", self.choice or "sunrise"]


VIEWERS = [
    Viewer("A", 0.0, "phone", "sunrise"),
    Viewer("B", 1.3, "tv", "storm"),
    Viewer("C", 2.9, "phone", "storm"),
    Viewer("D", 3.7, "tv", None),
    Viewer("E", 4.4, "phone", "storm", is_instant=True),
]


class DemoError(Exception):
    """Ends the demo with a message."""


def say(text: str = "") -> None:
    print(text, flush=True)


def call(*argv: str | Path) -> str:
    """Runs a program to its end, and returns its output. ffmpeg must not even warn."""
    done = subprocess.run(argv, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          timeout=TIMEOUT_S)
    if done.returncode != 0 or (argv[0] == "ffmpeg" and done.stderr):
        raise DemoError(f"{Path(argv[0]).name} failed:\n{done.stderr.rstrip()}")
    return done.stdout


@contextlib.contextmanager
def running(name: str, *argv: str | Path) -> Iterator["subprocess.Popen[str]"]:
    """Runs a program for the length of a block, with its messages in NAME.log."""
    with open(f"{name}.log", "w") as log, subprocess.Popen(
            argv, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log,
            text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def failure(name: str) -> DemoError:
    return DemoError(f"{name} failed:\n{Path(f'{name}.log').read_text().rstrip()}")


# ---- A private network --------------------------------------------------------------------------

def enter_namespace() -> None:
    """Starts this script again in a network of its own."""
    unshare = ["unshare", "--map-root-user", "--net"]
    try:
        call(*unshare, "true")
    except (DemoError, OSError) as error:
        raise DemoError(
            f"this system does not allow a private network namespace.\n{error}\n"
            "Run the demo with --loopback to use this machine's loopback interface instead. "
            "No packet leaves the machine either way.") from None
    os.execvp(unshare[0], [*unshare, sys.executable, *sys.argv, "--inside"])


def raise_loopback() -> None:
    set_flags, up = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up))


# ---- The steps ----------------------------------------------------------------------------------

def film(scene: Scene, with_caption: bool) -> None:
    caption = (f",drawtext=text={scene.caption}:fontsize=48:fontcolor=white:x=(w-tw)/2:y=(h-th)/2"
               ":box=1:boxcolor=black@0.55:boxborderw=16")
    call("ffmpeg", "-v", "error", "-y",
         "-f", "lavfi", "-i", scene.picture + (caption if with_caption else ""),
         "-f", "lavfi", "-i", f"sine={scene.pitch_hz}:beep_factor=2:sample_rate=48000,volume=0.3",
         "-t", str(scene.duration_s), "-c:v", "libx264", "-preset", "veryfast", "-crf", "27",
         "-pix_fmt", "yuv420p", "-g", "60", "-c:a", "aac", "-ac", "2", f"{scene.name}.mp4")


def make_title() -> None:
    say("1. Making three H.264/AAC files with ffmpeg, and a title for them:\n")
    say("".join(f"     {line}\n" for line in TITLE.splitlines()))
    for scene in SCENES:
        try:
            film(scene, with_caption=True)
        except DemoError:  # as when there is no font
            film(scene, with_caption=False)
    Path("title.yaml").write_text(TITLE)


def pack() -> None:
    say("2. Planning and packing: branchcast-pack title.yaml -o show\n")
    call(BIN / "branchcast-pack", "title.yaml", "-o", "show")
    plan = json.loads(call(BIN / "branchcast-plan", "show", "--json"))
    for name, portion in plan["portions"].items():
        lengths = " + ".join(f"{length_s:.2f}" for length_s in portion["segments"])
        say(f"     {name:<8} {lengths} s")
    say(f"\n   Each of these {plan['channels']} segments repeats on a multicast group of its own, "
        "whatever the audience.\n")


def watch(link: str, origin: str) -> None:
    """Lets the viewers arrive one by one, and waits until all have seen an ending."""
    with contextlib.ExitStack() as stack:
        began_s = time.monotonic()
        receivers = []
        for viewer in VIEWERS:
            time.sleep(max(began_s + viewer.arrival_s - time.monotonic(), 0))
            answer = ["--choices", viewer.choice, "--choose-before", "0.5"] if viewer.choice else []
            intent = f"choose {viewer.choice} just in time" if viewer.choice else "not choose"
            if viewer.is_instant:
                answer += ["--origin", origin, "--instant"]
                intent = f"start at once by HTTP and {intent}"
            say(f"     {viewer.arrival_s:.1f} s: viewer {viewer.name} tunes in on a "
                f"{viewer.client}, and will {intent}")
            receivers.append(stack.enter_context(running(
                viewer.name, BIN / "branchcast-recv", link, "--client", viewer.client, *answer,
                "--output", f"{viewer.name}.ts", "--report", f"{viewer.name}.json")))
        say(f"\n   They watch in real time, for {SCENES[0].duration_s + SCENES[1].duration_s} s.\n")
        for viewer, receiver in zip(VIEWERS, receivers):
            if receiver.wait(TIMEOUT_S) not in (0, EXIT_STALLED):
                raise failure(viewer.name)


def frames(file: str) -> list[str]:
    """The checksum of each decoded picture. The sound is decoded too."""
    lines = call("ffmpeg", "-v", "warning", "-i", file, "-fps_mode", "passthrough",
                 "-f", "framecrc", "-").splitlines()
    return [line.split(",")[5] for line in lines if line.startswith("0,")]


def check(viewer: Viewer, report: dict[str, Any], sources: dict[str, list[str]]) -> int:
    """Returns how many pictures the viewer got, once they prove to be the right ones."""
    stream = Path(f"{viewer.name}.ts")
    twin = next(Path(f"{other.name}.ts") for other in VIEWERS if other.path == viewer.path)
    if report["path"] != viewer.path:
        raise DemoError(f"viewer {viewer.name} saw {report['path']}, not {viewer.path}")
    if {hashlib.sha256(file.read_bytes()).hexdigest() for file in (stream, twin)} != {
            report["sha256"]}:
        raise DemoError(f"viewer {viewer.name} got other bytes than a viewer of the same path")
    seen = frames(stream.name)
    if seen != [checksum for name in viewer.path for checksum in sources[name]]:
        raise DemoError(f"the pictures of viewer {viewer.name} differ from those of the MP4 files")
    return len(seen)


def judge() -> int:
    say("4. Checking the bytes, decoding them with ffmpeg, and comparing with the MP4 files:\n")
    sources = {scene.name: frames(f"{scene.name}.mp4") for scene in SCENES}
    say(f"     {'':<37}{' startup delay ':-^37}")
    say("     viewer  capacity  path               ideal  promised  measured  started  stalls"
        "  pictures")
    stalled, unicast_share = 0, 0.0
    for viewer in VIEWERS:
        report = json.loads(Path(f"{viewer.name}.json").read_text())
        count = check(viewer, report, sources)
        stalled += report["stalls"] > 0
        say(f"     {viewer.name:<6}  {report['capacity']:<8}  {', '.join(report['path']):<16}"
            f"{report['ideal_delay']:6.2f} s{report['promised_delay']:8.2f} s"
            f"{report['measured_delay']:8.2f} s{report['started_after']:7.2f} s"
            f"{report['stalls']:8}  {count} identical")
        if viewer.is_instant:
            unicast_share = report["unicast_bytes"] / report["bytes"]
    say("\n   Ideal is the paper's model. Promised allows for loss, joins and jitter.\n"
        "   Measured is the earliest start at which this viewing would not have stalled.\n"
        f"   The instant start took {unicast_share:.0%} of this short film by HTTP.\n")
    if stalled:
        say(f"Every picture was right, but {stalled} of the viewers stalled. Is this machine busy?")
        return EXIT_STALLED
    say("Every viewer started in time, never stalled, and saw the ending they had asked for.")
    if (BIN / "branchcast-play").exists():
        say("To watch and choose yourself: ./run demo --play")
    return 0


def play(link: str) -> int:
    say("\n4. Opening the player. Choose an ending with 1, 2 or a click. Space pauses, q quits.\n")
    return subprocess.call([BIN / "branchcast-play", link, "--overlay", "--choice-time", "6"])


def run(options: argparse.Namespace) -> int:
    make_title()
    pack()
    where = "on loopback" if options.loopback else "in a private network namespace"
    say(f"3. Broadcasting {where}: branchcast-send show\n")
    with running("branchcast-send", BIN / "branchcast-send", "show") as sender:
        link = sender.stdout.readline().strip() if sender.stdout else ""
        if not link:
            raise failure("branchcast-send")
        say(f"     {link}\n")
        if options.play:
            return play(link)
        with web_server.serving(Path("show")) as origin:
            watch(link, origin)
    return judge()


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__,
                                     epilog="example: ./run demo --play")
    parser.add_argument("--play", action="store_true", help="watch and choose in a window")
    parser.add_argument("--loopback", action="store_true",
                        help="use this machine's loopback interface, not a private namespace")
    parser.add_argument("--keep", metavar="DIR", type=Path,
                        help="leave the film, the package and the reports in this new folder")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    return parser.parse_args()


def main() -> int:
    options = parse()
    if not shutil.which("ffmpeg"):
        raise DemoError("ffmpeg is not installed")
    if not (BIN / "branchcast-pack").exists():
        raise DemoError(f"the programs are not in {BIN}; build them with ./run build")
    if options.play and not (BIN / "branchcast-play").exists():
        raise DemoError("the player was not built; install libmpv-dev, and build again")
    if options.inside:
        raise_loopback()
    elif not options.loopback:
        enter_namespace()

    os.environ["no_proxy"] = "127.0.0.1"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="branchcast-demo-") as scratch:
        if options.keep:
            options.keep.mkdir(parents=True)
        os.chdir(options.keep or scratch)
        return run(options)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (DemoError, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"demo: {error}")
    except KeyboardInterrupt:
        sys.exit("demo: interrupted")
