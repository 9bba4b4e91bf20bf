"""--plan FILE and limit_delay, as a researcher uses them."""

import copy
import json
import math
import random
import subprocess
import unittest
from fractions import Fraction

import broadcast

EXAMPLES = broadcast.SOURCE / "docs/examples"
SKYSCRAPER = [EXAMPLES / "skyscraper.yaml", "--plan", EXAMPLES / "skyscraper-plan.json"]
FORK = {"a": {"duration": 60, "next": ["b", "c"]}, "b": {"duration": 50}, "c": {"duration": 70}}
LOOP = {"a": {"duration": 60, "next": ["b", "c"], "choose_by": 4},
        "b": {"duration": 40, "next": ["a", "c"], "choose_by": 4}, "c": {"duration": 30}}
LOSSY = {"loss": "5%", "burst": "50ms"}


def graph(portions=FORK, server=None, clients=None, **keys):
    return {"server": server or {"channels": 14}, "network": "ideal", "start": "a",
            "portions": portions, **keys,
            "clients": clients or [{"name": "v", "capacity": 2}, {"name": "w", "capacity": 3}]}


AHEAD = graph(LOOP, {"bandwidth": 9}, [{"name": "v", "bandwidth": 3}], choice="at-branch")


def linear(channels=5, capacity=2, rate=1, path=("film",)):
    return {"server": {"channels": channels, "channel_rate": rate}, "network": "ideal",
            "portions": {name: {"duration": 150} for name in path},
            "clients": [{"name": "v", "path": path, "capacity": capacity}]}


def own(segments=(10, 20, 20, 50, 50), lanes=((0, 2, 4), (1, 3)), **keys):
    return {"portions": {"film": {"segments": segments}},
            "clients": [{"name": "v", "lanes": lanes}], **keys}


def delays(plan):
    return [client["delay"] for client in plan["clients"]]


class PlanFileCase(broadcast.TestCase):
    def run_with(self, title, given=None, *args, command="plan", **options):
        if given is not None:
            path = self.path("given.json")
            path.write_text(given if isinstance(given, str) else json.dumps(given, indent=1))
            args = ("--plan", path, *args)
        return broadcast.run(command, self.write_title(title), *args, **options)

    def plan(self, title, given=None, *args):
        return json.loads(self.run_with(title, given, "--json", *args).stdout)

    def clip(self):
        path = self.path("clip").with_suffix(".mp4")
        subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=160x90:24:6",
                        "-g", "24", path], check=True)
        return str(path)


class GivenPlanTest(PlanFileCase):
    def assert_comes_back(self, title, method="search"):
        first = self.plan(title, None, "--method", method, "--time-limit", 2)
        again = self.plan(title, first)
        self.assertEqual(again["method"], "given")
        for before, after in zip(first["clients"], again["clients"], strict=True):
            self.assertAlmostEqual(after["delay"] / before["delay"], 1, places=8)
            self.assertEqual(after["lanes"], before["lanes"])
        for key in ("size_bytes", "repair_symbols", "rate"):
            self.assertEqual(*([each.get(key) for each in plan["segments"]]
                               for plan in (first, again)))
        self.assertEqual(again["limit_delay"], first["limit_delay"])
        for client in again["clients"]:
            self.assertLessEqual(client["limit_delay"], client["delay"])
        self.assertLessEqual(again["limit_delay"], again["weighted_delay"])

    def test_every_kind_of_plan_comes_back_with_its_delays(self):
        wide = {"server": {"bandwidth": 5}, "clients": [{"name": "v", "bandwidth": 1.5}]}
        for network in ("ideal", LOSSY):
            for title in (graph(), graph(choice="deferred"), graph(LOOP, choice="at-branch"),
                          graph({"a": {"duration": 60}}, **wide),
                          graph(choice="at-branch", **wide),
                          linear(9, path=("x", "y", "x"))):
                with self.subTest(title=title, network=network):
                    self.assert_comes_back({**title, "network": network})

    def test_a_plan_that_looks_ahead_comes_back_with_its_delay(self):
        for network in ("ideal", LOSSY):
            with self.subTest(network=network):
                self.assert_comes_back({**AHEAD, "network": network}, "look-ahead")

    def test_rates_of_ones_own_give_the_promise_and_what_a_receiver_needs(self):
        title = {**AHEAD, "portions": {"a": {"duration": 30}}}
        given = {"look_ahead": {}, "portions": {"a": {"segments": [10, 20]}},
                 "segments": [{"rate": 1}, {"rate": 0.5}]}
        plan = self.plan(title, given)
        self.assertEqual(delays(plan), [30])
        self.assertEqual([each["rate"] for each in plan["segments"]], [1, 0.5])
        self.assertEqual(plan["look_ahead"],
                         {"bandwidth": 1.5, "wire_rate": 6e6, "capacity": 2, "groups": 2})
        picture = self.path("plan.svg")
        table = self.run_with(title, given, "--svg", picture).stdout
        self.assertIn("2 channels at 0.5 to 1 x", table)
        self.assertIn("up to 2 groups: 1.5 x", table)
        self.assertIn("group 1", picture.read_text())
        for rates, keys, message in (
            ([1], {}, "2 segments, but there are rates for 1"),
            ([1, 0], {}, "rate must be"),
            ([1, 0.5], {"channel_rate": 0.7}, "channel 0 has a rate of 1, but channel_rate"),
            ([3, 7], {}, "add up to 10, which exceeds"),
            ([2, 2], {}, 'client "v" has a capacity of 1, but some walk takes 2'),
        ):
            bad = {**given, "segments": [{"rate": rate} for rate in rates], **keys}
            self.assertRegex(self.run_with(title, bad, status=2).stderr, rf"given\S*: .*{message}")
        self.assertIn("choice: at-branch",
                      self.run_with({**title, "choice": "upfront"}, given, status=2).stderr)

    def test_a_plan_for_video_comes_back_with_its_delays(self):
        clip = {"media": self.clip()}
        portions = {"a": {**clip, "next": ["b", "c"]}, "b": clip, "c": clip}
        clients = [{"name": "v", "capacity": 3}]
        for keys in ({}, {"network": "lan"}, {"network": "lan", "choice": "at-branch"}):
            with self.subTest(keys):
                self.assert_comes_back(graph(portions, clients=clients, **keys))

    def test_video_is_cut_at_the_times_given(self):
        title = {**linear(), "network": "lan", "portions": {"film": {"media": self.clip()}}}
        plan = self.plan(title, {"portions": {"film": {"segments": [1, 2, 3]}}})
        self.assertEqual([round(x, 2) for x in plan["portions"]["film"]["segments"]], [1, 2, 3])

    def test_the_promise_is_computed_and_not_read(self):
        given = own(weighted_delay=1)
        given["clients"][0]["delay"] = 1
        self.assertEqual(delays(self.plan(linear(), given)), [20])
        self.assertEqual(delays(self.plan(linear(), own(lanes=[[0, 1, 2, 3, 4]]))), [50])

    def test_a_client_left_out_gets_the_best_lanes(self):
        plan = self.plan(linear(), own(clients=[]))
        self.assertEqual((delays(plan), plan["clients"][0]["lanes"]), ([10], [[0, 3, 4], [1, 2]]))

    def test_edited_durations_win_over_the_sizes_beside_them(self):
        title = {**linear(), "network": "lan"}
        edited = self.plan(title)
        edited["portions"]["film"]["segments"] = [30] * 5
        self.assertEqual(self.plan(title, edited)["portions"]["film"]["segments"], [30] * 5)

    def test_segments_share_a_bandwidth_equally(self):
        title = {**linear(), "server": {"bandwidth": 10},
                 "clients": [{"name": "v", "path": ["film"], "bandwidth": 4}]}
        plan = self.plan(title, own(clients=[]))
        self.assertEqual((plan["channel_rate"], delays(plan)), (2, [5]))

    def test_deferred_paths_share_the_longest_delay(self):
        cuts = {"portions": {"a": {"segments": [20, 40]}, "b": {"segments": [50]},
                             "c": {"segments": [70]}},
                "clients": [{"name": "v", "lanes": [[0, 1, 2]]}]}
        clients = [{"name": "v", "capacity": 2}]
        self.assertEqual(delays(self.plan(graph(clients=clients), cuts)), [50, 70])
        deferred = graph(clients=clients, choice="deferred")
        self.assertEqual(delays(self.plan(deferred, cuts)), [70, 70])

    def test_cuts_alone_get_a_policy_that_keeps_its_promise(self):
        title = graph(LOOP, choice="at-branch", network=LOSSY, bitrate="200k")
        cuts = {"portions": {"a": {"segments": [3, 4, 6, 9, 14, 24]},
                             "b": {"segments": [6, 8, 12, 14]}, "c": {"segments": [6, 10, 14]}}}
        plan = self.plan(title, cuts)
        self.assertLess(max(delays(plan)), 8)
        self.assertEqual(delays(self.plan(title, plan)), delays(plan))
        self.run_with(title, cuts, "-n", 20, "--seed", 1, command="sim")

    def test_a_policy_that_could_stall_is_refused(self):
        title = graph(LOOP, choice="at-branch")
        plan = self.plan(title)
        forged = copy.deepcopy(plan)
        forged["policies"][0]["portions"]["b"]["free"] = [-30, -30]
        self.assertRegex(self.run_with(title, forged, status=2).stderr,
                         r'given.*: with capacity 2: from "a" to "b": lane . may be free')
        whole = {"portions": {name: {"segments": [portion["duration"]]}
                              for name, portion in LOOP.items()}}
        self.assertRegex(self.run_with(title, whole, status=2).stderr,
                         r'segment 0 of "a" may be .* late after "b", whatever the delay')

    def test_bad_files_name_the_place(self):
        twice = own()
        twice["clients"] *= 2
        for given, message in (
            (own([10, 20, 20, 50, 49]), 'of portion "film" add up to 149 s, but it lasts 150 s'),
            (own([0, 30, 20, 50, 50]), 'segment 0 of portion "film" is empty'),
            (own([-10, 40, 20, 50, 50]), "a segment must be at least 0"),
            (own(["soon", 20]), "a segment: "),
            (own([]), "has no segments"),
            (own([25] * 6), "6 segments, but the title has 5 channels"),
            (own(lanes=[[0, 2], [1, 3]]), r'no lane takes segment 4 \(client "v"\)'),
            (own(lanes=[[0, 2, 4], [1, 2, 3]]), "lane 1 repeats segment 2"),
            (own(lanes=[[0, 4, 2], [1, 3]]), "lane 0 takes segment 2 after 4"),
            (own(lanes=[[1, 3, 5], [2, 4]]), "is 5, but they are numbered from 0 to 4"),
            (own(lanes=[[0, 2], [1, 3], [4]]), "3 lanes, but the capacity is 2"),
            (own(lanes=[0, 1]), "each lane must be a list"),
            (own(channel_rate=2), "channel_rate is 2, but the title's is 1"),
            (own(clients=[{"name": "w", "lanes": []}]), 'no client "w"'),
            (own(clients=[{"name": "v", "schedule": [[0]]}]), '"lanes" is missing'),
            ({"portions": own()["portions"], "lanes": [[0]]}, "lanes belong to a client"),
            (own(clients=[{"name": "v", "lane": []}]), 'did you mean "lanes"'),
            (twice, 'client "v" is given twice'),
            ({"portions": {"flim": {"segments": [150]}}}, 'did you mean "film"'),
            ({"portions": {}}, 'portion "film" is left out'),
            ({}, '"portions" is missing'),
            ([], "expected a mapping"),
            ('{"portions": {', "not valid YAML or JSON"),
        ):
            with self.subTest(message):
                self.assertRegex(self.run_with(linear(), given, status=2).stderr,
                                 rf"given\S*:\d+: .*{message}")
        self.assertIn("no method or target delay",
                      self.run_with(linear(), own(), "--target-delay", 5, status=2).stderr)

    def test_skyscraper_is_planned_packed_and_simulated(self):
        ideal = json.loads(broadcast.run("plan", *SKYSCRAPER, "--network=ideal", "--json").stdout)
        self.assertEqual(delays(ideal), [1])
        plan = json.loads(broadcast.run("plan", *SKYSCRAPER, "--json").stdout)
        package = self.path("package")
        broadcast.run("pack", *SKYSCRAPER, "-o", package)
        stored = json.loads(broadcast.run("plan", package, "--json").stdout)
        self.assertEqual(stored["clients"], plan["clients"])
        broadcast.run("sim", *SKYSCRAPER, "-n", 5)


class LimitTest(PlanFileCase):
    def test_a_wide_receiver_meets_the_logarithm(self):
        self.assertAlmostEqual(self.plan(linear(5, 5))["limit_delay"], 150 / math.expm1(5))

    def test_a_narrow_receiver_meets_the_series(self):
        """The series is summed in exact fractions, where its terms cannot cancel away."""
        def exp(x):
            return sum(x ** k / math.factorial(k) for k in range(400))
        for channels, capacity, rate in ((10, 2, 1), (40, 1, 1), (60, 3, 0.5), (30, 1, 0.75)):
            server, client = channels * Fraction(rate), capacity * Fraction(rate)
            series = sum((j * client - server) ** j * exp(server - j * client) / math.factorial(j)
                         for j in range(channels // capacity + 1))
            plan = self.plan(linear(channels, capacity, rate), own([150], clients=[]))
            self.assertAlmostEqual(plan["limit_delay"] * float(series - 1) / 150, 1, places=8)

    def test_ever_slower_channels_approach_the_limit(self):
        excesses = []
        for lanes in (2, 8, 32, 128):
            rate, lengths = 2 / lanes, []
            for index in range(3 * lanes):
                lengths.append(rate * ((index < lanes) + sum(lengths[-lanes:])))
            given = own([150 * length / sum(lengths) for length in lengths],
                        [list(range(lane, 3 * lanes, lanes)) for lane in range(lanes)])
            plan = self.plan(linear(3 * lanes, lanes, rate), given)
            excesses.append(plan["weighted_delay"] / plan["limit_delay"] - 1)
        self.assertEqual(excesses, sorted(excesses, reverse=True))
        self.assertTrue(0 < excesses[-1] < 0.06, excesses)

    def test_branches_add_up_from_their_earliest_starts(self):
        for choice in ("deferred", "at-branch"):
            title = graph(server={"channels": 6}, clients=[{"name": "v", "capacity": 6}],
                          choice=choice)
            limit = self.plan(title)["limit_delay"]
            self.assertAlmostEqual(math.log1p(60 / limit) + math.log1p(50 / (limit + 60))
                                   + math.log1p(70 / (limit + 60)), 6, places=6)

    def test_no_plan_beats_it(self):
        draw = random.Random(20)
        for _ in range(25):
            names = [f"p{i}" for i in range(draw.randint(1, 4))]
            title = {"server": {"channels": draw.randint(4, 12),
                                "channel_rate": draw.choice((0.1, 0.5, 1, 3))},
                     "network": "ideal", "choice": draw.choice(("upfront", "deferred")),
                     "portions": {name: {"duration": draw.choice((1, 30, 900))} for name in names},
                     "clients": [{"name": f"c{i}", "capacity": draw.choice((1, 2, 12)),
                                  "weight": draw.choice((0.001, 1, 1)),
                                  "path": draw.choices(names, k=draw.randint(1, 4))}
                                 for i in range(draw.randint(1, 3))]}
            plan = self.plan(title, None, "--method", "search")
            self.assertLessEqual(plan["limit_delay"], plan["weighted_delay"] * (1 + 1e-9), title)
            for client in plan["clients"]:
                self.assertTrue(0 < client["limit_delay"] <= client["delay"] * (1 + 1e-9), title)


if __name__ == "__main__":
    unittest.main()
