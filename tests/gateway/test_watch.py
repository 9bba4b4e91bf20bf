"""What the web player relies on from the gateway, asked for without a browser."""

import itertools
import json
import re
import time
import unittest
import urllib.parse

import broadcast
import gateways
from coded_title import portion, title
from test_streams import read_records


def until(records, condition):
    """The messages up to the first that meets the condition."""
    messages = []
    for message, _ in records:
        messages.append(message)
        if condition(message):
            return messages
    raise AssertionError(f"the records ended after {messages[-3:]}")


class Watch(gateways.TestCase):
    @classmethod
    def setUpClass(cls):
        bed = cls.enterClassContext(broadcast.Bed())
        short = portion(bed, 2, 1)
        cls.walk = bed.pack(title({
            "intro": {**short, "next": "hall"}, "hall": {**short, "next": ["left", "right"]},
            "left": short, "right": portion(bed, 3, 20, 10)}, choice="at-branch"))
        cls.listed = bed.pack(title(
            {"a": {**short, "labels": {"b": "Onwards", ".": "Enough"}}, "b": short, "c": short},
            choice="deferred",
            clients=[{"name": "all", "path": ["a", "b", "c"], "capacity": 2, "weight": 5},
                     {"name": "twin", "path": ["a", "b", "c"], "capacity": 3},
                     {"name": "brief", "path": ["a"], "capacity": 2},
                     {"name": "fast", "path": ["a", "c"], "capacity": 3}]), "--port", 7001)
        bed.send(cls.walk, cls.listed)

    def watch(self, gateway, query="", **headers):
        response = gateway.open(f"/titles/0/watch?{query}", "POST", **headers)
        self.assertEqual(response.status, 200)
        records = read_records(response)
        return response, next(records)[0], records

    def test_no_choice_closes_until_the_page_says_so(self):
        gateway = self.gateway(self.walk)
        _, viewing, records = self.watch(gateway)

        def command(text):
            return gateway.ask(f"/viewings/{viewing['id']}/{text}", method="POST")[0]

        def is_at_branch(message):
            command("report?position=0&paused=0")
            return message["type"] == "state" and message["position"] > 1.99

        states = [each for each in until(records, is_at_branch) if each["type"] == "state"]
        self.assertEqual((states[0]["ahead"], states[0]["forks"]), (1, True))
        time.sleep(0.5)
        self.assertEqual(command(f"rule-out?choice={states[-1]['choice']['number']}&option=0"), 204)
        *messages, state = until(records, lambda message: message.get("final"))
        self.assertEqual([(each["index"], each["name"]) for each in messages if "index" in each],
                         [(2, "right")])
        self.assertEqual((state["ahead"], state["forks"]), (0, False))

    def test_a_viewing_is_taken_up_at_any_position_from_the_key_frame_before(self):
        gateway = self.gateway(self.walk)
        plan = json.loads(gateway.get("/titles.json"))["titles"][0]["plan"]
        query = urllib.parse.urlencode({"resume": f"branchcast-viewing 1 {plan} 4 1 0 0 0 1 3",
                                        "seek": 19})
        first = self.watch(gateway, query)[1]  # not from the start, which would then need no wait
        _, viewing, records = self.watch(gateway, query, Branchcast_Replaces=first["id"])
        self.assertEqual(viewing["target"], 19)
        gateway.ask(f"/viewings/{viewing['id']}/quote?position=0", method="POST")
        messages = until(records, lambda message: message["type"] == "quote")
        self.assertGreater(messages[-1]["wait"], 0)
        records = itertools.chain(((each, None) for each in messages), records)
        picture = until(records, lambda it: it["type"] == "media" and it["pid"] == 0x100)[-1]
        self.assertEqual((picture["start"], picture["key"]), (12 + 1.5, True))
        status, text = gateway.ask(f"/titles/0/watch?{query.replace(plan, '0' * 64)}",
                                   method="POST")
        self.assertEqual(status, 400)
        self.assertIn("packed again", text)

    def test_a_viewing_with_no_connection_is_kept_until_replaced_or_in_the_way(self):
        gateway = self.gateway(self.walk, "--max-viewers", 2)

        def exists(viewing):
            path = f"/viewings/{viewing['id']}/report?position=0&paused=1"
            return gateway.ask(path, method="POST")[0] == 204

        def hang_up(response):
            response.close()
            broadcast.wait_until(lambda: gateway.metric("connections") == 1, "it to be noticed")

        response, first, _ = self.watch(gateway)
        hang_up(response)
        self.assertTrue(exists(first))
        response, second, _ = self.watch(gateway, Branchcast_Replaces=f"0,{first['id']}")
        self.assertFalse(exists(first))
        hang_up(response)
        third = self.watch(gateway)
        self.assertTrue(exists(second))
        fourth = self.watch(gateway)
        self.assertFalse(exists(second))
        refused = gateway.open("/titles/0/watch", "POST")
        self.assertEqual((refused.status, refused.headers["Branchcast-Cause"]), (503, "full"))
        self.watch(gateway, Branchcast_Replaces=third[1]["id"])
        self.assertTrue(exists(fourth[1]))

    def test_a_viewing_that_is_kept_loses_its_connection_and_stays(self):
        gateway = self.gateway(self.walk)
        first = self.watch(gateway)[1]
        self.watch(gateway, Branchcast_Keeps=first["id"])
        broadcast.wait_until(lambda: gateway.metric("connections") == 2, "it to be dropped")
        self.assertEqual(gateway.ask(f"/viewings/{first['id']}/report?position=0&paused=1",
                                     method="POST")[0], 204)

    def test_listed_paths_are_named_where_they_part(self):
        gateway = self.gateway(self.listed)
        ways = self.watch(gateway)[1]["ways"]
        self.assertEqual([(way["client"], way["labels"], way["reachable"]) for way in ways],
                         [("all", ["Onwards"], True), ("brief", ["Enough"], True),
                          ("fast", ["c"], False)])
        self.assertRegex(re.search("<p>(.*?) ·", gateway.get("/").decode())[1], "^1.* to 3")

    def test_a_path_behind_an_open_option_does_not_close_unasked(self):
        short = portion(self.bed, 1, 2)
        package = self.pack(title(
            dict.fromkeys("abcd", short), choice="deferred", server={"channels": 4},
            clients=[{"name": path, "path": list(path), "capacity": 2, "weight": weight}
                     for path, weight in (("abc", 5), ("abd", 2), ("a", 1))]), "--port", 7003)
        self.send(package)
        gateway = self.gateway(package)
        _, viewing, records = self.watch(gateway)

        def command(text):
            return gateway.ask(f"/viewings/{viewing['id']}/{text}", method="POST")[0]

        def is_at_branch(message):
            command("report?position=0&paused=0")
            return message["type"] == "state" and message["position"] > 1.99

        choice = until(records, is_at_branch)[-1]["choice"]
        self.assertEqual(command(f"choose?choice={choice['number']}&option=0"), 204)
        until(records, lambda message: message.get("name") == "b")
        state = until(records, lambda message: message["type"] == "state")[-1]
        self.assertEqual([(each["label"], each["open"]) for each in state["choice"]["options"]],
                         [("c", True), ("d", True)])

    def test_an_endless_walk_has_one_count_and_a_limit_to_each_seek(self):
        beat = gateways.film(self.path("beat").with_suffix(".mp4"), 1)
        package = self.pack(title({"beat": {"media": beat, "next": ["beat", "out"]},
                                   "out": {"media": beat}}, choice="at-branch"), "--port", 7002)
        self.send(package)
        gateway = self.gateway(package)
        records = read_records(gateway.open("/titles/0/play", "POST"))
        seek = f"/viewings/{next(records)[0]['id']}/seek?position="
        self.assertEqual(gateway.ask(f"{seek}20000", method="POST")[0], 400)
        indices = []
        for count in range(16000, 90000, 16000):
            self.assertEqual(gateway.ask(f"{seek}{count}", method="POST")[0], 204)
            messages = until(records, lambda it: "lanes" in it and it["position"] > count - 9)
            indices += [each["index"] for each in messages if "index" in each]
            self.assertGreaterEqual(indices[-1], count - 1)
        self.assertTrue(indices == list(range(len(indices))))


if __name__ == "__main__":
    unittest.main()
