"""An Ansible callback that records how each task ended on each host, for run/remote.py."""

import json
import os
from typing import Any

from ansible.plugins.callback import CallbackBase  # type: ignore[import]

DOCUMENTATION = """
name: task_outcomes
type: aggregate
short_description: Records how each task ended on each host
description: Adds a line of JSON for each task and host to the file that BRANCHCAST_RESULTS names.
"""


class CallbackModule(CallbackBase):  # type: ignore[misc]
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "task_outcomes"

    @staticmethod
    def _record(result: Any, outcome: str) -> None:
        # These attributes lost their underscores in ansible-core 2.19.
        host = result.host if hasattr(result, "host") else result._host
        fields = result.result if hasattr(result, "result") else result._result
        words = (fields.get(name) for name in ("stderr", "module_stderr", "msg"))
        message = str(next(filter(None, words), "a task failed")).strip()
        with open(os.environ["BRANCHCAST_RESULTS"], "a", encoding="ascii") as file:
            file.write(json.dumps({"host": host.get_name(), "outcome": outcome,
                                   "message": message}) + "\n")

    def v2_runner_on_ok(self, result: Any) -> None:
        self._record(result, "ok")

    def v2_runner_on_failed(self, result: Any, ignore_errors: bool = False) -> None:
        self._record(result, "failed")

    def v2_runner_on_unreachable(self, result: Any) -> None:
        self._record(result, "unreachable")
