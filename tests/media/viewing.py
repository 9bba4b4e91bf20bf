"""What ffmpeg shows and plays for a file, and whether a stream shows the same as its sources."""

import functools
import json
import math
import re
import subprocess
from array import array
from dataclasses import dataclass
from pathlib import Path

import broadcast

SPLICE = broadcast.BIN.parent / "tests" / "bin" / "media_splice"
WIDTH, HEIGHT, RATE = 32, 24, 8000
WINDOW_S = 0.1
MOST_LEVELS = 5  # the RMS error of one generation; x264 alone reaches 4 on some of these pictures


@dataclass
class Picture:
    time_s: float
    shape: float
    pixels: bytes


@dataclass
class Viewing:
    pictures: list
    sound: array
    sound_start_s: float

    @property
    def sound_s(self):
        return len(self.sound) / RATE

    def loudness(self, time_s):
        """The root mean square of a short window from a time on the file's clock."""
        first = round((time_s - self.sound_start_s) * RATE)
        window = self.sound[max(first, 0):max(first + round(WINDOW_S * RATE), 0)]
        return math.sqrt(sum(sample * sample for sample in window) / (WINDOW_S * RATE))


@functools.cache
def ffmpeg_is_threaded():
    version = subprocess.run(["ffmpeg", "-version"], capture_output=True, text=True).stdout
    return not re.match(r"ffmpeg version n?[56]\.", version)


def watch(*paths, silent=(), blind=()):
    """Decodes files. Name those that have no sound, or no picture."""
    if not ffmpeg_is_threaded():
        return watch_together(paths, silent, blind, r"{} @ \w+\] ")

    # From FFmpeg 7 on, filters' log lines mingle, and all pixels get the first picture's shape.
    found = [watch_together([path], silent, blind, "")[0] for path in paths]
    for path, viewing in zip(paths, found):
        if Path(path).name == "out.ts" or not Path(path).suffix:
            frames = json.loads(subprocess.check_output(
                ["ffprobe", "-v", "quiet", "-select_streams", "v", "-of", "json", "-show_entries",
                 "frame=width,height,sample_aspect_ratio", path]))["frames"]
            for picture, frame in zip(viewing.pictures, frames):
                num, den = map(int, frame.get("sample_aspect_ratio", "1:1").split(":"))
                picture.shape = num / den * frame["width"] / frame["height"]
    return found


def watch_together(paths, silent, blind, prefix):
    """One run for all, since ffmpeg starts slowly. `prefix` tells its filters' log lines apart."""
    argv = ["ffmpeg", "-nostdin", "-nostats", "-y"]
    for path in paths:
        argv += ["-threads", "1", "-i", f"file:{path}"]
    for i, path in enumerate(paths):
        if path not in blind:
            argv += ["-map", f"{i}:v:0", "-fps_mode", "passthrough", "-enc_time_base", "1/90000",
                     "-vf", f"showinfo@v{i}=checksum=0,scale={WIDTH}:{HEIGHT}:flags=area,"
                            "format=gray",
                     "-pix_fmt", "gray", "-f", "rawvideo", f"file:{path}.gray"]
        if path not in silent:
            argv += ["-map", f"{i}:a:0", "-af", f"ashowinfo@a{i},pan=mono|c0=c0", "-ar", str(RATE),
                     "-f", "s16le", f"file:{path}.pcm"]
    done = subprocess.run(argv, capture_output=True, timeout=120)
    log = done.stderr.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]

    found = []
    for i, path in enumerate(paths):
        pixels = b"" if path in blind else Path(f"{path}.gray").read_bytes()
        facts = re.findall(prefix.format(f"v{i}") + r"n: *\d+ pts: *\S+ pts_time:(\S+) "
                           r"(?:(?!channels:).)*? sar:(\d+)/(\d+) s:(\d+)x(\d+)", log)
        size = WIDTH * HEIGHT
        assert len(pixels) == len(facts) * size, f"cannot follow ffmpeg's log for {path}"
        pictures = [Picture(float(time), (int(num) / int(den) or 1) * int(width) / int(height),
                            pixels[k * size:(k + 1) * size])
                    for k, (time, num, den, width, height) in enumerate(facts)]
        start = re.search(prefix.format(f"a{i}") + r"n:0 pts:\S+ pts_time:(\S+)", log)
        sound = array("h", b"" if path in silent else Path(f"{path}.pcm").read_bytes())
        found.append(Viewing(pictures, sound, float(start[1]) if start else 0))
    return found


def distance(a, b):
    return math.dist(a.pixels, b.pixels) / math.sqrt(WIDTH * HEIGHT)


def check_pictures(seen, source, first, count):
    """Each picture is close to its own in the source, closer than to a neighbour, and on time."""
    for k, picture in enumerate(seen):
        own = source[first + k]
        error = distance(picture, own)
        assert error < MOST_LEVELS, f"picture {k} of {count} is off by {error:.1f} levels"
        for other in source[max(first + k - 1, 0):first + k + 2]:
            assert error < distance(picture, other) + 1, f"picture {k} is its neighbour"
        assert abs(picture.shape / own.shape - 1) < 0.01, f"shape {picture.shape}, not {own.shape}"
        late_s = (picture.time_s - seen[0].time_s) - (own.time_s - source[first].time_s)
        is_stray = k > 0 and own.time_s <= source[first + k - 1].time_s
        assert abs(late_s) < 0.005 or is_stray, f"picture {k} is {late_s:.3f} s late"


def check_sound(out, source, out_start_s, source_start_s, duration_s):
    """The loudness follows the source's, which must vary, to within about an audio frame."""
    times = [0.1 + WINDOW_S * i for i in range(int((duration_s - 0.2) / WINDOW_S))]
    wanted = [source.loudness(source_start_s + time) for time in times]
    errors = [math.dist(wanted, [out.loudness(out_start_s + time + lag_s) for time in times])
              for lag_s in (0, -0.03, 0.03)]
    allowed = 0.2 * math.hypot(*wanted) + 50
    assert min(errors) <= allowed, f"the sound is off by {min(errors):.0f}, over {allowed:.0f}"


def check_joined(out, portions, durations_s):
    """`portions` are (viewing of the source, from, to), and `out` is their stream's viewing."""
    position, offset_s = 0, 0
    for number, ((source, from_s, to_s), duration_s) in enumerate(zip(portions, durations_s)):
        times = [picture.time_s - source.pictures[0].time_s for picture in source.pictures]
        wanted = [k for k, time in enumerate(times) if from_s <= time + 0.00105 < to_s]
        seen = out.pictures[position:position + len(wanted)]
        try:
            assert len(seen) == len(wanted), f"{len(seen)} pictures, not {len(wanted)}"
            check_pictures(seen, source.pictures, wanted[0], len(wanted))
            first_s = source.pictures[wanted[0]].time_s
            ends_s = [2 * source.pictures[-1].time_s - source.pictures[-2].time_s]
            starts_s = [first_s]
            if source.sound:
                ends_s.append(source.sound_start_s + source.sound_s)
                starts_s += [source.sound_start_s] * (from_s == 0)
            later = [picture.time_s for picture in source.pictures[wanted[-1] + 1:]]
            end_s = later[0] if later else min(max(ends_s), source.pictures[0].time_s + to_s)
            wanted_s = max(end_s, later[0] if later else ends_s[0]) - min(starts_s)
            assert abs(duration_s - wanted_s) < 0.27, f"it lasts {duration_s} s, not {wanted_s}"
            if out.sound:
                shown_s = wanted_s - (first_s - min(starts_s))
                check_sound(out, source, seen[0].time_s, first_s, shown_s)
        except AssertionError as fault:
            raise AssertionError(f"portion {number}: {fault}") from None
        position += len(wanted)
        offset_s += duration_s
    assert position == len(out.pictures), f"{len(out.pictures)} pictures, not {position}"
    if any(source.sound for source, _, _ in portions):
        assert abs(out.sound_s - offset_s) < 0.14, f"{out.sound_s} s of sound, not {offset_s}"


def write_title(portions, path="title.json", **keys):
    """Each portion is a file, (file, from, to), or its keys. Portion i is on line i + 2."""
    lines = []
    for i, portion in enumerate(portions):
        if isinstance(portion, tuple):
            file, from_s, to_s = portion
            portion = {"media": file, "from": from_s, **({"to": to_s} if to_s < math.inf else {})}
        lines.append(f'"p{i}": ' + json.dumps(portion if isinstance(portion, dict)
                                              else {"media": portion}))
    client = {"name": "viewer", "capacity": 2, "path": [f"p{i}" for i in range(len(portions))]}
    head = json.dumps({"server": {"channels": len(portions) + 4}, "clients": [client], **keys})
    Path(path).write_text(head[:-1] + ', "portions": {\n' + ",\n".join(lines) + "}}\n")
    return path


def splice(*portions, output="out.ts", status=0, options=(), **keys):
    """Joins portions as a receiver would, and returns what import said."""
    argv = [SPLICE, write_title(portions, **keys), "--cache", "cache", "--facts", "facts.json"]
    with open(output, "wb") as out:
        done = subprocess.run([*argv, *map(str, options)], stdout=out, stderr=subprocess.PIPE,
                              text=True, timeout=120)
    assert done.returncode == status, f"{portions} exited {done.returncode}:\n{done.stderr}"
    return done.stderr


def facts():
    """The tracks, portions and cues of the latest splice."""
    return json.loads(Path("facts.json").read_text())


def durations():
    return [portion["duration"] for portion in facts()["portions"]]
