"""Records what this build stores, sends and offers, for test_compat.py to hold later ones to.

    PYTHONPATH=tests/harness python3 tests/compat/record_release.py tests/compat/vN [--interface]

The folder must hold the titles paths.yaml, graph.yaml and blocks.yaml, and a catalog.yaml that
lists the first as "story". A title with a NAME.key beside it is encrypted. Run this before a
release with a new format, and never after it. With --interface, it keeps the packages and records
only the exported symbols, flags and JSON fields.
"""

import argparse
import hashlib
import ipaddress
import json
import socket
import struct
import time
from pathlib import Path

import broadcast
import test_compat

GROUPS = {"paths": "239.192.0.1", "graph": "239.192.1.1", "blocks": "239.192.2.1"}
COMMANDS = ("plan", "pack", "send", "recv", "play", "sim", "testbed", "gateway")
LIBRARIES = ("receiver", "planner", "import")
CAPTURE_S = 1.5
ETH_P_IP = 0x0800


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1) + "\n")


def plan_of(folder, name):
    return json.loads(broadcast.run("plan", folder / f"{name}.yaml", "--json").stdout)


def capture(path):
    """Writes the multicast on loopback as a pcap file, less every 25th packet."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_IP)) as tap:
        tap.settimeout(broadcast.TIMEOUT_S)
        frames, end_s = [], time.monotonic() + CAPTURE_S
        while time.monotonic() < end_s:
            frame = tap.recv(65536)
            if frame[23] == socket.IPPROTO_UDP and ipaddress.ip_address(frame[30:34]).is_multicast:
                frames.append((divmod(time.monotonic_ns() // 1000, 10**6), frame))
    del frames[::25]
    path.write_bytes(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 1) + b"".join(
        struct.pack("<4I", *when, len(frame), len(frame)) + frame for when, frame in frames))


def view(bed, folder, name, capture_path=None):
    """The link, the report and the stream."""
    sender = bed.send(folder / name, "--no-offload")
    if capture_path:
        capture(capture_path)
    receiver = bed.receive(sender.link, *test_compat.key_options(folder, name))
    report = receiver.finish()
    sender.stop()
    return sender.link, report, receiver.output


def record_samples(bed, folder):
    samples = {}
    for name, group in GROUPS.items():
        broadcast.run("pack", folder / f"{name}.yaml", "-o", folder / name, "--group", group,
                      *test_compat.key_options(folder, name))
        capture_path = folder / "paths.pcap" if name == "paths" else None
        link, report, stream = view(bed, folder, name, capture_path)
        if capture_path and test_compat.replay(link, capture_path) != stream:
            raise AssertionError("the capture does not play")
        samples[name] = {"link": link, "delay": plan_of(folder, name)["weighted_delay"],
                         "promised_delay": report["promised_delay"],
                         "sha256": hashlib.sha256(stream).hexdigest()}
    write_json(folder / "samples.json", samples)


def record_catalog(bed, folder):
    broadcast.run("pack", folder / "catalog.yaml", "-o", folder / "catalog")
    sender = bed.send(folder / "catalog")
    (folder / "catalog.link").write_text(sender.link + "\n")
    sender.stop()


def record_saved_viewing(bed, folder):
    sender = bed.send(folder / "graph")
    bed.receive(sender.link, *test_compat.key_options(folder, "graph"), "--choices", "left,right",
                "--duration", "1.5s", "--resume", folder / "graph.viewing").finish()
    sender.stop()


def record_interface(bed, folder):
    fields = {f"plan of {name}": test_compat.field_names(plan_of(folder, name)) for name in GROUPS}
    fields["report"] = set.intersection(*(test_compat.field_names(view(bed, folder, name)[1])
                                          for name in GROUPS))
    fields["simulation"] = test_compat.field_names(test_compat.simulate(folder))
    interface = {
        "symbols": {name: test_compat.symbols_of(name) for name in LIBRARIES},
        "flags": {command: test_compat.flags_of(command) for command in COMMANDS},
        "fields": fields,
    }
    write_json(folder / "interface.json", {
        kind: {part: sorted(names) for part, names in parts.items()}
        for kind, parts in interface.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--interface", action="store_true", help="keep the packages")
    options = parser.parse_args()
    broadcast.isolate()
    with broadcast.Bed() as bed:
        if not options.interface:
            record_samples(bed, options.folder)
            record_catalog(bed, options.folder)
            record_saved_viewing(bed, options.folder)
        record_interface(bed, options.folder)


if __name__ == "__main__":
    main()
