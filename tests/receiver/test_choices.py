"""branchcast-recv: choosing while watching."""

import copy
import os
import pty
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

WORDED = copy.deepcopy(STORY)
WORDED["portions"]["hall"].update(prompt="Куда теперь?", default="hatch", wait=True,
                                  labels={"loop": "Round again, 再来一次" + " and again" * 9})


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

    def test_words_a_default_and_a_wait(self):
        package, label = self.on_air(WORDED), WORDED["portions"]["hall"]["labels"]["loop"]
        typing = {"stdin": subprocess.PIPE, "bufsize": 0}
        slow = self.watch(package, "--choices-from", "-", **typing)
        unasked, ended = self.receive(package), self.receive(package, "--choices-from", "-")
        labelled = self.receive(package, "--choices", label.replace(",", "\\,"))
        self.until(slow, lambda sample: sample["phase"] == "paused")
        for receiver in unasked, ended:
            self.assert_intact(receiver, WORDED, ["hall", "hatch"])
        self.assert_intact(labelled, WORDED, ["hall", "loop", "hall", "hatch"])
        self.assertEqual(slow.output, broadcast.expected_stream(WORDED, ["hall"]))
        slow.popen.stdin.write(b"door\n")
        self.assert_intact(slow, WORDED, ["hall", "door"])
        self.assertIn("choice 1: Куда теперь?", slow.stderr)
        self.assertIn(f"2  loop: {label}\n", slow.stderr)

    def test_a_name_wins_over_a_number(self):
        title = {**STORY, "start": "a", "portions": {
            "a": {"duration": 0.5, "next": ["2", "1"]},
            "1": {"duration": 0.2}, "2": {"duration": 0.2}}}
        package = self.on_air(title)
        named, placed = (self.receive(package, "--choices", answer) for answer in ("2", "#2"))
        self.assert_intact(named, title, ["a", "2"])
        self.assert_intact(placed, title, ["a", "1"])

    def test_a_line_typed_twice_answers_one_choice(self):
        keyboard, terminal = pty.openpty()
        for end in keyboard, terminal:
            self.addCleanup(os.close, end)
        receiver = self.receive(self.on_air(STORY), "--choices-from", "-", stdin=terminal)
        receiver.wait_for("choice 1")
        os.write(keyboard, b"2\n2\n")
        self.assert_intact(receiver, STORY, ["hall", "loop", "hall", "door"])
        self.assertIn('"2" was not taken', receiver.stderr)

    def test_a_choice_waits_for_a_reader_who_has_paused(self):
        receiver = self.watch(self.on_air(STORY), "--choices-from", "-", "--output", "-", bufsize=0,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        first = receiver.popen.stdout.read(1)
        self.until(receiver, lambda sample: sample["phase"] == "paused")
        time.sleep(STORY["portions"]["hall"]["duration"])
        receiver.popen.stdin.write(b"hatch\n")
        self.assertTrue(first + receiver.popen.stdout.readall() ==
                        broadcast.expected_stream(STORY, ["hall", "hatch"]))

    def test_a_seek_follows_the_script_and_a_saved_viewing_keeps_its_choices(self):
        package, saved = self.on_air(STORY), self.path("saved")
        whole = broadcast.expected_stream(STORY, ["hall", "loop", "hall", "hatch"])
        seeker = self.receive(package, "--choices", "loop,hatch", "--seek", 3.25)
        first = self.receive(package, "--choices", "loop,hatch", "--duration", 1.5,
                             "--resume", saved)
        self.assertEqual(seeker.finish()["start_position"], 3.25)
        self.assertTrue(seeker.output == whole[round(3.25 * 200e3 / 8):])
        first.finish()
        second = self.receive(package, "--resume", saved)
        self.assertAlmostEqual(second.finish()["start_position"], 1.5, delta=0.3)
        self.assertTrue(whole.endswith(second.output), second.stderr)
        self.assertGreaterEqual(len(first.output) + len(second.output), len(whole))
        self.assertFalse(saved.exists())

    def test_a_seed_repeats_a_walk(self):
        package = self.on_air(STORY)
        receivers = [self.receive(package, "--random-walk", "--seed", seed, "--duration", 1.5)
                     for seed in [1, 2, 3, 4, 5] * 2]
        steps = [receiver.finish()["path"][1] for receiver in receivers]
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
