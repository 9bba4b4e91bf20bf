"""What an experiment consists of and what it yields, whichever hosts it runs on."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..plan import Client, Plan
from .counters import Sample
from .processes import JobExit, Job

_SAMPLES_PER_RUN = 600
_LEAST_SAMPLE_INTERVAL_S = 0.25


@dataclass(frozen=True)
class Conditions:
    """What the testbed does to the broadcast. On real hosts it can only add loss."""

    loss: float = 0.0
    link_factor: float | None = None
    outage_s: float = 0.0
    outage_at_s: float = 0.0
    leave_latency_s: float = 0.0

    def describe(self) -> dict[str, float | None]:
        return {"loss": self.loss, "link_factor": self.link_factor, "outage": self.outage_s,
                "outage_at": self.outage_at_s if self.outage_s else None,
                "leave_latency": self.leave_latency_s}


@dataclass(frozen=True)
class Viewing:
    name: str  # of its files, so it holds none of the user's text
    host: str
    client: Client
    arrival_s: float
    seed: int  # of its choices


def default_arrival_window_s(plan: Plan) -> float:
    """Long enough for viewers to meet every phase of every channel, within reason."""
    return min(max(plan.longest_download_s, 2.0), 60.0)


def draw_audience(plan: Plan, count: int, hosts: Sequence[str], window_s: float,
                  seed: int) -> list[Viewing]:
    """Arrivals are uniform over the window, as a Poisson process's are given their number."""
    source = random.Random(seed)
    weights = [client.weight for client in plan.clients]
    clients = source.choices(plan.clients, weights if any(weights) else None, k=count)
    arrivals = sorted(source.random() * window_s for _ in range(count))
    return [Viewing(f"viewing-{i + 1}", hosts[i % len(hosts)], client, arrival_s,
                    int(source.random() * 2**32))
            for i, (client, arrival_s) in enumerate(zip(clients, arrivals))]


@dataclass(frozen=True)
class Experiment:
    plan: Plan
    package: Path
    senders: list[str]
    viewings: list[Viewing]
    watch_s: float | None  # how much each viewer watches; None for the whole path
    timeout_s: float | None

    def _expected_s(self, client: Client) -> float:
        playback_s = self.plan.playback_s(client)
        return client.delay_s + (playback_s if self.watch_s is None else self.watch_s)

    def _limit_s(self, client: Client) -> float:
        return self.timeout_s or 5 * self._expected_s(client) + 30

    @property
    def expected_s(self) -> float:
        return max(each.arrival_s + self._expected_s(each.client) for each in self.viewings)

    @property
    def limit_s(self) -> int:
        """No viewing is left running after this long."""
        return math.ceil(max(each.arrival_s + self._limit_s(each.client) for each in self.viewings))

    @property
    def sample_interval_s(self) -> float:
        return max(_LEAST_SAMPLE_INTERVAL_S, self.expected_s / _SAMPLES_PER_RUN)

    def _stats_options(self, name: str) -> list[str]:
        interval_s = max(1.0, self.sample_interval_s)
        return [f"--stats={name}.stats.jsonl", f"--stats-interval={interval_s!r}"]

    def sender_job(self, host: str) -> Job:
        """The package and the interface are for the host to add."""
        number = self.senders.index(host) + 1
        name = f"sender-{number}"
        return Job(name, ["branchcast-send", f"--share={number}/{len(self.senders)}",
                          *self._stats_options(name)])

    def viewing_job(self, viewing: Viewing) -> Job:
        """The link and the interface are for the host to add."""
        argv = ["branchcast-recv", f"--client={viewing.client.name}", "--output=-",
                f"--report={viewing.name}.json", *self._stats_options(viewing.name)]
        if not viewing.client.path:
            argv += ["--random-walk", f"--seed={viewing.seed}"]
        if self.watch_s is not None:
            argv += [f"--duration={self.watch_s!r}"]
        return Job(viewing.name, argv, viewing.arrival_s, self._limit_s(viewing.client))


@dataclass
class Observations:
    """What was seen from outside the programs. Their own files are in the logs directory."""

    exits: dict[str, JobExit] = field(default_factory=dict)  # by viewing
    sent: dict[str, list[Sample]] = field(default_factory=dict)  # by host, from the start
    received: dict[str, list[Sample]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # by host
    systems: dict[str, str] = field(default_factory=dict)  # by host, if it is not this machine
    interrupted: bool = False
