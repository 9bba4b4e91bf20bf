"""A few random titles. `./run bench media_random` broadcasts 300."""

import os
import tempfile
import unittest

from random_titles import RandomTitle
from viewing import durations, splice


class RandomTitles(unittest.TestCase):
    def test_each_shows_what_its_files_do(self):
        os.chdir(self.enterContext(tempfile.TemporaryDirectory(prefix="bc-test-")))
        for seed in range(1000, 1004):
            title = RandomTitle(seed)
            with self.subTest(title.recipe):
                splice(*title.portions)
                title.check("out.ts", durations())


if __name__ == "__main__":
    unittest.main()
