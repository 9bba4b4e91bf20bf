"""branchcast-recv: what it takes, what it writes and how it ends."""

import hashlib
import json
import os
import pty
import signal
import subprocess
import time
import unittest

import broadcast
import viewing
from viewing import GENEROUS, HAPPY, SAD, TITLE


class Viewing(viewing.TestCase):
    def test_plays_from_a_plan_a_folder_a_link_and_a_saved_link(self):
        package = self.on_air({**TITLE, "network": GENEROUS})
        saved = self.path("link")
        saved.write_text(f"\ufeff{self.sender.link}\r\n")
        backwards = ["sad", "opening", "sad"]
        viewings = [
            (self.receive(package / "plan.bcp", "--client", "realist"), SAD, 3),
            (self.receive(package), HAPPY, 2),
            (self.receive(self.sender.link, "--client", "optimist"), HAPPY, 2),
            (self.receive(saved, "--path", "sad, opening,sad", "--capacity", 1), backwards, 1),
        ]
        for receiver, path, capacity in viewings:
            report = self.assert_intact(receiver, path=path, status=0)
            self.assertEqual(report["sha256"], hashlib.sha256(receiver.output).hexdigest())
            self.assertLessEqual(report["max_joined"], capacity)
            self.assertLess(report["ideal_delay"], report["promised_delay"])
            self.assertLessEqual(report["measured_delay"], report["promised_delay"])
            self.assertGreaterEqual(report["started_after"], report["promised_delay"] - 1e-6)
            self.assertEqual(report["plan_fetch_time"] == 0, str(package) in receiver.argv[1])
            for segment in report["segments"]:
                self.assertLess(segment["joined"], segment["ready"])
                self.assertLessEqual(segment["ready"], segment["deadline"])
            self.assertIn("loopback", receiver.stderr)
            self.assertIn("test pattern checked", receiver.stdout)

    def test_statistics_show_playback_pace(self):
        receiver = self.watch(self.on_air())
        self.assert_intact(receiver)
        samples = viewing.samples(receiver.stats_path)
        playing = [sample for sample in samples if sample["phase"] == "playing"]
        self.assertGreater(len(playing), 3)
        for sample in playing:
            self.assertLessEqual(sample["delivered_bytes"], (sample["position"] + 0.1) * 100_000)
        self.assertEqual(samples[-1]["phase"], "ended")

    def test_a_terminal_gets_a_status_line_but_no_media(self):
        package = self.on_air()
        terminal, device = pty.openpty()
        self.addCleanup(os.close, terminal)
        self.addCleanup(os.close, device)
        refused = self.receive(package, "--output", "-", stdout=device)
        refused.wait(2)
        self.assertIn("terminal", refused.stderr)
        environment = {**os.environ, "TERM": "vt100"}
        self.assert_intact(self.receive(package, stderr=device, env=environment))
        self.assertRegex(os.read(terminal, 65536).decode(), r"\rplaying [^\n]* joined")

    def test_a_reader_that_pauses_loses_nothing(self):
        receiver = self.watch(self.on_air({**TITLE, "network": GENEROUS}), "--output", "-",
                              stdout=subprocess.PIPE)
        self.until(receiver, lambda sample: sample["delivered_bytes"] >= 30_000)
        time.sleep(1.2)
        self.assertLess(viewing.samples(receiver.stats_path)[-1]["delivered_bytes"], 100_000)
        self.assertTrue(receiver.popen.stdout.read() == broadcast.expected_stream(TITLE, HAPPY))
        self.assertEqual(receiver.finish()["stalls"], 0)


class Endings(viewing.TestCase):
    def test_signals_and_a_closed_pipe_leave_a_report(self):
        package = self.on_air(broadcast.two_endings(20, bitrate="2M", server={
            "channels": 8, "channel_rate": 3}))
        playing = self.watch(package)
        blocked = self.watch(package, "--output", "-", stdout=subprocess.PIPE)
        piped = self.receive(package, "--output", "-", stdout=subprocess.PIPE)
        brief = self.receive(package, "--duration", "200ms")

        piped.popen.stdout.read(100)
        piped.popen.stdout.close()
        self.assertIn("closed the pipe", piped.finish(0)["error"])
        self.assertTrue(brief.finish()["finished"])
        self.assertGreater(len(brief.output), 25_000)

        self.until(blocked, lambda sample: sample["delivered_bytes"] >= 30_000)
        time.sleep(0.4)
        for receiver, number in (playing, signal.SIGINT), (blocked, signal.SIGTERM):
            receiver.send_signal(number)
            report = receiver.finish(1, timeout_s=5)
            self.assertEqual((report["finished"], report["error"]), (False, "interrupted"))
        self.assertEqual(playing.finish(1)["sha256"], hashlib.sha256(playing.output).hexdigest())

    def test_a_viewing_that_never_starts_leaves_the_old_output(self):
        output = self.path("output")
        output.write_text("precious")
        receiver = self.watch(f"branchcast://{viewing.GROUP}:5000/{'0' * 64}", "--output", output)
        self.until(receiver, lambda sample: sample["phase"] == "fetching")
        receiver.send_signal(signal.SIGINT)
        self.assertIsNone(receiver.finish(1)["promised_delay"])
        self.assertEqual(output.read_text(), "precious")
        self.assertEqual(list(self.directory.glob(".*")), [])

    def test_a_full_disk_is_an_error(self):
        package, small = self.on_air(), self.path("small")
        small.mkdir()
        broadcast.Host().call("mount", "-t", "tmpfs", "-o", "size=16k", "none", small)
        self.addCleanup(broadcast.Host().call, "umount", "--lazy", small)
        for receiver, place in [(self.receive(package, "--spool", small), "spool"),
                                (self.receive(package, "--output", "/dev/full"), "/dev/full")]:
            self.assertIn("No space left", receiver.finish(1)["error"])
            self.assertIn(place, receiver.stderr)


class BadInput(viewing.TestCase):
    def test_is_refused_with_its_cause(self):
        package = self.package(TITLE)
        plan = (package / "plan.bcp").read_bytes()
        cut, altered, empty = self.path("cut"), self.path("altered"), self.path("empty")
        cut.write_bytes(plan[:-9])
        altered.write_bytes(plan.replace(b"happy", b"hippy"))
        empty.touch()
        for args, message in [
            ([package, "--client", "optimst"], 'did you mean "optimist"'),
            ([package, "--path", "opening,hapy", "--capacity", 2], 'did you mean "happy"'),
            (["https://example.invalid/show/plan.bcp"], "--origin"),
            ([self.write_title(viewing.TITLE)], "pack it with branchcast-pack"),
            ([package, "--path", "opening,,sad", "--capacity", 2], "is empty"),
            ([package, "--path", "opening"], "--capacity"),
            ([package, "--path", "opening", "--client", "realist"], "not both"),
            ([package, "--capacity", 0], "--capacity"),
            ([package, "--interface", "eth9"], "eth9"),
            ([package, "--source", "nowhere"], "nowhere"),
            ([package, "--random-walk"], "no choices"),
            ([package, "--output", "-", "--report", "-"], "standard output"),
            ([package / "plan.bcp", "--output", package / "plan.bcp"], "written over"),
            ([package, "--output", package / "plan.bcp"], "written over"),
            ([cut], str(cut)),
            ([altered], str(altered)),
            ([empty], str(empty)),
            ([self.directory], "plan.bcp"),
            (["branchcast://239.1.1.1:5000/abc"], "digest"),
        ]:
            with self.subTest(args=args):
                self.assertIn(message, broadcast.run("recv", *args, status=2).stderr)

    def test_places_that_cannot_be_written_fail_at_once(self):
        package, missing = self.package(TITLE), self.directory / "missing" / "file"
        for option in "--report", "--output", "--stats", "--spool":
            done = broadcast.run("recv", package, option, missing, status=1, timeout_s=10)
            self.assertIn(str(missing), done.stderr)

    def test_a_report_on_standard_output_is_all_that_is_there(self):
        done = broadcast.run("recv", self.package(), "--report", "-", "--timeout", 0.2, status=1)
        self.assertFalse(json.loads(done.stdout)["finished"])

    def test_without_the_right_key_nothing_is_written(self):
        key, wrong, out = self.path("key"), self.path("key"), self.path("out")
        package = self.pack(viewing.TITLE, "--key-file", key)
        self.pack(viewing.TITLE, "--key-file", wrong)
        link = self.send(package).link
        out.mkdir()
        right = self.receive(link, "--key-file", key)
        files = ["--report", out / "report", "--resume", out / "saved"]
        for location in package, link:
            for args in [], ["--key-file", wrong], ["--key-file", out / "absent"]:
                said = broadcast.run("recv", location, *args, *files, "--output", out / "stream",
                                     "--stats", out / "stats", status=2).stderr
                self.assertRegex(said, "key|absent")
        broadcast.run("play", link, "--mpv", "vo=null", *files, status=2)
        self.assertEqual(list(out.iterdir()), [])
        self.assertIn("written over", broadcast.run("recv", link, "--key-file", key,
                                                    "--output", key, status=2).stderr)
        report = self.assert_intact(right)
        self.assertIn(report["plan_digest"], link)
        self.assertGreater(report["multicast_bytes"], report["bytes"])
        self.assertEqual((report["unicast_bytes"], report["unicast_requests"]), (0, 0))
        self.assertGreater(report["socket_buffer_bytes"], 0)


if __name__ == "__main__":
    unittest.main()
