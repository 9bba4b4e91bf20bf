"""--set and --network give the plan of the edited title, and slips in a title are warned of."""

import json
import unittest

import broadcast


def title(**changes):
    return {"server": {"channels": 5}, "bitrate": "1M", "network": {"jitter": "40ms"},
            "portions": {"a": {"duration": 60}, "v1.2": {"duration": 30}},
            "clients": [{"name": "x", "path": ["a", "v1.2"], "capacity": 2},
                        {"name": "y", "path": ["a"], "capacity": 1}], **changes}


def plan(source, *args, status=0):
    return broadcast.run("plan", "-", "--json", "--method", "round-robin", *args,
                         input=json.dumps(source), status=status)


def settings(*pairs):
    return [word for pair in pairs for word in ("--set", pair)]


class Overrides(broadcast.TestCase):
    def assert_same(self, source, args, edited):
        got, wanted = (json.loads(done.stdout) for done in (plan(source, *args), plan(edited)))
        self.assertEqual(wanted.pop("overrides"), {})
        recorded = got.pop("overrides")
        self.assertEqual(got, wanted)
        return recorded

    def test_every_form_of_key(self):
        edited = title(server={"channels": 7}, bitrate="2M",
                       network={"jitter": "40ms", "loss": "5%"})
        edited["portions"]["v1.2"]["duration"] = 45
        edited["clients"][0].update(capacity=3)
        edited["clients"][1].update(capacity=3, weight=4)
        pairs = ["server.channels=9", "server.channels=7", "bitrate=2M", "network.loss=5%",
                 "clients.capacity=3", "clients.y.weight=4", "portions.v1.2.duration=45s"]
        self.assertEqual(self.assert_same(title(), settings(*pairs), edited),
                         dict(pair.split("=") for pair in pairs))

    def test_a_bandwidth_takes_the_place_of_channels(self):
        edited = title(server={"bandwidth": 4})
        for client in edited["clients"]:
            del client["capacity"]
            client["bandwidth"] = 2
        self.assert_same(title(), settings("server.bandwidth=4", "clients.bandwidth=2"), edited)

    def test_a_key_changes_a_preset(self):
        self.assert_same(title(network="ideal"), settings("network.loss=1%"),
                         title(network={"loss": "1%"}))
        network = json.loads(plan(title(network="wifi"), "--set", "network.mtu=1280").stdout)
        self.assertEqual((network["network"]["mtu"], network["network"]["loss"]), (1280, 0.05))

    def test_a_network_from_a_preset_or_a_file(self):
        self.assertEqual(self.assert_same(title(), ["--network", "wifi"], title(network="wifi")),
                         {"network": "wifi"})
        measured = {"loss": 0.03, "leave_latency": 2.0, "mtu": 1280, "decode_rate": 4e8}
        file = self.bed.path("network.json")
        for content in (measured, {"network": measured}):
            file.write_text(json.dumps(content), encoding="utf-16")
            self.assert_same(title(network={"burst": 1, "confidence": 0.99}),
                             ["--set", "network.mtu=1400", "--network", file],
                             title(network={**measured, "mtu": 1400, "confidence": 0.99}))
        file.write_text("loss: 1%\njiter: 1ms\n")
        self.assertIn(f'{file}:2: the network has no key "jiter"; did you mean "jitter"?',
                      plan(title(), "--network", file, status=2).stderr)
        self.assertIn("lan, wifi", plan(title(), "--network", "wlan", status=2).stderr)

    def test_faults_name_the_override(self):
        for setting, message in (("server.chanels=3", 'did you mean "server.channels"?'),
                                 ("channels=3", 'did you mean "server.channels"?'),
                                 ("loss=1%", 'did you mean "network.loss"?'),
                                 ("client.capacity=3", 'did you mean "clients.capacity"?'),
                                 ("network.join=1", 'did you mean "network.join_latency"?'),
                                 ("portions.v1.3.duration=3", 'did you mean "v1.2"?'),
                                 ("server.channels", "write KEY=VALUE"),
                                 ("server.channels=", "has no value"),
                                 ("server.channels=1", "channel"),
                                 ("clients.capacity=0", "must be at least 1"),
                                 ("network.loss=5", "write 5%")):
            said = plan(title(), "--set", setting, status=2).stderr
            self.assertIn(f"--set {setting}: ", said)
            self.assertIn(message, said)

    def test_the_packer_and_the_simulator_take_them(self):
        file, package = self.write_title(broadcast.two_endings()), self.bed.path("package")
        broadcast.run("pack", file, "-o", package, "--set", "network.mtu=600")
        stored = json.loads(broadcast.run("plan", package, "--json").stdout)
        self.assertEqual(stored["network"]["mtu"], 600)
        simulate = ["--receivers", 1, "--json", "--set", "clients.capacity=1"]
        results = json.loads(broadcast.run("sim", file, *simulate).stdout)
        self.assertEqual((results["overrides"], results["runs"][0]["capacity"]),
                         ({"clients.capacity": "1"}, 1))
        self.assertIn("title file", broadcast.run("sim", package, *simulate, status=2).stderr)


class Warnings(broadcast.TestCase):
    def test_slips_are_named_and_the_title_still_plans(self):
        self.assertEqual(plan(title()).stderr, "")
        for setting, message in (("portions.a.choose_by=4", 'write "choice: at-branch"'),
                                 ("portions.a.prompt=Go on?", 'the prompt of "a" has no effect'),
                                 ("network.jitter=250", "write 250ms"),
                                 ("bitrate=4000", "write 4000k")):
            self.assertIn(message, plan(title(), "--set", setting).stderr)

    def test_numbers_for_names(self):
        graph = title(choice="deferred", start="a", clients=[{"name": "x", "capacity": 2}],
                      portions={"a": {"duration": 9, "next": ["2", "1"]},
                                "1": {"duration": 9}, "2": {"duration": 9}})
        self.assertIn("the answer 1 means this portion, and #1 the option", plan(graph).stderr)

    def test_a_portion_with_no_file_among_videos(self):
        mixed = title()
        mixed["portions"]["a"] = {"media": str(broadcast.SOURCE / "tests/compat/v1/clip.mp4")}
        self.assertIn('portion "v1.2" has no file', plan(mixed).stderr)


if __name__ == "__main__":
    unittest.main()
