"""What sending on demand costs, against its targets.

    ./run bench demand [idle] [one] [audience] [requests] [stalls] [cpu] [testbed]

It exits with 1 if a target is missed. docs/on-demand.md explains each part.
"""

import argparse
import json
import os
import statistics
import sys
import time
from pathlib import Path

import broadcast
from speed_peers import (FILE_BYTES, RATE_BPS, SYMBOL_BYTES, build_release, data_title, last_stats,
                         write_noise)
from speed_rows import show

AUDIENCES = (1, 10, 100, 1000)
LONG_S = 1800  # for a command that simulates


def film(duration, server, client=None, bitrate="4M", **overrides):
    return {"server": {**server, "on_demand": True}, "bitrate": bitrate,
            "portions": {"film": {"duration": duration}},
            "clients": [{"name": "viewer", "path": ["film"], **(client or {"capacity": 2})}],
            **overrides}


def simulate(bed, title, *args):
    path = title if isinstance(title, Path) else bed.write_title(title)
    return json.loads(broadcast.run("sim", path, "--json", "--segments", 0, *args, status=None,
                                    timeout_s=LONG_S).stdout)


def sent_frame_bytes(host):
    """By the kernel, with Ethernet headers; and how many frames."""
    stats = json.loads(host.call("ip", "-json", "-statistics", "link", "show", "eth0"))[0]
    return stats["stats64"]["tx"]["bytes"], stats["stats64"]["tx"]["packets"]


def make_server(bed):
    """Trains are cut up before they are counted, so that each packet's headers are."""
    host = bed.host()
    host.ip("link set eth0 gso_max_segs 1")
    return host


def cpu_s(process):
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9


def idle(bed, _, count=100, span_s=25):
    print(f"{count} idle titles in one sender, for {span_s} s")
    packages = [bed.pack(film(1, {"channels": 8}, title=f"Title {i}"), "--group", f"239.192.{i}.1")
                for i in range(count)]
    server = make_server(bed)
    sender = bed.send(*packages, host=server)
    time.sleep(2)
    before = sent_frame_bytes(server)[0], cpu_s(sender)
    time.sleep(span_s)
    rate_bps = 8 * (sent_frame_bytes(server)[0] - before[0]) / span_s
    share = (cpu_s(sender) - before[1]) / span_s
    return all([show("on the wire", f"{rate_bps / 1e3:.1f} kbit/s", "at most 50", rate_bps <= 50e3),
                show("of a core", f"{share:.2%}", "at most 1%", share <= 0.01)])


def one(bed, _):
    print("One viewer, from the link: IP bytes sent over the media's size")
    server, viewer = make_server(bed), bed.host()
    verdicts = []
    for bitrate in ("500k", "4M"):
        title = film(20, {"channels": 8}, bitrate=bitrate)
        sender = bed.send(bed.pack(title), host=server)
        before = sent_frame_bytes(server)
        receiver = bed.receive(sender.link, host=viewer)
        receiver.wait(None)
        size_bytes, frames = (now - then for now, then in zip(sent_frame_bytes(server), before))
        sender.stop()
        intact = receiver.output == broadcast.expected_stream(title, ["film"])
        ratio = (size_bytes - 14 * frames) / len(receiver.output)
        verdicts.append(show(f"20 s at {bitrate}bit/s, by the kernel", f"{ratio:.3f}",
                             "at most 1.15", intact and ratio <= 1.15))
    for name, duration_s, server in (("20 s", 20, {"channels": 8}),
                                     ("an hour", 3600, {"channels": 16})):
        document = simulate(bed, film(duration_s, server), "--fetch-plan", "--receivers", 10)
        ratio = document["sender_load"]["alone_bytes"] / (duration_s * 4e6 / 8)
        verdicts.append(show(f"{name} at 4Mbit/s, simulated", f"{ratio:.3f}", "at most 1.15",
                             ratio <= 1.15 and document["gave_up"] == 0))
    return all(verdicts)


def audience(bed, options):
    """The references are Σ r (1 − e^(−λ τ)), with τ from viewings of the same titles, always on."""
    print("Payload sent to 1, 10, 100 and 1,000 simulated viewers at once, in playback rates")
    cases = [("two hours, 16 channels", film("2h", {"channels": 16}), ["-n", 4],
              (0.90, 4.5, 9.3, 13.7)),
             ("two hours, bandwidth 12 and 2", film("2h", {"bandwidth": 12}, {"bandwidth": 2}),
              ["-n", 4], (0.84, 3.4, 6.5, 9.5))]
    if options.branching:
        cases.append((options.branching.stem, options.branching,
                      ["-n", 200, "--network", "lan", "--set", "server.on_demand=true",
                       "--set", "server.channels=913"], (1.4, 13.6, 109, 458)))
    verdicts = []
    for name, title, args, references in cases:
        document = simulate(bed, title, *args, "--at-once", ",".join(map(str, AUDIENCES)))
        for load, reference in zip(document["sender_load"]["audiences"], references):
            rate = load["payload_rate"] / document["bitrate"]
            gap = load["wire_rate"] / load["forecast_wire_rate"] - 1
            verdicts.append(show(f"{name}: {load['viewers']:g}",
                                 f"{rate:.3g} ({gap:+.1%} on the forecast)",
                                 f"within 10% of {reference}", abs(rate / reference - 1) <= 0.1))
    return all(verdicts)


def requests(bed, _):
    print("Requests from 10,000 simulated viewers of two hours on 16 channels")
    verdicts = []
    for loss in ("0.1%", "5%"):
        title = film("2h", {"channels": 16}, network={"loss": loss})
        loads = [simulate(bed, title, "-n", 2, "--at-once", 10000, "--fetch-plan",
                          "--shared-outage", outage)["sender_load"]["audiences"][0]
                 for outage in ("0.5s", "2s", "4s", "15s")]
        rate = max(load["request_rate"] for load in loads)
        after = [round(load["requests_after_outage"]) for load in loads]
        verdicts += [show(f"each second, at {loss} loss", f"{rate:.1f}", "at most 50", rate <= 50),
                     show("after outages of 0.5, 2, 4 and 15 s", ", ".join(map(str, after)),
                          "at most 500", max(after) <= 500)]
    maze = {"server": {"channels": 14, "on_demand": True}, "bitrate": "500k", "choice": "at-branch",
            "start": "hall", "clients": [{"name": "viewer", "capacity": 2}],
            "portions": {"hall": {"duration": 6, "next": ["cellar", "garden"], "choose_by": 2},
                         "cellar": {"duration": 4, "next": ["hall", "garden"], "choose_by": 1},
                         "garden": {"duration": 5, "next": ["hall"]}}}
    rates = [simulate(bed, {**maze, "network": {"loss": loss}}, "-n", 30, "--play-limit", "2m",
                      "--at-once", 10000)["sender_load"]["audiences"][0]["request_rate"]
             for loss in ("0.1%", "5%")]
    show("each second, with a branch every 5 s", "{:.0f}, {:.0f}".format(*rates), None, True)
    return all(verdicts)


def stalls(bed, _):
    print("10,000 simulated viewings, each alone, with 5% loss both ways and the slowest joins")
    verdicts = []
    for name, network in (("5% loss", {"loss": "5%"}),
                          ("and 200 ms outages", {"loss": "5%", "burst": "200ms"})):
        title = broadcast.two_endings(60, server={"channels": 8, "on_demand": True}, bitrate="1M",
                                      network=network)
        document = simulate(bed, title, "--receivers", 10000, "--worst-case")
        allowed = document["allowed_stalls"]
        worst = max(run["measured_delay"] / run["promised_delay"] for run in document["runs"])
        verdicts.append(show(name, f"{document['stalled']} stalled; worst {worst:.1%} of promise",
                             f"at most {allowed}", document["stalled"] <= allowed))
    return all(verdicts)


def cpu(bed, options):
    print(f"Sender CPU seconds per Gbit at 400 Mbit/s, in {options.rounds} pairs of runs")
    earlier = {name: build_release(1, name) for name in ("pack", "send")}
    if not all(earlier.values()):
        return show("release 1", "not found", "it is in the git history", False)
    server = bed.host(offload=True)
    bed.host(offload=True)
    file = write_noise(bed.path("file"), FILE_BYTES)

    def cost(program, package):
        stats = bed.path("stats")
        sender = bed.start(program, package, "--interface", "eth0", "--no-verify", "--duration", 3,
                           "--stats", stats, host=server)
        sender.wait()
        return sender.cpu_s / (last_stats(stats)["packets"] * SYMBOL_BYTES * 8 / 1e9)

    verdicts = []
    for name, channels, most in (("16 channels", 16, 1), ("2 channels of many blocks", 2, None)):
        title = bed.write_title(data_title(file, RATE_BPS, 0.001, channels))
        old = bed.path("package")
        bed.start(earlier["pack"], title, "-o", old).wait(timeout_s=LONG_S)
        ways = [(earlier["send"], old), (broadcast.program("send"), bed.pack(title))]
        os.sync()
        costs = [[cost(*way) for way in ways] for _ in range(options.rounds)]
        theirs, ours = map(statistics.median, zip(*costs))
        ratios = [new / old for old, new in costs]
        ratio = statistics.median(ratios)
        verdicts.append(show(name, f"{ours:.3f} against release 1's {theirs:.3f}: {ratio:.2f} "
                             f"({min(ratios):.2f} to {max(ratios):.2f})",
                             most and f"at most {most}", not most or ratio <= most))
    return all(verdicts)


def testbed(bed, _):
    print("50 hosts arrive over 40 s, for 20 s with two endings at 500 kbit/s, with 1% loss")
    title = broadcast.two_endings(10, server={"channels": 9, "on_demand": True}, bitrate="500k",
                                  network={"loss": "1%", "jitter": "100ms"})
    output = bed.path("results")
    broadcast.run("testbed", bed.write_title(title), "--receivers", 50, "--arrivals", "40s",
                  "--loss", "1%", "-o", output, status=None, timeout_s=LONG_S)
    results = json.loads((output / "results.json").read_text())
    good = sum(run["finished"] and not run["corrupt"] and not run["stalls"]
               for run in results["runs"])
    sent, forecast = results["senders"][0]["bytes"], results["forecast_bytes"] or float("nan")
    simulated = results["sender_load"]["together"]["sent_bytes"]
    return all([show("finished intact, with no stall", good, "all 50", good == 50),
                show("MB by the kernel, forecast and simulated",
                     f"{sent / 1e6:.2f}, {forecast / 1e6:.2f}, {simulated / 1e6:.2f}",
                     "within 10% of the forecast", abs(sent / forecast - 1) <= 0.1)])


PARTS = {part.__name__: part for part in (idle, one, audience, requests, stalls, cpu, testbed)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--branching", type=Path, metavar="TITLE",
                        help="the structure of Bandersnatch, for one more row of `audience`")
    parser.add_argument("--rounds", type=int, default=7, help="pairs of runs for `cpu` (default 7)")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS) or options.rounds < 1:
        parser.error(f"the parts are {', '.join(PARTS)}, and there is at least one round")
    broadcast.isolate()
    sys.stdout.reconfigure(line_buffering=True)
    verdicts = []
    for name in options.parts or PARTS:
        with broadcast.Bed() as bed:
            verdicts.append(PARTS[name](bed, options))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
