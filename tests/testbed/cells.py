"""Every impairment, within the plan and well past it, with and without an origin.

test_matrix.py simulates these cells, and tests/bench/matrix.py runs them on real sockets.
"""

import itertools
from typing import NamedTuple

# Both paths get the same cuts. Otherwise the median would jump between the two client types.
TITLE = {
    "title": "Matrix", "server": {"channels": 7}, "bitrate": "600k",
    "network": {"loss": "5%", "burst": "200ms", "jitter": "150ms"},
    "portions": {name: {"duration": 5} for name in ("opening", "happy", "sad")},
    "clients": [{"name": name, "path": ["opening", name], "capacity": 2}
                for name in ("happy", "sad")]}
PATH_BYTES = 750_000
TRACES = {"mild.txt": "0 1%\n0.5 4%\n1 0\n", "harsh.txt": "0 40%\n1.8 100%\n2 0\n"}
# The options within the plan, those past it, and the cause that these must be given first.
IMPAIRMENTS = {
    "loss": ("--loss=3%", "--loss=45%", "loss"),
    "host loss": ("--host-loss=0,3%", "--host-loss=1%,45%,45%,45%", "loss"),
    "spells": ("--bad-spell=20ms --good-spell=2s", "--bad-spell=100ms --good-spell=200ms",
               "bursts"),
    "trace": ("--loss-trace=mild.txt", "--loss-trace=harsh.txt", "loss"),
    "outage": ("--outage=100ms --outage-at=2.5", "--outage=3s --outage-at=2.5", "outage"),
    "link": ("--link-factor=1.3", "--link-factor=0.6", "link"),
    "slow leave": ("--leave-latency=2s --link-factor=3", "--leave-latency=4s --link-factor=1.05",
                   "link")}


class Cell(NamedTuple):
    impairment: str
    is_past: bool
    has_origin: bool
    adapts: bool = True

    def __str__(self):
        return (f"{self.impairment}, {'past' if self.is_past else 'within'} the plan"
                + ", origin" * self.has_origin + ", no-adapt" * (not self.adapts))

    @property
    def arguments(self):
        return ["--arrivals=2", *IMPAIRMENTS[self.impairment][self.is_past].split(),
                *["--origin"] * self.has_origin, *["--no-adapt"] * (not self.adapts)]

    @property
    def cause(self):
        return IMPAIRMENTS[self.impairment][2] if self.is_past else None

    @property
    def outcome(self):
        """An origin makes up for anything but a full link, which it shares."""
        is_mended = self.has_origin and self.cause != "link"
        return "broken" if self.is_past and not is_mended else "held"

    def fits_unicast(self, results):
        """An origin sends nothing within the plan, and past it a part of what is played."""
        share = sum(run["unicast_bytes"] for run in results["runs"]) / (
            len(results["runs"]) * PATH_BYTES)
        # A link with room for little more than playback leaves an adapting receiver no lane.
        most = 1 if self.impairment == "link" and self.adapts else 0.9
        return 0.05 < share < most if self.has_origin and self.is_past else share == 0


CELLS = [Cell(*each) for each in itertools.product(IMPAIRMENTS, (False, True), (False, True))]
CELLS += [cell._replace(adapts=False) for cell in CELLS if cell.cause == "link"]


def write_traces(directory):
    """Cells must run in that directory."""
    for name, text in TRACES.items():
        (directory / name).write_text(text)


def median_delay(results):
    delays = sorted(run["measured_delay"] for run in results["runs"] if run["measured_delay"])
    return delays[(len(delays) - 1) // 2]
