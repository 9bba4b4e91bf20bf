"""The testbed at full size: 100 hosts, interface counters, too much loss, and the Ansible route.

Prints each figure beside its target, and fails if one is missed.
"""

import argparse
import shutil
import sys
import time
from pathlib import Path

import broadcast

sys.path.insert(0, str(broadcast.SOURCE / "tests" / "testbed"))
import browser  # noqa: E402
import ssh_hosts  # noqa: E402
from samples import Outcome, processes_in  # noqa: E402

TITLE = {
    "title": "The lighthouse",
    "server": {"channels": 14, "channel_rate": 0.5},
    "bitrate": "1M",
    "network": {"loss": "1%", "jitter": "100ms"},
    "portions": {name: {"duration": duration_s} for name, duration_s in
                 (("storm", 12), ("rescue", 8), ("wreck", 6))},
    "clients": [
        {"name": "phone", "path": ["storm", "rescue"], "capacity": 2, "weight": 3},
        {"name": "laptop", "path": ["storm", "wreck"], "capacity": 3, "weight": 2},
        {"name": "television", "path": ["storm", "rescue"], "capacity": 4},
    ],
}
SHORT_TITLE = broadcast.two_endings(2.0, network={"loss": "1%", "jitter": "100ms"})


def line(what, figure, target, is_met):
    print(f"{what:44}{figure:>26}   {target:15} {'met' if is_met else 'MISSED'}", flush=True)
    return is_met


def run(bed, *args, **options):
    return Outcome(bed.path("results"), *args, status=None, timeout_s=170, **options)


def audience(bed, options):
    package = bed.pack(TITLE)
    one, many = (run(bed, package, f"--receivers={count}", "--loss=1%", "--arrivals=8")
                 for count in (1, options.receivers))
    if options.keep:
        shutil.copytree(many.directory, options.keep, dirs_exist_ok=True)
    if options.screenshot:
        page = browser.Browser(bed)
        page.resize(1168, scale=1.5)
        page.open(many.page)
        page.screenshot(options.screenshot, until="#viewing figure")

    count, runs, links = options.receivers, many.runs, many.results["links"]
    intact = sum(each["finished"] and each["checked"] and not each["corrupt"] for each in runs)
    worst = max((each["measured_delay"] or 0) / each["promised_delay"] for each in runs)
    alone_bps, crowded_bps = (each.results["senders"][0]["mean_bps"] for each in (one, many))
    within = sum(link["within_capacity"] for link in links)
    return [
        line("finished intact, at 1% loss", f"{intact} of {count}", "all", intact == count),
        line("loss that the receivers counted", f"{many.results['observed_loss']:.2%}",
             "0.9% to 1.1%", 0.009 < many.results["observed_loss"] < 0.011),
        line("stalled", str(many.results["stalled"]), "0", many.results["stalled"] == 0),
        line("highest measured / promised", f"{worst:.3f}", "at most 1", worst <= 1),
        line(f"sender's counter, 1 and {count} receivers",
             f"{alone_bps / 1e6:.4f}, {crowded_bps / 1e6:.4f} Mbit/s", "within 1%",
             abs(crowded_bps / alone_bps - 1) <= 0.01),
        line("hosts' counters within capacity", f"{within} of {count}", "all", within == count),
    ]


def overload(bed, _):
    outcome = run(bed, bed.write_title(SHORT_TITLE), "--receivers=10", "--loss=30%")
    is_plain = all(words in outcome.page.read_text()
                   for words in ("The promise was broken", "30%, far over the 1%"))
    status = outcome.done.returncode
    return [line("30% loss where 1% is planned",
                 f"{outcome.results['stalled']} stalled, exit {status}",
                 "said, exit 3", is_plain and status == 3 and not outcome.results["corrupt"])]


def ansible(bed, _):
    met = []
    package = bed.pack(SHORT_TITLE)
    for reachable in (3, 2):
        hosts = ssh_hosts.SshHosts(bed)
        hosts.add("tx", "senders")
        for number in (1, 2, 3):
            hosts.add(f"rx{number}", "receivers", reachable=number <= reachable)
        started_s = time.monotonic()
        outcome = run(bed, package, "--inventory", hosts.inventory(), "--interface=eth0",
                      env=hosts.environment)
        intact = sum(each["finished"] and each["checked"] for each in outcome.runs)
        named = [each["host"] for each in outcome.results["failed_hosts"]]
        is_tidy = not list(hosts.work.iterdir()) and not processes_in(hosts.work)
        met.append(line(f"Ansible, {reachable} of 3 receivers reachable",
                        f"{intact} intact, in {time.monotonic() - started_s:.0f} s",
                        f"{reachable}, hosts tidy",
                        intact == reachable and named == ["rx3"] * (3 - reachable) and is_tidy))
    return met


def main():
    parts = {part.__name__: part for part in (audience, overload, ansible)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--receivers", type=int, default=100)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the audience's results")
    parser.add_argument("--screenshot", type=Path, metavar="PNG", help="picture their report")
    options = parser.parse_args()
    broadcast.isolate()
    met = []
    for name in [options.only] if options.only else parts:
        with broadcast.Bed() as bed:
            met += parts[name](bed, options)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
