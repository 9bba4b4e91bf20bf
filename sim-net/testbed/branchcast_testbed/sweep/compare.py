"""--from with several results, or with sweeps: sets them side by side."""

from collections.abc import Sequence
from typing import Any

from ..errors import BadInput
from ..report.fields import Fields
from ..report.load import Document
from ..report.results import Results
from .outputs import Study
from .points import measured_point, read_point
from .settings import MAX_KEYS, MAX_POINTS

_KEY = "results"


def _sweeps(documents: Sequence[tuple[str, Document]], header: dict[str, Any]) -> Study:
    """One sweep is drawn again. Several, over one and the same key, share its axis."""
    sweeps = {name: Fields(document, name) for name, document in documents}
    keys = next(iter(sweeps.values())).texts("keys")
    points = []
    for name, fields in sweeps.items():
        if "points" not in fields.raw:
            raise BadInput(f"{name} is a single result, so it cannot be set beside a sweep")
        if not 0 < len(keys) <= MAX_KEYS or not 0 < len(fields.array("points")) <= MAX_POINTS:
            raise BadInput(f"{name}: a sweep has one or two keys, and 1 to {MAX_POINTS} points")
        if len(sweeps) > 1 and (fields.texts("keys") != keys or len(keys) > 1):
            raise BadInput(f"{name} sweeps {' and '.join(fields.texts('keys'))}; sweeps are "
                           "compared only over one and the same key")
        for each in fields.children("points"):
            points.append(read_point(each, keys))
            points[-1]["settings"].update({_KEY: name} if len(sweeps) > 1 else {})
    return Study("comparison", header, list(points[0]["settings"]), points)


def compare(documents: Sequence[tuple[str, Document]], header: dict[str, Any]) -> Study:
    if len(documents) > MAX_POINTS:
        raise BadInput(f"there are {len(documents):,} results, and the limit is {MAX_POINTS}")
    if any("runs" not in document for _, document in documents):
        return _sweeps(documents, header)
    return Study("comparison", header, [_KEY],
                 [measured_point({_KEY: name}, [Results(document)])
                  for name, document in documents])
