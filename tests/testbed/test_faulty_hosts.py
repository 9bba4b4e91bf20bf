"""The Ansible route when hosts are set up wrongly, or the run is cut short."""

import json
import signal
import unittest

import broadcast
import ssh_hosts
import samples


class FaultyHosts(samples.TestCase):
    def setUp(self):
        super().setUp()
        self.hosts = ssh_hosts.SshHosts(self.bed)

    def arguments(self, duration_s):
        title = broadcast.two_endings(duration_s, network={"jitter": "1s", "loss": "10%"})
        return [self.write_title(title), "--inventory", self.hosts.inventory(), "--interface=eth0",
                "--arrivals=0"]

    def run_on_hosts(self, *args, status):
        outcome = self.outcome(*self.arguments(0.5), *args, status=status, timeout_s=300,
                               env=self.hosts.environment)
        self.assert_tidy()
        return outcome, {each["host"]: each["error"] for each in outcome.results["failed_hosts"]}

    def assert_tidy(self):
        self.assertEqual(list(self.hosts.work.iterdir()), [])
        broadcast.wait_until(lambda: not samples.processes_in(self.hosts.work), "the end", 10)

    def test_each_fault_is_named_and_two_senders_serve_the_rest(self):
        self.hosts.add("good", "senders", "receivers")
        second = self.hosts.add("second", "senders")
        self.hosts.add("walled", "receivers").filter(f"ip saddr {second.address} drop")
        self.hosts.add("miswired", "receivers", branchcast_interface="eth9")
        outcome, errors = self.run_on_hosts("--receivers=4", status=1)
        self.assertCountEqual(errors, ["walled", "miswired"])
        self.assertIn("no multicast from second", errors["walled"])
        self.assertIn('no interface "eth9"', errors["miswired"])
        self.assertEqual([run["host"] for run in outcome.runs if run["checked"]], ["good"] * 2)
        self.assertEqual(len(outcome.results["senders"]), 2)

    def test_loss_is_of_single_packets_and_leaves_no_rule_behind(self):
        # Only the test's own user may change nftables, so Ansible connects locally.
        self.hosts.add("here", "senders", "receivers", reachable=False, ansible_connection="local",
                       branchcast_interface="bridge0", branchcast_bin=broadcast.BIN)
        outcome, _ = self.run_on_hosts("--installed", "--loss=10%", "--receivers=6",
                                       "--set=bitrate=8M", status=0)
        self.assertGreater(outcome.results["observed_loss"], 0.05)
        # Were trains of 16 lost whole, the variance would be 16 times the binomial's.
        counts = [(each["lost_packets"], each["lost_packets"] + each["packets"])
                  for run in outcome.runs for each in run["segments"]]
        self.assertLess(sum((lost - 0.1 * sent) ** 2 for lost, sent in counts),
                        4 * sum(0.1 * 0.9 * sent for _, sent in counts))
        self.assertEqual(broadcast.Host().call("nft", "list", "ruleset"), "")

    def test_ctrl_c_stops_the_hosts_and_keeps_their_reports(self):
        self.hosts.add("both", "senders", "receivers")
        output = self.path("results")
        testbed = self.start(broadcast.program("testbed"), *self.arguments(60), "-o", output,
                             env=self.hosts.environment)
        broadcast.wait_until(lambda: [file for file in self.hosts.work.glob("*/logs/view*.jsonl")
                                      if file.stat().st_size], "the viewing", 200)
        testbed.send_signal(signal.SIGINT)
        testbed.wait(status=1, timeout_s=100)
        run, = json.loads((output / "results.json").read_text())["runs"]
        self.assertEqual(run["error"], "the run was interrupted")
        self.assertGreater(run["packets"], 0)
        self.assert_tidy()


if __name__ == "__main__":
    unittest.main()
