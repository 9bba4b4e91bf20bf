"""Packing a catalog again: what is coded, what is kept, and what a failure leaves."""

import ipaddress
import json
import re
import resource
import shutil
import signal
import unittest

import broadcast
from catalogs import Catalog, film


def groups_of(version):
    plan = json.loads(broadcast.run("plan", version, "--json").stdout)
    return [ipaddress.ip_address(plan["group"]) + i for i in range(plan["channels"] + 1)]


class Repacking(broadcast.TestCase):
    def setUp(self):
        super().setUp()
        self.catalog = Catalog(self.bed, {name: film(name) for name in "abc"})

    def test_only_what_changed_is_coded(self):
        catalog = self.catalog
        data = catalog.home / "quiz.bin"
        data.write_bytes(bytes(25000))
        catalog.titles["quiz"] = film("quiz", portions={"quiz": {"data": data.name, "duration": 1}})
        self.assertEqual(set(catalog.fates().values()), {"added"})
        first, files, number = catalog.versions(), catalog.files(), catalog.listing()["number"]

        data.write_bytes(bytes(25000))
        self.assertEqual(set(catalog.fates().values()), {"kept"})
        self.assertEqual(catalog.listing()["number"], number)

        data.write_bytes(b"\1" + bytes(24999))
        catalog.titles["d"] = film("d")
        catalog.titles["z"] = catalog.titles.pop("b")
        del catalog.titles["c"]
        self.assertEqual(catalog.fates(), {"a": "kept", "quiz": "replaced", "d": "added",
                                           "z": "kept", "b": "removed", "c": "removed"})
        self.assertGreater(catalog.listing()["number"], number)
        self.assertEqual(catalog.versions()["z"], first["b"])
        del files[catalog.folder / "catalog.bcl"]
        self.assertLessEqual(files.items(), catalog.files().items())

        groups = sum(map(groups_of, catalog.folder.glob("titles/*")), [])
        self.assertEqual(len(groups), len(set(groups)))
        self.assertTrue(all(group in ipaddress.ip_network("239.193.0.0/16") for group in groups))

    def test_in_a_full_budget_the_least_popular_gives_way(self):
        catalog = Catalog(self.bed, {name: film(name, 30) for name in "abcd"}, "5M")
        catalog.weights = {"a": 3, "b": 3, "c": 3}
        catalog.pack()
        catalog.titles["e"] = film("e", 30)
        fates = catalog.fates()
        self.assertEqual((fates["d"], fates["e"]), ("new share", "added"))
        self.assertIn("kept", fates.values())

        catalog.pack("--rebalance")
        planned = {name: title["channels"] for name, title in catalog.plan()["titles"].items()}
        self.assertEqual({name: len(groups_of(version)) - 1
                          for name, version in catalog.versions().items()}, planned)
        catalog.weights["d"] = 100
        self.assertEqual(catalog.fates()["d"], "new share")

    def test_a_failed_packing_leaves_the_folder_as_it_was(self):
        catalog = self.catalog
        catalog.pack()
        before = catalog.files()
        catalog.titles.update(a=film("a", 2), big=film("big", 20))

        def limit_files():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (300000, 300000))

        self.assertIn("File too large", catalog.pack(status=1, preexec_fn=limit_files).stderr)
        for args, message in [(["--set", "server.bandwidth=500k"], "would do"),
                              (["--port", "6000"], "never changes"),
                              (["--group", "ff15::1:1"], "never changes"),
                              (["--network", "ideal"], "has no packets"),
                              (["--key-file", catalog.home / "hotel.signing-key"], "signing key")]:
            self.assertIn(message, catalog.pack(*args, status=2).stderr)
        title = self.write_title(broadcast.two_endings())
        self.assertIn("holds a catalog",
                      broadcast.run("pack", title, "-o", catalog.folder, status=2).stderr)
        self.assertEqual(catalog.files(), before)
        self.assertEqual(len(list(catalog.folder.glob("titles/*"))), 3)

    def test_a_short_range_says_what_would_do_and_old_groups_come_back(self):
        catalog = Catalog(self.bed, {"a": film("a")}, "900k", groups="239.200.0.0/30", linger=0)
        self.assertIn("a /29 would do", catalog.pack(status=2).stderr)
        self.assertFalse(catalog.folder.exists())
        catalog.keys["groups"] = "239.200.0.0/28"
        for name in "bcdef":
            catalog.titles["a"] = film(name)
            catalog.pack()
        self.assertEqual(len(list(catalog.folder.glob("titles/*"))), 2)
        catalog.keys["linger"] = "1h"
        for name in "gh":
            catalog.titles["a"] = film(name)
            catalog.pack()
        catalog.titles["a"] = film("i")
        self.assertIn("counting the old versions", catalog.pack(status=2).stderr)

    def test_groups_that_another_host_may_still_send_to_are_used_last(self):
        catalog = Catalog(self.bed, {"a": film("a")}, "900k", linger=0)
        groups = []
        for name in "abc":
            catalog.titles["a"] = film(name)
            catalog.pack()
            groups += groups_of(catalog.versions()["a"])
        self.assertEqual(len(list(catalog.folder.glob("titles/*"))), 2)
        self.assertEqual(len(groups), len(set(groups)))

    def test_with_the_list_lost_no_version_is_removed_and_none_loses_its_groups(self):
        catalog = self.catalog
        catalog.pack()
        (catalog.folder / "catalog.bcl").unlink()
        before = catalog.files()
        catalog.pack("--set", "server.bandwidth=500k", status=2)
        self.assertEqual(catalog.files(), before)
        catalog.pack()
        groups = sum(map(groups_of, catalog.folder.glob("titles/*")), [])
        self.assertLessEqual(before.items(), catalog.files().items())
        self.assertEqual(len(groups), len(set(groups)))

    def test_a_story_that_loops_by_default_lingers_for_all_its_rounds(self):
        story = film("a", choice="at-branch", start="a", state={"rounds": 0},
                     portions={"a": {"duration": 2, "next": ["a", "b"], "ask": False,
                                     "add": {"rounds": 1}, "if": {"a": "rounds < 10"}},
                               "b": {"duration": 1}},
                     clients=[{"name": "viewer", "capacity": 3}])
        catalog = Catalog(self.bed, {"a": story})
        catalog.pack()
        catalog.titles["a"] = film("a")
        linger_s = int(re.search(r"stay for up to (\d+) s", catalog.pack().stdout)[1])
        self.assertGreater(linger_s, 1.5 * 21 + 4)

    def test_the_link_rests_on_a_key_that_is_not_served(self):
        catalog = self.catalog
        inside = catalog.folder / "secret"
        self.assertIn("keep it elsewhere", catalog.pack("--signing-key", inside, status=2).stderr)
        self.assertNotIn("same link", catalog.pack().stderr + catalog.pack().stderr)
        key = catalog.home / "hotel.signing-key"
        self.assertEqual(key.stat().st_mode & 0o077, 0)
        secret = key.read_text().strip()
        for path in catalog.files():
            self.assertNotIn(secret.encode(), path.read_bytes())
            self.assertNotIn(bytes.fromhex(secret), path.read_bytes())

        def link():
            return broadcast.run("send", catalog.folder, "--check").stdout

        first, number = link(), catalog.listing()["number"]
        catalog.file = catalog.home / "renamed.yaml"
        catalog.titles["a"] = film("other")
        catalog.pack()
        self.assertEqual(link(), first)

        moved = shutil.move(key, self.directory / "elsewhere")
        self.assertIn("which is missing", catalog.pack(status=2).stderr)
        shutil.rmtree(catalog.folder)
        self.assertIn("has the same link", catalog.pack("--signing-key", moved).stderr)
        self.assertEqual(link(), first)
        self.assertGreater(catalog.listing()["number"], number)

    def test_a_change_to_a_storys_state_alone_is_seen(self):
        story = film("a", choice="at-branch", start="a", state={"rich": False},
                     portions={"a": {"duration": 1, "next": ["b", "c"], "ask": False,
                                     "if": {"b": "rich"}},
                               "b": {"duration": 1}, "c": {"duration": 2}},
                     clients=[{"name": "viewer", "capacity": 3}])
        catalog = Catalog(self.bed, {"a": story})
        catalog.pack()
        self.assertEqual(catalog.listing()["titles"][0]["duration"], 3)
        story["state"]["rich"] = True
        self.assertEqual(catalog.fates(), {"a": "replaced"})
        self.assertEqual(catalog.listing()["titles"][0]["duration"], 2)

    def test_a_stray_version_is_removed_and_an_operators_folder_is_not(self):
        notes = self.catalog.folder / "titles" / "2026010112000000" / "notes.txt"
        notes.parent.mkdir(parents=True)
        notes.write_text("mine")
        self.catalog.pack()
        stray = shutil.copytree(self.catalog.versions()["a"], notes.parent.with_name("f" * 16))
        self.catalog.pack()
        self.assertFalse(stray.exists())
        self.assertEqual(notes.read_text(), "mine")

    def test_a_damaged_version_is_made_again(self):
        self.catalog.pack()
        next(self.catalog.versions()["b"].glob("media-*")).unlink()
        self.assertEqual(self.catalog.fates(), {"a": "kept", "b": "replaced", "c": "kept"})
        broadcast.run("send", self.catalog.folder, "--check")


if __name__ == "__main__":
    unittest.main()
