"""From the command line to results: packs the title, draws the audience, runs and gathers."""

import argparse
import contextlib
import datetime
import os
import platform
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..console import Console
from ..errors import BadInput
from ..files import fresh_logs
from ..options import NAME, OPTIONS, PACK_OPTIONS, misuse, to_arguments
from ..plan import Plan, describe_plan
from ..programs import operand, program_json, program_version, run_program
from .verify import Verifier
from .experiment import Conditions, Experiment, default_arrival_window_s, draw_audience
from .collect import collect
from .local import LocalRun, host_names
from .remote import Deployment, RemoteRun, read_inventory
from .switch import MAX_HOSTS

_IPV6_GROUP = "ff15::bc:0"


def _hosts(options: argparse.Namespace) -> tuple[list[str], list[str]]:
    if options.inventory:
        return read_inventory(options.inventory)
    senders = options.senders or 1
    if senders + options.receivers > MAX_HOSTS:
        raise misuse(f"a bridge takes at most {MAX_HOSTS:,} hosts, senders included; for a larger "
                     "audience use branchcast-sim, then --from")
    return host_names("sender", senders), host_names("receiver", options.receivers)


@contextlib.contextmanager
def _package(options: argparse.Namespace, console: Console) -> Iterator[Path]:
    """The user's own package, or one that lasts as long as the run."""
    words = to_arguments(options, PACK_OPTIONS)
    given = options.title.parent if options.title.suffix == ".bcp" else options.title
    if given.is_dir():
        if words:
            raise misuse(f"{words[0].partition('=')[0]} applies to a title, and {given} is "
                         "packed already")
        yield given
        return
    if options.ipv6 and not options.group:
        words.append(f"--group={_IPV6_GROUP}")
    package = options.output / ".branchcast-package"
    try:
        console.note(f"packing {given}")
        run_program("branchcast-pack", operand(given), "-o", operand(package), *words,
                    show_messages=not options.quiet)
        yield package
    finally:
        shutil.rmtree(package, ignore_errors=True)


def _check_fit(options: argparse.Namespace, plan: Plan, senders: int) -> None:
    if options.ipv6 and plan.ip_version != 6:
        raise BadInput(f"--ipv6 needs an IPv6 group, and this one is {plan.group}; pack with "
                       f"--group {_IPV6_GROUP}")
    if senders > plan.channels:
        raise BadInput(f"{senders} senders cannot share the title's {plan.channels} channels")
    if senders > 1 and plan.is_source_specific:
        raise BadInput(f"{plan.group} is a source-specific group, so it takes only one sender")


def _fill_defaults(options: argparse.Namespace, plan: Plan, receivers: list[str]) -> None:
    """The command that repeats the run names them, so it outlives a change of defaults."""
    options.receivers = options.receivers or len(receivers)
    if options.seed is None:
        options.seed = 1
    if options.arrivals is None:
        options.arrivals = round(default_arrival_window_s(plan), 1)
    if options.watch is None and plan.has_cycle:
        options.watch = round(sum(portion.duration_s for portion in plan.portions.values()), 3)


def _conditions(options: argparse.Namespace, experiment: Experiment) -> Conditions:
    last_arrival_s = experiment.viewings[-1].arrival_s
    return Conditions(options.loss or 0.0, options.link_factor, options.outage or 0.0,
                      last_arrival_s if options.outage_at is None else options.outage_at,
                      options.leave_latency or 0.0)


def _provenance(options: argparse.Namespace) -> dict[str, Any]:
    return {
        "source": options.route,
        "started_at": datetime.datetime.now(datetime.timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "command": [NAME, operand(options.title), *to_arguments(options, OPTIONS)],
        "seed": options.seed,
        "versions": {
            **{name: program_version(name) for name in ("branchcast-send", "branchcast-recv")},
            "Python": platform.python_version(),
            "system": f"{platform.system()} {platform.release()}, {platform.machine()}, "
                      f"{len(os.sched_getaffinity(0))} cores"}}


def run_experiment(options: argparse.Namespace, console: Console) -> dict[str, Any]:
    """Returns results that have yet to be judged."""
    senders, receivers = _hosts(options)
    with _package(options, console) as package:
        fields = program_json("branchcast-plan", operand(package))
        plan = Plan.from_json(fields)
        _check_fit(options, plan, len(senders))
        _fill_defaults(options, plan, receivers)
        provenance = _provenance(options)
        viewings = draw_audience(plan, options.receivers, receivers, options.arrivals, options.seed)
        experiment = Experiment(plan, package, senders, viewings, options.watch, options.timeout)
        conditions = _conditions(options, experiment)
        logs = fresh_logs(options.output)
        if options.inventory:
            deployment = Deployment(options.inventory, options.interface, options.ttl,
                                    bool(options.installed), conditions.loss)
            observed = RemoteRun(experiment, deployment, logs, console).run()
        else:
            observed = LocalRun(experiment, conditions, logs, console).run()
        console.status("checking what was received")
        measured = collect(experiment, observed, logs, Verifier(plan, package))
        console.clear()
    provenance["versions"].update({f"host {host}": text for host, text in observed.systems.items()})
    return {**provenance, **describe_plan(fields), "conditions": conditions.describe(), **measured}
