"""The simulator's realistic loss, judged by what its receivers count."""

import json
import unittest

import broadcast

TITLE = broadcast.two_endings(20, network={"loss": "5%"})


def observed_loss(runs):
    lost = sum(run["lost_packets"] for run in runs)
    return lost / (lost + sum(run["packets"] for run in runs))


class Loss(broadcast.TestCase):
    def setUp(self):
        super().setUp()
        self.title = self.write_title(TITLE)

    def simulate(self, *args):
        done = broadcast.run("sim", self.title, "--json", *args, status=None)
        self.assertIn(done.returncode, (0, 3), done.stderr)
        return json.loads(done.stdout)

    def write_trace(self, content):
        path = self.directory / "trace.csv"
        path.write_bytes(content)
        return path

    def test_each_host_has_its_own_loss(self):
        result = self.simulate("-n", 30, "--host-loss", "0,3%,0.2")
        self.assertEqual(result["conditions"]["host_loss"], [0, 0.03, 0.2])
        for host, loss in enumerate((0, 0.03, 0.2)):
            self.assertAlmostEqual(observed_loss(result["runs"][host::3]), loss, delta=loss / 10)

    def test_bad_spells_lose_their_share_of_the_time(self):
        result = self.simulate("-n", 30, "--loss", 0, "--bad-spell", "50ms", "--good-spell",
                               "450ms", "--bad-loss", "50%")
        self.assertAlmostEqual(observed_loss(result["runs"]), 0.05, delta=0.005)

    def test_a_trace_replaces_the_titles_loss_and_repeats(self):
        trace = self.write_trace(b"0 0\n0.3 40%\n0.4 0\n0.5 0\n")
        result = self.simulate("-n", 30, "--loss-trace", trace)
        self.assertAlmostEqual(result["conditions"]["loss_trace"]["mean"], 0.08)
        self.assertAlmostEqual(observed_loss(result["runs"]), 0.08, delta=0.008)

    def test_a_trace_is_replayed_from_the_point_given(self):
        trace = self.write_trace(b"0 0\n1000 1\n1010 0\n2000 0\n")
        for start, stalled in ((0, 0), (1000, 5)):
            result = self.simulate("-n", 5, "--loss-trace", trace, "--trace-at", start)
            self.assertEqual(result["stalled"], stalled)

    def test_a_trace_from_a_spreadsheet_means_the_same(self):
        plain, saved = (
            self.simulate("-n", 3, "--loss-trace", self.write_trace(content))["runs"]
            for content in (b"0 0.1\n1.5 0\n2 0\n",
                            b"\xef\xbb\xbfTime,Loss\r\n100, 10% # start\r\n\r\n101.5\t0\r\n102,0"))
        self.assertEqual(plain, saved)

    def test_a_shared_outage_strikes_every_viewer_at_one_moment(self):
        result = self.simulate("-n", 40, "--loss", 0, "--shared-outage", 5, "--arrivals", 200,
                               "--shared-outage-at", 100)
        stalled = [run["arrival"] for run in result["runs"] if run["stalls"]]
        self.assertTrue(stalled and all(55 < arrival < 105 for arrival in stalled), stalled)

    def test_bad_losses_are_refused_with_the_place(self):
        for content, cause in [(b"0 0\n1 5\n2 0\n", "trace.csv:2"), (b"0 0\n", "two lines"),
                               (b"0 0\n\n2 0\n2 1\n", "trace.csv:4: times must rise"),
                               (b"0,5 0,1\n", "a time and a loss"),
                               ("0 0\n1 0\n".encode("utf-16"), "UTF-8")]:
            with self.subTest(content=content):
                done = broadcast.run("sim", self.title, "--loss-trace", self.write_trace(content),
                                     status=2)
                self.assertIn(cause, done.stderr)
        for args, cause in [(["--host-loss", "1%,,2%"], "--host-loss"),
                            (["--host-loss", "1%,2"], "from 0 to 1"),
                            (["--host-loss", "1%", "--loss", "1%"], "either"),
                            (["--trace-at", 3], "no loss trace")]:
            with self.subTest(args=args):
                self.assertIn(cause, broadcast.run("sim", self.title, *args, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
