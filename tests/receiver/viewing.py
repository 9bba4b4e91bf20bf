"""What the tests of branchcast-recv have in common."""

import atexit
import json
import socket
import tempfile
import threading

import broadcast

GROUP, PORT = "239.192.0.1", 5000
TITLE = broadcast.two_endings(0.6)
HAPPY, SAD = ["opening", "happy"], ["opening", "sad"]

# One lane and one segment that takes two seconds, which leaves time to interfere with it.
SLOW = {
    "title": "Slow",
    "server": {"channels": 1, "channel_rate": 0.25},
    "bitrate": "2M",
    "network": {"jitter": "250ms"},
    "portions": {"all": {"duration": 0.5}},
    "clients": [{"name": "only", "path": ["all"], "capacity": 1}],
}

# For tests that allow no stall.
GENEROUS = {"jitter": "1s"}


def channel_group(channel):
    return f"239.192.0.{channel + 2}"


def samples(path, latest=0):
    """The complete lines of a --stats file: all, or that many of the latest."""
    text = path.read_text() if path.exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1][-latest:]]


class Peer(socket.socket):
    """Another program on loopback, which sends to the title's groups."""

    def __init__(self):
        broadcast.require_isolation()
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        self.bind(("127.0.0.1", 0))


class Echo:
    """Sends each packet of one group to it again, as `change` has it."""

    def __init__(self, group, change):
        self._group, self._change = group, change
        self._out = Peer()
        self._in = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._in.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._in.bind((group, PORT))
        self._in.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                            socket.inet_aton(group) + socket.inet_aton("127.0.0.1"))
        self._in.settimeout(0.1)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _run(self):
        while not self._stop.is_set():
            try:
                packet, source = self._in.recvfrom(65536)
            except TimeoutError:
                continue
            if source != self._out.getsockname():
                for copy in self._change(packet):
                    self._out.sendto(copy, (self._group, PORT))

    def __enter__(self):
        self._thread.start()

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._in.close()
        self._out.close()


class TestCase(broadcast.TestCase):
    packages = {}
    store = tempfile.TemporaryDirectory(prefix="bc-test-")
    atexit.register(store.cleanup)

    def package(self, title=TITLE):
        """Packs a title, but only once for all the tests of a file."""
        key = json.dumps(title)
        if key not in self.packages:
            self.packages[key] = self.pack(title).rename(f"{self.store.name}/{len(self.packages)}")
        return self.packages[key]

    def on_air(self, title=TITLE):
        """Sends a title, and returns its package."""
        package = self.package(title)
        self.sender = self.send(package)
        return package

    def watch(self, location, *args, **options):
        """Starts a receiver whose statistics can be awaited with until()."""
        stats = self.path("stats")
        receiver = self.receive(location, "--stats", stats, "--stats-interval", "50ms", *args,
                                **options)
        receiver.stats_path = stats
        return receiver

    def until(self, receiver, condition):
        def holds():
            self.assertFalse(receiver.has_ended(), receiver.stderr)
            return any(map(condition, samples(receiver.stats_path, 3)))

        broadcast.wait_until(holds, "the receiver's statistics to show it")

    def assert_intact(self, receiver, title=TITLE, path=HAPPY, status=broadcast.STALLED_OR_NOT):
        """Waits for the end, checks every byte, and returns the report."""
        report = receiver.finish(status)
        self.assertEqual(report["path"], path)
        self.assertTrue(report["finished"])
        self.assertTrue(receiver.output == broadcast.expected_stream(title, path), "wrong bytes")
        return report
