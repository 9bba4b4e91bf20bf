"""A path is written in one way for the gateway, the receiver and the simulator."""

import unittest
import urllib.parse

import broadcast
import gateways

NAMES = ["yes, go", "a\\b"]
PATH = r" yes\, go ,a\\b"
TITLE = broadcast.two_endings(0.3, portions={name: {"duration": 0.3} for name in NAMES},
                              clients=[{"name": "viewer", "path": NAMES[::-1], "capacity": 2}])


class PathTest(gateways.TestCase):
    def test_a_backslash_keeps_a_comma_in_a_name(self):
        package = self.pack(TITLE)
        link = self.send(package).link
        expected = broadcast.expected_stream(TITLE, NAMES)
        query = urllib.parse.urlencode({"path": PATH, "capacity": 2})
        self.assertEqual(self.gateway(link).get(f"/titles/0/stream.ts?{query}"), expected)
        receiver = self.receive(link, "--path", PATH, "--capacity", 2)
        receiver.finish()
        self.assertEqual(receiver.output, expected)
        broadcast.run("sim", package, "--path", PATH, "--capacity", 2, "-n", 1)
        refusal = broadcast.run("sim", package, "--path", "yes, go", "--capacity", 2, status=2)
        self.assertIn('no portion "yes"', refusal.stderr)


if __name__ == "__main__":
    unittest.main()
