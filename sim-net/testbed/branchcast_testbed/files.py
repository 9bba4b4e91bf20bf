"""Reading JSON, and writing files so that a failure leaves the old ones whole."""

import contextlib
import fcntl
import json
import math
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from .errors import BadInput, Failure

MAX_JSON_BYTES = 2 << 30
_LOGS_MARK = ".branchcast-testbed"


def _read_text(path: Path) -> str:
    """Reads UTF-8, -16 or -32, with or without a byte-order mark. `-` is standard input."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_JSON_BYTES + 1)
        elif path.stat().st_size > MAX_JSON_BYTES:
            raise BadInput(f"{path}: larger than the limit of 2 GiB")
        else:
            with path.open("rb") as file:
                data = file.read(MAX_JSON_BYTES + 1)
        if len(data) > MAX_JSON_BYTES:
            raise BadInput(f"{path}: larger than the limit of 2 GiB")
        return data.decode(json.detect_encoding(data), "replace")
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error


def _parse(text: str, path: Path, lines_before: int = 0) -> Any:
    def finite(digits: str) -> float | None:
        number = float(digits)
        return number if math.isfinite(number) else None

    try:
        return json.loads(text, parse_float=finite, parse_constant=finite)
    except json.JSONDecodeError as error:
        raise BadInput(f"{path}:{lines_before + error.lineno}: not JSON: {error.msg}") from error
    except RecursionError as error:
        raise BadInput(f"{path}: nested too deeply to be a report") from error
    except ValueError as error:
        raise BadInput(f"{path}: not JSON: {error}") from error


def read_json(path: Path) -> Any:
    return _parse(_read_text(path), path)


def read_json_lines(path: Path) -> list[Any]:
    """A last line that its writer did not finish is left out."""
    *lines, last = _read_text(path).split("\n")
    lines += [last] if last.rstrip().endswith("}") else []
    return [_parse(line, path, i) for i, line in enumerate(lines) if line.strip()]


@contextlib.contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A file that takes the place of `path` once it is complete."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("w", encoding=encoding, errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def lock_directory(path: Path) -> Iterator[None]:
    """Makes the output directory, and keeps other runs out of it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise BadInput(f"cannot use {path} for the results: {error.strerror}") from error
    try:
        if not os.access(path, os.W_OK):
            raise BadInput(f"cannot use {path} for the results: it is not writable")
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise BadInput(f"another run is writing to {path}; choose another -o") from error
        except OSError:
            pass  # Some network file systems cannot lock a directory.
        yield
    finally:
        os.close(descriptor)


def fresh_logs(output: Path) -> Path:
    """An empty directory for the programs' files. It replaces only one that a run made."""
    logs = output / "logs"
    if (logs / _LOGS_MARK).exists():
        shutil.rmtree(logs)
    elif logs.exists():
        raise BadInput(f"{logs} exists and is not from an earlier run; choose another -o")
    logs.mkdir()
    (logs / _LOGS_MARK).touch()
    return logs
