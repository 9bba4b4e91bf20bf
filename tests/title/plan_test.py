"""branchcast-plan, as a user runs it."""

import itertools
import json
import random
import signal
import unittest
from pathlib import Path
from xml.etree import ElementTree

import broadcast

SVG = "{http://www.w3.org/2000/svg}"


def paper_title(*paths, channels=6, **overrides):
    return {
        "server": {"channels": channels, "channel_rate": 1},
        "network": "ideal",
        "portions": {name: {"duration": 600} for path in paths for name in path},
        "clients": [{"name": f"c{i}", "path": path, "capacity": 2} for i, path in enumerate(paths)],
        **overrides,
    }


def hard_title():
    """One that the exact method cannot finish."""
    draw = random.Random(1)
    paths = [draw.sample([f"p{i}" for i in range(30)], 6) for _ in range(20)]
    return paper_title(*paths, channels=90)


LOOPING = """
server: {channels: 20}
choice: at-branch
start: hall
portions:
  hall: {duration: 60, next: {cellar: 3, exit: 1}, choose_by: 4s}
  cellar: {duration: 40, next: [hall, exit], choose_by: 4s}
  exit: {duration: 30}
clients: [{name: box, capacity: 2}, {name: desktop, capacity: 3}]
"""


class PlanTest(broadcast.TestCase):
    def run_on(self, title, *args, **options):
        source = title if isinstance(title, Path) else self.write_title(title)
        return broadcast.run("plan", source, *args, **options)

    def plan(self, title, *args):
        return json.loads(self.run_on(title, "--json", *args).stdout)

    def draw(self, title, *args):
        return ElementTree.fromstring(self.run_on(title, "--svg", "-", *args).stdout)

    def assert_close(self, actual, expected):
        self.assertEqual([round(x, 5) for x in actual], [round(x, 5) for x in expected])

    def assert_no_stall(self, plan):
        """Plays each client's lanes through, from the JSON alone."""
        for client in plan["clients"]:
            segments = [segment for name in client["path"]
                        for segment in plan["segments"] if segment["portion"] == name]
            due = [0, *itertools.accumulate(segment["duration"] for segment in segments)]
            self.assertLessEqual(len(client["lanes"]), client["capacity"])
            self.assertCountEqual(sum(client["lanes"], []), range(len(segments)))
            for lane in client["lanes"]:
                joined = 0
                for position in lane:
                    ready = joined + segments[position]["ready"]
                    self.assertLessEqual(ready, client["delay"] + due[position] + 1e-6)
                    joined += segments[position]["hold"]

    def test_figure_2_of_the_paper(self):
        plan = self.plan(paper_title(["root", "end0"], ["root", "end1"]))
        self.assert_close([plan["weighted_delay"], plan["lower_bound"]], [1200 / 14] * 2)
        self.assertEqual((plan["method"], plan["optimal"], plan["channels"]), ("exact", True, 6))
        self.assert_close(plan["portions"]["root"]["segments"], [600 / 7] + [1200 / 7] * 3)
        for client in plan["clients"]:
            self.assertEqual(client["lanes"], [[0, 4], [1, 2, 3]])

    def test_the_two_orders_of_the_paper(self):
        plan = self.plan(paper_title(["a", "b"], ["b", "a"]))
        self.assert_close([plan["weighted_delay"]], [1200 / 12])
        for portion in plan["portions"].values():
            self.assert_close(portion["segments"], [100, 200, 300])
        self.assert_no_stall(plan)

    def test_a_repeated_portion_has_the_positions_of_its_first_playing(self):
        plan = self.plan(paper_title(["a", "a", "b"], channels=2))
        self.assertCountEqual(sum(plan["clients"][0]["lanes"], []), [0, 2])

    def test_the_table_shows_delay_buffer_and_allowances(self):
        title = broadcast.two_endings(600, network="wifi")
        delay = self.plan(title)["clients"][0]["delay"]
        table = self.run_on(title, "--what-if").stdout
        self.assertRegex(table, rf"optimist +2 +3 +{delay:.4g} s .* MB +opening > happy\n")
        for text in ("on the wire", "5% loss", "Buffer", "repair", "afresh without\n  loss"):
            self.assertIn(text, table)

    def test_the_forecasts_agree_with_the_package(self):
        title = broadcast.two_endings(network="wifi")
        plan, package = self.plan(title), self.pack(title)
        on_disk = sum(path.stat().st_size for path in package.iterdir())
        self.assertAlmostEqual(plan["package_bytes"], on_disk, delta=1000)
        self.assertAlmostEqual(plan["plan_bytes"], (package / "plan.bcp").stat().st_size, delta=64)
        self.assertGreaterEqual(plan["plan_fetch_time"], plan["network"]["join_latency"]
                                + min(each["delay"] for each in plan["clients"]) / 10)
        self.assertGreater(plan["delay_at_twice_loss"], plan["ideal_delay"])
        self.assertGreater(plan["clients"][0]["unicast_bytes"], 0)
        first = plan["segments"][0]
        self.assertRegex(self.run_on(title).stdout,
                         rf"at 10% loss(?s:.*)\n +0 +opening .* {first['scheme']} +1 +"
                         rf"{first['source_symbols']} \+ {first['repair_symbols']}\n")

    def test_fetching_the_plan_is_a_small_part_of_the_wait(self):
        def plan_film(bitrate, server, capacity):
            return self.plan({"bitrate": bitrate, "portions": {"a": {"duration": 7200}},
                              "clients": [{"name": "v", "path": ["a"], "capacity": capacity}],
                              "server": server}, "--method=round-robin")
        plan = plan_film("4M", {"channels": 192, "channel_rate": 1 / 16}, 32)
        self.assertLess(plan["plan_fetch_time"], plan["weighted_delay"] / 5)
        plan = plan_film("100k", {"bandwidth": "4M"}, 2)
        self.assertGreater(plan["announcement_rate"], plan["channel_wire_rate"])
        self.assertLess(plan["wire_rate"] + plan["announcement_rate"], 4e6)

    def test_the_table_says_what_slower_channels_would_give(self):
        title = paper_title(["a"])
        finer = self.plan(title, "--method=search", "--set=server.channels=48",
                          "--set=server.channel_rate=0.125", "--set=clients.capacity=16")
        self.assertIn(f"the same rates give {finer['weighted_delay']:.4g} s on 48 slower channels",
                      self.run_on(title).stdout)
        self.assertNotIn("the same rates", self.run_on(paper_title(["a"], channels=1),
                                                       "--set=clients.capacity=40",
                                                       "--set=server.channel_rate=0.01").stdout)

    def test_a_long_table_is_cut_short_unless_asked(self):
        title = paper_title(*[["a"]] * 30, channels=12)
        self.assertIn("(6 more clients; --all lists them)", self.run_on(title).stdout)
        self.assertNotIn("more", self.run_on(title, "--all").stdout)

    def test_a_package_is_described_as_its_title_was(self):
        title = broadcast.two_endings()
        planned, package = self.plan(title), self.pack(title, "--port", "5004")
        self.assert_no_stall(planned)
        for source in (package, package / "plan.bcp"):
            stored = self.plan(source)
            for key in ("weighted_delay", "portions", "clients", "segments", "allowances"):
                self.assertEqual(stored[key], planned[key])
            self.assertEqual((stored["port"], stored["method"]), (5004, None))
        self.assertIn("port 5004", self.run_on(package).stdout)
        self.assertIn("title file", self.run_on(package, "--method", "exact", status=2).stderr)
        cut = self.directory / "cut.bcp"
        cut.write_bytes((package / "plan.bcp").read_bytes()[:-9])
        self.assertIn("cut.bcp", self.run_on(cut, status=2).stderr)

    def test_a_client_keeps_its_path_where_others_choose_at_the_branch(self):
        path = ["hall", "cellar", "hall", "exit"]
        title = LOOPING.replace("{name: box,", f"{{name: box, path: {path},")
        plan = self.plan(title.replace("capacity: 3", "capacity: 2"))
        box, desktop = plan["clients"]
        self.assertEqual((box["path"], desktop["path"]), (path, []))
        self.assertEqual(len(sum(box["lanes"], [])),
                         sum(len(portion["segments"]) for portion in plan["portions"].values()))
        self.assert_close([box["delay"]], [desktop["delay"]])

    def test_choice_at_the_branch(self):
        plan = self.plan(LOOPING, "--target-delay", "5s")
        self.assertLessEqual(plan["weighted_delay"], 5)
        self.assertGreater(plan["allowances"]["jitter"], 0.0299)
        self.assert_close([plan["ideal_delay"] + sum(plan["allowances"].values())],
                          [plan["weighted_delay"]])
        self.assertEqual(plan["portions"]["hall"]["next"], {"cellar": 3, "exit": 1})
        self.assertEqual([(c["name"], c["path"]) for c in plan["clients"]],
                         [("box", []), ("desktop", [])])
        self.assertCountEqual(sum(plan["clients"][0]["lanes"], []),
                              range(len(plan["portions"]["hall"]["segments"])))
        texts = "".join(self.draw(LOOPING, "--client", "desktop").itertext())
        self.assertIn("Client desktop: capacity 3", texts)
        self.assertNotIn("Client box", texts)

    def test_files_are_relative_to_the_title_and_set_the_bit_rate(self):
        (self.directory / "parts").mkdir()
        (self.directory / "parts" / "one.bin").write_bytes(bytes(50_000))
        (self.directory / "empty.bin").touch()

        def title(name):
            return paper_title(["a"], portions={"a": {"data": name, "duration": 2}})

        for name in ("parts/one.bin", "parts\\one.bin"):
            self.assertEqual(self.plan(title(name))["bitrate"], 200_000)
        self.assertRegex(self.run_on(title("parts/One.bim"), status=2).stderr,
                         r'\.yaml:8: cannot read .*One\.bim .* did you mean "one.bin"')
        self.assertIn("is empty", self.run_on(title("empty.bin"), status=2).stderr)
        self.assertIn("not a regular file", self.run_on(title("parts"), status=2).stderr)

    def test_likely_mistakes_get_a_warning(self):
        title = paper_title(["a", "b"])
        title["portions"].update(a={"duration": 9, "next": ["c"]}, c={"duration": 9})
        warnings = broadcast.run("plan", "-", input=json.dumps(title)).stderr
        self.assertIn('no client reaches portion "c"', warnings)
        self.assertIn('goes from "a" to "b"', warnings)

    def test_names_stay_text_in_the_picture(self):
        name = "</text><script>&\"' 🎬"
        picture = self.draw(paper_title([name], title=name))
        self.assertEqual(picture.find(SVG + "title").text, name)
        self.assertIsNone(picture.find(f".//{SVG}script"))

    def test_every_box_is_on_the_page(self):
        for title in (paper_title(["a", "b"]), paper_title(["a", "b"], channels=30), LOOPING):
            picture = self.draw(title, "--method", "search")
            boxes = [box.attrib for box in picture.iter(SVG + "rect") if "x" in box.attrib]
            self.assertGreater(len(boxes), 20)
            for box, (start, size) in itertools.product(boxes, [("x", "width"), ("y", "height")]):
                edge = float(box[start]) + float(box[size])
                self.assertTrue(0 <= float(box[start]) <= edge <= float(picture.get(size)), box)

    def test_the_picture_never_replaces_the_title(self):
        path = self.write_title(LOOPING)
        self.run_on(path, "--svg", path, status=2)
        self.assertEqual(path.read_text(), LOOPING)

    def test_a_time_limit_gives_the_best_plan_so_far(self):
        plan = self.plan(hard_title(), "--method", "exact", "--time-limit", "100ms")
        self.assertEqual((plan["stopped"], plan["optimal"]), ("time-limit", False))
        self.assert_no_stall(plan)

    def test_so_does_ctrl_c(self):
        title = hard_title()
        title["portions"]["unused"] = {"duration": 1}
        process = self.start(
            broadcast.program("plan"), self.write_title(title), "--method", "exact", "--json")
        process.wait_for("no client reaches")
        process.send_signal(signal.SIGINT)
        process.wait()
        plan = json.loads(process.stdout)
        self.assertEqual(plan["stopped"], "interrupted")
        self.assert_no_stall(plan)


if __name__ == "__main__":
    unittest.main()
