"""How branchcast-send behaves when its host or its network lets it down."""

import errno
import json
import os
import signal
import time
import unittest

import air
import broadcast


class Outages(air.TestCase):
    def begin(self, *args, **options):
        self.stats = self.path("stats")
        return self.send(self.package, "--stats", self.stats, "--stats-interval", "50ms", *args,
                         **options)

    def check_recovery(self, sender, cause, interface="lo"):
        sender.wait_for("has resumed")
        with air.Listener(interface=interface) as listener:
            listener.take_until(air.has_every_object)
        self.assertEqual(sender.stop(), 0)
        self.assertEqual(sender.stderr.count("cannot send"), 1, sender.stderr)
        self.assertIn(cause, sender.stderr)
        # Each train is tried once, so the attempts keep to the timetable.
        last = air.read_stats(self.stats)[-1]
        self.assertLess(last["packets"] + last["refused"],
                        (air.CHANNELS + 0.1) * air.CHANNEL_PACKETS_PER_S * (last["time"] + 0.05))
        return last

    def test_passing_errors_give_one_message_and_keep_the_offload(self):
        for number, cause in (errno.ENOBUFS, "No buffer space"), (errno.EINVAL, "Invalid argument"):
            with self.subTest(cause):
                sender = self.begin(env=air.with_fault(f"send {number} 0 400"))
                last = self.check_recovery(sender, cause)
                self.assertGreater(last["refused"], 0)
                self.assertEqual(last["route"], "offload")

    def test_what_the_interfaces_queue_drops_is_counted_and_named(self):
        here = self.cable("out", 1)
        for burst in "3k", "30k":
            with self.subTest(burst):
                here.call("tc", "qdisc", "add", "dev", "out", "root", "tbf", "rate", "2mbit",
                          "burst", burst, "limit", "20k")
                sender = self.begin("--interface", "out", "--duration", "2s")
                sender.wait()
                queue = json.loads(here.call("tc", "-j", "-s", "qdisc", "show", "dev", "out"))[0]
                here.call("tc", "qdisc", "delete", "dev", "out", "root")
                last = air.read_stats(self.stats)[-1]
                self.assertIn("its queue is dropping packets", sender.stderr)
                self.assertGreater(last["refused"], 100)
                # What a shaper takes from whole trains is not seen until a probe meets it.
                self.assertAlmostEqual(last["packets"], queue["packets"] + queue["qlen"],
                                       delta=0.15 * last["refused"])

    def test_a_hold_up_by_the_host_is_told_apart(self):
        sender = self.begin("--real-time")
        sender.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        sender.send_signal(signal.SIGCONT)
        broadcast.wait_until(lambda: any(line["held_up"] > 0.5 for line in
                                         air.read_stats(self.stats)), "the hold-up")
        self.assertTrue(os.sched_getscheduler(sender.pid) == os.SCHED_FIFO
                        or "cannot take real-time priority" in sender.stderr)

    def test_a_firewall_against_one_group_spares_the_others(self):
        here = broadcast.Host()
        here.filter("ip daddr 239.192.0.2 drop", hook="output")
        self.addCleanup(here.filter)
        sender = self.begin()
        sender.wait_for("firewall")
        with air.Listener() as listener:
            packets = listener.take_until(lambda got: len(got) > 50)
        self.assertEqual({packet.object for packet in packets} - {0}, {2})
        here.filter()
        self.check_recovery(sender, "not permitted")

    def test_the_link_or_its_carrier_goes_down_and_up(self):
        here = self.cable("out", 1)
        for end in "out", "outfar":
            with self.subTest(end):
                sender = self.begin("--interface", "out")
                here.ip(f"link set {end} down")
                sender.wait_for("cannot send")
                here.ip(f"link set {end} up")
                self.check_recovery(sender, "the link is down", "out")

    def test_the_interface_is_made_anew_with_another_address(self):
        here = self.cable("out", 1)
        sender = self.begin("--interface", "out")
        here.ip("link delete out")
        sender.wait_for("cannot send")
        here.ip("link add out type veth peer name outfar", "address add 10.2.0.1/24 dev out",
                "link set outfar up", "link set out up")
        self.check_recovery(sender, "the link is down", "out")

    def test_a_run_that_sends_nothing_fails(self):
        sender = self.begin("--duration", 0.2,
                            env=air.with_fault(f"send {errno.ENETUNREACH} 0 {air.FOREVER_MS}"))
        sender.wait(1)
        self.assertIn("no packet could be sent", sender.stderr)

    def test_the_named_interface_is_used_whatever_the_routes_say(self):
        self.cable("out", 1)
        self.cable("idle", 3).ip("link set idle down")
        self.cable("main", 2).ip("route add default dev main", "route add 224.0.0.0/4 dev main")
        for name in "out", "10.1.0.1":
            with air.Listener(interface="out") as listener:
                sender = self.send(self.package, "--interface", name)
                self.assertEqual(listener.take().source, "10.1.0.1")
                sender.stop()


class Time(air.TestCase):
    def test_a_full_socket_loses_no_packet(self):
        listener = self.listen()
        fault = air.with_fault(f"send {errno.EAGAIN} 100 300")
        packets = listener.take_all(self.send(self.package, "--duration", 1, env=fault))
        places = [(p.block, p.symbol) for p in packets if p.object == 1]
        cycle = len(set(places))
        self.assertGreater(len(places), cycle)
        self.assertEqual(places[cycle:], places[:-cycle])

    def test_a_pause_is_reported_and_no_flood_follows(self):
        sender = self.send(self.package, "--stats-interval", "50ms")
        sender.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        listener = self.listen()
        sender.send_signal(signal.SIGCONT)
        packets = listener.take_until(lambda got: got[-1].time_s > got[0].time_s + 0.3)
        # Besides that stretch, the backlog is at most a quarter of a second.
        self.assertLess(sum(p.object == 1 for p in packets), 0.6 * air.CHANNEL_PACKETS_PER_S)
        sender.wait_for("late")

    def test_the_wall_clock_does_not_matter(self):
        for direction in 1, -1:
            stats = self.path("stats")
            self.send(self.package, "--duration", 1, "--stats", stats,
                      env=air.with_fault(f"clock {direction} 100 {air.FOREVER_MS}")).wait()
            last = air.read_stats(stats)[-1]
            self.assertLess(last["time"], 30)
            self.assertAlmostEqual(last["packets"] / air.CHANNELS / air.CHANNEL_PACKETS_PER_S,
                                   last["time"] - last["paused"], delta=0.3)

    def test_a_receiver_finishes_across_a_restart(self):
        sender = self.send(self.package)
        receiver = self.receive(self.package / "plan.bcp", "--client", "viewer")
        broadcast.wait_until(lambda: "239.192.0.2" in broadcast.Host().groups(), "the join")
        time.sleep(0.05)
        sender.stop(signal.SIGKILL)
        time.sleep(0.2)
        self.assertEqual(self.send(self.package).link, sender.link)
        receiver.wait(broadcast.STALLED_OR_NOT)
        self.assertTrue(receiver.output == broadcast.expected_stream(air.TITLE, ["one"]))


if __name__ == "__main__":
    unittest.main()
