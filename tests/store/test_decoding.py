"""branchcast-recv on large blocks: what it says of its own decoding."""

import json
import unittest

import broadcast


def title(decode_rate):
    return {
        "server": {"channels": 1},
        "bitrate": "160M",
        "network": {"loss": "10%", "jitter": "500ms", "decode_rate": decode_rate},
        "portions": {"film": {"duration": 0.75}},
        "clients": [{"name": "viewer", "path": ["film"], "capacity": 1}],
    }


class Decoding(broadcast.TestCase):
    def test_a_host_that_is_slower_than_planned_says_so(self):
        broadcast.Host().lose(0.05)
        self.addCleanup(broadcast.Host().filter)
        # With no output, it compares every byte with the test pattern.
        report = self.path("report")
        link = self.send(self.pack(title("100G"))).link
        receiver = self.start(broadcast.program("recv"), link, "--report", report)
        receiver.wait(broadcast.STALLED_OR_NOT)
        self.assertRegex(receiver.stderr, "this host decodes .* but the promise assumes 100 Gbit/s")
        fields = json.loads(report.read_text())
        self.assertEqual((fields["decodes_slowly"], fields["planned_decode_rate"]), (True, 100e9))
        self.assertTrue(0 < fields["decode_rate"] < 100e9)


if __name__ == "__main__":
    unittest.main()
