"""A catalog that changes while it is on the air, under viewers on a gateway."""

import base64
import html
import json
import re
import shutil
import socket
import struct
import sys
import time
import unittest
import urllib.parse

import broadcast
from catalogs import Catalog, film, stream_of

sys.path.append(str(broadcast.SOURCE / "tests" / "gateway"))
import gateways  # noqa: E402

PIXEL = base64.b64decode("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGA"
                         "WjR9awAAAABJRU5ErkJggg==")


def listed(gateway):
    return {title["name"]: title for title in json.loads(gateway.get("/titles.json"))["titles"]}


def tap(bed, link):
    """A socket on the list's group, which also sends to it."""
    group, port = re.search(r"//([\d.]+):(\d+)", link).groups()
    made = bed.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    made.bind((group, int(port)))
    loopback = socket.inet_aton("127.0.0.1")
    made.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + loopback)
    made.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
    made.settimeout(broadcast.TIMEOUT_S)
    return made


def altered(packet):
    """One bit of the payload is flipped, under a right CRC."""
    packet = packet[:-70] + bytes([packet[-70] ^ 1]) + packet[-69:]
    crc = broadcast.crc32c(packet[:20] + packet[24:])
    return packet[:20] + struct.pack(">I", crc) + packet[24:]


class Changes(gateways.TestCase):
    def replace_and_add_under_viewers(self, on_demand):
        old, steady = film("old", 9), film("steady", 7)
        old["portions"]["extras"] = {"duration": 100}  # watched however long packing takes
        old["clients"] += [{"name": "fan", "path": ["old", "extras"], "capacity": 2, "weight": 0}]
        catalog = Catalog(self.bed, {"heist": old, "tour": steady, "gone": film("gone")}, "8M",
                          on_demand, linger="1s" if on_demand else "12s")
        catalog.pack()
        before = catalog.versions()
        sender = self.send(catalog.folder)
        gateway = self.gateway(sender.link)
        broadcast.wait_until(lambda: len(listed(gateway)) == 3, "the list")
        viewers = [(gateway.open("/titles/heist/stream.ts"), old),
                   (gateway.open("/titles/1/stream.ts"), steady)]
        fan = gateway.open("/titles/heist/stream.ts?client=fan")
        direct = self.receive(sender.link, "--title", "heist")
        direct.wait_for("playback starts")
        old_plan = listed(gateway)["heist"]["plan"]

        catalog.titles.update(heist=film("new", 2), quiz=film("quiz", 2))
        del catalog.titles["gone"]
        self.assertEqual(catalog.fates(), {"heist": "replaced", "tour": "kept", "quiz": "added",
                                           "gone": "removed"})
        broadcast.wait_until(lambda: "quiz" in listed(gateway), "the new list")
        viewers += [(gateway.open(f"/titles/{name}/stream.ts"), catalog.titles[name])
                    for name in ("heist", "quiz")]
        saved = urllib.parse.quote(f"branchcast-viewing 1 {old_plan} 2 0 1 0 0")
        viewers += [(gateway.open(f"/titles/heist/stream.ts?{query}"), old)
                    for query in (f"resume={saved}", f"plan={old_plan}")]
        self.assertIn(f' {old_plan}"', gateway.get("/titles/heist/").decode())  # for a reload
        fan.close()
        self.assertEqual({name: title["number"] for name, title in listed(gateway).items()},
                         {"heist": 0, "tour": 1, "quiz": 3})
        self.assertEqual(gateway.ask("/titles/gone/stream.ts")[0], 404)

        for response, title in viewers:
            self.assertTrue(response.read() == stream_of(title), (response.status, title))
        self.assertTrue(direct.finish()["finished"])
        self.assertEqual(direct.output, stream_of(old))
        metrics = gateway.get("/metrics").decode()
        self.assertIn('title_viewings_total{title="heist"} 5\n', metrics)
        self.assertIn('title_viewers{title="tour"} 0\n', metrics)

        broadcast.wait_until(lambda: not before["heist"].exists() and not before["gone"].exists(),
                             "the old versions to go")
        self.assertCountEqual(catalog.folder.glob("titles/*"), catalog.versions().values())
        broadcast.wait_until(lambda: len(broadcast.Host().groups()) == 1, "only the list's group")
        status, text = gateway.ask(f"/titles/heist/stream.ts?plan={old_plan}")
        self.assertEqual((status, "packed again" in text), (404, True))
        self.assertEqual(sender.stop(), 0)
        self.assertEqual(sender.stdout.count("branchcast://"), 1)

    def test_a_title_is_replaced_and_one_added_under_viewers(self):
        self.replace_and_add_under_viewers(on_demand=False)

    def test_on_demand_an_old_version_stays_while_it_is_asked_for(self):
        self.replace_and_add_under_viewers(on_demand=True)

    def test_a_saved_list_and_a_link_to_one_title_follow_the_air(self):
        catalog = Catalog(self.bed, {"b": film("b"), "a": film("old")}, on_demand=True)
        catalog.pack()
        saved = shutil.copy(catalog.folder / "catalog.bcl", self.directory)
        link = self.send(catalog.folder).link
        gateway = self.gateway(f"{link}?title=a")
        mistyped = self.start(broadcast.program("gateway"), f"{link}?title=z")
        catalog.titles.update(a=film("new"), c=film("c"))
        catalog.pack()
        broadcast.wait_until(lambda: [(name, title["title"]) for name, title in
                                      listed(gateway).items()] == [("a", "New")], "the new version")
        receivers = {name: self.receive(saved, "--title", name) for name in "ac"}
        self.assertEqual(gateway.get("/titles/0/stream.ts"), stream_of(film("new")))
        for name, receiver in receivers.items():
            receiver.finish()
            self.assertEqual(receiver.output, stream_of(catalog.titles[name]), receiver.stderr)
        mistyped.wait(2)
        self.assertIn('has no title "z"', mistyped.stderr)

    def test_a_list_that_is_newer_than_the_air_is_named_as_the_cause(self):
        catalog = Catalog(self.bed, {"a": film("a")})
        catalog.pack()
        self.send(shutil.copytree(catalog.folder, self.bed.path("older")))
        catalog.titles["b"] = film("b")
        catalog.pack()
        receiver = self.receive(catalog.folder, "--title", "a", "--timeout", "2s")
        receiver.wait(1)
        self.assertIn("is older than the list that was given", receiver.stderr)

    def test_a_gateway_fetches_a_plan_and_its_poster_only_once(self):
        catalog = Catalog(self.bed, {"a": film("a", poster="p.png")}, on_demand=True)
        (catalog.home / "p.png").write_bytes(PIXEL)
        catalog.pack()
        gateway = self.gateway(self.send(catalog.folder).link)
        broadcast.wait_until(lambda: listed(gateway).get("a", {}).get("poster"), "the card")
        time.sleep(1)  # nobody has watched it, so the next tick closes it
        broadcast.Host().filter("ip daddr 239.193.0.1 drop")  # its announcement
        self.addCleanup(broadcast.Host().filter)
        self.assertEqual(gateway.get("/titles/a/stream.ts"), stream_of(film("a")))

    def test_old_and_altered_lists_are_counted_and_dropped(self):
        catalog = Catalog(self.bed, {"a": film("a")})
        catalog.pack()
        old_file = shutil.copy(catalog.folder / "catalog.bcl", self.directory)
        sender = self.send(catalog.folder)
        gateway, wire = self.gateway(sender.link), tap(self.bed, sender.link)
        old_page = max((wire.recv(2000) for _ in range(4)), key=len)  # beacons are shorter
        catalog.titles["b"] = film("b")
        catalog.pack()
        broadcast.wait_until(lambda: "b" in listed(gateway), "the new list")

        for packet in (old_page, old_page, altered(old_page)):
            wire.sendto(packet, wire.getsockname())
        broadcast.wait_until(lambda: gateway.metric("malformed_lists_total") == 1, "the count")
        self.assertEqual(gateway.metric("stale_lists_total"), 2)

        new_file = shutil.copy(catalog.folder / "catalog.bcl", self.directory / "new")
        shutil.copy(old_file, catalog.folder)
        sender.wait_for("holds an older list")
        (catalog.folder / "catalog.bcl").write_bytes(b"half a file")
        sender.wait_for("cannot be used")
        self.assertEqual(list(listed(gateway)), ["a", "b"])
        self.assertEqual(len(catalog.listing(sender.link)["titles"]), 2)

        shutil.copy(new_file, catalog.folder / "catalog.bcl")
        catalog.titles.clear()
        catalog.pack()
        broadcast.wait_until(lambda: not listed(gateway), "an empty list")
        self.assertEqual(sender.stop(), 0)


class Lists(gateways.TestCase):
    def test_cards_lists_and_metrics_keep_text_as_text(self):
        name, words = 'a "b" \\ <c>&%?#é', '<script>"x"</script>, tvg-logo="y" {{cards}}'
        story = film("f", title=words, description=f"{words}\nand more", poster="p.png",
                     choice="at-branch", start='go"on',
                     portions={'go"on': {"duration": 1, "next": {"x": 1, "y": 2}},
                               "x": {"duration": 3}, "y": {"duration": 0.5}},
                     clients=[{"name": "viewer", "capacity": 3}])
        catalog = Catalog(self.bed, {name: story, "0": film("zero")}, catalog=words)
        (catalog.home / "p.png").write_bytes(PIXEL)
        catalog.pack()
        self.assertRegex(" ".join(path.name for path in catalog.folder.glob("titles/*")),
                         "^[0-9a-f ]{33}$")
        sender = self.send(catalog.folder)
        gateway = self.gateway(sender.link)
        card = broadcast.wait_until(
            lambda: (found := listed(gateway).get(name)) and found["poster"] and found, "the card")
        path = f"/titles/{urllib.parse.quote(name, safe='')}/"
        keys = ("title", "description", "duration", "on_air", "page")
        self.assertEqual([card[key] for key in keys], [words, f"{words} and more", 1.5, True, path])
        promise_s = catalog.listing()["titles"][0]["promise"]
        self.assertAlmostEqual(card["promise"], promise_s, delta=1e-3)
        with gateway.open(card["poster"]) as image:
            self.assertEqual((image.headers["Content-Type"], image.read()), ("image/png", PIXEL))
        with gateway.open(path[:-1]) as moved:
            self.assertEqual(urllib.parse.urljoin(path[:-1], moved.getheader("Location")), path)

        page = gateway.get("/").decode()
        self.assertNotIn("<script", page)
        self.assertEqual(html.unescape(page).count(words), 4)
        self.assertIn(f'src="{path}poster"', page)
        self.assertEqual(gateway.get("/playlist.m3u").decode().splitlines(), [
            "#EXTM3U",
            f'#EXTINF:2 tvg-logo="{gateway.url}{path[1:]}poster",'
            "<script>“x”</script>, tvg-logo=“y” {{cards}}", f"{gateway.url}{path[1:]}stream.ts",
            "#EXTINF:1,Zero", f"{gateway.url}titles/0/stream.ts"])

        by_name = gateway.open("/titles/0/stream.ts")
        self.assertEqual(gateway.get(card["stream"]),
                         broadcast.expected_stream(story, ['go"on', "y"]))
        self.assertEqual(by_name.read(), stream_of(film("zero")))
        self.assertIn('choices_total{title="a \\"b\\" \\\\ <c>&%?#é",'
                      'portion="go\\"on",option="y"} 1\n',
                      gateway.get("/metrics").decode())

        self.assertEqual(sender.stop(), 0)
        broadcast.wait_until(lambda: not any(t["on_air"] for t in listed(gateway).values()),
                             "silence")

    def test_a_receiver_says_what_is_wrong_with_a_name(self):
        catalog = Catalog(self.bed, {"heist": film("heist")})
        catalog.pack()
        link = self.send(catalog.folder).link
        self.assertRegex(broadcast.run("recv", link, "--list").stdout,
                         r"^heist +1 s  starts in .* Heist\n$")
        for args, message in [([link, "--title", "hiest"], 'did you mean "heist"?'),
                              ([link], "name one of its titles"),
                              ([catalog.versions()["heist"], "--list"], "not a catalog")]:
            self.assertIn(message, broadcast.run("recv", *args, status=2).stderr)
        mistyped = link[:-1] + ("0" if link[-1] != "0" else "1")
        self.assertIn("signature is wrong",
                      broadcast.run("recv", mistyped, "--list", "--timeout", 1, status=None).stderr)


if __name__ == "__main__":
    unittest.main()
