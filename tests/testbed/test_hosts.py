"""The Ansible route, against sshd. tests/bench/testbed.py runs it on more hosts."""

import unittest

import broadcast
import ssh_hosts
import samples


class Hosts(samples.TestCase):
    def test_an_unreachable_host_is_named_and_the_rest_are_kept(self):
        hosts = ssh_hosts.SshHosts(self.bed)
        hosts.add("both", "senders", "receivers")
        hosts.add("gone", "receivers", reachable=False)
        name = " ".join(samples.AWKWARD)
        title = broadcast.two_endings(0.3, network={"jitter": "400ms"}, title=name, clients=[
            {"name": name, "path": ["opening", "sad"], "capacity": 2}])
        outcome = self.outcome(self.write_title(title), "--inventory", hosts.inventory(),
                               "--interface=eth0", "--arrivals=0", status=1, timeout_s=150,
                               env=hosts.environment)
        self.assertEqual([(run["host"], run["client"], run["finished"], run["checked"])
                          for run in outcome.runs],
                         [("both", name, True, True), ("gone", name, False, False)])
        self.assertEqual([each["host"] for each in outcome.results["failed_hosts"]], ["gone"])
        self.assertIn("Host gone failed: unreachable", outcome.summary)
        self.assertEqual(list(hosts.work.iterdir()), [])
        self.assertEqual(samples.processes_in(hosts.work), [])


if __name__ == "__main__":
    unittest.main()
