"""One point of a sweep or a comparison: the figures of its runs, which share a plan."""

from collections.abc import Sequence
from typing import Any

from ..report.baselines import DELAYS
from ..report.fields import Fields
from ..report.results import PLANNED_CLIENT, Results
from ..report.verdict import judge
from ..statistics import Interval, median, median_interval, share_interval

Point = dict[str, Any]  # an entry of `points` in sweep.json

_OUTCOMES = ("corrupt", "incomplete", "broken", "held")  # the worst first
COUNTS = ("receivers", "stalled", "corrupt", "failed")
ESTIMATED = ("measured_delay", "simulated_delay", "stall_rate", "simulated_stall_rate")
_OF_VIEWINGS = ("ideal_delay", "promised_delay", "measured_delay", "simulated_delay",
                "started_after", "stall_rate", "simulated_stall_rate")
# The field of a point for each of the baselines' delays.
BASELINE_FIELDS = {**{name: f"{name}_delay" for name in DELAYS}, "plan": "weighted_delay",
                   "ideal": "weighted_ideal_delay"}
FIGURES = (*_OF_VIEWINGS, "weighted_delay", "round_robin_delay", "separate_paths_delay",
           "observed_loss", "sender_wire_bps", "played_bytes", "unicast_bytes", "unicast_share")
# Their columns come last in sweep.csv, so that the others keep their places.
LATER_FIGURES = tuple(name for name in BASELINE_FIELDS.values() if name not in FIGURES)
_INTERVALS = dict.fromkeys(f"{name}_interval" for name in ESTIMATED)


def empty_point(settings: dict[str, Any], outcome: str, error: str | None = None) -> Point:
    """`outcome` is `pending` or `failed`."""
    return {"settings": settings, "outcome": outcome, "error": error, "repeats": 0,
            "simulated": False, "plan_digest": None, **dict.fromkeys(COUNTS, 0),
            **dict.fromkeys(FIGURES), **_INTERVALS, **dict.fromkeys(LATER_FIGURES), "cause": None,
            "portion_channels": {}, "clients": []}


def _empty_client(name: str) -> Point:
    return {"name": name, "capacity": None, "weight": None, **dict.fromkeys(COUNTS, 0),
            **dict.fromkeys(_OF_VIEWINGS), **_INTERVALS}


def _rate(name: str, stalled: int, viewings: int) -> dict[str, float | Interval]:
    if not viewings:
        return {}
    return {name: stalled / viewings, f"{name}_interval": share_interval(stalled, viewings)}


def _delay(name: str, delays_s: Sequence[float | None]) -> dict[str, float | Interval | None]:
    return {name: median(delays_s), f"{name}_interval": median_interval(delays_s)}


def _of_viewings(runs: Sequence[Results], client: str | None) -> Point:
    """Of one client type, or of all. As in the simulator's own JSON, a simulated run's delay is
    also its `measured_delay`."""
    viewings = [each for run in runs for each in run.viewings if client in (None, each.client)]
    stalled = sum(each.stalled for each in viewings)
    delays_s = [each.measured_s for each in viewings]
    simulated_s, counts = delays_s, [(stalled, len(viewings))]
    if runs[0].source != "simulator":
        references = [run.simulated for run in runs if run.simulated]
        simulated_s = [delay_s for each in references for delay_s in
                       (each.delays_s if client is None else each.by_client.get(client, []))]
        counts = [count for each in references for name, count in each.counts.items()
                  if client in (None, name)]
    return {
        "receivers": len(viewings), "stalled": stalled,
        "corrupt": sum(each.corrupt for each in viewings),
        "failed": sum(not each.finished for each in viewings),
        "ideal_delay": median(each.ideal_s for each in viewings),
        "promised_delay": median(each.promised_s for each in viewings),
        "started_after": median(each.started_after_s for each in viewings),
        **_delay("measured_delay", delays_s), **_rate("stall_rate", stalled, len(viewings)),
        **_delay("simulated_delay", simulated_s),
        **_rate("simulated_stall_rate", sum(hits for hits, _ in counts),
                sum(trials for _, trials in counts))}


def _clients(runs: Sequence[Results]) -> list[Point]:
    """A type that had no viewer still has its plan's figures."""
    planned: dict[str, Point] = runs[0].planned_clients
    seen: Point = {each.name: each.viewings[0].capacity for run in runs for each in run.clients}
    clients = []
    for name in dict.fromkeys([*planned, *sorted(seen)]):
        measured = _of_viewings(runs, name) if name in seen else {}
        clients.append({**_empty_client(name), "capacity": seen.get(name), **planned.get(name, {}),
                        **{key: value for key, value in measured.items() if value is not None}})
    return clients


def measured_point(settings: dict[str, Any], runs: Sequence[Results]) -> Point:
    first = runs[0]
    assert all(run.plan_digest == first.plan_digest for run in runs)
    worst = min(map(judge, runs), key=lambda verdict: _OUTCOMES.index(verdict.outcome))
    baselines = first.baselines.delays_s if first.baselines else {
        "plan": first.weighted_delay_s, "limit": first.limit_delay_s}
    played_bytes = sum(run.played_bytes for run in runs)
    unicast_bytes = sum(run.unicast_bytes for run in runs)
    return {
        **empty_point(settings, worst.outcome), **_of_viewings(runs, None),
        "simulated": first.source == "simulator",
        "error": next((text for level, text in worst.findings if level == "bad"), worst.headline)
        if worst.outcome in ("corrupt", "incomplete") else None,
        "cause": worst.causes[0] if worst.causes and worst.outcome == "broken" else None,
        "repeats": len(runs), "plan_digest": first.plan_digest,
        **{field: baselines.get(name) for name, field in BASELINE_FIELDS.items()},
        "observed_loss": median(run.observed_loss for run in runs),
        "sender_wire_bps": first.planned_wire_bps, "played_bytes": played_bytes,
        "unicast_bytes": unicast_bytes,
        "unicast_share": unicast_bytes / played_bytes if played_bytes else None,
        "portion_channels": first.portion_channels, "clients": _clients(runs)}


def as_shown(point: Point) -> Point:
    """For people, who take "measured" to mean on real sockets."""
    return {**point, "measured_delay": None, "stall_rate": None} if point["simulated"] else point


def by_client(point: Point) -> list[Point]:
    """A point for each client type, with its `name`. Release 2's sweeps have only the pool."""
    return [{**point, **each} for each in point["clients"] or [{"name": ""}]]


def _read_figures(fields: Fields, names: Sequence[str]) -> Point:
    intervals = {name: fields.numbers(name, 0) for name in _INTERVALS}
    return {**{name: fields.count(name) for name in COUNTS},
            **{name: fields.number(name, 0) for name in names},
            **{name: (min(ends), max(ends)) for name, ends in intervals.items() if ends}}


def read_point(fields: Fields, keys: Sequence[str]) -> Point:
    """Checks a point of a sweep.json that anyone may have written."""
    given = fields.child("settings")
    settings = {key: given.text(key) if isinstance(given.raw.get(key), str) else given.number(key)
                for key in keys}
    if None in settings.values():
        raise fields.refusal("settings", f"an object with {' and '.join(keys)}")
    outcome = fields.text("outcome") or ""
    if outcome not in (*_OUTCOMES, "failed", "pending"):
        raise fields.refusal("outcome", "one of a sweep's outcomes")
    allocation = fields.child("portion_channels")
    return {**empty_point(settings, outcome, fields.text("error")),
            "simulated": fields.flag("simulated"), "plan_digest": fields.text("plan_digest"),
            "repeats": fields.count("repeats"), "cause": fields.text("cause"),
            **_read_figures(fields, (*FIGURES, *LATER_FIGURES)),
            "portion_channels": {name: allocation.count(name) for name in allocation.raw},
            "clients": [{**_empty_client(each.text("name") or ""),
                         **_read_figures(each, (*PLANNED_CLIENT, *_OF_VIEWINGS))}
                        for each in fields.children("clients")]}
