"""Whether the promise held and, if it did not, the reasons, in plain words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..calc import allowed_stalls
from ..errors import EXIT_DONE, EXIT_FAILED, EXIT_STALLED
from ..statistics import median, median_interval
from ..units import format_count, format_names, format_share, format_size, format_time
from .breakdown import PARTS, mean_breakdown
from .causes import Cause, find_causes
from .imposed import overlap_s, setting_texts
from .markup import Finding
from .results import Results

AGREEMENT = 0.05  # between measured and simulated medians
_MOST_NAMED = 5
_MINOR = 0.25  # a cause that costs less than this share of the first is only a warning
_FEW_VIEWINGS = 6  # under which a median has no 95% interval
_SLOW_FETCH_S = 1.0


@dataclass(frozen=True)
class Verdict:
    outcome: str  # held, broken, corrupt or incomplete
    headline: str
    findings: list[Finding]
    exit_status: int
    causes: list[str]  # by name, the costliest first

    def describe(self) -> dict[str, Any]:
        return {"outcome": self.outcome, "headline": self.headline, "causes": self.causes,
                "findings": [finding._asdict() for finding in self.findings]}


def _failures(results: Results, has_cause: bool) -> Iterator[Finding]:
    """A receiver that gives up guesses at the cause, which is left out if that is known."""
    hosts = list(results.failed_hosts)
    for host in hosts[:_MOST_NAMED]:
        yield Finding("bad", f"Host {host} failed: {results.failed_hosts[host]}")
    if hosts[_MOST_NAMED:]:
        yield Finding("bad", f"These hosts failed too: {format_names(hosts[_MOST_NAMED:])}.")
    given_up = [each for each in results.viewings if each.gave_up and has_cause]
    if given_up:
        yield Finding("bad", f"{format_count(len(given_up), 'viewing')} gave up. The first said: "
                             f"{(given_up[0].error or 'nothing').partition(': check')[0]}")
    errors = Counter(each.error or "no reason was given" for each in results.viewings
                     if not (each.finished or each.gave_up and has_cause)
                     and each.host not in results.failed_hosts)
    for error, count in errors.most_common(_MOST_NAMED):
        yield Finding("bad", f"{format_count(count, 'viewing')} did not finish: {error}")
    corrupt = [str(each.number) for each in results.viewings if each.corrupt]
    if corrupt:
        yield Finding("bad", f"The viewings with wrong bytes are {format_names(corrupt)}.")


def _explanations(results: Results, causes: Sequence[Cause], outcome: str) -> Iterator[Finding]:
    """What went beyond the plan is worth a warning even if the promise held."""
    for cause in causes:
        is_major = outcome != "held" and cause.cost_s >= _MINOR * causes[0].cost_s
        yield Finding("bad" if is_major else "warning", cause.text)
    if outcome != "broken" or causes:
        return
    words = "Nothing that was measured shows a cause."
    if parts := mean_breakdown([each for viewing, each in results.breakdowns.items()
                                if viewing.stalled]):
        time_s, name = max((getattr(parts, name), name) for name in PARTS)
        words += (f" The largest part of the stalled viewings' extra delay was {name}: "
                  f"{format_time(time_s)} on average.")
    yield Finding("warning", words)


def _conditions(results: Results, causes: Sequence[Cause]) -> Iterator[Finding]:
    imposed, planned = results.imposed, results.planned
    if "outage" in imposed.unmet:
        yield Finding("warning", "No viewing met the outage that was asked for, so it was not "
                                 "tested. Give it a time within the run.")
    if "host_loss" in imposed.unmet:
        yield Finding("warning", "There were too few hosts for every loss that was asked for. Not "
                                 f"imposed: {setting_texts(imposed.unmet).get('host loss', '0%')}.")
    leave_s = imposed.numbers.get("leave_latency", 0)
    if leave_s > planned.get("leave_latency", math.inf) and "link" not in [c.name for c in causes]:
        yield Finding("warning", f"Leaves took {format_time(leave_s)}, and the plan allows for "
                                 f"{format_time(planned['leave_latency'])} (network.leave_latency)"
                                 ". That loads the links, but delays nothing while they have room.")
    slow = [each for each in results.viewings if (each.plan_fetch_s or 0) > _SLOW_FETCH_S]
    if slow:
        longest = max(slow, key=lambda each: each.plan_fetch_s or 0)
        during = " during the outage" * bool(
            overlap_s(imposed.outages.get(longest), -(longest.plan_fetch_s or 0), 0))
        yield Finding("warning", f"{format_count(len(slow), 'viewing')} first waited up to "
                                 f"{format_time(longest.plan_fetch_s)} for the plan{during}. The "
                                 "promise does not cover that wait.")
    if results.unicast_bytes and imposed.conditions.get("origin") is False:
        yield Finding("warning", "Viewers used an origin that this run did not ask for, so these "
                                 "are not the results of multicast alone.")


def _checks(results: Results) -> Iterator[Finding]:
    if results.on_demand:
        yield from results.on_demand.findings()
    if over := [link.host for link in results.links if not link.within_capacity]:
        yield Finding("warning", f"By interface counters, {format_count(len(over), 'host')} got "
                                 f"more than capacity allows: {format_names(over)}. Leaves are "
                                 "slow, the switch floods, or the links carry other traffic.")
    elif results.links:
        yield Finding("good", "By interface counters, no host got more than its capacity allows.")
    if greedy := [str(each.number) for each in results.viewings
                  if 0 < each.capacity < each.max_joined and not results.looks_ahead]:
        yield Finding("warning", "These viewings held more groups than their capacity: "
                                 f"{format_names(greedy)}.")
    checked = sum(each.checked for each in results.viewings)
    if checked and not results.everyone.corrupt:
        rest = len(results.viewings) - checked
        yield Finding("good", f"The bytes of {format_count(checked, 'viewing')} match the source; "
                              f"{rest:,} could not be compared." if rest
                      else "The bytes of every viewing match the source.")


def _against_simulation(results: Results) -> Iterator[Finding]:
    """Client types are compared one by one, as a pooled median may fall in a gap between them."""
    simulated = results.simulated
    if simulated and simulated.error:
        yield Finding("warning", f"The run could not be simulated: {simulated.error}")
    compared = [(group, measured_s, simulated_s) for group in results.clients
                if simulated and (measured_s := group.measured_s["p50"])
                and (simulated_s := median(simulated.by_client.get(group.name, [])))]
    if not compared:
        return
    group, measured_s, simulated_s = max(compared, key=lambda each: abs(each[1] / each[2] - 1))
    gap = measured_s / simulated_s - 1
    medians = f"{format_time(measured_s)} against {format_time(simulated_s)}"
    if compared[1:]:
        medians += f' for "{group.name}", where they are furthest apart'
    if abs(gap) <= AGREEMENT:
        yield Finding("good", f"The measured and simulated medians agree: {medians}.")
        return
    low_s, high_s = median_interval(each.measured_s for each in group.viewings) or (0, 0)
    reason = ("With so few viewings, it may be chance."
              if low_s <= simulated_s <= high_s or len(group.viewings) < _FEW_VIEWINGS
              else "The simulator takes the network to be as planned; --calibrate measures it."
              if results.source == "hosts" else "")
    yield Finding("warning", f"The measured median differs from the simulated by {gap:+.1%}: "
                             f"{medians}. {reason}".rstrip())


def _limit(results: Results) -> Iterator[Finding]:
    delay_s, limit_s = results.weighted_delay_s, results.limit_delay_s
    if delay_s and limit_s is not None:
        ratio = f"{delay_s / limit_s:,.2f}" if delay_s < 1e6 * limit_s else "over a million"
        yield Finding("good", f"The plan's mean promise of {format_time(delay_s)} is " + (
            f"{ratio} times the limit: no protocol beats {format_time(limit_s)}"
            if limit_s else "all above the limit, which is nil") + " with these bandwidths.")


def _origin(results: Results) -> Iterator[Finding]:
    if results.unicast_bytes and results.played_bytes:
        logged = ("" if results.origin_bytes is None else
                  f" The origin's own log counts {format_size(results.origin_bytes)}.")
        share = format_share(results.unicast_bytes / results.played_bytes)
        yield Finding("good", f"Viewers fetched {format_size(results.unicast_bytes)} from the "
                              f"origin, {share} of what they played.{logged}")


def _stall_findings(results: Results, allowed: float) -> Iterator[Finding]:
    worst = results.worst_measured
    if worst.share_of_promise and worst.finished:
        which = "viewing" + " that finished" * bool(results.everyone.failed)
        yield Finding("good" if not worst.stalled else
                      "bad" if results.everyone.stalled > allowed else "warning",
                      f"The worst {which} needed a delay of {format_time(worst.measured_s)}, "
                      f"against {format_time(worst.promised_s)} promised.")
    if 0 < results.everyone.stalled <= allowed and results.confidence:
        yield Finding("good", f"At {format_share(results.confidence)} confidence, chance explains "
                              f"up to {format_count(int(allowed), 'stalled viewing')}.")


def _headline(results: Results, allowed: float) -> tuple[str, str, int]:
    everyone = results.everyone
    total = format_count(len(everyone.viewings), "viewing")
    # A simulated viewer who gives up is a result. A real one may have had any trouble.
    is_partial = (everyone.failed and results.source != "simulator" or results.failed_hosts
                  or results.interrupted)
    if everyone.corrupt:
        return ("corrupt", f"Wrong bytes were delivered in {everyone.corrupt:,} of {total}.",
                EXIT_FAILED)
    if everyone.stalled > allowed:
        unfinished = f", and {everyone.failed:,} did not finish" if everyone.failed else ""
        return ("broken", f"The promise was broken: {everyone.stalled:,} of {total} stalled"
                          f"{unfinished}.", EXIT_FAILED if is_partial else EXIT_STALLED)
    if is_partial:
        finished = len(everyone.viewings) - everyone.failed
        what = ("was interrupted" if results.interrupted else
                "is incomplete" if finished else "failed")
        return "incomplete", f"The run {what}: {finished:,} of {total} finished.", EXIT_FAILED
    if everyone.stalled:
        return ("held", f"The promise held: {everyone.stalled:,} of {total} stalled, within its "
                        "confidence.", EXIT_DONE)
    return "held", f"The promise held: {total}, and no stall.", EXIT_DONE


def judge(results: Results) -> Verdict:
    allowed = results.allowed_stalls
    if allowed is None:
        allowed = allowed_stalls(len(results.viewings), results.confidence)
    outcome, headline, exit_status = _headline(results, allowed)
    causes = find_causes(results)
    return Verdict(outcome, headline, [
        *_explanations(results, causes, outcome), *_failures(results, bool(causes)),
        *_stall_findings(results, allowed), *_conditions(results, causes),
        *_against_simulation(results), *_origin(results), *_checks(results), *_limit(results)],
        exit_status, list(dict.fromkeys(cause.name for cause in causes)))
