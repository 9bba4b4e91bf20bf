"""What the demo says when it cannot start."""

import os
import subprocess
import sys
import unittest

import broadcast


class Demo(broadcast.TestCase):
    def test_without_namespaces_it_names_the_loopback_option(self):
        unshare = self.directory / "unshare"
        unshare.write_text("#!/bin/sh\necho 'unshare: Operation not permitted' >&2\nexit 1\n")
        unshare.chmod(0o755)
        done = subprocess.run([sys.executable, broadcast.SOURCE / "support" / "demo" / "demo.py"],
                              env={**os.environ, "PATH": f"{self.directory}:{os.environ['PATH']}"},
                              capture_output=True, text=True, timeout=broadcast.TIMEOUT_S)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertRegex(done.stderr, "(?s)Operation not permitted.*--loopback")


if __name__ == "__main__":
    unittest.main()
