"""Whole runs of the real programs behind the snooping bridge."""

import json
import random
import unittest

import broadcast
import samples


def title(**overrides):
    return broadcast.two_endings(0.5, **{"network": {"jitter": "1s", "loss": "2%"}, **overrides})


class Namespaces(samples.TestCase):
    def test_two_senders_over_ipv6_with_awkward_names_and_a_file(self):
        first, second, *_ = samples.AWKWARD
        (self.directory / "file.bin").write_bytes(random.Random(1).randbytes(50_000))
        portions = {first: {"duration": 0.5}, second: {"data": "file.bin", "duration": 0.5}}
        clients = [{"name": name, "path": [first, second][:1 + i % 2], "capacity": 2 + i % 2}
                   for i, name in enumerate(samples.AWKWARD)]
        outcome = self.outcome(self.write_title(title(portions=portions, clients=clients)),
                               "--receivers=6", "--senders=2", "--ipv6", "--loss=1%",
                               "--link-factor=1.5", "--arrivals=0.5", cwd=self.directory,
                               status=None)
        results = outcome.results
        self.assertEqual([results[key] for key in ("receivers", "failed", "corrupt")], [6, 0, 0])
        self.assert_held_unless_the_machine_was_late(outcome)
        self.assertEqual({len(run["path"]) for run in outcome.runs}, {1, 2})
        for run in outcome.runs:
            self.assertTrue(run["checked"], run)
            self.assertIn(run["client"], samples.AWKWARD)
        self.assertEqual([link["within_capacity"] for link in results["links"]], [True] * 6)
        self.assertAlmostEqual(results["simulated_delay"], 0.15, delta=0.15)
        self.assertEqual({run["plan_digest"] for run in outcome.runs}, {results["plan_digest"]})
        for sender in results["senders"]:
            self.assertAlmostEqual(sender["mean_bps"] / results["sender_wire_bps"], 0.5, delta=0.2)
        self.assertCountEqual([path.name for path in outcome.directory.iterdir()],
                              ["figures", "logs", "report.html", "results.csv", "results.json"])
        self.assertEqual(list(self.directory.rglob("made")), [])

    def test_a_title_that_looks_ahead_keeps_its_promise(self):
        """A lane holds 27 groups, which is more than Linux lets one socket join."""
        portions = {"a": {"duration": 0.6, "next": ["b", "c"], "choose_by": 0.1},
                    "b": {"duration": 0.6}, "c": {"duration": 0.6}}
        plan = self.path("plan.json")
        plan.write_text(json.dumps({
            "look_ahead": {}, "channel_rate": 1, "segments": [{"rate": 1 / 27}] * 54,
            "portions": {name: {"segments": [0.6 / 18] * 18} for name in portions}}))
        film = {"server": {"bandwidth": 2}, "bitrate": "4M", "start": "a",
                "network": {"jitter": "1s", "loss": "2%"}, "choice": "at-branch",
                "portions": portions, "clients": [{"name": "v", "bandwidth": 2}]}
        outcome = self.outcome(self.write_title(film), "--plan", plan, "--receivers=2",
                               "--loss=1%", "--link-factor=1.5", "--arrivals=0.3", status=None)
        self.assert_held_unless_the_machine_was_late(outcome)
        for run in outcome.runs:
            self.assertEqual((run["checked"], run["corrupt"], run["rejoins"]), (True, False, 0))
            self.assertGreaterEqual(run["max_joined"], 36)
        self.assertEqual([link["within_capacity"] for link in outcome.results["links"]], [True] * 2)
        self.assertNotIn("more groups", outcome.summary)
        self.assertRegex(outcome.page.read_text(), r">\d\d groups<")

    def test_a_bad_network_is_blamed_plainly(self):
        outcome = self.outcome(self.pack(title(network="lan", server={"channels": 6})),
                               "--receivers=2", "--loss=40%",
                               "--outage=300ms", "--outage-at=0.3", "--leave-latency=2s",
                               "--arrivals=0", status=3)
        self.assertEqual(outcome.results["corrupt"], 0)
        self.assertGreater(outcome.results["observed_loss"], 0.2)
        for words in ("The promise was broken", "Packet loss was 40%, far over the 0.1%",
                      "Leaves took 2 s", "more than capacity allows"):
            self.assertIn(words, outcome.summary)
            self.assertIn(words, outcome.page.read_text())

    def test_a_full_link_is_blamed_before_its_loss_and_the_simulator_stalls_too(self):
        package = self.pack(broadcast.two_endings(2.0, server={"channels": 6}, network="lan"))
        outcome = self.outcome(package, "--receivers=2", "--link-factor=0.4", "--origin",
                               "--arrivals=0", status=3)
        self.assertGreater(min(run["link_drops"] for run in outcome.runs), 0)
        causes = outcome.results["verdict"]["causes"]
        self.assertEqual([each for each in causes if each in ("link", "loss")], ["link"])
        for client in outcome.results["simulated"]["clients"]:
            self.assertEqual(client["stalled"], client["receivers"])

    def test_an_instant_start_of_an_encrypted_title_under_a_replayed_trace(self):
        trace = self.path("trace")
        trace.write_text("0 0\n0.13 60%\n0.23 0\n")
        outcome = self.outcome(self.write_title(title()), "--receivers=3", "--arrivals=0",
                               "--loss-trace", trace, "--instant", "--key-file", self.path("key"),
                               "--set=portions.duration=1", status=None)
        self.assertEqual([run["finished"] and run["checked"] for run in outcome.runs], [True] * 3)
        self.assertAlmostEqual(outcome.results["observed_loss"], 0.25, delta=0.15)
        self.assertGreaterEqual(outcome.results["origin"]["bytes"],
                                outcome.results["unicast_bytes"])
        self.assertGreater(outcome.results["unicast_bytes"], 0)
        self.assertIn("plain unicast", (outcome.directory / "figures/origin-load.svg").read_text())

    def test_bad_input_is_refused_before_anything_runs(self):
        self.assert_refused("ideal", self.write_title(title(network="ideal")), "--receivers=1")
        unplannable = title(network="ideal", server={"channels": 1})  # so planning is not tried
        self.assert_refused("ideal network", self.write_title(unplannable), "--simulate")
        package, wrong = self.pack(title(), "--key-file", self.path("key")), self.path("key")
        wrong.write_text("ab" * 32)
        self.assert_refused("--key-file", package, "--receivers=1")
        self.assert_refused("key", package, "--receivers=1", "--key-file", wrong)
        self.assert_refused("at most 1,023 hosts", self.write_title(title()), "--receivers=1023")


if __name__ == "__main__":
    unittest.main()
