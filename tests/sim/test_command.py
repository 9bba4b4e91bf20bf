"""branchcast-sim, as a user runs it."""

import json
import os
import signal
import unittest

import broadcast

TITLE = broadcast.two_endings(2, network={"loss": "5%"})
TIMINGS = ("client", "arrival", "measured_delay", "started_after", "stall_time", "packets")


def timings(result):
    return [[run[field] for field in TIMINGS] for run in result["runs"]]


class Command(broadcast.TestCase):
    def setUp(self):
        super().setUp()
        self.title = self.write_title(TITLE)

    def simulate(self, *args, source=None, status=0, **options):
        done = broadcast.run("sim", source or self.title, "--json", *args, status=status,
                             **options)
        return json.loads(done.stdout)

    def test_the_table_has_a_row_for_each_client_and_a_verdict(self):
        table = broadcast.run("sim", self.title, "--receivers", 200).stdout
        self.assertRegex(table, r"optimist +2 +1\d\d +0( +\d\.\d{3}){7}\n")
        self.assertRegex(table, r"realist +3 +\d\d +0 ")
        self.assertIn("loss 5%", table)
        self.assertIn("The promise was kept", table)

    def test_json_holds_a_report_for_each_viewing_with_the_planners_promise(self):
        plan = json.loads(broadcast.run("plan", self.title, "--json").stdout)
        promises = {client["name"]: client["delay"] for client in plan["clients"]}
        result = self.simulate("--receivers", 30, "--segments", 2)
        self.assertEqual([result[key] for key in ("receivers", "stalled", "corrupt")], [30, 0, 0])
        self.assertEqual(len(result["runs"]), 30)
        for run in result["runs"]:
            self.assertEqual(run["promised_delay"], promises[run["client"]])
            self.assertLess(run["ideal_delay"], run["promised_delay"])
            self.assertLessEqual(run["measured_delay"], run["promised_delay"])
            self.assertLessEqual(run["max_joined"], run["capacity"])

        detailed = [run for run in result["runs"] if "segments" in run]
        self.assertEqual(len(detailed), 2 + 3)
        self.assertIn(max(result["runs"], key=lambda r: r["measured_delay"] / r["promised_delay"]),
                      detailed)
        for run in detailed:
            self.assertAlmostEqual(run["measured_delay"],
                                   max(s["ready"] - s["offset"] for s in run["segments"]))

    def test_a_seed_reproduces_a_run_and_any_one_viewing_of_it(self):
        first = self.simulate("--seed", 7, "--threads", 1)
        self.assertEqual(first["runs"], self.simulate("--seed", 7, "--threads", 3)["runs"])
        self.assertNotEqual(timings(first), timings(self.simulate("--seed", 8)))
        again = self.simulate("--seed", 7, "--first", 42, "--receivers", 1)
        self.assertEqual(timings(again), timings(first)[42:43])

    def test_a_title_and_its_package_give_the_same_timings_in_both_modes(self):
        scratch = self.path("scratch")
        scratch.mkdir()
        package = self.pack(self.title)
        expected = timings(self.simulate("-n", 5))
        for source in (self.title, package, package / "plan.bcp"):
            for mode in ([], ["--check-bytes"]):
                result = self.simulate("-n", 5, *mode, source=source,
                                       env={**os.environ, "TMPDIR": str(scratch)})
                self.assertEqual(timings(result), expected)
        self.assertEqual(list(scratch.iterdir()), [])

    def test_data_files_are_checked_byte_for_byte(self):
        (self.directory / "clip.bin").write_bytes(broadcast.pattern("clip", 150001))
        title = self.write_title({**TITLE, "portions": {
            **TITLE["portions"], "opening": {"data": "clip.bin", "duration": 2}}})
        for source in (title, self.pack(title)):
            result = self.simulate("-n", 3, "--check-bytes", "--fetch-plan", source=source)
            self.assertEqual((result["mode"], result["corrupt"]), ("bytes", 0))
            self.assertEqual({run["bytes"] for run in result["runs"]}, {150001 + 200000})

    def test_an_encrypted_package_needs_its_key_only_to_check_bytes(self):
        (self.directory / "clip.bin").write_bytes(broadcast.pattern("clip", 150001))
        title = self.write_title({**TITLE, "portions": {
            **TITLE["portions"], "opening": {"data": "clip.bin", "duration": 2}}})
        key = self.directory / "title.key"
        package = self.pack(title, "--key-file", key)
        self.simulate("-n", 2, source=package)
        self.assertIn("key", broadcast.run("sim", package, "--check-bytes", status=2).stderr)
        result = self.simulate("-n", 2, "--check-bytes", "--key-file", key, source=package)
        self.assertEqual((result["mode"], result["corrupt"]), ("bytes", 0))

    def test_a_slow_decoder_delays_playback_by_its_first_block(self):
        quick, slow = (self.simulate("-n", 1, "--decode-rate", rate, status=None)["runs"][0]
                       for rate in (0, "50k"))
        self.assertEqual((quick["stalls"], slow["stalls"] > 0), (0, True))
        self.assertEqual(quick["packets"], slow["packets"])

    def test_results_name_the_plan_and_its_overrides(self):
        plain, changed = (self.simulate("-n", 1, *options)
                          for options in ([], ["--set", "network.worst_loss=40%"]))
        self.assertEqual(changed["overrides"], {"network.worst_loss": "40%"})
        self.assertEqual([run["network"]["worst_loss"] for run in (plain, changed)], [0.25, 0.4])
        self.assertNotEqual(plain["plan_digest"], changed["plan_digest"])
        self.assertEqual(plain["plan_digest"], plain["runs"][0]["plan_digest"])

    def test_far_more_loss_than_planned_breaks_the_promise(self):
        result = self.simulate("--loss", "60%", "-n", 20, status=3)
        self.assertEqual((result["stalled"], result["corrupt"]), (20, 0))
        self.assertIn("BROKEN", broadcast.run("sim", self.title, "--loss", 1, status=3).stdout)

    def test_a_trace_lists_the_events_of_one_viewing(self):
        trace = broadcast.run("sim", self.title, "--trace", "--path", "opening, sad", "--capacity",
                              1, "--burst", 5, "--burst-at", 2, status=3).stdout
        self.assertRegex(trace, r"(?s)lane 0 joins.*STALL.*resumes.*playing: sad.*the end")

    def test_an_outage_past_the_timeout_ends_a_viewing(self):
        outage = ["-n", 2, "--burst", 30, "--burst-at", 0]
        self.assertEqual(self.simulate(*outage, status=3)["gave_up"], 2)
        self.assertEqual(self.simulate(*outage, "--timeout", 0, status=3)["gave_up"], 0)

    def test_ctrl_c_prints_the_viewings_that_were_finished(self):
        process = self.start(broadcast.program("sim"), self.write_title(broadcast.two_endings(60)),
                             "--receivers", 1000000, "--threads", 1)

        def user_ticks():
            with open(f"/proc/{process.pid}/stat") as stat:
                return int(stat.read().split()[13])

        broadcast.wait_until(lambda: user_ticks() > 30, "some viewings")
        self.assertEqual(process.stop(signal.SIGINT), 1)
        self.assertRegex(process.stdout, r"Two endings: \d{1,5} viewings")

    def test_bad_requests_are_refused_with_the_cause(self):
        ideal = self.write_title({**TITLE, "network": "ideal"})
        for args, cause in [
            ([ideal], "ideal"),
            ([self.directory / "missing.yaml"], "missing.yaml"),
            ([self.directory], "plan.bcp"),
            ([self.title, "--receivers", 0], "--receivers"),
            ([self.title, "--loss", 5], "--loss"),
            ([self.title, "--client", "optimst"], "optimist"),
            ([self.title, "--path", "opening,sda", "--capacity", 2], "sad"),
            ([self.title, "--path", "opening"], "--capacity"),
            ([self.title, "--bad-spell", "1us"], "bad spell"),
            ([self.title, "--burst-at", 3], "no length"),
        ]:
            with self.subTest(args=args):
                done = broadcast.run("sim", *args, status=2)
                self.assertIn(cause, done.stderr)
                self.assertEqual(done.stdout, "")


if __name__ == "__main__":
    unittest.main()
