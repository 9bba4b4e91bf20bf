"""What else may arrive on a receiver's port, and what may happen to the sender."""

import signal
import socket
import time
import unittest

import broadcast
import viewing
from viewing import SLOW

OTHER = broadcast.two_endings(0.5, title="Another")


class Traffic(viewing.TestCase):
    def test_receivers_on_one_port_get_only_their_own_groups(self):
        package = self.on_air()
        other = self.pack(OTHER, "--group", "239.193.0.1")
        self.send(other)
        ours, theirs = self.receive(package), self.receive(other)
        for report in self.assert_intact(ours), self.assert_intact(theirs, OTHER):
            self.assertGreater(report["joins"], report["max_joined"])
            self.assertEqual(report["foreign_packets"], 0)

    def test_two_titles_on_the_same_groups_do_not_mix(self):
        package, other = self.on_air(), self.package(OTHER)
        link = self.send(other).link
        ours, theirs = self.receive(package), self.receive(link)
        for report in self.assert_intact(ours), self.assert_intact(theirs, OTHER):
            self.assertGreater(report["foreign_packets"], 0)

    def test_a_stale_plan_or_link_is_called_stale(self):
        old = self.on_air()
        link = self.sender.link
        self.sender.stop()
        self.on_air(OTHER)
        for receiver in [self.receive(location, "--timeout", 1) for location in (old, link)]:
            self.assertRegex(receiver.finish(1)["error"], "another title|stale")
            self.assertFalse(receiver.output_path.exists())

    def test_duplicate_damaged_and_stray_packets_are_counted_and_dropped(self):
        def copies(packet):
            return [packet, packet[:-1] + bytes([packet[-1] ^ 1]), b"hello", b""]

        package = self.on_air(SLOW)
        with viewing.Echo(viewing.channel_group(0), copies):
            report = self.assert_intact(self.receive(package), SLOW, ["all"])
        needed = report["segments"][0]["needed_packets"]
        for counter in "duplicate_packets", "damaged_packets", "stray_packets":
            self.assertGreater(report[counter], needed / 2, counter)
        self.assertGreater(report["measured_delay"], 0.8 * report["ideal_delay"])
        self.assertEqual(report["failed_blocks"], 0)

    def test_a_port_that_another_program_holds_is_named(self):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
            holder.bind(("127.0.0.1", viewing.PORT))
            report = self.receive(self.package()).finish(1)
        self.assertRegex(report["error"], "cannot join 239.192.0.., port 5000, on lo: .*another")

    def test_a_full_socket_buffer_is_reported_as_such(self):
        receiver = self.watch(self.on_air(SLOW))
        self.until(receiver, lambda sample: sample["packets"] > 0)
        receiver.send_signal(signal.SIGSTOP)
        with viewing.Peer() as peer:
            for _ in range(400):
                peer.sendto(bytes(60_000), (viewing.channel_group(0), viewing.PORT))
        receiver.send_signal(signal.SIGCONT)
        report = self.assert_intact(receiver, SLOW, ["all"])
        self.assertGreater(report["kernel_drops"], 50)
        self.assertGreaterEqual(report["lost_packets"], report["kernel_drops"])
        self.assertRegex(receiver.stderr, "buffer of [1-9][0-9]+ KiB overflowed")

    def test_the_sender_restarts_in_the_middle_of_a_segment(self):
        package = self.on_air(SLOW)
        receiver = self.watch(package)
        self.until(receiver, lambda sample: sample["packets"] > 10)
        self.sender.stop(signal.SIGKILL)
        time.sleep(0.8)
        self.send(package)
        report = self.assert_intact(receiver, SLOW, ["all"], status=3)
        self.assertEqual(report["stalls"], 1)
        self.assertGreater(report["measured_delay"], report["promised_delay"])
        self.assertIn("missed its deadline", receiver.stderr)


if __name__ == "__main__":
    unittest.main()
