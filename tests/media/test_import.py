"""Files that need no conversion, as people have them, copied and joined into one stream."""

import os
import sys
import tempfile
import unittest
from math import inf
from pathlib import Path

from footage import AAC, AUDIO_FRAME_S, H264, call, check_transport, checksums, make, packets, steps
from viewing import durations, facts, splice

USUAL = f"{H264} {AAC}"
FILES = {
    "plain.mp4": USUAL,
    "fast.mp4": f"{USUAL} -vf hue=h=30 -movflags faststart -maxrate 400k -bufsize 400k "
                "-nal-hrd vbr",
    "fragments.mp4": f"{USUAL} -vf hue=h=60 -movflags frag_keyframe+delay_moov",
    "matroska.mkv": f"{USUAL} -vf hue=h=90",
    "baseline.mkv": f"{USUAL} -vf hue=h=120 -profile:v baseline",
    "late.m2ts": f"{USUAL} -vf hue=h=150 -output_ts_offset 5000 -mpegts_m2ts_mode 0",
    "wide.m2ts": f"{USUAL} -vf hue=h=180",
    "swapped.ts": f"{USUAL} -vf hue=h=210 -map 1 -map 0 -mpegts_start_pid 0x333",
    "wraps.ts": f"{USUAL} -vf hue=h=240 -output_ts_offset 95441.5",
    "misnamed.mp4": f"{USUAL} -vf hue=h=270 -f matroska",
    "short-sound.ts": f"{USUAL} -vf hue=h=300 -af atrim=0.3:1.2",
    "silent.mp4": f"{H264} -an",
    "open.mp4": f"{USUAL} -x264-params open-gop=1:b-adapt=0",
    "intra.mp4": f"{USUAL} -g 1",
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


def copy(*portions, **options):
    return splice(*portions, convert="never", **options)


class Joins(unittest.TestCase):
    def test_mixed_containers_become_one_clean_stream(self):
        stream = bytearray(Path("wide.m2ts").read_bytes())
        self.assertEqual(stream[4:400:192], b"GGG")
        stream[0:1920:192] = b"G" * 10
        Path("prefixed.m2ts").write_bytes(stream)

        self.assertEqual(copy(*MIXED, "prefixed.m2ts"), "")
        self.assertEqual(check_transport(Path("out.ts").read_bytes()), {0, 0x1000, 0x100, 0x101})
        joined, *sources = checksums("out.ts", *MIXED)
        self.assertEqual(joined, sum(sources, []) + sources[MIXED.index("wide.m2ts")])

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
            copy(name)
            video, audio = packets("out.ts")
            places[name] = len(video), audio[7]["data_hash"], audio[7]["pts"] - video[0]["pts"]

        path = ["b.mkv" if i % 3 else "a.mp4" for i in range(101)]
        copy(*path)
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

    def test_other_codecs(self):
        names = ["mpeg2.ts", "mpeg4.mp4", "hevc.mp4"]
        for name in names:
            copy(name, name, output=f"{name}.out")
        found = checksums(*names, *[f"{name}.out" for name in names])
        self.assertEqual([source * 2 for source in found[:3]], found[3:])

    def test_the_clock_and_the_tables_run_through_a_slide_show(self):
        make(("slides.mp4", f"{H264} -an"), picture="testsrc2=s=64x48:r=1/2:d=8")
        copy("slides.mp4", "slides.mp4")
        check_transport(Path("out.ts").read_bytes())
        video, _ = packets("out.ts")
        self.assertEqual(steps(sorted(packet["pts"] for packet in video)), [180000] * 7)

    def test_every_frame_of_wobbling_sound_is_kept(self):
        make(("noise.mp4", USUAL), sound="anoisesrc=r=48000:d=2:seed=1")
        call("ffmpeg", "-v", "error", "-i", "noise.mp4", "-c", "copy", "-bsf:a",
             "setts=ts=TS+(random(0)-0.5)*864", "wobble.mp4")
        heard = []
        for name in ("noise.mp4", "wobble.mp4"):
            copy(name)
            heard.append([frame["data_hash"] for frame in packets("out.ts")[1]])
        self.assertIn(",".join(heard[0][1:-1]), ",".join(heard[1]))

    def test_sound_before_and_after_the_picture_lengthens_the_portion(self):
        make(("outlasts.mp4", f"{USUAL} -vf trim=0:0.5"),
             ("leads.mkv", f"{USUAL} -vf trim=1 -fps_mode passthrough"))
        copy("outlasts.mp4", "leads.mkv", ("outlasts.mp4", 0, 1.25))
        for duration_s, wanted_s in zip(durations(), (2, 2, 1.25)):
            self.assertAlmostEqual(duration_s, wanted_s, delta=2 * AUDIO_FRAME_S)
        check_transport(Path("out.ts").read_bytes())
        video, audio = packets("out.ts")
        times_s = sorted((packet["pts"] - video[0]["pts"]) / 90000 for packet in video)
        self.assertEqual(len(times_s), 60)
        self.assertAlmostEqual(times_s[15], 3, delta=2 * AUDIO_FRAME_S)
        self.assertAlmostEqual(len(audio) * AUDIO_FRAME_S, sum(durations()), delta=AUDIO_FRAME_S)

    def test_shape_and_colour_move_from_the_container_into_the_stream(self):
        call("ffmpeg", "-v", "error", "-i", "plain.mp4", "-c", "copy", "-aspect", "16:9",
             "-color_primaries", "bt2020", "-color_trc", "smpte2084", "-colorspace", "bt2020nc",
             "tagged.mkv")
        copy("tagged.mkv")
        self.assertRegex(call("ffprobe", "-v", "error", "-show_streams", "out.ts").decode(),
                         "(?s)display_aspect_ratio=16:9.*bt2020nc.*smpte2084.*primaries=bt2020")
        copied, source = checksums("out.ts", "plain.mp4")
        self.assertEqual(copied, source)


class Cuts(unittest.TestCase):
    def test_cuts_on_key_frames_are_copied_and_meet(self):
        names = ["plain.mp4", "fragments.mp4", "matroska.mkv", "late.m2ts", "wraps.ts"]
        notes = copy(*[(name, *cut) for name in names for cut in [(1.5, 9), (0, 0.5), (0.49, 1.5)]])
        self.assertIn('title.json:2: portion "p0": the end moved from 9.000 s to 2.000 s', notes)
        self.assertEqual(len(notes.splitlines()), len(names))
        joined, *sources = checksums("out.ts", *names)
        self.assertEqual(joined, sum((source[45:] + source[:45] for source in sources), []))

    def test_an_end_needs_no_key_frame_and_hevc_needs_no_closed_gop(self):
        copy(("baseline.mkv", 0.5, 0.7), ("baseline.mkv", 0, 0.1), output="short.ts")
        copy("hevc.mp4", ("hevc.mp4", 1, inf))
        short, baseline, joined, hevc = checksums("short.ts", "baseline.mkv", "out.ts", "hevc.mp4")
        self.assertEqual(short, baseline[15:21] + baseline[:3])
        self.assertEqual(joined, hevc + hevc[30:])

    def test_a_cut_past_the_end_is_refused(self):
        self.assertIn("only 2 s long", copy(("plain.mp4", 3, 4), status=2))

    def test_a_decoder_can_start_at_a_listed_key_frame(self):
        names = ["swapped.ts", "open.mp4", "intra.mp4", "hevc.mp4", "mpeg2.ts", "mpeg4.mp4"]
        for name in names:
            copy(name, name, output=f"{name}.out", options=["--seek", 1.2])
            self.assertEqual(facts()["portions"][0]["keys"], [0, 0.5, 1, 1.5], name)
            stream = Path(f"{name}.out").read_bytes()
            self.assertEqual(stream[:3], b"\x47\x40\x00")
            check_transport(stream)
        found = checksums(*names, *[f"{name}.out" for name in names], warnings="mmco: unref")
        self.assertEqual([source[30:] + source for source in found[:6]], found[6:])


class BadFiles(unittest.TestCase):
    def test_a_file_that_stops_short_is_used_with_a_note(self):
        for name, size_bytes in [("matroska.mkv", 12000), ("swapped.ts", 20000),
                                 ("swapped.ts", self.mid_picture("swapped.ts"))]:
            with self.subTest(name, size_bytes=size_bytes):
                Path("part").write_bytes(Path(name).read_bytes()[:size_bytes])
                self.assertRegex(copy("part"), r"part stops short.* m?s( of its 2.* s)? is there")
                self.assertLess(durations()[0], 1.8)
                part, whole = checksums("out.ts", name)
                self.assertEqual(part[:-3], whole[:len(part) - 3])

    @staticmethod
    def mid_picture(name):
        """A whole number of packets that ends inside the third key frame."""
        listing = call("ffprobe", "-v", "error", "-select_streams", "v", "-of", "csv=p=0",
                       "-show_entries", "packet=pos,flags", name).decode().split()
        return [int(line.split(",")[0]) for line in listing if ",K" in line][2] + 2 * 188

    def test_what_no_decoder_can_read_is_refused(self):
        for name in ("plain.mp4", "fast.mp4"):
            Path(f"half-{name}").write_bytes(Path(name).read_bytes()[:os.path.getsize(name) // 2])
        whole = Path("fast.mp4").read_bytes()
        media_at = whole.index(b"mdat") + 4
        Path("zeros.mp4").write_bytes(whole[:media_at] + bytes(len(whole) - media_at))
        Path("list.mp4").write_text("ffconcat version 1.0\nfile plain.mp4\n")
        Path("text.png").write_text("not a picture\n")
        for name, cause in [("half-plain.mp4", "not a complete"), ("half-fast.mp4", "truncated"),
                            ("zeros.mp4", "none of its picture"), ("list.mp4", "not a complete"),
                            ("text.png", "none of its picture")]:
            with self.subTest(name):
                self.assertRegex(splice(name, status=2), f"title.json:2: .*{name}.*{cause}")
        self.assertFalse(Path("cache").exists())


if __name__ == "__main__":
    unittest.main()
