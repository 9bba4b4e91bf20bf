"""docs/formats.md is right: a separate receiver that follows it reads what we pack and send."""

import unittest

import broadcast
import independent_receiver

# A slow decoder makes the planner choose many small blocks, of both schemes.
SMALL_BLOCKS = {
    "server": {"channels": 2, "channel_rate": 8},
    "bitrate": "400k",
    "network": {"loss": "2%", "decode_rate": "500k"},
    "portions": {"one": {"duration": 0.2}, "two": {"duration": 6}},
    "clients": [{"name": "viewer", "path": ["one", "two"], "capacity": 2}],
}

# One segment, whose blocks have several pieces and which has two hash trees.
LARGE_BLOCKS = {
    "server": {"channels": 1},
    "bitrate": "40M",
    "portions": {"one": {"data": "one.bin", "duration": 1}},
    "clients": [{"name": "viewer", "path": ["one"], "capacity": 1}],
}


class Formats(broadcast.TestCase):
    def test_an_encrypted_title_is_read_from_its_folder_and_from_the_air(self):
        key = self.path("key")
        package = self.pack(SMALL_BLOCKS, "--key-file", key)
        for source in (independent_receiver.Folder(package),
                       independent_receiver.Broadcast(self.send(package).link)):
            self.assertEqual({segment.scheme for segment in source.plan.segments}, {1, 2})
            self.assertGreater(max(segment.blocks for segment in source.plan.segments), 1)
            for name in SMALL_BLOCKS["portions"]:
                media = source.plan.portion(name, source.blocks, bytes.fromhex(key.read_text()))
                self.assertTrue(media == broadcast.expected_stream(SMALL_BLOCKS, [name]))

    def test_large_blocks_are_read_and_a_changed_byte_is_noticed(self):
        data = bytes(range(251)) * 20000
        (self.directory / "one.bin").write_bytes(data)
        folder = independent_receiver.Folder(self.pack(LARGE_BLOCKS))
        segment, = folder.plan.segments
        self.assertGreater(min(segment.block_pieces, len(segment.roots) // 16), 1)

        def read():
            return folder.plan.portion("one", lambda _: folder.blocks(segment, erased=0))

        self.assertTrue(read() == data)
        folder.file = folder.file[:4_500_000] + b"\xff" + folder.file[4_500_001:]
        self.assertRaisesRegex(ValueError, "wrong hash", read)


if __name__ == "__main__":
    unittest.main()
