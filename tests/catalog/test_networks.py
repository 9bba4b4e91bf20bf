"""A catalog with an origin, a key, loss, IPv6, source-specific groups, shards and a restart."""

import json
import re
import sys
import unittest

import broadcast
import origins
from catalogs import Catalog, film, stream_of

sys.path.append(str(broadcast.SOURCE / "tests" / "gateway"))
import gateways  # noqa: E402


class Networks(gateways.TestCase):
    def assert_plays(self, receiver, title):
        report = receiver.finish()
        self.assertTrue(report["finished"], receiver.stderr)
        self.assertEqual(receiver.output, stream_of(title))
        return report

    def test_with_no_multicast_the_old_version_is_finished_from_the_origin(self):
        old, new = film("old", 6), film("new")
        catalog = Catalog(self.bed, {"a": old})
        catalog.pack()
        origin = origins.Nginx(self.bed, catalog.folder)
        checked = broadcast.run("send", catalog.folder, "--check", "--origin", origin.url)
        link = checked.stdout.strip()
        viewer, gateway = self.receive(link, "--title", "a", "--instant"), self.gateway(link)
        viewer.wait_for("playing")
        catalog.titles["a"] = new
        catalog.pack()
        self.assert_plays(self.receive(f"{link}&title=a"), new)
        self.assert_plays(viewer, old)
        broadcast.wait_until(
            lambda: [(title["title"], title["on_air"]) for title in
                     json.loads(gateway.get("/titles.json"))["titles"]] == [("New", True)],
            "the list")
        self.assertEqual(gateway.get("/titles/a/stream.ts"), stream_of(new))
        self.assertEqual(gateway.metric("on_air"), 1)  # now that the title is open, and silent

    def test_an_instant_start_learns_its_sender_from_the_lists_group(self):
        title = film("a", 5)
        catalog = Catalog(self.bed, {"a": title}, "1M", on_demand=True)
        catalog.pack()
        origin = origins.Nginx(self.bed, catalog.folder)
        link = self.send(catalog.folder, "--origin", origin.url).link
        broadcast.Host().filter("ip daddr 239.193.0.1 drop")  # its own beacons, rare among many
        self.addCleanup(broadcast.Host().filter)
        report = self.assert_plays(self.receive(link, "--title", "a", "--instant"), title)
        self.assertGreater(report["multicast_bytes"], 0)

    def test_on_demand_with_a_key_and_loss_on_source_specific_ipv6(self):
        titles = {name: film(name, 2, network={"loss": "10%", "jitter": "250ms"}) for name in "ab"}
        catalog = Catalog(self.bed, titles, on_demand=True, groups="ff35::8000:0/112")
        key = self.directory / "viewers.key"
        catalog.pack("--key-file", key)
        self.assertEqual(set(catalog.fates("--key-file", key).values()), {"kept"})
        source, viewer = self.host(), self.host()
        viewer.lose(0.1)
        link = self.send(catalog.folder, host=source).link
        self.assertIn(f"[{source.address6}]@[ff35::8000:0]", link)
        keyless = self.receive(link, "--title", "a", host=viewer)
        self.assert_plays(self.receive(link, "--title", "b", "--key-file", key, host=viewer),
                          titles["b"])
        keyless.wait(2)

    def test_shards_on_demand_and_a_restart_while_an_old_version_lingers(self):
        old = film("old", 8)
        catalog = Catalog(self.bed, {"a": old, "b": film("b")}, on_demand=True)
        catalog.pack()
        senders = [self.send(catalog.folder, "--shard", f"{i}/2") for i in (1, 2)]
        self.assertEqual(senders[0].link, senders[1].link)
        viewer = self.receive(senders[0].link, "--title", "a")
        gateway = self.gateway(senders[0].link)
        viewer.wait_for("playback starts")
        catalog.titles["a"] = film("new")
        catalog.pack()
        for i, sender in enumerate(senders):
            sender.stop()
            again = self.send(catalog.folder, "--shard", f"{i + 1}/2")
            self.assertIn("1 old version", again.stderr)
        self.assertEqual(gateway.get("/titles/b/stream.ts"), stream_of(film("b")))
        self.assert_plays(viewer, old)

    def test_all_that_is_sent_fits_the_budget(self):
        catalog = Catalog(self.bed, {name: film(name, 30) for name in "ab"}, "2.4M")
        catalog.pack()
        stats = self.path("stats")
        sender = self.send(catalog.folder, "--duration", 4, "--stats", stats)
        sender.wait()
        last = json.loads(stats.read_text().splitlines()[-1])
        most_bps = 1e6 * float(re.search(r"at most ([\d.]+) Mbit/s", sender.stderr)[1])
        self.assertTrue(2e6 < 8 * last["bytes"] / last["time"] <= most_bps <= 2.4e6, sender.stderr)

    def test_a_gateway_without_the_key_goes_on_and_says_why(self):
        catalog = Catalog(self.bed, {"a": film("a")})
        catalog.pack("--key-file", self.directory / "viewers.key")
        gateway = self.gateway(self.send(catalog.folder).link)
        gateway.process.wait_for("title a: ")
        status, text = gateway.ask("/titles/a/stream.ts")
        self.assertEqual(status, 503)
        self.assertIn("key", text)


if __name__ == "__main__":
    unittest.main()
