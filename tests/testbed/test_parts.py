"""The testbed's arithmetic, called directly."""

import hashlib
import itertools
import json
import random
import unittest
from collections import Counter
from types import SimpleNamespace

import broadcast
import samples
from branchcast_testbed import calc
from branchcast_testbed.plan import Client, Portion
from branchcast_testbed.report.playback import buffer_curve, playback
from branchcast_testbed.report.results import Results
from branchcast_testbed.report.traffic import measure_traffic
from branchcast_testbed.report.verdict import judge
from branchcast_testbed.run.verify import Verifier, pattern
from branchcast_testbed.run.counters import Sample, excess_bytes, peak_bps
from branchcast_testbed.run.experiment import draw_audience
from branchcast_testbed.run.processes import JobExit
from branchcast_testbed.statistics import percentiles


def results(*runs, **fields):
    return Results({"runs": list(runs), **fields})


class Running(unittest.TestCase):
    def test_a_seed_gives_one_audience_drawn_by_weight(self):
        plan = SimpleNamespace(clients=[Client(name, 2, weight, 1.0, 0.9, ()) for name, weight in
                                        (("most", 3), ("some", 1), ("none", 0))])
        first, again, other = (draw_audience(plan, 2000, ["a", "b"], 5.0, s) for s in (7, 7, 8))
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)
        counts = Counter(viewing.client.name for viewing in first)
        self.assertAlmostEqual(counts["most"], 1500, delta=70)
        self.assertEqual(counts["none"], 0)
        self.assertAlmostEqual(first[1000].arrival_s, 2.5, delta=0.2)
        topped_up = draw_audience(plan, 20, ["a"], 5.0, 7, least_per_client=3)
        self.assertEqual(min(Counter(each.client.name for each in topped_up).values()), 3)
        self.assertEqual(len({each.client for each in draw_audience(plan, 3, ["a"], 5.0, 7, 3)}), 3)

    def test_the_pattern_is_right_across_chunks(self):
        for size_bytes in (0, 5, 32768, 70001):
            self.assertEqual(b"".join(pattern("é", size_bytes)), broadcast.pattern("é", size_bytes))

    def test_the_verifier_sees_a_wrong_missing_or_extra_byte(self):
        plan = SimpleNamespace(portions={name: Portion("pattern", 1.0, 100, ()) for name in "ab"})
        right = broadcast.pattern("a", 100) + broadcast.pattern("b", 100)

        def is_intact(output, is_whole=True):
            result = JobExit(0, 0, False, len(output), hashlib.sha256(output).hexdigest())
            return Verifier(plan, None).is_intact(["a", "b"], result, is_whole)

        self.assertIs(is_intact(right), True)
        self.assertIs(is_intact(right[:150], is_whole=False), True)
        for wrong in (right[:150], right + b"x", right[:-1] + bytes([right[-1] ^ 1])):
            self.assertIs(is_intact(wrong), False)

    def test_excess_is_the_worst_of_all_intervals(self):
        source = random.Random(1)
        for _ in range(100):
            total, readings = 0, []
            for second in range(12):
                total += source.randrange(2000)
                readings.append(Sample(second, second + source.random() / 10, total))
            worst = max(late.ip_bytes - early.ip_bytes - 1000 * (late.after_s - early.before_s)
                        for i, late in enumerate(readings) for early in readings[:i + 1])
            self.assertAlmostEqual(excess_bytes(readings, 8000), max(0, worst))
            peak = peak_bps(readings, 1500, 8000)
            self.assertEqual(peak <= 8000, worst <= 1500)
            self.assertAlmostEqual(excess_bytes(readings, peak), 1500, delta=2)

    def test_units_read_as_people_type_them(self):
        for text, seconds in (("90", 90), ("20 ms", 0.02), ("1h30m", 5400), ("00:01:30.5", 90.5)):
            self.assertEqual(calc.parse_time(text), seconds)
        self.assertEqual([calc.parse_share(text) for text in ("5%", "0,05", "5 %")], [0.05] * 3)
        for text in ("", "5x", "nan", "1,000", "1:99"):
            self.assertRaises(ValueError, calc.parse_time, text)


class Judging(unittest.TestCase):
    def test_the_breakdown_follows_the_lane_of_the_latest_segment(self):
        parts = results(samples.report()).everyone.breakdown
        expected = {"ideal": 1, "joins": 0.01 + 0.02 + 0.03, "loss": 0.08, "pacing": 0.02,
                    "decoding": 0.004, "slack": 0, "measured": 1.164}
        for name, seconds in expected.items():
            self.assertAlmostEqual(getattr(parts, name), seconds, msg=name)

    def test_waiting_for_a_choice_is_not_counted_as_joining(self):
        segments = [samples.segment(0, 0, 0, 0.01, 1.01, 0),
                    samples.segment(0, 1, 1.03, 1.04, 2.04, 5),
                    samples.segment(0, 2, 9, 9.03, 10.03, 9)]
        parts = results(samples.report(segments=segments, measured_delay=1.034)).everyone.breakdown
        self.assertAlmostEqual(parts.joins, 0.03)

    def test_percentiles_are_by_nearest_rank(self):
        self.assertEqual(percentiles([None, *range(1000, 0, -1)]),
                         {"min": 1, "p50": 500, "p90": 900, "p99": 990, "p999": 999, "max": 1000})

    def test_chance_explains_stalls_only_in_a_large_audience(self):
        self.assertEqual([calc.allowed_stalls(n, 0.999) for n in (3, 100, 10_000)], [0, 0, 20])

    def test_each_fault_has_its_verdict(self):
        for fields, outcome, status in (({}, "held", 0), ({"stalls": 1}, "broken", 3),
                                        ({"finished": False, "gave_up": True}, "broken", 1),
                                        ({"measured_delay": 1.31}, "broken", 3),
                                        ({"corrupt": True}, "corrupt", 1),
                                        ({"finished": False}, "incomplete", 1),
                                        ({"finished": False, "stalls": 1}, "broken", 1)):
            verdict = judge(results(samples.report(), samples.report(**fields)))
            self.assertEqual((verdict.outcome, verdict.exit_status), (outcome, status), fields)
            self.assertEqual(results(samples.report(**fields)).everyone.stalled,
                             outcome == "broken")

    def test_causes_are_named_only_when_they_exceed_the_plan(self):
        network = {"loss": 0.05, "worst_loss": 0.25, "burst": 0.1, "leave_latency": 0.02,
                   "jitter": 0.03}
        self.assertIn("decode_rate", str(judge(results(samples.report(decodes_slowly=True)))))
        for fields, words in (({"conditions": {"loss": 0.3}}, "30%, far over the 5%"),
                              ({"conditions": {"loss": 0.3}}, "past the reserve of 25%"),
                              ({"conditions": {"outage": 2}}, "network.burst"),
                              ({"conditions": {"leave_latency": [0, 2]}}, "Leaves took 2 s"),
                              ({"conditions": {"link_factor": 0.5}}, "only 50%"),
                              ({"senders": [{"max_lateness": 0.5}]}, "500 ms late"),
                              ({"senders": [{"mean_bps": 5e6}], "sender_wire_bps": 6e6}, "Only 5"),
                              ({"links": [{"host": "h", "within_capacity": False}]}, "1 host got")):
            self.assertIn(words, str(judge(results(samples.report(), network=network, **fields))))
        within = results(samples.report(), network=network, conditions={"loss": 0.05})
        self.assertEqual({finding.level for finding in judge(within).findings}, {"good"})

    def test_a_link_is_blamed_only_if_it_may_have_been_full(self):
        for source, reason, cap, drops, is_blamed in (
                ("namespaces", "congestion", {}, {}, False),
                ("simulator", "congestion", {}, {"link_drops": 0}, False),
                ("reports", "congestion", {}, {}, True), ("reports", "others", {}, {}, False),
                ("namespaces", "congestion", {"link_factor": 0.9}, {"link_drops": 1}, True)):
            run = samples.report(stalls=1, lost_packets=200, **drops,
                                 lane_changes=[{"time": 1, "lanes": 1, "reason": reason}])
            causes = judge(results(run, source=source, network={"loss": 0.05},
                                   conditions={"loss": 0.4, **cap})).causes
            self.assertCountEqual(causes, ["loss"] + ["link"] * is_blamed, (source, reason))

    def test_the_machine_is_blamed_only_on_evidence(self):
        fields = {"source": "namespaces", "network": {"loss": 0.05, "jitter": 0.03}, "simulated": {
            "clients": [{"name": "kids", "receivers": 1, "delays": [1.0]}]}}
        stalled = samples.report(stalls=1, measured_delay=2)
        verdict = judge(results(stalled, scheduling_delay=0.02, **fields))
        self.assertEqual(verdict.causes, [])
        self.assertNotRegex(str(verdict), "busy|machine")
        self.assertIn("Nothing that was measured shows a cause", str(verdict))
        self.assertEqual(judge(results(stalled, scheduling_delay=0.9, **fields)).causes,
                         ["machine"])
        brief = samples.report(stalls=1, stall_time=0.01)
        self.assertEqual(judge(results(brief, scheduling_delay=0.02, **fields)).causes, ["machine"])
        lossy = results({**stalled, "lost_packets": 200}, scheduling_delay=0.04,
                        conditions={"loss_trace": "trace.txt"}, **fields)
        self.assertEqual(judge(lossy).causes, ["loss", "machine"])

    def test_the_simulator_is_weighted_to_the_real_audience(self):
        clients = [{"name": name, "receivers": 2, "delays": [delay_s] * 2}
                   for name, delay_s in (("kids", 1.15), ("others", 9), ("more", 9))]
        for measured_s, words in ((1.164, "medians agree"), (1.25, "simulated by +8.7%")):
            self.assertIn(words, str(judge(results(samples.report(measured_delay=measured_s),
                                                   simulated={"clients": clients}))))

    def test_unicast_counts_the_viewers_who_overlap(self):
        traffic = measure_traffic(results(*(samples.report(arrival=at) for at in (0, 1, 2, 4.5))))
        self.assertEqual((traffic.peak_viewers, traffic.peak_unicast_bps), (3, 3e6))
        self.assertEqual(traffic.unicast_bps[-1], (7.5, 0))


class Playback(unittest.TestCase):
    def test_the_buffer_runs_dry_in_a_stall(self):
        segments = [samples.segment(0, index, 0, 0, 0, offset, duration=duration, ready=ready,
                                    deadline=deadline)
                    for index, (offset, duration, ready, deadline) in enumerate(
                        ((0, 2, 1, 1.5), (2, 3, 4, 3.5), (5, 1, 2, 7)))]
        curve = buffer_curve(playback(results(samples.report(segments=segments)).viewings[0]))
        for point in ((1, 2), (1.5, 2), (3.5, 0), (4, 0), (4, 4), (8, 0)):
            self.assertIn(point, curve)

    def test_it_ends_where_a_real_viewer_left(self):
        played = playback(results(samples.report(bytes=187_500)).viewings[0])
        self.assertEqual([each.duration_s for each in played], [1, 0.5])

    def test_a_loop_is_played_with_no_hole_though_little_is_downloaded_again(self):
        with broadcast.Bed() as bed:
            document = json.loads(broadcast.run("sim", bed.write_title(samples.LOOP), "-n", 20,
                                                "--play-limit=29.5", "--json").stdout)
        replayed = 0
        for viewing in Results(document).viewings:
            played = playback(viewing)
            self.assertAlmostEqual(played[-1].ends_s, viewing.started_after_s + viewing.played_s, 4)
            for before, after in itertools.pairwise(played):
                self.assertAlmostEqual(before.ends_s, after.begins_s, 4)
            walk = list({each.visit: each.download.portion for each in played}.values())
            self.assertEqual(walk, viewing.path[:len(walk)])
            replayed += len(played) - len({id(each.download) for each in played})
        self.assertGreater(replayed, 0)


if __name__ == "__main__":
    unittest.main()
