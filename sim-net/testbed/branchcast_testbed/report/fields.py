"""Typed access to JSON that anyone may have written."""

import math
from typing import Any

from ..errors import BadInput

_LARGEST = 1e18  # so that sums and products of figures stay finite


def is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and abs(value) < _LARGEST


class Fields:
    """An object. A field may be missing or null; one of the wrong type is named in an error."""

    def __init__(self, raw: Any, place: str) -> None:
        if not isinstance(raw, dict):
            raise BadInput(f"{place} should be a JSON object")
        self.raw: dict[str, Any] = raw
        self._place = place

    def refusal(self, name: str, expected: str) -> BadInput:
        return BadInput(f'{self._place}: "{name}" should be {expected}')

    def _typed(self, name: str, kind: type, expected: str) -> Any:
        value = self.raw.get(name)
        if value is not None and not isinstance(value, kind):
            raise self.refusal(name, expected)
        return value

    def number(self, name: str, least: float = -math.inf) -> float | None:
        value: float | None = self.raw.get(name)
        if value is not None and not (is_number(value) and value >= least):
            raise self.refusal(name, "a number" if least < 0 else f"a number, at least {least:g}")
        return value

    def count(self, name: str) -> int:
        return int(self.number(name, 0) or 0)

    def text(self, name: str) -> str | None:
        value: str | None = self._typed(name, str, "text")
        return value

    def flag(self, name: str, default: bool = False) -> bool:
        value = self._typed(name, bool, "true or false")
        return default if value is None else bool(value)

    def array(self, name: str) -> list[Any]:
        return self._typed(name, list, "a list") or []

    def texts(self, name: str) -> list[str]:
        if not all(isinstance(item, str) for item in self.array(name)):
            raise self.refusal(name, "a list of text")
        return self.array(name)

    def numbers(self, name: str, least: float = -math.inf) -> list[float]:
        if not all(is_number(item) and item >= least for item in self.array(name)):
            raise self.refusal(name, "a list of numbers")
        return self.array(name)

    def child(self, name: str) -> "Fields":
        return Fields(self._typed(name, dict, "an object") or {}, f"{self._place}: {name}")

    def children(self, name: str) -> list["Fields"]:
        return [Fields(item, f"{self._place}: {name}[{i}]")
                for i, item in enumerate(self.array(name))]
