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
        edited = title(server={"bandwidth": 4}, network="ideal")
        for client in edited["clients"]:
            del client["capacity"]
            client["bandwidth"] = 2
        self.assert_same(title(network="ideal"),
                         settings("server.bandwidth=4", "clients.bandwidth=2"), edited)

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

    def test_a_fault_that_planning_finds_names_the_override(self):
        self.assertIn("--set server.channels=1: ",
                      plan(title(), "--set", "server.channels=1", status=2).stderr)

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
    def test_a_slip_is_named_and_the_title_still_plans(self):
        self.assertIn("warning: --set network.jitter=250: jitter is 250 seconds",
                      plan(title(), "--set", "network.jitter=250").stderr)


if __name__ == "__main__":
    unittest.main()
