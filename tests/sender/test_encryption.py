"""Encrypted titles, from branchcast-pack to branchcast-recv."""

import os
import stat
import unittest

import broadcast

SECRET = b"The butler did it. "
MEDIA = SECRET * 5000
TITLE = {
    "server": {"channels": 3, "channel_rate": 8},
    "network": {"jitter": "250ms", "loss": "2%"},
    "portions": {name: {"data": "film.bin", "duration": 0.2} for name in ("one", "two")},
    "clients": [{"name": "viewer", "path": ["one", "two"], "capacity": 2}],
}
NO_ALGORITHMS = """openssl_conf = init
[init]
providers = providers
[providers]
null = null
[null]
activate = 1
"""


def stored_bytes(package):
    return b"".join(path.read_bytes() for path in sorted(package.iterdir()))


class Encryption(broadcast.TestCase):
    def setUp(self):
        super().setUp()
        (self.directory / "film.bin").write_bytes(MEDIA)
        self.key, self.title = self.path("key"), self.write_title(TITLE)

    def try_pack(self, package, key, status=0):
        return broadcast.run("pack", self.title, "-o", package, "--key-file", key, status=status)

    def test_a_missing_key_file_is_made_for_its_owner_and_then_kept(self):
        self.assertIn("wrote a new key", self.try_pack(self.path("package"), self.key).stderr)
        self.assertEqual(stat.S_IMODE(self.key.stat().st_mode), 0o600)
        text = self.key.read_text()
        self.assertRegex(text, r"\A[0-9a-f]{64}\n\Z")
        self.assertNotIn("new key", self.try_pack(self.path("package"), self.key).stderr)
        self.assertEqual(self.key.read_text(), text)

    def test_a_package_holds_no_plain_media_or_key_and_no_key_stream_twice(self):
        self.assertIn(SECRET, stored_bytes(self.pack(self.title)))
        first, second = (stored_bytes(self.pack(self.title, "--key-file", self.key))
                         for _ in range(2))
        key = self.key.read_bytes().strip()
        for secret in (SECRET[:8], key, bytes.fromhex(key.decode())):
            self.assertNotIn(secret, first)
        # Both portions, in both packages, have the same contents.
        self.assertEqual((first + second).count(first[:32]), 1)

    def test_it_plays_only_with_its_key(self):
        package = self.pack(self.title, "--key-file", self.key)
        link = self.send(package).link
        wrong, saved_by_notepad = self.path("wrong"), self.path("notepad")
        wrong.write_text("ab" * 32)
        saved_by_notepad.write_text(self.key.read_text().upper(), "utf-8-sig", newline="\r\n")
        for location in (link, package):
            for options, cause in (((), "is encrypted"), (("--key-file", wrong), "key is wrong"),
                                   (("--key-file", self.path("none")), "No such file"),
                                   (("--key-file", self.title), "not a key file")):
                receiver = self.receive(location, *options)
                receiver.wait(2)
                self.assertIn(cause, receiver.stderr)
                self.assertFalse(receiver.output_path.exists())
        receiver = self.receive(link, "--key-file", saved_by_notepad)
        receiver.wait(broadcast.STALLED_OR_NOT)
        self.assertTrue(receiver.output == MEDIA * 2)

    def test_a_bad_key_file_is_named_and_nothing_is_written(self):
        package = self.path("package")
        self.key.write_text("hunter2\n")
        refusal = self.try_pack(package, self.key, 2).stderr
        self.assertIn("64 hexadecimal digits", refusal)
        self.assertNotIn("hunter2", refusal)
        self.assertEqual(self.key.read_text(), "hunter2\n")
        self.assertIn("inside the package", self.try_pack(package, package / "key", 2).stderr)
        homeless = self.path("missing") / "key"
        self.assertIn("cannot make the key", self.try_pack(package, homeless, 2).stderr)
        self.assertFalse(package.exists())

    def test_a_failure_of_libcrypto_gives_its_own_reason(self):
        package, config = self.pack(self.title), self.path("openssl")
        config.write_text(NO_ALGORITHMS)
        environment = {**os.environ, "OPENSSL_CONF": str(config)}
        for command in (("pack", self.title, "-o", self.path("package")), ("recv", package),
                        ("pack", self.title, "-o", self.path("package"), "--key-file", self.key),
                        ("send", package)):
            done = broadcast.run(*command, status=1, env=environment)
            self.assertRegex(done.stderr, "libcrypto failed at .*unsupported")


if __name__ == "__main__":
    unittest.main()
