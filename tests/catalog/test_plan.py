"""The catalog file, the division of its budget, and bandwidths that are bit rates."""

import itertools
import json
import re
import unittest

import broadcast
from catalogs import Catalog, film

SCHEMA = json.loads((broadcast.SOURCE / "libplanner/title/catalog.schema.json").read_text())
LIST_BPS = 50e3
BRANCHING = {"bitrate": "1M", "network": "ideal", "start": "a",
             "portions": {"a": {"duration": 300, "next": ["b", "c"]}, "b": {"duration": 200},
                          "c": {"duration": 100}},
             "clients": [{"name": "viewer", "capacity": 2}]}


def plan_title(title, *args, status=0):
    done = broadcast.run("plan", "-", "--json", *args, input=json.dumps(title), status=status)
    return json.loads(done.stdout) if status == 0 else done.stderr


class Division(broadcast.TestCase):
    def test_it_is_the_best_of_all_divisions(self):
        titles = {"long": film("long", 6000, bitrate="1M", network="ideal"),
                  "fast": film("fast", 600, bitrate="2M", network="ideal"), "fork": BRANCHING}
        catalog = Catalog(self.bed, titles, "24.1M")
        catalog.weights = {"long": 1, "fast": 8, "fork": 3}
        result = catalog.plan()

        options = [[(channels * bps, catalog.weights[name] / 12 * plan_title(
                        {**titles[name], "server": {"channels": channels}})["weighted_delay"])
                    for channels in tried]
                   for name, bps, tried in (("long", 1e6, range(5, 11)), ("fast", 2e6, range(3, 8)),
                                            ("fork", 1e6, range(4, 10)))]
        best_s = min(sum(delay_s for _, delay_s in division)
                     for division in itertools.product(*options)
                     if sum(bps for bps, _ in division) <= 24.1e6 - LIST_BPS)
        self.assertAlmostEqual(result["weighted_delay"] / best_s, 1, delta=0.001)
        self.assertEqual(list(result["titles"]), list(titles))
        self.assertEqual(result["wire_rate"],
                         sum(title["wire_rate"] for title in result["titles"].values()))
        self.assertLessEqual(result["wire_rate"] + result["announcement_rate"], 24.1e6)

    def test_titles_that_leave_their_channels_open_share_by_weight(self):
        title = film("f", 60, network="lan", server={"channels": 1},
                     clients=[{"name": "tv", "path": ["f"], "bandwidth": "430k"}])
        catalog = Catalog(self.bed, {"hit": title, "flop": title}, "1.3M")
        catalog.weights = {"hit": 20}
        result = catalog.plan("--time-limit", "1s")
        hit, flop = result["titles"]["hit"], result["titles"]["flop"]
        self.assertLess(hit["weighted_delay"], flop["weighted_delay"] / 3)
        self.assertTrue(1.2e6 < result["wire_rate"] + result["announcement_rate"] <= 1.3e6)
        self.assertLessEqual(hit["clients"][0]["capacity"] * hit["channel_wire_rate"], 430001)

    def test_a_title_looks_ahead_on_a_share_that_lanes_could_not_use(self):
        hub = {"duration": 20, "next": [f"r{i}" for i in range(6)]}
        rooms = {f"r{i}": {"duration": 30, "next": ["hub"]} for i in range(6)}
        maze = {"bitrate": "1M", "network": "lan", "choice": "at-branch", "start": "hub",
                "portions": {"hub": hub, **rooms}, "clients": [{"name": "v", "bandwidth": 12}]}
        catalog = Catalog(self.bed, {"maze": maze, "film": film("f", 60, bitrate="1M")}, "14M")
        result = catalog.plan()
        self.assertEqual(result["titles"]["maze"]["method"], "look-ahead")
        self.assertTrue(13e6 < result["wire_rate"] + result["announcement_rate"] <= 14e6)
        self.assertLess(result["titles"]["maze"]["weighted_delay"], 5)

        forced = "--method=look-ahead", "--time-limit=200ms"
        refusal = broadcast.run("plan", catalog.file, *forced, status=2).stderr
        self.assertRegex(refusal, "title1.yaml.* to look ahead, a title needs")
        del catalog.titles["film"]
        self.assertEqual(catalog.plan(*forced)["titles"]["maze"]["method"], "look-ahead")

    def test_an_ample_budget_is_not_spent_for_nothing(self):
        plan = Catalog(self.bed, {"a": film("a", 4)}, "1G").plan()["titles"]["a"]
        fewer = plan_title(film("a", 4, server={"channels": plan["channels"] - 1}))
        more = plan_title(film("a", 4, server={"channels": 2 * plan["channels"]}))
        self.assertGreater(fewer["weighted_delay"], plan["weighted_delay"])
        self.assertGreater(more["weighted_delay"], 0.98 * plan["weighted_delay"])

    def test_more_bandwidth_is_advised_only_where_it_would_help(self):
        slow = film("a", 60, server={"channels": 1, "channel_rate": 0.25})
        for title, bandwidth, advice in [(slow, "3M", "a larger share would gain little"),
                                         (film("a", 60), "480k", "; raise the bandwidth\n")]:
            catalog = Catalog(self.bed, {"a": title}, bandwidth)
            self.assertIn(advice, broadcast.run("plan", catalog.write()).stderr)

    def test_the_budget_that_is_said_to_do_does(self):
        walk = {**BRANCHING, "choice": "at-branch"}
        open_rate = film("f", network="ideal", clients=[{"name": "v", "path": "f", "bandwidth": 2}])
        catalog = Catalog(self.bed, {"walk": walk, "plain": film("p"), "open": open_rate}, "1M")
        message = broadcast.run("plan", catalog.write(), status=2).stderr
        enough = re.search(r"1 Mbit/s is too small for its titles: (.*) would do", message)[1]
        result = catalog.plan("--set", f"server.bandwidth={enough}")
        used_bps = result["wire_rate"] + result["announcement_rate"]
        self.assertTrue(used_bps <= result["bandwidth"] < 1.01 * used_bps)


class BitRates(broadcast.TestCase):
    def test_a_title_stays_within_its_bit_rates_with_headers_and_announcement(self):
        for client in ({"bandwidth": "500k"}, {"capacity": 2}):
            title = film("f", 30, network="lan", server={"bandwidth": "1.07M"},
                         clients=[{"name": "tv", "path": ["f"], **client}])
            plan = plan_title(title, "--method", "round-robin")
            announcement_bps = min(plan["channel_wire_rate"], 8 * plan["plan_bytes"] / 0.2)
            self.assertTrue(0.8e6 < plan["wire_rate"] <= 1.07e6 - announcement_bps)
            self.assertLessEqual(plan["clients"][0]["capacity"] * plan["channel_wire_rate"], 500001)

    def test_a_client_may_give_a_bit_rate_beside_channels(self):
        title = film("f", 30, server={"channels": 5})
        title["clients"] = [{"name": "tv", "path": ["f"], "bandwidth": "600k"}]
        self.assertEqual(plan_title(title)["clients"][0]["capacity"], 2)  # 3 need their headers too
        title["clients"][0]["bandwidth"] = "200k"
        self.assertIn("but one channel takes 208 kbit/s", plan_title(title, status=2))
        self.assertIn("is too small", plan_title(film("f", server={"bandwidth": "200k"}), status=2))


class File(broadcast.TestCase):
    def refusal(self, text, *args):
        (self.directory / "film.yaml").write_text(json.dumps(film("f")))
        (self.directory / "hotel.yaml").write_text(text)
        return broadcast.run("plan", "hotel.yaml", *args, cwd=self.directory, status=2).stderr

    def test_a_fault_names_its_place_and_cause(self):
        head = "server: {bandwidth: 9M}\n"
        for text, message in [
                (head + "titles:\n  a: flim.yaml", ':3: cannot read flim.yaml for title "a"'),
                (head + "titles:\n  a: flim.yaml", 'did you mean "film.yaml"'),
                (head + "titles:\n  a: {weight: 2}", ':3: the title "a" needs a file'),
                (head + "titles:\n  a: film.yaml\n  a: film.yaml", ':4: the title "a" is listed'),
                (head + "titles:\n  ../a: film.yaml", "cannot stand in a web address"),
                (head + "titles:\n  a: hotel.yaml", "this is a catalog, where a title is needed"),
                (head + "titles: [film.yaml]", ":2: titles must map each name to a file"),
                (head + "titles: {a: {file: film.yaml, weight: 0}}", "every title has weight 0"),
                (head + "groups: 10.0.0.0/8\ntitles: {}", ":2: groups is \"10.0.0.0/8\""),
                ("server: {channels: 9}\ntitles: {}", 'has no key "channels"'),
                ("catalog: x\ntitles: {}", 'lacks the key "server"')]:
            with self.subTest(text):
                self.assertIn(message, self.refusal(text))
        self.assertIn("for one title", self.refusal(head + "titles: {}", "--target-delay", "1s"))

    def test_the_schema_and_the_manual_have_the_readers_keys(self):
        manual = (broadcast.SOURCE / "docs/catalog.md").read_text()
        for text, schema in [
                ("titles: {}\nzzzz: 1", SCHEMA),
                ("titles: {}\nserver: {zzzz: 1}", SCHEMA["properties"]["server"]),
                ("titles: {a: {zzzz: 1}}\nserver: {bandwidth: 1M}", SCHEMA["$defs"]["title"])]:
            keys = re.search("its keys are (.*)", self.refusal(text))[1].split(", ")
            self.assertCountEqual(keys, schema["properties"])
            for key in keys:
                self.assertRegex(manual, rf"[`.]{re.escape(key)}[`.]")


if __name__ == "__main__":
    unittest.main()
