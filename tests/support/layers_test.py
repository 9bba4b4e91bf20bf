"""The check on the source's layers finds each kind of fault."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).parents[2] / "support/scripts/check_layers.py"


def check(files):
    with tempfile.TemporaryDirectory() as root:
        for name, text in files.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
        done = subprocess.run([sys.executable, CHECK], cwd=root, capture_output=True, text=True)
    return done.returncode, done.stderr


class Layers(unittest.TestCase):
    def test_includes_may_lead_downwards(self):
        self.assertEqual(check({"proto/a.c": '#include "proto/a.h"\n#include "support/b.h"',
                                "proto/a.h": "", "support/b.h": ""}), (0, ""))

    def test_each_fault_is_named(self):
        for message, files in {
            "support may not include proto/a.h": {
                "support/b.c": '#include "proto/a.h"', "proto/a.h": ""},
            "gateway may not include receiver/core/a.h": {
                "gateway/b.c": '#include "receiver/core/a.h"', "receiver/core/a.h": ""},
            "sender may not include receiver/include/branchcast/a.h": {
                "sender/b.c": "#include <branchcast/a.h>", "receiver/include/branchcast/a.h": ""},
            "circle": {"proto/a.c": '#include "proto/b.h"', "proto/b.c": '#include "proto/a.h"',
                       "proto/a.h": "", "proto/b.h": ""},
            "bc_x is defined in proto/a.h and sender/b.c": {
                "proto/a.h": "typedef struct bc_x {", "sender/b.c": "struct bc_x {"},
        }.items():
            with self.subTest(message):
                status, messages = check(files)
                self.assertEqual(status, 1)
                self.assertIn(message, messages)


if __name__ == "__main__":
    unittest.main()
