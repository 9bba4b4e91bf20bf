"""branchcast-testbed: runs an experiment or reads one, and writes the results."""

import argparse
import contextlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import manual, options as command_line
from .console import Console
from .errors import EXIT_DONE, EXIT_FAILED, BadInput, Failure
from .files import lock_directory
from .plan import describe_plan
from .programs import operand, prefer_directory, program_json
from .report.load import load
from .report.outputs import write_outputs
from .report.results import Results
from .report.summary import summarise
from .report.verdict import judge
from .run.runner import run_experiment


def _read(options: argparse.Namespace) -> dict[str, Any]:
    document = load(options.files, options.output)
    if options.title:
        plan = describe_plan(program_json("branchcast-plan", operand(options.title)))
        if document.get("title") not in (None, plan["title"]):
            raise BadInput(f'{options.title} is "{plan["title"]}", but the reports are of '
                           f'"{document["title"]}"')
        document = {**plan, **{k: v for k, v in document.items() if v is not None}}
    if "command" not in document:
        document["command"] = [
            command_line.NAME, *([operand(options.title)] if options.title else []),
            f"--output={options.output}", "--from",
            *("-" if str(file) == "-" else operand(file) for file in options.files)]
    return document


def _print(text: str) -> None:
    """A closed pipe or a terminal that lacks a character does not change the exit status."""
    encoding = sys.stdout.encoding if sys.stdout else "ascii"
    with contextlib.suppress(BrokenPipeError), open(os.dup(1), "wb") as output:
        output.write(f"{text}\n".encode(encoding, "backslashreplace"))


def _work(options: argparse.Namespace, version: str) -> int:
    if options.title and not options.title.exists():
        raise BadInput(f"{options.title}: no such title file or package")
    document = _read(options) if options.files else None
    with lock_directory(options.output):
        document = document or run_experiment(options, Console(options.quiet))
        results = Results({"version": version, **document})
        verdict = judge(results)
        write_outputs(options.output, results, verdict)
    _print(summarise(results, verdict, options.output))
    return verdict.exit_status


def main(arguments: Sequence[str], bin_directory: Path, version: str) -> int:
    # Until the programs run, SIGTERM unwinds as Ctrl-C does, so that temporary files go.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    prefer_directory(bin_directory)
    try:
        options = command_line.parse(arguments)
        if options.manual:
            _print(manual.page(options.manual, version))
            return EXIT_DONE
        return _work(options, version)
    except Failure as failure:
        Console().error(str(failure))
        return failure.status
    except OSError as error:
        Console().error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        Console().error("interrupted")
    return EXIT_FAILED
