"""The commands behind a real token bucket. The timings are tested in virtual time."""

import json
import sys
import unittest

import broadcast

sys.path += [str(broadcast.SOURCE / "tests" / name) for name in ("gateway", "testbed")]
import samples  # noqa: E402
from gateways import Gateway  # noqa: E402


def film(duration_s, channels=3):
    return {"server": {"channels": channels}, "bitrate": "1M", "network": {"loss": "1%"},
            "portions": {"film": {"duration": duration_s}},
            "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]}


class NarrowLink(samples.TestCase):
    def test_the_testbed_changes_a_link_with_tcp_on_it_and_reports_the_lanes(self):
        outcome = self.outcome(self.pack(film(60, 6)), "--receivers=1", "--arrivals=0", "--watch=8",
                               "--link-factor=1.5", "--link-change=0.5:0.5,7:3", "--tcp",
                               status=None)
        run = outcome.runs[0]
        self.assertEqual([run["lane_changes"][0][key] for key in ("lanes", "reason")],
                         [1, "congestion"])
        self.assertTrue(run["finished"] and not run["corrupt"] and run["tcp_bytes"] > 500_000, run)
        self.assertEqual(outcome.results["verdict"]["causes"][0], "link")
        self.assertRegex(outcome.page.read_text(), "it went to 1 lane: the link is full")

    def test_a_gateway_refuses_a_viewer_of_one_title_for_those_of_another(self):
        station, home = self.host(), self.host()
        links = [self.send(self.pack(film(200), "--group", f"239.192.{i}.0"), host=station).link
                 for i in (1, 2)]
        # The bridge floods, so the link is capped for the groups that the gateway has joined.
        broadcast.Host().ip("link set bridge0 type bridge mcast_snooping 1 mcast_querier 1 "
                            "mcast_query_response_interval 10",
                            f"link set {home.port} type bridge_slave mcast_flood off fastleave on",
                            "address add 10.77.255.1/16 dev bridge0")
        broadcast.Host().call("tc", "qdisc", "add", "dev", home.port, "root", "tbf", "rate",
                              "2.6mbit", "burst", "4k", "latency", "80ms")
        gateway = Gateway(self.bed, *links, "--interface", home.interface, "--listen",
                          f"{home.address}:0", host=home)
        broadcast.wait_until(lambda: all(each["on_air"] for each in
                                         json.loads(gateway.get("/titles.json"))["titles"]),
                             "both titles")
        self.assertEqual(gateway.open("/titles/0/stream.ts").status, 200)
        for _ in "the first too many", "one who comes when the link's rate is known":
            with gateway.open("/titles/1/stream.ts") as refusal:
                self.assertEqual((refusal.status, refusal.headers["Branchcast-Cause"]),
                                 (503, "full"))
                self.assertIn(b"viewers who came earlier", refusal.read())

    def test_loss_within_the_plan_behind_another_flow_s_queue_sheds_nothing(self):
        title = self.write_title({**film(60, 6), "network": {"loss": "5%"}})
        result = json.loads(broadcast.run("sim", title, "-n", 10, "--json", "--loss=5%", "--tcp",
                                          "--link-factor=5", "--link-queue=200ms",
                                          status=None).stdout)
        self.assertEqual([run["lane_changes"] for run in result["runs"]], [[]] * 10)

    def test_capacity_is_a_number_or_auto(self):
        package = self.pack(film(3, 5))
        link = self.send(package).link
        report = self.receive(link, "--path=film", "--capacity=auto").finish()
        self.assertEqual((report["finished"], report["lane_changes"]), (True, []))
        self.assertIn(report["capacity"], (2, 3))
        self.assertIn("fast", broadcast.run("recv", package, "--capacity=fast", status=2).stderr)
        for words in ("--tcp",), ("--link-factor=1", "--link-change=9:1,2:1"):
            broadcast.run("sim", package, *words, status=2)
            broadcast.run("testbed", package, *words, "-o", self.path("out"), status=2)


if __name__ == "__main__":
    unittest.main()
