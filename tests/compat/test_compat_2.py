"""The tests of test_compat.py for release 2, in a file of their own so that both run at once."""

import hashlib
import unittest

import broadcast
import independent_receiver
import test_compat


class Version2(test_compat.Release, broadcast.TestCase):
    folder = test_compat.COMPAT / "v2"

    def test_the_documented_format_is_the_released_one(self):
        for name, path in (("paths", ["opening", "credits", "opening"]), ("blocks", ["film"])):
            package = independent_receiver.Folder(self.folder / name)
            stream = b"".join(package.plan.portion(portion, package.blocks) for portion in path)
            self.assertEqual(hashlib.sha256(stream).hexdigest(),
                             self.stored("samples.json")[name]["sha256"])


if __name__ == "__main__":
    unittest.main()
