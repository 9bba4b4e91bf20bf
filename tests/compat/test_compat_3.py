"""The tests of test_compat.py for release 3, and of its catalog and saved viewing."""

import hashlib
import shutil
import unittest

import broadcast
import test_compat


class Version3(test_compat.Release, broadcast.TestCase):
    folder = test_compat.COMPAT / "v3"

    def test_a_catalog_plays_and_keeps_its_link_when_it_is_packed_again(self):
        copy = self.bed.path("copy")
        for release in ("v1", "v3"):
            shutil.copytree(test_compat.COMPAT / release, copy / release)
        link = (self.folder / "catalog.link").read_text().strip()
        for _ in ("as stored", "packed again"):
            sender = self.send(copy / "v3/catalog")
            self.assertEqual(sender.link, link)
            receiver = self.receive(link, "--title", "story")
            receiver.finish()
            self.assertEqual(hashlib.sha256(receiver.output).hexdigest(),
                             self.stored("samples.json")["paths"]["sha256"])
            sender.stop()
            broadcast.run("pack", copy / "v3/catalog.yaml", "-o", copy / "v3/catalog",
                          "--network", "wifi")

    def test_a_saved_viewing_goes_on_with_its_choices(self):
        saved = shutil.copy(self.folder / "graph.viewing", self.bed.path("viewing"))
        receiver = self.receive(self.send(self.folder / "graph").link, "--resume", saved,
                                *test_compat.key_options(self.folder, "graph"))
        report = receiver.finish()
        self.assertEqual(report["path"][:3], ["hall", "left", "hall"])
        self.assertTrue(1 < report["start_position"] < 2)


if __name__ == "__main__":
    unittest.main()
