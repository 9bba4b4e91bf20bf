"""branchcast-pack, as its user sees it."""

import fcntl
import os
import random
import resource
import signal
import unittest

import air
import broadcast

LONG_TITLE = {**air.TITLE, "bitrate": "8M",
              "portions": {"one": {"duration": 600}, "two": {"duration": 600}}}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Pack(broadcast.TestCase):
    def repack(self, package, title, *args, **options):
        return broadcast.run("pack", self.write_title(title), "-o", package, *args, **options)

    def test_the_same_title_gives_the_same_package(self):
        package = self.directory / "new" / "nested"
        summary = self.repack(f"{package}/", air.TITLE).stdout
        self.assertIn("239.192.0.1 to 239.192.0.3, port 5000", summary)
        before = contents(package)
        self.repack(package, air.TITLE)
        self.assertTrue(contents(package) == before)

    def test_a_repack_removes_the_old_media_and_nothing_else(self):
        package = self.pack(air.TITLE)
        for name in "notes.txt", "media-intro.bcm":
            (package / name).write_text("mine")
        old = set(contents(package))
        self.repack(package, air.TITLE, "--port", 5001)
        new = set(contents(package))
        self.assertEqual(old & new, {"plan.bcp", "notes.txt", "media-intro.bcm"})
        self.assertEqual(len(new), 4)

    def test_data_files_arrive_unchanged(self):
        data = random.Random(1).randbytes(70001)
        (self.directory / "one.bin").write_bytes(data)
        portions = {"one": {"data": "one.bin", "duration": 0.5}, "two": {"duration": 1}}
        sender = self.send(self.pack({**air.TITLE, "portions": portions}))
        receiver = self.receive(sender.link, "--client", "viewer")
        receiver.wait(broadcast.STALLED_OR_NOT)
        self.assertTrue(receiver.output == data)

    def test_a_source_specific_group_id_that_is_not_ours_gets_a_warning(self):
        for group, warning in (("ff35::1", "RFC 4607 bars.*ff35::8000:0"),
                               ("ff3e::4000:1", "reserves for IANA.*ff3e::8000:0"),
                               ("ff35::8000:0", "^$"), ("ff15::1", "^$"), ("232.1.1.1", "^$")):
            packed = broadcast.run("pack", self.write_title(air.TITLE), "-o", self.path("package"),
                                   "--group", group)
            self.assertRegex(packed.stderr, warning)

    def interrupt(self, package, number):
        packer = self.start(broadcast.program("pack"), self.write_title(LONG_TITLE), "-o", package)
        broadcast.wait_until(lambda: any(package.glob(".*.tmp")), "packing to start")
        packer.stop(number)
        return packer

    def test_ctrl_c_leaves_the_old_package(self):
        package = self.pack(air.TITLE)
        before = contents(package)
        packer = self.interrupt(package, signal.SIGINT)
        packer.wait(1)
        self.assertIn("is as it was", packer.stderr)
        self.assertTrue(contents(package) == before)

    def test_a_kill_leaves_the_old_package_and_the_next_pack_tidies_up(self):
        package = self.pack(air.TITLE)
        before = contents(package)
        self.interrupt(package, signal.SIGKILL)
        broadcast.run("send", package, "--check")
        self.repack(package, air.TITLE)
        self.assertTrue(contents(package) == before)

    def test_a_full_disk_or_a_size_limit_leaves_the_old_package(self):
        package = self.path("disk")
        package.mkdir()
        broadcast.Host().call("mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", package)
        self.addCleanup(broadcast.Host().call, "umount", package)
        self.repack(package, air.TITLE)
        before = contents(package)
        self.assertRegex(self.repack(package, LONG_TITLE, status=1).stderr, "needs .* GB.* free")
        limited = self.repack(
            package, air.TITLE, "--port", 5001, status=1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000)))
        self.assertIn("File too large", limited.stderr)
        self.assertTrue(contents(package) == before)

    def test_two_packs_do_not_share_a_folder(self):
        package = self.pack(air.TITLE)
        lock = os.open(package, os.O_RDONLY)
        self.addCleanup(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX)
        self.assertIn("another branchcast-pack", self.repack(package, air.TITLE, status=1).stderr)

    def test_bad_input_is_named_and_writes_nothing(self):
        package = self.path("package")
        for group, cause in (("10.0.0.1", "not a multicast group"), ("video", "not an IP address"),
                             ("239.255.255.254", "3 consecutive"), ("224.0.0.1", "reserved"),
                             ("231.255.255.255", "3 consecutive"), ("ff02::1", "reserved")):
            self.assertIn(cause, self.repack(package, air.TITLE, "--group", group, status=2).stderr)
        ideal = self.repack(package, {**air.TITLE, "network": "ideal"}, status=2)
        self.assertIn("planned but not packed", ideal.stderr)
        self.assertFalse(package.exists())
        package.write_text("mine")
        self.assertIn("is a file", self.repack(package, air.TITLE, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
