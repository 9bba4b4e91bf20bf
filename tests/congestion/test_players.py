"""The players find their capacity, unless they are told not to adapt."""

import re
import sys
import unittest

import broadcast

sys.path += [str(broadcast.SOURCE / "tests" / name) for name in ("gateway", "gstreamer", "player")]
import gateways  # noqa: E402
import test_element  # noqa: E402, F401  (it shows GStreamer the plugin)
from screen import Player  # noqa: E402
from test_streams import read_records  # noqa: E402


class Players(gateways.TestCase):
    def test_auto_takes_more_lanes_than_the_first_client_and_no_adapt_does_not(self):
        film = gateways.film(self.path("film").with_suffix(".mp4"), 2)
        link = self.send(self.pack({
            "server": {"channels": 4}, "portions": {"film": {"media": film}},
            "clients": [{"name": f"of {capacity}", "path": ["film"], "capacity": capacity}
                        for capacity in (1, 4)]})).link

        def gateway(adapts):
            response = self.gateway(link, *["--no-adapt"] * (not adapts)).open(
                "/titles/0/watch", "POST")
            return next(read_records(response))[0]["capacity"]

        def play(adapts):
            player = Player(self.bed, link, *["--no-adapt"] * (not adapts))
            return player.finish()["capacity"]

        def element(adapts):
            process = self.start("gst-launch-1.0", "-m", "branchcastsrc", f"uri={link}",
                                 f"no-adapt={not adapts}", "!", "fakesink")
            broadcast.wait_until(lambda: "ideal-delay" in process.stdout, "its promise")
            return int(re.search(r"capacity=\(uint\)(\d+)", process.stdout)[1])

        for player in gateway, play, element:
            with self.subTest(player.__name__):
                self.assertGreater(player(adapts=True), 1)
                self.assertEqual(player(adapts=False), 1)


if __name__ == "__main__":
    unittest.main()
