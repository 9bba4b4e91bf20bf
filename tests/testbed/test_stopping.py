"""However a run in namespaces is cut short, nothing of it is left running."""

import json
import os
import signal
import unittest
from pathlib import Path

import broadcast
import samples


class Stopping(samples.TestCase):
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


if __name__ == "__main__":
    unittest.main()
