"""Several titles from one sender, and the origins in their links."""

import os
import unittest
import urllib.parse

import air
import broadcast


def origin_of(link):
    return urllib.parse.parse_qs(urllib.parse.urlsplit(link).query)["origin"][0]


class Titles(air.TestCase):
    def check(self, *args, status=0):
        return broadcast.run("send", *args, "--check", status=status)

    def test_each_title_plays_from_its_own_link(self):
        titles = [broadcast.two_endings(0.5, title=name) for name in ("First", "Second", "Third")]
        packages = [self.pack(title, "--group", f"239.192.{i}.1") for i, title in enumerate(titles)]
        sender = self.send(packages[0], *packages[1:])
        broadcast.wait_until(lambda: len(sender.stdout.splitlines()) == 3, "three links")
        viewers = [self.receive(link, "--client", "optimist") for link in sender.stdout.split()]
        for title, viewer in zip(titles, viewers):
            self.assertEqual(viewer.finish()["title"], title["title"])
            self.assertTrue(viewer.output == broadcast.expected_stream(title, ["opening", "happy"]))
        self.assertEqual(sender.stop(), 0)
        self.assertNotIn("overlap", sender.stderr)

    def test_overlapping_groups_are_named(self):
        for group, warning in (("239.192.0.3", "groups overlap,"), ("239.192.0.4", None),
                               ("239.191.255.255", "groups overlap,"), ("ff15::1", None),
                               ("239.64.0.2", "as Ethernet addresses")):
            with self.subTest(group):
                other = self.pack(air.TITLE, "--group", group)
                messages = self.check(self.package, other).stderr
                self.assertEqual("overlap" in messages, warning is not None, messages)
                if warning:
                    self.assertIn(f"{self.package} and {other}", messages)
                    self.assertIn(warning, messages)

    def test_origins_go_into_the_links(self):
        other = self.path("folder")
        other.mkdir()
        other /= "a b&c"
        os.symlink(self.package, other)
        for args, origins in (
            ([self.package, "--origin", "https://cdn.example/x?sig=1&t=2"],
             ["https://cdn.example/x?sig=1&t=2"]),
            ([self.package, other, "--origin", "http://a.example/", "--origin", "http://b.example"],
             ["http://a.example/", "http://b.example"]),
            ([self.package, f"{other}/", "--origin", "http://a.example/all/"],
             [f"http://a.example/all/{self.package.name}", "http://a.example/all/a%20b%26c"]),
        ):
            self.assertEqual(list(map(origin_of, self.check(*args).stdout.split())), origins)

        refusal = self.check(self.package, "--origin", "ftp://me:secret@a.example", status=2).stderr
        self.assertIn("--origin", refusal)
        self.assertNotIn("secret", refusal)
        self.assertIn("2 times for 1 title", self.check(
            self.package, "--origin", "http://a.example", "--origin", "http://b.example",
            status=2).stderr)

    def test_a_title_that_fails_leaves_the_others_on_the_air(self):
        other = self.pack(air.TITLE, "--group", "239.192.1.1")
        sender = self.send(self.package, other)
        os.truncate(next(other.glob("*.bcm")), 0)
        sender.wait_for("still sending the other titles")
        self.listen().take_until(air.has_every_object)
        self.assertEqual(sender.stop(), 1)
        self.assertIn(str(other), sender.stderr.splitlines()[-1])


if __name__ == "__main__":
    unittest.main()
