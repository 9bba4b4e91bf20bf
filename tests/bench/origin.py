"""What an HTTP origin gives viewers, and what it costs.

    ./run bench origin [--part simulated|crowd|real] [--crowd N]

First an hour's title in the simulator, then a short one on real sockets against nginx.
"""

import argparse
import json
import statistics
import sys
import time

import broadcast
import origins

LOSS, OUTAGE_S, CAPACITY, BYTES_PER_S = 0.01, 10, 2, 4e6 / 8


def make_title(duration_s, channels):
    return {
        "server": {"channels": channels, "channel_rate": 1},
        "bitrate": 8 * BYTES_PER_S,
        "network": {"loss": LOSS},
        "portions": {"all": {"duration": duration_s}},
        "clients": [{"name": "viewer", "path": ["all"], "capacity": CAPACITY}],
    }


HOUR_S, SHORT_S = 3600, 30
HOUR, SHORT = make_title(HOUR_S, 12), make_title(SHORT_S, 4)


def row(measure, figure, is_met=True):
    print(f"  {measure:58} {figure}{'' if is_met else '  MISSED'}", flush=True)
    return is_met


def check_start(name, reports):
    worst_s = max(report["started_after"] + report["plan_fetch_time"] for report in reports)
    stalled = sum(report["stalls"] > 0 for report in reports)
    return row(f"First byte {name}, worst of {len(reports)}",
               f"{1e3 * worst_s:.0f} ms, {stalled} stalled", worst_s <= 0.2 and stalled == 0)


def check_repair(name, reports, lacking_bytes):
    most = max(report["unicast_bytes"] for report in reports) / lacking_bytes
    stalled = sum(report["stalls"] > 0 for report in reports)
    return row(f"{name}, worst of {len(reports)}",
               f"{most:.2f} times the bytes lacking, {stalled} stalled",
               most <= 1.5 and stalled == 0)


def simulate(title, viewings, *flags):
    done = broadcast.run("sim", title, "--origin", "--receivers", viewings, "--segments", 0,
                         "--json", *flags, status=None, timeout_s=7200)
    if not done.stdout:
        raise AssertionError(done.stderr)
    return json.loads(done.stdout)


def simulated(bed, _):
    print(f"One hour at 4 Mbit/s, 12 channels, capacity 2, {LOSS:.0%} loss; the origin 20 ms away:")
    title, size_bytes = bed.write_title(HOUR), HOUR_S * BYTES_PER_S
    instant = simulate(title, 20, "--instant")["runs"]
    seeks = [simulate(title, 2, "--seek", position_s)["runs"] for position_s in (60, 1800, 3300)]
    share = max(report["unicast_bytes"] for report in instant) / size_bytes
    usual = simulate(title, 300)
    # Both lanes are at work for the first twenty minutes.
    outages = [report for at_s in (2, 10, 20, 45, 100, 300, 700) for report in
               simulate(title, 2, "--burst", OUTAGE_S, "--burst-at", at_s)["runs"]]
    lossy = simulate(title, 10, "--loss", 3 * LOSS)["runs"]
    return all([
        check_start("with --instant", instant),
        check_start("after a seek", sum(seeks, [])),
        row("Unicast share of an instant viewing, worst", f"{share:.2%}", share <= 0.01),
        row("Unicast after a seek to 1, 30 and 55 minutes",
            ", ".join(f"{runs[0]['unicast_bytes'] / BYTES_PER_S:.0f} s" for runs in seeks)),
        row("Viewings that use the origin at the planned loss",
            f"{usual['used_origin']} of {usual['receivers']}",
            usual["used_origin"] <= 0.01 * usual["receivers"]),
        check_repair(f"A {OUTAGE_S} s outage", outages, OUTAGE_S * CAPACITY * BYTES_PER_S),
        check_repair("Three times the planned loss", lossy, 2 * LOSS * size_bytes),
    ])


def crowd(bed, options):
    print(f"The same title, when {options.crowd} viewers share a {OUTAGE_S} s outage:")
    title, results = bed.write_title(HOUR), []
    for name, arrivals_s in ("over five minutes", 300), ("over the hour", HOUR_S):
        # The peak is long past when the limit cuts a viewing short.
        run = simulate(title, options.crowd, "--arrivals", arrivals_s, "--shared-outage", OUTAGE_S,
                       "--shared-outage-at", arrivals_s, "--play-limit", arrivals_s + 500)
        peak = run["origin"]["peak_bps"] / (options.crowd * 8 * BYTES_PER_S)
        results.append(row(f"Peak load, with arrivals {name}",
                           f"{peak:.3f} of all by unicast, {run['stalled']} stalled",
                           peak <= 0.25 and run["stalled"] == 0))
    return all(results)


def real(bed, _):
    print(f"{SHORT_S} s at 4 Mbit/s, 4 channels, capacity 2, on real sockets against nginx:")
    package = bed.pack(SHORT)
    nginx = origins.Nginx(bed, package)
    link = bed.send(package).link
    stream = broadcast.expected_stream(SHORT, ["all"])
    kinds = {"usual": [], "instant": ["--instant"], "seek": ["--seek", SHORT_S / 2]}
    receivers = {kind: [] for kind in (*kinds, "outage", "lossy")}

    def start(kind, flags, host=None):
        url = f"{nginx.url}?{kind}"
        receivers[kind].append(bed.receive(link, "--origin", url, *flags, host=host))
        time.sleep(0.3)

    def finish(kind, first_byte=0):
        reports = [receiver.finish(None) for receiver in receivers[kind]]
        if any(receiver.output != stream[first_byte:] for receiver in receivers[kind]):
            raise AssertionError(f"a viewing of the kind '{kind}' has wrong bytes")
        return reports

    for _ in range(5):
        for kind, flags in kinds.items():
            start(kind, flags)
    reports = {kind: finish(kind, len(stream) // 2 if kind == "seek" else 0) for kind in kinds}

    for _ in range(3):
        start("outage", [])
    broadcast.Host().filter("meta l4proto udp drop")
    time.sleep(OUTAGE_S)
    broadcast.Host().filter()
    reports["outage"] = finish("outage")

    broadcast.Host().lose(3 * LOSS)
    for _ in range(3):
        start("lossy", [])
    reports["lossy"] = finish("lossy")

    agrees = all(nginx.served(kind) == (sum(report["unicast_requests"] for report in alike),
                                        sum(report["unicast_bytes"] for report in alike))
                 for kind, alike in reports.items())
    used = sum(report["unicast_bytes"] > 0 for report in reports["usual"])
    taken_s = statistics.mean(r["unicast_bytes"] for r in reports["instant"]) / BYTES_PER_S
    return all([
        check_start("with --instant", reports["instant"]),
        check_start("after a seek", reports["seek"]),
        row("Unicast of an instant viewing",
            f"{taken_s:.1f} s, for a promise of {reports['usual'][0]['promised_delay']:.1f} s"),
        row("Viewings that use the origin with no loss", f"{used} of 5", used == 0),
        check_repair(f"A {OUTAGE_S} s outage", reports["outage"],
                     OUTAGE_S * CAPACITY * BYTES_PER_S),
        check_repair("Three times the planned loss", reports["lossy"], 2 * LOSS * len(stream)),
        row("The access log's requests and bytes", "agree" if agrees else "differ", agrees),
    ])


def main():
    parts = {"simulated": simulated, "crowd": crowd, "real": real}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=parts, help="run only this part")
    parser.add_argument("--crowd", type=int, default=10_000, help="viewers who share the outage")
    options = parser.parse_args()
    broadcast.isolate()
    results = []
    for name in [options.part] if options.part else parts:
        with broadcast.Bed() as bed:
            results.append(parts[name](bed, options))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
