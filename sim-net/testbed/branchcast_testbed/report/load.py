"""Reads results that were made elsewhere: by the simulator, an earlier run, or by hand."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..errors import BadInput
from ..files import read_json, read_json_lines
from .fields import Fields
from .results import Results
from .viewing import Viewing


def _natural(path: Path) -> list[str]:
    """Puts viewing-2 before viewing-10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def _files(paths: Sequence[Path], output: Path) -> Iterator[Path]:
    """A folder stands for its results.json or, if it has none, for all the JSON files under it."""
    own = (output / "results.json").resolve()
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = sorted((file for file in path.rglob("*")
                        if file.suffix.lower() in (".json", ".jsonl")
                        and not file.name.startswith(".") and file.is_file()), key=_natural)
        if path / "results.json" in found and (path / "results.json").resolve() != own:
            yield path / "results.json"
        elif reports := [file for file in found if file.resolve() != own]:
            yield from reports
        else:
            raise BadInput(f"{path}: there are no reports (*.json) in this folder")


def _as_run(report: Any, place: str, host: str) -> dict[str, Any]:
    fields = Fields(report, place)
    Viewing(fields, 0)  # checks it while its place is known
    return {"host": host, **fields.raw}


def _as_senders(file: Path, host: str) -> list[dict[str, Any]]:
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


def _sole_title(runs: list[dict[str, Any]]) -> str | None:
    hosts = {run["title"]: run["host"] for run in runs if isinstance(run.get("title"), str)}
    if len(hosts) > 1:
        examples = [f'"{title}" ({host})' for title, host in list(hosts.items())[:2]]
        raise BadInput(f"the reports are of different titles: {' and '.join(examples)}")
    return next(iter(hosts), None)


def load(paths: Sequence[Path], output: Path) -> dict[str, Any]:
    """Returns a checked document in the form of results.json. A file named twice counts once."""
    files = list({file.resolve(): file for file in _files(paths, output)}.values())
    stems_differ = len({file.stem for file in files}) == len(files)
    runs, senders = [], []
    for file in files:
        place = "standard input" if str(file) == "-" else str(file)
        host = file.stem if stems_differ else str(file.with_suffix(""))
        if file.suffix.lower() == ".jsonl":
            senders += _as_senders(file, host)
            continue
        content = read_json(file)
        if isinstance(content, dict) and "runs" in content:
            if len(files) > 1:
                raise BadInput(f"{place} holds the results of a whole run, so give it alone")
            Results(content, place)
            return {"source": "simulator" if "mode" in content else "reports", **content}
        if isinstance(content, list) and content:
            runs += [_as_run(each, f"{place}[{i}]", host) for i, each in enumerate(content)]
        else:
            runs.append(_as_run(content, place, host))
    if not runs:
        raise BadInput("statistics are not enough: give reports from branchcast-recv --report too")
    versions = sorted({str(run["version"]) for run in runs if run.get("version")})
    return {"source": "reports", "title": _sole_title(runs), "senders": senders,
            "versions": {"branchcast-recv": ", ".join(versions)} if versions else {}, "runs": runs}
