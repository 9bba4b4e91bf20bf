"""Reads results that were made elsewhere: by the simulator, an earlier run, or by hand."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..directory import EARLIER_PREFIX, is_ours
from ..errors import BadInput
from ..files import read_json, read_json_lines
from .fields import Fields
from .results import Results
from .viewing import Viewing

Document = dict[str, Any]
_WHOLE_RESULTS = ("sweep.json", "results.json", "comparison.json")
_OF_THE_PLAN = ("bitrate", "channels", "network", "confidence", "sender_wire_bps", "weighted_delay",
                "limit_delay", "portion_channels", "planned_clients", "baselines", "overrides",
                "on_demand", "looks_ahead")
_SAME_PROMISE = 1e-6  # relative


def _natural(path: Path) -> list[str]:
    """Puts viewing-2 before viewing-10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def _is_report(file: Path, folder: Path) -> bool:
    aside = (folder / parent for parent in file.relative_to(folder).parents
             if parent.name.startswith(EARLIER_PREFIX))
    return (file.suffix.lower() in (".json", ".jsonl") and not file.name.startswith(".")
            and file.is_file() and not any(map(is_ours, aside)))


def _was_gathered(file: Path) -> bool:
    """Whether these results were made from loose reports."""
    content = read_json(file)
    return isinstance(content, dict) and content.get("source", "reports") == "reports"


def _files(paths: Sequence[Path], output: Path) -> Iterator[Path]:
    """A folder stands for its results or, if it has none, for all the JSON files under it.

    Results that are to be made again from the reports beside them do not count, as there may be
    more reports by then.
    """
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = sorted((file for file in path.rglob("*") if _is_report(file, path)), key=_natural)
        if not found:
            raise BadInput(f"{path}: there are no reports (*.json) in this folder")
        own = {(output / name).resolve() for name in _WHOLE_RESULTS}
        loose = [file for file in found if file.resolve() not in own]
        whole = [path / name for name in _WHOLE_RESULTS if path / name in found][:1]
        is_stale = whole and loose and whole[0].resolve() in own and _was_gathered(whole[0])
        yield from loose if is_stale or not whole else whole


def _as_run(report: Any, place: str, host: str) -> Document:
    fields = Fields(report, place)
    Viewing(fields, 0)  # checks it while its place is known
    return {"host": host, **fields.raw}


def _as_senders(file: Path, host: str) -> list[Document]:
    """One sender, from its --stats file. A receiver's adds nothing to its report."""
    lines = [Fields(line, f"{file}: record {i}") for i, line in enumerate(read_json_lines(file), 1)]
    lines = [line for line in lines if "channels" in line.raw and line.number("time", 0)]
    if not lines:
        return []
    return [{"host": host.removesuffix(".stats"),
             "mean_bps": 8 * lines[-1].count("bytes") / max(lines[-1].raw["time"], 1e-9),
             "max_lateness": max(line.number("lateness") or 0.0 for line in lines),
             # The last record covers only the moment before the sender stopped.
             "rate_bps": [(line.raw["time"], line.count("rate")) for line in lines[:-1] or lines]}]


def _promises(runs: Sequence[Document]) -> Iterator[tuple[Viewing, float]]:
    """The viewings whose promise is a client's own, and so must be the same throughout a plan."""
    for run in runs:
        viewing = Viewing(Fields(run, "a report"), 0)
        if run.get("client") and viewing.promised_s and not viewing.starts_elsewhere:
            yield viewing, viewing.promised_s


def _check_one_plan(runs: Sequence[Document]) -> None:
    """The reports of release 1 have no digest, but titles and promises tell plans apart."""
    hosts = {run["title"]: run["host"] for run in runs if isinstance(run.get("title"), str)}
    if len(hosts) > 1:
        examples = [f'"{title}" ({host})' for title, host in list(hosts.items())[:2]]
        raise BadInput(f"the reports are of different titles: {' and '.join(examples)}")
    seen: dict[object, tuple[Viewing, float]] = {}
    for viewing, promised_s in _promises(runs):
        other, other_s = seen.setdefault((viewing.client, viewing.capacity, *viewing.path),
                                         (viewing, promised_s))
        if not math.isclose(promised_s, other_s, rel_tol=_SAME_PROMISE):
            raise BadInput(f'the reports are of different plans: "{viewing.client}" is promised '
                           f"{other_s:g} s ({other.host}) and {promised_s:g} s ({viewing.host})")


def _by_plan(runs: Sequence[Document], senders: list[Document]) -> Iterator[tuple[str, Document]]:
    plans = defaultdict(list)
    for run in runs:
        plans[run.get("plan_digest")].append(run)
    for digest, own in plans.items():
        if not digest:
            _check_one_plan(own)
        versions = sorted({str(run["version"]) for run in own if run.get("version")})
        title = own[0].get("title")
        yield (f"plan {digest[:8]}" if digest else "reports", {
            "source": "reports", "title": title if isinstance(title, str) else None,
            "plan_digest": digest, "senders": senders if len(plans) == 1 else [],
            "versions": {"branchcast-recv": ", ".join(versions)} if versions else {}, "runs": own})


def _known_of_plan(gathered: Document, output: Path) -> Document:
    """What a title added to these reports when they were last read into this folder."""
    with contextlib.suppress(BadInput):
        earlier = Fields(read_json(output / "results.json"), "").raw
        if gathered["plan_digest"] and earlier.get("plan_digest") == gathered["plan_digest"]:
            return {name: earlier[name] for name in _OF_THE_PLAN if name in earlier}
    return {}


def _names(files: Sequence[Path]) -> list[str]:
    """The shortest kind of name that tells the files apart."""
    places = [file.absolute().parent if file.name in _WHOLE_RESULTS else file.with_suffix("")
              for file in files]
    names = [place.name for place in places]
    return names if len(set(names)) == len(files) else [str(file.with_suffix("")) for file in files]


def load(paths: Sequence[Path], output: Path) -> list[tuple[str, Document]]:
    """Each whole result or sweep, and the loose reports of each plan, with a name for each.

    Results are checked, and in the form of results.json. A file named twice counts once.
    """
    files = list({file.resolve(): file for file in _files(paths, output)}.values())
    documents, runs, senders = [], [], []
    for file, name in zip(files, _names(files)):
        place = "standard input" if str(file) == "-" else str(file)
        if file.suffix.lower() == ".jsonl":
            senders += _as_senders(file, name)
            continue
        content = read_json(file)
        if isinstance(content, dict) and "runs" in content:
            Results(content, place)
            documents.append((name, {"source": "simulator" if "mode" in content else "reports",
                                     **content}))
        elif isinstance(content, dict) and "points" in content:
            documents.append((name, content))
        elif isinstance(content, list) and content:
            runs += [_as_run(each, f"{place}[{i}]", name) for i, each in enumerate(content)]
        else:
            runs.append(_as_run(content, place, name))
    if not runs and not documents:
        raise BadInput("statistics are not enough: give reports from branchcast-recv --report too")
    return [*documents, *((name, {**_known_of_plan(each, output), **each})
                          for name, each in _by_plan(runs, senders))]


def check_against(document: Document, plan: Document, location: Path) -> None:
    """Refuses results that are not of this plan, which is from branchcast-plan --json."""
    if document.get("title") not in (None, plan["title"]):
        raise BadInput(f'{location} is "{plan["title"]}", but the reports are of '
                       f'"{document["title"]}"')
    theirs, ours = document.get("plan_digest"), plan.get("digest")
    if theirs and ours:
        if theirs != ours:
            raise BadInput(f"{location} holds plan {ours[:8]}, but the reports are of {theirs[:8]}")
        return
    clients = {client["name"]: client for client in plan["clients"]}
    for viewing, promised_s in _promises(document["runs"]):
        client = clients.get(viewing.client)
        if not client:
            raise BadInput(f'{location} has no client "{viewing.client}", so the reports are of '
                           "another title")
        if (client["capacity"] == viewing.capacity
                and not math.isclose(promised_s, client["delay"], rel_tol=_SAME_PROMISE)):
            raise BadInput(f'{location} promises "{viewing.client}" {client["delay"]:g} s, but the '
                           f"reports were promised {promised_s:g} s, so they are of another plan; "
                           "name the package that was broadcast")
