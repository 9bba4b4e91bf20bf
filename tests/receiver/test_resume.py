"""branchcast-recv --resume: however a viewing is stopped, no byte is skipped."""

import os
import signal
import time
import unittest

import broadcast

TITLE = {
    "server": {"channels": 8},
    "bitrate": "800k",
    "portions": {"all": {"duration": 5}},
    "clients": [{"name": "only", "path": ["all"], "capacity": 4}],
}
STREAM = broadcast.expected_stream(TITLE, ["all"])


class Resume(broadcast.TestCase):
    def test_it_goes_on_from_no_later_than_the_last_byte_delivered(self):
        package = self.pack(TITLE)
        self.send(package)
        saved = {way: self.path("saved") for way in ("signal", "closed pipe", "file")}
        receivers, readers = {}, {}
        for way in "signal", "closed pipe":
            read_end, write_end = os.pipe()
            receivers[way] = self.receive(package, "--resume", saved[way], "--output", "-",
                                          stdout=write_end)
            os.close(write_end)
            readers[way] = self.enterContext(open(read_end, "rb", buffering=0))
        receivers["file"] = self.receive(package, "--resume", saved["file"])

        delivered = dict.fromkeys(saved, 0)
        for way, reader in readers.items():
            while delivered[way] < 100_000:
                delivered[way] += len(reader.read(4096))
        receivers["file"].stop(signal.SIGTERM)
        delivered["file"] = len(receivers["file"].output)
        time.sleep(1.5)  # playback runs on, ahead of the readers
        receivers["signal"].stop(signal.SIGTERM)
        readers["closed pipe"].close()
        receivers["closed pipe"].wait()

        resumed = {way: self.receive(package, "--resume", saved[way], "--read-ahead", 5)
                   for way in saved}
        for way, receiver in resumed.items():
            with self.subTest(way):
                receiver.wait(broadcast.STALLED_OR_NOT)
                start = len(STREAM) - len(receiver.output)
                self.assertTrue(receiver.output == STREAM[start:])
                self.assertLessEqual(start, delivered[way])
                self.assertGreaterEqual(start, delivered[way] - 150_000)


if __name__ == "__main__":
    unittest.main()
