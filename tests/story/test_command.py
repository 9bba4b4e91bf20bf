"""Titles that keep state, as their authors and viewers use them."""

import json
import unittest

import broadcast

DOOR = """\
server: {channels: 14, channel_rate: 8}
bitrate: 100k
network: {jitter: 250ms}
choice: at-branch
start: gate
state: {has_key: false, coins: 0}
portions:
  gate:    {duration: 0.5, next: [hall, cellar]}
  cellar:  {duration: 0.5, next: [hall], set: {has_key: true}, add: {coins: 2}}
  hall:
    duration: 0.5
    next: [secret, verdict, cellar]
    if: {secret: has_key, cellar: not visited(cellar)}
    default: secret
  secret:  {duration: 0.5}
  verdict: {duration: 0.5, next: [rich, poor], ask: false, if: {rich: coins >= 2}}
  rich:    {duration: 0.5}
  poor:    {duration: 0.5}
clients:
  - {name: tv, capacity: 3}
"""


def wide_film(with_state, ways=30):
    """Five questions make up a number, which then picks one of the endings."""
    portions = {}
    for bit in range(5):
        after = f"ask{bit + 1}" if bit < 4 else "verdict"
        portions[f"ask{bit}"] = {"duration": 40, "next": [f"yes{bit}", f"no{bit}"], "choose_by": 4}
        portions[f"yes{bit}"] = {"duration": 20, "next": after,
                                 **({"add": {"score": 1 << bit}} if with_state else {})}
        portions[f"no{bit}"] = {"duration": 20, "next": after}
    endings = [f"end{i}" for i in range(ways)]
    portions["verdict"] = {"duration": 8, "next": endings, **(
        {"if": {name: f"score {'>=' if i == ways - 1 else '=='} {i}"
                for i, name in enumerate(endings)}} if with_state else {"choose_by": 8})}
    portions.update({name: {"duration": 20 + 2 * i} for i, name in enumerate(endings)})
    return {"server": {"channels": 1}, "bitrate": "50k", "choice": "at-branch", "start": "ask0",
            **({"state": {"score": 0}} if with_state else {}), "portions": portions,
            "clients": [{"name": "viewer", "capacity": 2}]}


def counting_film(**last):
    """Its counter goes both ways, so its states never run out."""
    return {"server": {"channels": 12}, "choice": "at-branch", "start": "up", "state": {"n": 0},
            "network": "ideal", "clients": [{"name": "viewer", "capacity": 3}], "portions": {
                "up": {"duration": 9, "add": {"n": 1}, "next": ["up", "down", "leap"]},
                "leap": {"duration": 99, "add": {"n": 2}, "next": "up"},
                "down": {"duration": 9, "add": {"n": -1}, "next": ["up", "down", "end"], **last},
                "end": {"duration": 9}}}


class Case(broadcast.TestCase):
    def run_plan(self, title, *args, **options):
        return broadcast.run("plan", self.write_title(title), *args, **options)

    def plan(self, title, *args):
        return json.loads(self.run_plan(title, "--json", *args).stdout)

    def graph(self, old="", new="", **options):
        self.assertIn(old, DOOR)
        return self.run_plan(DOOR.replace(old, new), "--dot", "-", **options)


class Reading(Case):
    def test_a_slip_is_named_with_its_line_its_place_and_the_nearest_name(self):
        for old, new, *parts in (
                ("secret: has_key", "secret: has_kye", ":13:", "character 1,", '"has_key"?'),
                ("visited(cellar)", "visited(celar)", ":13:", "character 13,", '"cellar"?'),
                ("coins >= 2", "coins = 2", ":16:", "character 7,", '"=="'),
                ("coins >= 2", "coins", ":16:", "is a number"),
                ("coins >= 2", "has_key > 2", "character 9,", "compares a number"),
                ("coins >= 2", "(coins >= 2", "at the end", '")" is expected'),
                ("coins >= 2", "has_key && coins > 1", "character 9,", '"and"'),
                ("not visited(cellar)", "! visited(cellar)", ":13:", '"not"'),
                ("coins >= 2", "not " * 33 + "has_key", "limit of 32"),
                ("{secret: has", "{secrt: has", ":13:", '"secret"?'),
                ("{secret: has", "{rich: has", "not in its next"),
                ("{coins: 2}", "{coin: 2}", ":9:", '"coins"?'),
                ("{coins: 2}", "{has_key: 2}", "use set"),
                ("{has_key: true}", "{has_key: 3}", "must stay"),
                ("coins: 0", "coins: 0.5", ":6:", "whole number"),
                ("coins: 0", "coins: 0, not: 1", "cannot name"),
                ("coins: 0", "coins: 0" + "".join(f", v{i}: 0" for i in range(1023)), "1024"),
                ("coins >= 2", "coins >= 2, poor: has_key", ":16:",
                 "the walk gate > hall > verdict, where has_key is false, coins is 0"),
                ("capacity: 3", "capacity: 3, path: [gate, hall, secret]", ":20:",
                 "unless has_key")):
            with self.subTest(new[:40]):
                message = self.graph(old, new, status=2).stderr
                for part in parts:
                    self.assertIn(part, message)

    def test_conditions_as_people_type_them(self):
        typed = DOOR.replace("not visited(cellar)", "\"NOT  Visited( 'cellar' )\"").replace(
            "coins >= 2", "\"(2<=coins)\\n\u00a0and has_key == True\"").replace("false,", "no,")
        paths, again = (self.plan(each, "--set=choice=upfront", "--method=round-robin")["clients"]
                        for each in (DOOR, typed))
        self.assertEqual(again, paths)
        self.assertEqual([" ".join(each["path"][1:]) for each in paths], [
            "hall verdict poor", "hall cellar hall secret", "hall cellar hall verdict rich",
            "cellar hall secret", "cellar hall verdict rich"])

    def test_what_no_walk_gets_to_has_a_warning(self):
        self.assertEqual(self.graph().stderr, "")
        done = self.graph("coins >= 2", "coins > 2")
        self.assertIn(':16: the option "rich" of "verdict" is never', done.stderr)
        self.assertIn(':17: no client reaches portion "rich"', done.stderr)
        self.assertIn("(never taken)", done.stdout)
        self.assertIn("no effect", self.graph("ask: false", "ask: false, wait: true").stderr)

    def test_the_graph_has_labels_and_conditions_as_text(self):
        labelled = DOOR.replace("default: secret", "labels: {secret: 'a\"]; \\N &lt;'}")
        text = self.run_plan(labelled, "--dot", "-").stdout
        self.assertIn(r'p2 -> p3 [label="a\"]; \\N &amp;lt;\nif has_key"', text)
        self.assertIn(r'"cellar\nhas_key = true\ncoins += 2"', text)
        stored = broadcast.run("plan", self.pack(labelled), "--dot", "-").stdout
        self.assertEqual(*([line for line in each.splitlines() if line.startswith("  p")]
                           for each in (text, stored)))


class Planning(Case):
    def test_state_makes_a_wide_branch_no_dearer_than_the_earliest_choice(self):
        plans = [self.plan(wide_film(each), "--target-delay=4s") for each in (True, False)]
        self.assertLessEqual(plans[0]["channels"], plans[1]["channels"])
        self.assertLessEqual(plans[0]["channels_lower_bound"], plans[0]["channels"])
        given = self.path("given.json")
        given.write_text(json.dumps(plans[0]))
        result = json.loads(broadcast.run(
            "sim", self.write_title(wide_film(True)), "--plan", given, "-n", 100, "--json",
            f"--set=server.channels={plans[0]['channels']}").stdout)
        self.assertEqual((result["receivers"], result["stalled"], result["corrupt"]), (100, 0, 0))

    def test_with_too_many_states_it_says_so_and_judges_by_the_conditions(self):
        film = counting_film(**{"if": {"up": "n < 3", "down": "n >= 3", "end": "n < 0 and n > 0"}})
        film["portions"]["up"]["next"].append("end")
        done = self.run_plan(film, "--json")
        self.assertIn("too many states", done.stderr)
        self.assertNotIn("can all be false", done.stderr)
        self.assertEqual(list(json.loads(done.stdout)["portions"]["down"]["next"]), ["up", "down"])
        film["portions"]["down"]["if"]["down"] = "n >= 3 and n != 900000000"
        message = self.run_plan(film, "--set=choice=deferred", status=2).stderr
        self.assertIn('can all be false: "down"', message)
        self.assertIn("too many states for its paths", message)

    def test_the_limit_counts_on_the_long_way_round(self):
        free = DOOR.replace("secret: has_key, ", "")
        self.assertLess(*(self.plan(each, "--set=server.channel_rate=0.8", "--set=network=ideal")
                          ["limit_delay"] for each in (DOOR, free)))


class Watching(Case):
    def test_the_receiver_keeps_to_the_story(self):
        package = self.pack(DOOR)
        self.send(package)
        cases = [(["--path", "gate,cellar,hall,secret", "--capacity", 3],
                  "gate cellar hall secret", 2),
                 ([], "gate hall verdict poor", 0),
                 (["--seek", 1.7], "gate hall verdict poor", 0)]
        viewers = [self.receive(package, *each[0]) for each in cases]
        for viewer, (args, path, coins) in zip(viewers, cases):
            with self.subTest(args):
                report = viewer.finish()
                self.assertEqual((report["path"], report["state"]),
                                 (path.split(), {"has_key": coins > 0, "coins": coins}))
        for path, cause in (("gate,hall,secret", "closed"), ("secret", "starts at"),
                            ("gate,secret", "cannot follow"),
                            ("gate,cellar,hall,verdict,poor", "asks nothing")):
            self.assertIn(cause, broadcast.run("recv", package, "--path", path, "--capacity", 3,
                                               "--output", self.path("out"), status=2).stderr)

    def test_only_a_title_that_needs_it_is_written_in_version_3(self):
        plain = broadcast.two_endings(state={})
        plain["portions"]["opening"]["ask"] = True
        for title, version in ((plain, 2), (DOOR, 3)):
            self.assertIn(b"\xa7version" + bytes([version]),
                          (self.pack(title) / "plan.bcp").read_bytes()[:64])


if __name__ == "__main__":
    unittest.main()
