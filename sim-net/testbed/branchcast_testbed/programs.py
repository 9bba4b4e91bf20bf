"""Finds Branchcast's other commands, and runs those that end by themselves."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from .errors import EXIT_USAGE, BadInput, Failure
from .run.processes import die_with_parent


def operand(path: Path) -> str:
    """A file name that no command takes for an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)


class Programs:
    """Those beside the launcher come before those on the PATH, so that versions match."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory

    def path(self, name: str) -> str:
        found = shutil.which(self._directory / name) or shutil.which(name)
        if found is None:
            raise Failure(f"{name} is neither in {self._directory} nor on the PATH")
        return os.path.abspath(found)

    def run(self, name: str, *arguments: str, show_messages: bool = False) -> str:
        """Returns standard output. The command's own message is the best account of a failure."""
        done = subprocess.run(
            [self.path(name), *arguments], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=None if show_messages else subprocess.PIPE, encoding="utf-8", errors="replace",
            preexec_fn=die_with_parent)
        if done.returncode != 0:
            kind = BadInput if done.returncode == EXIT_USAGE else Failure
            raise kind((done.stderr or "").strip().removeprefix(f"{name}: ") or f"{name} failed")
        return done.stdout

    def ask(self, name: str, *arguments: str) -> Any:
        return json.loads(self.run(name, *arguments, "--json"))

    def version(self, name: str) -> str:
        return self.run(name, "--version").split()[-1]
