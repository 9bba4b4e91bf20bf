"""Video from files to a decoder, through the real commands and sockets."""

import ctypes
import json
import subprocess
import unittest

import broadcast
from footage import AAC, H264, check_transport, checksums, make, packets


class Track(ctypes.Structure):
    _fields_ = [("kind", ctypes.c_int), ("pid", ctypes.c_uint32), ("language", ctypes.c_char_p),
                ("name", ctypes.c_char_p), ("codec", ctypes.c_char_p)]


class Cue(ctypes.Structure):
    _fields_ = [("track", ctypes.c_size_t), ("start_s", ctypes.c_double),
                ("end_s", ctypes.c_double), ("text", ctypes.c_char * 1024)]


class Broadcasts(broadcast.TestCase):
    def test_every_path_of_mixed_containers_decodes_and_plays(self):
        files = {name: self.directory / name for name in ("a.mp4", "b.mkv", "c.m2ts", "d.ts")}
        make(*[(path, f"{H264} {AAC} -t 1 -vf hue=h={90 * i}")
               for i, path in enumerate(files.values())])
        paths = [["a.mp4", "b.mkv", "d.ts"], ["a.mp4", "c.m2ts", "d.ts"], ["d.ts", "a.mp4", "d.ts"]]
        title = self.write_title({
            "server": {"channels": 10, "channel_rate": 2},
            "network": {"jitter": "300ms"},
            "portions": {name: {"media": name} for name in files},
            "clients": [{"name": f"c{i}", "path": path, "capacity": 2}
                        for i, path in enumerate(paths)]})
        link = self.send(self.pack(title)).link
        receivers = [self.receive(link, "--client", f"c{i}") for i in range(len(paths))]
        players = [self.pipe(link, argv) for argv in (
            ["mpv", "--no-config", "--vo=null", "--ao=null", "--msg-level=all=error", "-"],
            ["ffplay", "-v", "warning", "-autoexit", "-nodisp", "-"])]

        planned = json.loads(broadcast.run("plan", title, "--json").stdout)
        for receiver, client in zip(receivers, planned["clients"]):
            self.assertEqual(receiver.finish()["promised_delay"], client["delay"])
            check_transport(receiver.output)
        found = checksums(*[receiver.output_path for receiver in receivers], *files.values())
        sources = dict(zip(files, found[len(paths):]))
        for path, seen in zip(paths, found):
            self.assertEqual(seen, [checksum for name in path for checksum in sources[name]])
        for receiver, player in players:
            self.assertTrue(receiver.finish()["finished"])
            player.wait()
            self.assertEqual((player.stdout + player.stderr).strip(), "")

    def test_the_library_lists_tracks_and_delivers_cues(self):
        make((self.directory / "film.mkv", f"{H264} {AAC} -t 0.5 -map 0 -map 1 -map 1 "
                                           "-metadata:s:a:1 language=deu"))
        text = "\n".join(["Grüße"] * 50)  # several transport packets
        (self.directory / "film.srt").write_text(f"1\n00:00:00,100 --> 00:00:00,400\n{text}\n")
        link = self.send(self.pack({
            "server": {"channels": 4, "channel_rate": 2},
            "portions": {"film": {"media": "film.mkv", "subtitles": {"de": "film.srt"}}},
            "clients": [{"name": "viewer", "path": ["film", "film"], "capacity": 2}]})).link

        library = ctypes.CDLL(broadcast.BIN.parent / "lib" / "libbranchcast-receiver.so")
        size, pointer = ctypes.c_size_t, ctypes.byref
        receiver, track, cue = ctypes.c_void_p(), Track(), Cue()
        self.assertEqual(library.bc_receiver_open(link.encode(), None, pointer(receiver), None), 0)
        self.addCleanup(library.bc_receiver_close, receiver)
        buffer, tracks, cues = ctypes.create_string_buffer(4096), [], []
        while library.bc_receiver_read(receiver, buffer, size(len(buffer)), pointer(size())) == 0:
            while not library.bc_receiver_next_cue(receiver, pointer(cue),
                                                   size(ctypes.sizeof(cue))):
                cues.append((cue.track, round(cue.start_s, 3), cue.text.decode()))
        while not library.bc_receiver_track(receiver, size(len(tracks)), pointer(track),
                                            size(ctypes.sizeof(track))):
            tracks.append((track.kind, track.pid, track.language, track.codec))
        self.assertEqual(tracks, [(0, 0x100, b"", b"h264"), (1, 0x101, b"", b"aac"),
                                  (1, 0x102, b"deu", b"aac"), (2, 0x120, b"de", b"text")])
        self.assertEqual(cues, [(3, 0.1, text), (3, 0.6, text)])

    def pipe(self, link, argv):
        receiver = self.receive(link, "--output", "-", stdout=subprocess.PIPE)
        player = self.start("env", "SDL_AUDIODRIVER=dummy", *argv, stdin=receiver.popen.stdout)
        return receiver, player

    def test_the_promise_follows_a_tenfold_swing(self):
        action = "noise=alls=60:allf=t"
        make((self.directory / "late.mp4", f"{H264} {AAC} -vf {action}:enable='gte(t,2)'"),
             (self.directory / "early.mp4", f"{H264} {AAC} -vf {action}:enable='lt(t,2)'"),
             picture="color=gray:s=128x96:r=30:d=4", sound="sine=r=48000:d=4")
        promises = {}
        for name in ("late", "early"):
            package = self.pack({
                "server": {"channels": 3, "channel_rate": 0.4},
                "portions": {"film": {"media": f"{name}.mp4"}},
                "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]})
            result = json.loads(broadcast.run("sim", package, "--receivers", 50, "--json").stdout)
            self.assertEqual((result["stalled"], result["corrupt"]), (0, 0))
            promises[name] = result["runs"][0]["promised_delay"]
            shares = [run["measured_delay"] / run["promised_delay"] for run in result["runs"]]
            self.assertGreaterEqual(min(shares), 0.85)

        # The same mean rate needs a longer wait when the action comes first.
        self.assertGreater(promises["early"], 1.3 * promises["late"])
        sizes = [int(packet["size"]) for packet in packets(self.directory / "late.mp4")[0]]
        self.assertGreater(sum(sizes[60:]), 10 * sum(sizes[:60]))


if __name__ == "__main__":
    unittest.main()
