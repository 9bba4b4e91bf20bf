"""One run's report.html. Its words are written here, and the scripts in assets/ draw."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..statistics import quantile
from ..units import format_count, format_rate, format_share, format_time
from .breakdown import critical_download
from .fields import is_number
from .markup import Page, asset, gallery, section
from .plot import Plot
from .results import Group, Results
from .traffic import Traffic, measure_traffic
from .verdict import Verdict
from .viewing import Viewing

_SCRIPTS = ("chart", "delays", "lanes", "viewing", "breakdown", "traffic", "main")
_BOX_SHARES = (0.01, 0.25, 0.5, 0.75, 0.99)
_MOST_DOWNLOADS = 30_000  # in all, which keeps the page to a few megabytes
SOURCES = {"namespaces": "Real programs in network namespaces", "hosts": "Real hosts",
           "simulator": "Simulation", "reports": "Reports gathered by hand"}
_SHARES = {"loss", "worst_loss", "confidence", "reorder", "duplicate", "damage", "forge",
           "bad_loss"}
_PLAIN = {"mtu", "link_factor", "drop_every", "drift_ppm"}
# A setting of the simulator that means nothing unless the condition it belongs to is on.
_DEPENDS_ON = {"good_spell": "bad_spell", "bad_loss": "bad_spell", "reorder_by": "reorder",
               "link_queue": "link_factor"}


def _compact(value: Any) -> Any:
    """Rounds to microseconds, which is finer than anything that is drawn."""
    if isinstance(value, float):
        return round(value, 6)
    if isinstance(value, dict):
        return {key: _compact(item) for key, item in value.items()}
    return [_compact(item) for item in value] if isinstance(value, (list, tuple)) else value


def _detailed(results: Results) -> Iterator[Viewing]:
    """The viewings whose downloads the page holds: each client's worst, then the worst of all."""
    ranked = sorted((each for each in results.viewings if each.downloads),
                    key=lambda each: each.severity, reverse=True)
    worst = set({each.client: each for each in reversed(ranked)}.values())
    room = _MOST_DOWNLOADS
    for viewing in sorted(ranked, key=lambda each: each not in worst):
        if room > 0:
            room -= len(viewing.downloads)
            yield viewing


def _detail(viewing: Viewing, results: Results) -> dict[str, Any]:
    critical, parts = critical_download(viewing), results.breakdowns.get(viewing)
    return {
        "host": viewing.host, "arrival": viewing.arrival_s, "stalls": viewing.stalls,
        "stallTime": viewing.stall_time_s, "packets": viewing.packets, "lost": viewing.lost_packets,
        "error": viewing.error, "breakdown": parts and parts._asdict(),
        "critical": viewing.downloads.index(critical) if critical else -1,
        # In the order of DOWNLOAD_FIELDS in viewing.js.
        "downloads": [[each.portion, each.index, each.channel, each.lane, each.duration_s,
                       each.planned_join_s, each.planned_ready_s, each.joined_s, each.left_s,
                       each.ready_s, each.offset_s, each.deadline_s, each.packets,
                       each.lost_packets] for each in viewing.downloads]}


def _group(group: Group, results: Results) -> dict[str, Any]:
    ranked = results.simulated and results.simulated.by_client.get(group.name)
    return {**group.describe(), "missed": group.missed, "brokenDown": group.broken_down,
            "simulated": [quantile(ranked, share) for share in _BOX_SHARES] if ranked else None}


def _data(results: Results, traffic: Traffic) -> str:
    client_index = {client.name: i for i, client in enumerate(results.clients)}
    details = {viewing: _detail(viewing, results) for viewing in _detailed(results)}
    data = {
        "everyone": _group(results.everyone, results),
        "clients": [_group(client, results) for client in results.clients],
        "viewings": [[each.number, client_index[each.client], each.outcome, each.ideal_s,
                      each.promised_s, each.measured_s, details.get(each)]
                     for each in results.viewings],
        "traffic": vars(traffic)}
    return json.dumps(_compact(data), separators=(",", ":"))


def _tiles(results: Results, traffic: Traffic) -> Iterator[tuple[str, str, str]]:
    everyone = results.everyone
    on_time = sum(each.outcome == "on time" for each in results.viewings)
    yield ("On time", f"{on_time:,} of {len(results.viewings):,}",
           f"{everyone.missed:,} stalled, {everyone.failed:,} failed, {everyone.corrupt:,} corrupt")
    worst = max(results.viewings, key=lambda each: each.share_of_promise)
    if share := worst.share_of_promise:
        yield ("Worst viewing",
               f"{format_share(share)} of promise" if share < 2 else f"{share:,.1f} × promise",
               f"{format_time(worst.measured_s)} against {format_time(worst.promised_s)}")
    if (loss := results.observed_loss) is not None:
        planned = results.planned.get("loss")
        yield ("Packet loss", format_share(loss), "as receivers counted it" if planned is None
               else f"the plan withstands {format_share(planned)}")
    if traffic.level_bps:
        yield ("Broadcast rate", format_rate(traffic.level_bps),
               f"unicast would peak at {format_rate(traffic.peak_unicast_bps)}"
               if traffic.peak_viewers else "whatever the audience")


def describe_settings(figures: Mapping[str, Any]) -> str:
    """A network or a run's conditions in words, but for those that are off."""
    def formatted(name: str, value: Any) -> str:
        if isinstance(value, list):
            return " / ".join(formatted(name.removeprefix("host_"), each)
                              for each in value[:10] if is_number(each))
        if not is_number(value):
            return "on" if value is True else str(value)
        if name.endswith(("_bps", "_rate")):
            return format_rate(value)
        return (format_share(value) if name in _SHARES else
                f"{value:g}" if name in _PLAIN else format_time(value))

    return ", ".join(f"{name.removesuffix('_bps').replace('_', ' ')} {formatted(name, value)}"
                     for name, value in figures.items()
                     if value and figures.get(_DEPENDS_ON.get(name, name)))


def describe_overrides(overrides: Mapping[str, Any]) -> str | None:
    return ", ".join(f"{key}={value}" for key, value in overrides.items()) or None


def _facts(results: Results) -> Iterable[tuple[str, object]]:
    imposed = {**(results.document.get("conditions") or {}), **results.conditions}
    return [
        ("Title", results.title),
        ("Source", SOURCES.get(results.source, results.source)),
        ("Started", results.started_at),
        ("Seed", results.seed),
        ("Broadcast", f"{format_count(results.channels, 'channel')}, for playback at "
                      f"{format_rate(results.bitrate_bps)}" if results.channels else None),
        ("Plan", results.plan_digest and f"SHA-256 {results.plan_digest}"),
        ("Planned for", describe_settings(results.planned) or None),
        ("Overrides", describe_overrides(results.overrides)),
        ("Imposed", (describe_settings(imposed) or "nothing") if imposed else None),
        *((f"Sent by {each.host}", format_rate(each.mean_bps)) for each in results.senders),
        *((f"Failure of {host}", error) for host, error in results.failed_hosts.items()),
        ("Branchcast", results.version), *results.versions.items()]


def baseline_plots(results: Results) -> list[Plot]:
    if not results.baselines:
        return []
    plots = [*results.baselines.delay_plots(), results.baselines.bandwidth_plot()]
    if results.unicast_bytes and results.played_bytes:
        plots.append(results.baselines.origin_plot(results.unicast_bytes / results.played_bytes))
    return plots


def render_page(results: Results, verdict: Verdict) -> str:
    traffic = measure_traffic(results)
    sections = [asset("run.html")]
    if results.baselines:
        sections.append(section("baselines", "What the plan gains", results.baselines.describe(),
                                gallery(baseline_plots(results))))
    return Page(results.title, SOURCES.get(results.source, results.source), verdict.outcome,
                verdict.headline, verdict.findings, _tiles(results, traffic), sections,
                _facts(results), results.command,
                '"use strict";\n' + "\n".join(asset(f"{name}.js") for name in _SCRIPTS),
                _data(results, traffic)).render()
