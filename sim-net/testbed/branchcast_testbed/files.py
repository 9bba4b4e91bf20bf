"""Reading JSON, and writing files so that a failure leaves the old ones whole."""

import contextlib
import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from .console import printable
from .errors import BadInput, Failure

MAX_JSON_BYTES = 2 << 30
_FORMULA = re.compile(r"(^|[;\t])(?=\s*[-=+@\uff1d\uff0b\uff0d\uff20])")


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


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text)


def write_json(path: Path, document: Any) -> None:
    write_text(path, json.dumps(document, indent=1) + "\n")


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, also after a separator of its locale."""
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value


def write_csv(file: TextIO, rows: Iterable[Mapping[str, object]]) -> None:
    """The first row's keys are the headings."""
    writer = csv.writer(file)
    for i, row in enumerate(rows):
        if i == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
