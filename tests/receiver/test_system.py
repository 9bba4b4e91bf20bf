"""The receiver and the system under it: kernel limits, missing calls, and the wall clock."""

import os
import re
import subprocess
import time
import unittest
from pathlib import Path

import broadcast
import viewing

LIB = broadcast.BIN.parent / "lib"
SHIM = {**os.environ, "LD_PRELOAD": str(LIB / "libbc_receiver_shim.so")}


class System(viewing.TestCase):
    def test_a_thousand_hops_on_forty_lanes_leak_nothing(self):
        path = [f"p{number}" for number in range(1000)]
        title = {
            "server": {"channels": len(path), "channel_rate": 0.1},
            "bitrate": "400k",
            "network": {"jitter": "20ms", "join_latency": "1ms", "leave_latency": "1ms", "loss": 0,
                        "mtu": 576},
            "portions": {name: {"duration": 0.002} for name in path},
            "clients": [{"name": "wide", "path": path, "capacity": 40}],
        }
        package = self.pack(title, "--method", "round-robin")
        self.send(package)
        receiver = self.receive(package, "--quiet")
        descriptors, memberships = [], []
        for _ in range(600):
            if receiver.has_ended():
                break
            descriptors.append(len(os.listdir(f"/proc/{receiver.pid}/fd")))
            table = Path("/proc/net/igmp").read_text()
            memberships.append(len(re.findall(r"^\t+[0-9A-F]{6}EF ", table, re.MULTILINE)))
            time.sleep(0.1)
        report = self.assert_intact(receiver, title, path)
        self.assertGreaterEqual(report["joins"], 1000)
        self.assertEqual(report["max_joined"], 40)
        self.assertLessEqual(max(descriptors), 40 + 24)
        self.assertIn(max(memberships), range(21, 45))  # the table is not read in one instant

    def test_the_portable_path_and_a_jumping_wall_clock_change_nothing(self):
        title = broadcast.two_endings(0.5, bitrate="4M", network=viewing.GENEROUS)
        package = self.on_air(title)
        batched, portable = self.receive(package), self.receive(package, env=SHIM)
        for receiver in batched, portable:
            report = self.assert_intact(receiver, title, status=0)
            self.assertEqual(report["lost_packets"] + report["damaged_packets"], 0)
            self.assertLess(report["started_after"], report["promised_delay"] + 1)
        self.assertEqual(portable.stderr.count("shim: no recvmmsg"), 2)  # once for each socket
        now = subprocess.check_output(["date", "+%s"], env=SHIM)
        self.assertGreater(abs(int(now) - time.time()), 3000)

    def test_the_library_exports_its_headers_and_no_more(self):
        headers = [*broadcast.SOURCE.glob("receiver/include/branchcast/*.h"),
                   broadcast.SOURCE / "support/include/branchcast/status.h"]
        text = "".join(header.read_text() for header in headers)
        declared = set(re.findall(r"^BC_API [^(]*\b(bc_\w+)\(", text, re.MULTILINE))
        symbols = subprocess.check_output(
            ["nm", "-D", "--defined-only", "-j", LIB / "libbranchcast-receiver.so.1"], text=True)
        self.assertEqual(set(symbols.split()), declared)


if __name__ == "__main__":
    unittest.main()
