"""Quantiles, and confidence intervals that assume nothing about a distribution's shape."""

import math
from collections.abc import Iterable, Sequence

Interval = tuple[float, float]

Z_95 = 1.959964  # two-sided
_PERMILLES = {"min": 0, "p50": 500, "p90": 900, "p99": 990, "p999": 999, "max": 1000}


def quantile(ranked: Sequence[float], share: float) -> float:
    """By nearest rank, as the simulator takes them. `ranked` is sorted, and not empty."""
    return ranked[max(1, math.ceil(round(len(ranked) * share, 9))) - 1]


def percentiles(values: Iterable[float | None]) -> dict[str, float | None]:
    ranked = sorted(value for value in values if value is not None)
    return {name: quantile(ranked, permille / 1000) if ranked else None
            for name, permille in _PERMILLES.items()}


def median(values: Iterable[float | None]) -> float | None:
    return percentiles(values)["p50"]


def median_interval(values: Iterable[float | None]) -> Interval | None:
    """At least 95%, between two order statistics. Under six values, it is their whole range.

    The number of values below the true median is binomial (n, 1/2).
    """
    ranked = sorted(value for value in values if value is not None)
    count = len(ranked)
    if not count:
        return None
    rank, tail = -1, 0.0
    while tail <= 0.025:
        rank += 1
        tail += math.exp(math.lgamma(count + 1) - math.lgamma(rank + 1)
                         - math.lgamma(count - rank + 1) - count * math.log(2))
    outside = max(0, rank - 1)
    return ranked[outside], ranked[-1 - outside]


def share_interval(hits: float, trials: float, z: float = Z_95) -> Interval:
    """Wilson's score interval, which stays useful when there are no hits."""
    centre = hits + z * z / 2
    margin = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4)
    return (0.0 if hits == 0 else (centre - margin) / (trials + z * z),
            1.0 if hits == trials else (centre + margin) / (trials + z * z))
