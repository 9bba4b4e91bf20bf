"""The archive that a real host is given: the agent, its jobs, and the programs if it lacks them."""

import io
import json
import platform
import re
import subprocess
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import Failure

_PACKAGE = Path(__file__).resolve().parents[1]
_AGENT_MODULES = ["__init__.py", "errors.py", "run/__init__.py", "run/agent.py", "run/counters.py",
                  "run/loss.py", "run/namespace.py", "run/reachability.py",
                  "run/processes.py"]
_LDD_LINE = re.compile(r"^\s*(?:(?P<name>\S+) => )?(?P<path>/.*) \(0x[0-9a-f]+\)$", re.MULTILINE)


def _libraries(program: str) -> tuple[dict[str, Path], str | None]:
    """A program's shared libraries by name, and the name of the dynamic loader among them."""
    listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
    if "not found" in listing:
        raise Failure(f"{program} lacks a library on this machine:\n{listing.rstrip()}")
    libraries = {Path(line["name"] or line["path"]).name: Path(line["path"])
                 for line in _LDD_LINE.finditer(listing)}
    return libraries, next((name for name in libraries if name.startswith(("ld-", "ld64."))), None)


def _add(archive: tarfile.TarFile, name: str, data: bytes) -> None:
    entry = tarfile.TarInfo(name)
    entry.size, entry.mode = len(data), 0o700
    archive.addfile(entry, io.BytesIO(data))


def write_archive(path: Path, jobs: dict[str, Any], programs: Sequence[str]) -> None:
    """With no programs, the agent looks for installed ones."""
    files = {f"{_PACKAGE.name}/{name}": _PACKAGE / name for name in _AGENT_MODULES}
    loader = None
    for program in programs:
        libraries, loader = _libraries(program)
        files[f"bin/{Path(program).name}"] = Path(program)
        files.update({f"lib/{name}": library for name, library in libraries.items()})
    jobs = {**jobs, "installed": not programs, "loader": loader, "machine": platform.machine()}
    with tarfile.open(path, "w") as archive:
        _add(archive, "jobs.json", json.dumps(jobs).encode())
        for name, source in files.items():
            _add(archive, name, source.read_bytes())
