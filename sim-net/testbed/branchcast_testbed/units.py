"""Times, shares and counts, read and written as support/units.c does for the other commands."""

import math
import re
from decimal import Decimal

_SPACES = re.compile("[ \t\u00a0\u2009\u202f\u3000]")
_DECIMAL = re.compile(
    r" *(?=\.?\d)(?P<whole>[1-9]\d{0,2}(?:[,_' ]\d{3}(?!\d))+|\d{0,400})"
    r"(?:(?:\.|,(?=\d))(?P<fraction>\d{0,400}))?(?P<exponent>[eE][-+]?\d{1,4})? *", re.ASCII)
_AMBIGUOUS = re.compile(r" *[1-9]\d{0,2},\d{3}(?![\d,.])", re.ASCII)
_CLOCK = re.compile(r"(\d+):(?:0*([0-5]?\d):)?0*([0-5]?\d(?:\.\d*|,\d+)?) *", re.ASCII)
_WORD = re.compile(r"([^0-9., ]*) *")
_TIME_UNITS = [
    ("d day days", "86400"),
    ("h hr hrs hour hours", "3600"),
    ("m min mins minute minutes", "60"),
    ("s sec secs second seconds", "1"),
    ("ms msec millisecond milliseconds", "1e-3"),
    ("us \u00b5s \u03bcs usec microsecond microseconds", "1e-6"),
]
_SECONDS = 3  # in _TIME_UNITS


class _Scanner:
    def __init__(self, text: str, expected: str) -> None:
        self._text = text
        self._expected = expected
        self.rest = _SPACES.sub(" ", text).lstrip(" ")
        self._sign = -1 if self.rest.startswith(("-", "\u2212")) else 1
        if self.rest.startswith(("-", "\u2212", "+")):
            self.rest = self.rest[1:]

    def refusal(self) -> ValueError:
        return ValueError(f'"{self._text[:60]}" is not {self._expected}')

    def take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self.rest)
        if not match:
            raise self.refusal()
        self.rest = self.rest[match.end():]
        return match

    def decimal(self) -> Decimal:
        if _AMBIGUOUS.match(self.rest):
            raise ValueError(f'the comma in "{self._text[:60]}" is ambiguous; write a point for '
                             "decimals, and nothing between thousands")
        match = self.take(_DECIMAL)
        whole = re.sub(r"\D", "", match["whole"])
        return Decimal(f"0{whole}.{match['fraction'] or 0}{match['exponent'] or ''}")

    def result(self, value: Decimal) -> Decimal:
        if self.rest or not math.isfinite(value):
            raise self.refusal()
        return value * self._sign


def _scan_terms(scanner: _Scanner) -> Decimal:
    """Terms with falling units. The last may leave its unit out, as in 1h30."""
    total = Decimal(0)
    unit = 0
    while unit == 0 or scanner.rest:
        number = scanner.decimal()
        word = scanner.take(_WORD)[1].lower()
        if not word and (unit > _SECONDS or scanner.rest):
            raise scanner.refusal()
        if not word and unit == 0:
            unit = _SECONDS
        while word and unit < len(_TIME_UNITS) and word not in _TIME_UNITS[unit][0].split():
            unit += 1
        if unit == len(_TIME_UNITS):
            raise scanner.refusal()
        total += number * Decimal(_TIME_UNITS[unit][1])
        unit += 1
    return total


def parse_time(text: str) -> float:
    scanner = _Scanner(text, "a time, such as 90s, 20ms, 1h30m or 1:30")
    scanner.rest = scanner.rest.removeprefix("PT")
    if ":" not in text:
        return float(scanner.result(_scan_terms(scanner)))
    total = Decimal(0)
    for field in filter(None, scanner.take(_CLOCK).groups()):
        total = total * 60 + Decimal(field.replace(",", "."))
    return float(scanner.result(total))


def parse_share(text: str) -> float:
    scanner = _Scanner(text, "a share, such as 0.05 or 5%")
    value = scanner.decimal()
    if scanner.rest.rstrip(" ") == "%":
        scanner.rest = ""
        value /= 100
    return float(scanner.result(value))


def parse_whole(text: str) -> int:
    scanner = _Scanner(text, "a whole number without a sign, such as 12")
    value = scanner.result(scanner.decimal())
    if value < 0 or value != int(value):
        raise scanner.refusal()
    return int(value)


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
