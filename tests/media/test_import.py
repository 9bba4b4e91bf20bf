"""Files as people have them, imported and joined into one stream."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import broadcast
from footage import AAC, AUDIO_FRAME_S, H264, call, check_transport, checksums, make, packets, steps

SPLICE = broadcast.BIN.parent / "tests" / "bin" / "media_splice"
USUAL = f"{H264} {AAC}"
FILES = {
    "plain.mp4": USUAL,
    "fast.mp4": f"{USUAL} -vf hue=h=30 -movflags faststart",
    "fragments.mp4": f"{USUAL} -vf hue=h=60 -movflags frag_keyframe+delay_moov",
    "matroska.mkv": f"{USUAL} -vf hue=h=90",
    "baseline.mkv": f"{USUAL} -vf hue=h=120 -profile:v baseline",
    "late.m2ts": f"{USUAL} -vf hue=h=150 -output_ts_offset 5000 -mpegts_m2ts_mode 0",
    "wide.m2ts": f"{USUAL} -vf hue=h=180",
    "swapped.ts": f"{USUAL} -vf hue=h=210 -map 1 -map 0 -mpegts_start_pid 0x333",
    "wraps.ts": f"{USUAL} -vf hue=h=240 -output_ts_offset 95441.5",
    "misnamed.mp4": f"{USUAL} -vf hue=h=270 -f matroska",
    "short-sound.ts": f"{USUAL} -vf hue=h=300 -af atrim=0.3:1.2",
    "long-sound.mp4": f"{USUAL} -vf trim=0:1.7",
    "silent.mp4": f"{H264} -an",
    "open.mp4": f"{USUAL} -x264-params open-gop=1:b-adapt=0",
    "one-key.mp4": f"{USUAL} -g 1000",
    "vp9.webm": "-t 0.2 -c:v libvpx-vp9 -deadline realtime -c:a libopus",
    "mpeg2.ts": "-c:v mpeg2video -bf 2 -g 15 -c:a mp2",
    "mpeg4.mp4": "-c:v mpeg4 -g 15 -c:a ac3",
    "hevc.mp4": "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=15:pools=none "
                "-c:a eac3",
}
MIXED = list(FILES)[:12]


def setUpModule():
    directory = unittest.enterModuleContext(tempfile.TemporaryDirectory(prefix="bc-test-"))
    os.chdir(directory)
    make(*FILES.items())


def splice(*portions, output="out.ts", status=0):
    """Joins files, or (file, from, to), and returns what the importer said."""
    words = [str(word) for portion in portions
             for word in (portion if isinstance(portion, tuple) else (portion, 0, "inf"))]
    with open(output, "wb") as out:
        done = subprocess.run([SPLICE, *words], stdout=out, stderr=subprocess.PIPE, text=True,
                              timeout=60)
    assert done.returncode == status, f"{portions} exited {done.returncode}:\n{done.stderr}"
    return done.stderr


class Joins(unittest.TestCase):
    def test_mixed_containers_become_one_clean_stream(self):
        self.assertEqual(Path("wide.m2ts").read_bytes()[4:400:192], b"GGG")
        self.assertEqual(splice(*MIXED), "")
        self.assertEqual(check_transport(Path("out.ts").read_bytes()), {0, 0x1000, 0x100, 0x101})
        joined, *sources = checksums("out.ts", *MIXED)
        self.assertEqual(joined, sum(sources, []))

        video, audio = packets("out.ts")
        self.assertEqual(set(steps(sorted(packet["pts"] for packet in video))), {3000})
        self.assertGreater(min(steps([packet["dts"] for packet in video])), 0)
        self.assertEqual(set(steps([packet["pts"] for packet in audio])), {1920})

    def test_sound_keeps_its_place_over_100_joins(self):
        # Noise makes every frame recognisable, and neither length is a whole number of frames.
        make(("a.mp4", f"{USUAL} -vf trim=0:0.3 -af atrim=0:0.33"),
             ("b.mkv", f"{USUAL} -vf trim=0:0.5 -af volume=0.5,atrim=0:0.48"),
             sound="anoisesrc=r=48000:d=1:seed=1")
        places = {}
        for name in ("a.mp4", "b.mkv"):
            splice(name)
            video, audio = packets("out.ts")
            places[name] = len(video), audio[7]["data_hash"], audio[7]["pts"] - video[0]["pts"]

        path = ["b.mkv" if i % 3 else "a.mp4" for i in range(101)]
        splice(*path)
        video, audio = packets("out.ts")
        self.assertEqual(set(steps([packet["pts"] for packet in audio])), {1920})
        frames, first_picture, errors_s = iter(audio), 0, []
        for name in path:
            picture_count, landmark, after_ticks = places[name]
            heard = next(frame for frame in frames if frame["data_hash"] == landmark)
            errors_s.append((heard["pts"] - video[first_picture]["pts"] - after_ticks) / 90000)
            first_picture += picture_count
        worst_frames = max(map(abs, errors_s)) / AUDIO_FRAME_S
        print(f"sound strays by at most {worst_frames:.2f} frames", file=sys.stderr)
        self.assertLessEqual(worst_frames, 1)

    def test_other_codecs_and_no_sound(self):
        names = ["mpeg2.ts", "mpeg4.mp4", "hevc.mp4", "silent.mp4"]
        for name in names:
            splice(name, name, output=f"{name}.out")
        found = checksums(*names, *[f"{name}.out" for name in names])
        self.assertEqual([source * 2 for source in found[:4]], found[4:])

    def test_the_clock_runs_through_a_still_picture(self):
        make(("still.mp4", USUAL), picture="testsrc2=s=64x48:r=1/2:d=8", sound="sine=d=8")
        splice("still.mp4", "still.mp4")
        check_transport(Path("out.ts").read_bytes())
        video, _ = packets("out.ts")
        self.assertEqual(steps(sorted(packet["pts"] for packet in video)), [180000] * 7)


class Cuts(unittest.TestCase):
    def test_cuts_move_to_key_frames_and_meet(self):
        names = ["plain.mp4", "fragments.mp4", "matroska.mkv", "late.m2ts", "wraps.ts"]
        notes = splice(*[(name, *cut) for name in names
                         for cut in [(1.4, 9), (0, 0.6), (0.6, 1.4)]])
        self.assertIn('yaml:1: portion "part": the start moved from 1.400 s to 1.500 s', notes)
        self.assertIn("end moved from 0.600 s to 0.500 s, the nearest key frame of wraps", notes)
        self.assertIn("the end moved from 9.000 s to 2.000 s, the end of plain.mp4", notes)
        joined, *sources = checksums("out.ts", *names)
        self.assertEqual(joined, sum((source[45:] + source[:45] for source in sources), []))

    def test_a_cut_on_key_frames_needs_no_note(self):
        self.assertEqual(splice(("matroska.mkv", 0.5, 1.5)), "")

    def test_an_open_gop_loses_only_what_straddles_the_cut(self):
        self.assertIn("open GOP", splice(("hevc.mp4", 1, 1.5), ("hevc.mp4", 0.5, 1)))
        self.assertIn("open GOP", splice(("open.mp4", 1, "inf"), output="tail.ts"))
        joined, source, tail, whole = checksums("out.ts", "hevc.mp4", "tail.ts", "open.mp4")
        self.assertEqual(tail, whole[30:])
        self.assertEqual(joined[:10], source[30:40])
        self.assertEqual(joined[joined.index(source[15]):][:10], source[15:25])

    def test_a_cut_past_the_end_is_refused(self):
        self.assertIn("only 2 s long", splice(("plain.mp4", 3, 4), status=2))


class Refusals(unittest.TestCase):
    def mend(self, message):
        """Runs the command that ends a message."""
        command = message.splitlines()[-1].strip()
        call("sh", "-c", command.replace("ffmpeg", "ffmpeg -v error -y", 1))

    def test_the_printed_command_mends_a_misfit(self):
        os.link("vp9.webm", "-it's a:$(true) %d.webm")
        for name in ("silent.mp4", "mpeg2.ts", "-it's a:$(true) %d.webm"):
            with self.subTest(name):
                message = splice("plain.mp4", name, status=2)
                self.assertRegex(message, "title.yaml:2: .*plain.mp4")
                self.assertIn(name, message)
                self.mend(message)
                splice("plain.mp4", f"{Path(name).stem}-mended.mp4")

    def test_the_printed_command_adds_key_frames(self):
        self.mend(splice(("one-key.mp4", 0.2, 0.7), status=2))
        self.assertEqual(splice(("one-key-mended.mp4", 0.2, 0.7)), "")

    def test_broken_files(self):
        for name in ("plain.mp4", "fast.mp4"):
            Path(f"half-{name}").write_bytes(Path(name).read_bytes()[:os.path.getsize(name) // 2])
        Path("third.mkv").write_bytes(Path("matroska.mkv").read_bytes()[:8000])
        Path("twice.ts").write_bytes(Path("swapped.ts").read_bytes() * 2)
        Path("empty.mp4").touch()
        Path("list.mp4").write_text("ffconcat version 1.0\nfile plain.mp4\n")
        os.mkfifo("pipe.mp4")
        for name, cause in [("half-plain.mp4", "not a complete"), ("half-fast.mp4", "truncated"),
                            ("third.mkv", "truncated"), ("twice.ts", "jump in its timestamps"),
                            ("empty.mp4", "is empty"), ("list.mp4", "not a complete"),
                            ("pipe.mp4", "not a regular file"), ("absent.mp4", "No such file")]:
            with self.subTest(name):
                self.assertRegex(splice(name, status=2), f"title.yaml:1: .*{name}.*{cause}")


if __name__ == "__main__":
    unittest.main()
