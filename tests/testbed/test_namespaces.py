"""Whole runs of the real programs behind the snooping bridge."""

import json
import os
import random
import signal
import unittest
from pathlib import Path

import broadcast
import samples


def title(**overrides):
    return broadcast.two_endings(0.5, **{"network": {"jitter": "400ms", "loss": "2%"}, **overrides})


class Namespaces(samples.TestCase):
    def test_two_senders_over_ipv6_with_awkward_names_and_a_file(self):
        first, second, *_ = samples.AWKWARD
        (self.directory / "file.bin").write_bytes(random.Random(1).randbytes(50_000))
        portions = {first: {"duration": 0.5}, second: {"data": "file.bin", "duration": 0.5}}
        clients = [{"name": name, "path": [first, second][:1 + i % 2], "capacity": 2 + i % 2}
                   for i, name in enumerate(samples.AWKWARD)]
        outcome = self.outcome(self.write_title(title(portions=portions, clients=clients)),
                               "--receivers=6", "--senders=2", "--ipv6", "--loss=1%",
                               "--link-factor=1.5", "--arrivals=0.5", cwd=self.directory)
        results = outcome.results
        self.assertEqual([results[key] for key in ("receivers", "stalled", "corrupt")], [6, 0, 0])
        self.assertEqual({len(run["path"]) for run in outcome.runs}, {1, 2})
        for run in outcome.runs:
            self.assertTrue(run["checked"] and run["measured_delay"] <= run["promised_delay"], run)
            self.assertIn(run["client"], samples.AWKWARD)
        self.assertEqual([link["within_capacity"] for link in results["links"]], [True] * 6)
        for sender in results["senders"]:
            self.assertAlmostEqual(sender["mean_bps"] / results["sender_wire_bps"], 0.5, delta=0.2)
        self.assertCountEqual([path.name for path in outcome.directory.iterdir()],
                              ["logs", "report.html", "results.csv", "results.json"])
        self.assertEqual(list(self.directory.rglob("made")), [])

    def test_a_bad_network_is_blamed_plainly(self):
        outcome = self.outcome(self.pack(title(network="lan")), "--receivers=2", "--loss=40%",
                               "--outage=300ms", "--outage-at=0", "--leave-latency=2s",
                               "--arrivals=0", status=3)
        self.assertEqual(outcome.results["corrupt"], 0)
        self.assertGreater(outcome.results["observed_loss"], 0.2)
        for words in ("The promise was broken: 2 of 2", "Packet loss was 40%, far over the 0.1%",
                      "An outage lasted 300 ms", "more than capacity allows"):
            self.assertIn(words, outcome.summary)
            self.assertIn(words, outcome.page.read_text())

    def start_long_run(self):
        output = self.path("results")
        as_a_user = ["unshare", "--map-user=1000", "--map-group=1000"]
        testbed = self.start(*as_a_user, broadcast.program("testbed"), "--receivers=2",
                             "--arrivals=0", "-o", output,
                             self.write_title(broadcast.two_endings(20.0, bitrate="100k")))
        for number in (1, 2):
            broadcast.wait_until((output / f"logs/viewing-{number}.stats.jsonl").exists, "viewings")
        self.assertEqual(len(samples.processes_in(output)), 4)
        return testbed, output

    def test_ctrl_c_keeps_the_results_and_leaves_nothing_running(self):
        testbed, output = self.start_long_run()
        self.assertEqual(testbed.stop(signal.SIGINT), 1)
        self.assertIn("The run was interrupted", testbed.stdout)
        self.assertTrue(json.loads((output / "results.json").read_text())["interrupted"])
        self.assertEqual(samples.processes_in(output), [])

    def test_being_killed_leaves_nothing_running(self):
        testbed, output = self.start_long_run()
        testbed.stop(signal.SIGKILL)
        broadcast.wait_until(lambda: not samples.processes_in(output), "the programs to end", 10)

    def test_a_sender_that_dies_ends_the_run(self):
        testbed, output = self.start_long_run()
        sender, = (pid for pid in samples.processes_in(output)
                   if Path(f"/proc/{pid}/comm").read_text() == "branchcast-send\n")
        os.kill(sender, signal.SIGKILL)
        testbed.wait(status=1)
        self.assertIn("Host sender-1 failed", testbed.stdout)
        self.assertEqual(samples.processes_in(output), [])

    def test_bad_input_is_refused_before_anything_runs(self):
        self.assert_refused("ideal", self.write_title(title(network="ideal")), "--receivers=1")
        self.assert_refused("at most 1,023 hosts", self.write_title(title()), "--receivers=1023")


if __name__ == "__main__":
    unittest.main()
