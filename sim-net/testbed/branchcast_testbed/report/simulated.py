"""The simulator's account of a real run's conditions, weighted to that run's own audience."""

from collections import Counter
from collections.abc import Sequence

from ..statistics import median, quantile
from .fields import Fields
from .viewing import Viewing


class Simulated:
    """A pooled median depends on how many of each client type there are, and real runs are small.

    So `delays_s` takes evenly spaced quantiles from each type, in the real run's proportions.
    """

    def __init__(self, fields: Fields, viewings: Sequence[Viewing]) -> None:
        clients = {each.text("name") or "": each for each in fields.children("clients")}
        self.error = fields.text("error")
        self.interrupted = fields.flag("interrupted")
        self.by_client = {name: sorted(each.numbers("delays")) for name, each in clients.items()}
        self.counts = {name: (min(each.count("stalled"), each.count("receivers")),
                              each.count("receivers")) for name, each in clients.items()}
        total = sum(each.count("receivers") for each in clients.values())
        self.delays_s: list[float] = []
        for name, count in Counter(each.client for each in viewings).items():
            if ranked := self.by_client.get(name):
                taken = max(1, round(total * count / len(viewings)))
                self.delays_s += [quantile(ranked, (i + 0.5) / taken) for i in range(taken)]
        self.median_s = median(self.delays_s)
