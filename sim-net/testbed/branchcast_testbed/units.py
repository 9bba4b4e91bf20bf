"""Times, rates, shares and counts, rounded for people. calc.py reads them."""

from collections.abc import Sequence

_MOST_NAMES = 5


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value + 0.0:.{digits}g}"


def format_time(time_s: float | None) -> str:
    if time_s is None:
        return "-"
    if 1e-6 <= abs(time_s) < 0.99995:
        return f"{_number(time_s * 1e3, 4)} ms"
    if abs(time_s) < 120:
        return f"{_number(time_s, 4)} s"
    minutes, seconds = divmod(round(abs(time_s)), 60)
    lead = f"{minutes // 60}h {minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{'-' if time_s < 0 else ''}{lead}m {seconds:02}s"


def format_rate(rate_bps: float | None) -> str:
    if rate_bps is None:
        return "-"
    prefixes = ["", "k", "M", "G", "T"]
    while abs(rate_bps) >= 999.5 and len(prefixes) > 1:
        rate_bps /= 1000
        del prefixes[0]
    return f"{_number(rate_bps, 3)} {prefixes[0]}bit/s"


def format_share(share: float) -> str:
    return f"{_number(share * 100, 9 if 0.999 < share < 1 else 3)}%"


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_size(size_bytes: float) -> str:
    return format_rate(size_bytes).replace("bit/s", "B")


def format_names(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
