"""branchcast-recv: choosing while watching."""

import os
import subprocess
import time
import unittest

import broadcast
import viewing

STORY = {
    "title": "Story",
    "server": {"channels": 10, "channel_rate": 4},
    "bitrate": "200k",
    "network": {"jitter": "100ms"},
    "choice": "at-branch",
    "start": "hall",
    "portions": {
        "hall": {"duration": 1.2, "next": {"door": 3, "loop": 2, "hatch": 1}, "choose_by": 0.2},
        "loop": {"duration": 0.8, "next": ["hall"]},
        "door": {"duration": 0.4},
        "hatch": {"duration": 0.4},
    },
    "clients": [{"name": "viewer", "capacity": 3}],
}


class Choices(viewing.TestCase):
    def test_scripts(self):
        package, script = self.on_air(STORY), self.path("script")
        script.write_bytes(b"\xef\xbb\xbfloop \r\n\r\nhatch")
        round_trip = ["hall", "loop", "hall", "hatch"]
        cases = [
            ([], ["hall", "door"], ""),
            (["--choices", "loop,hatch"], round_trip, ""),
            (["--choices-from", script], round_trip, ""),
            (["--choices", "!door,!hatch,!door,!loop"], round_trip, ""),
            (["--choices", "!door,*,3"], round_trip, ""),
            (["--choices", "hatch", "--choose-before", 0.4], ["hall", "hatch"], ""),
            (["--choices", "hall"], ["hall", "door"], '"hall" was not taken'),
            (["--choices", "hatch,door"], ["hall", "hatch"], "ended before answer 2"),
        ]
        receivers = [self.receive(package, *args) for args, _, _ in cases]
        for receiver, (args, path, message) in zip(receivers, cases):
            with self.subTest(args=args):
                self.assert_intact(receiver, STORY, path)
                self.assertIn(message, receiver.stderr)
                self.assertEqual("not taken" in receiver.stderr, "not taken" in message)

    def test_a_misspelt_script_is_refused_before_it_plays(self):
        self.on_air(STORY)
        done = broadcast.run("recv", self.sender.link, "--choices", "loop,!hach", status=2)
        self.assertRegex(done.stderr, 'answer 2 .*did you mean "hatch"')

    def test_typed_answers_may_be_wrong_or_late(self):
        package = self.on_air(STORY)
        typing = {"stdin": subprocess.PIPE, "bufsize": 0}
        prompt, late = (self.receive(package, "--choices-from", "-", **typing) for _ in range(2))
        fifo = self.path("fifo")
        os.mkfifo(fifo)
        remote = self.receive(package, "--choices-from", fifo)
        remote.wait_for("choice 1")
        for line in "!door\n", "!loop\n":
            fifo.write_text(line)
            time.sleep(0.05)
        prompt.wait_for("choice 1")
        prompt.popen.stdin.write(b"x" * 5000 + b"\nwindow\n hatch\r\n")
        late.wait_for('next is "door"')
        late.popen.stdin.write(b"hatch\n")
        self.assert_intact(remote, STORY, ["hall", "hatch"])
        self.assert_intact(prompt, STORY, ["hall", "hatch"])
        self.assertEqual(prompt.stderr.count("was not taken"), 2)
        self.assert_intact(late, STORY, ["hall", "door"])
        self.assertIn('"hatch" was not taken', late.stderr)

    def test_a_seed_repeats_a_walk(self):
        package = self.on_air(STORY)
        receivers = [self.receive(package, "--random-walk", "--seed", seed, "--duration", 1.5)
                     for seed in [1, 2, 3, 4, 5] * 2]
        steps = [receiver.finish(None)["path"][1] for receiver in receivers]
        self.assertEqual(steps[:5], steps[5:])
        self.assertGreater(len(set(steps)), 1)

    def test_deferred_choice(self):
        title = broadcast.two_endings(0.6, choice="deferred")
        title["clients"][1]["capacity"] = 2
        title["clients"].append({"name": "hasty", "path": ["opening"], "capacity": 2})
        package = self.on_air(title)
        turns, ends = (self.receive(package, "--choices", answer) for answer in ("sad", "."))
        self.assert_intact(turns, title, viewing.SAD)
        self.assert_intact(ends, title, ["opening"])


if __name__ == "__main__":
    unittest.main()
