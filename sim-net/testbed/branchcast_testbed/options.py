"""The command line, in one table that yields its parser, --help, man page and completion."""

import argparse
import difflib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from .calc import parse_share, parse_time, parse_whole
from .errors import BadInput

NAME = "branchcast-testbed"
SUMMARY = "broadcast a title to many hosts, and set measured against promised"
USAGES = ["TITLE|DIR --receivers N -o DIR [OPTIONS]",
          "TITLE|DIR --inventory FILE -o DIR [OPTIONS]",
          "[TITLE|DIR] --from FILE... -o DIR"]
DESCRIPTION = [
    "Runs the real sender and receivers, checks what they received, and writes results.json, "
    "results.csv and report.html. Each host is a network namespace behind a snooping bridge, so it "
    "needs no root and no packet leaves this machine. With --inventory, it runs on real hosts "
    "through Ansible.",
    "With --from, it runs nothing, and reports on the output of branchcast-sim --json or of "
    "branchcast-recv --report."]
EXIT_STATUSES = ("0 the promise held; 1 a host or viewing failed, or bytes were wrong; 2 bad usage "
                 "or input; 3 all played to the end, but deadlines were missed.")
EXAMPLES = [f"{NAME} show.yaml --receivers 20 --loss 1% -o results",
            f"{NAME} show.yaml --inventory lab.ini --interface eth1 -o results",
            f"branchcast-sim show.yaml --receivers 10000 --json | {NAME} --from - -o results"]
MAX_VIEWINGS = 100_000
_WEEK_S = 7 * 86400


def _within(parse: Callable[[str], float], least: float, most: float,
            unit: str = "") -> Callable[[str], float]:
    def checked(text: str) -> float:
        value = parse(text)
        if not least <= value <= most:
            raise ValueError(f"{text[:60]} is not between {least:.10g} and {most:.10g}{unit}")
        return value
    return checked


def _whole(least: int, most: int) -> Callable[[str], float]:
    return _within(parse_whole, least, most)


def _time(least_s: float, most_s: float = _WEEK_S) -> Callable[[str], float]:
    return _within(parse_time, least_s, most_s, " s")


def _loss(text: str) -> float:
    share = parse_share(text)
    if not 0 <= share <= 1:
        raise ValueError(f"{text[:60]} is not between 0 and 1; a percentage needs its sign: 5%")
    return share


def _path(text: str) -> Path:
    if not text:
        raise ValueError("the name is empty")
    return Path(text)


@dataclass(frozen=True)
class Option:
    name: str
    placeholder: str  # empty for a flag
    help: str
    parse: Callable[[str], Any] = str
    routes: tuple[str, ...] = ("namespaces", "hosts")  # where it applies; the third is "reports"
    letter: str = ""
    choices: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    @property
    def takes_file(self) -> bool:
        return self.parse is _path


_ANY = ("namespaces", "hosts", "reports")
_LOCAL = ("namespaces",)
_REMOTE = ("hosts",)
OPERAND = Option("TITLE|DIR", "", "a title file, or a package from branchcast-pack")
PACK_OPTIONS = [
    Option("group", "ADDRESS", "pack a title for this first multicast group"),
    Option("port", "N", "pack a title for this UDP port", _whole(1, 65535)),
    Option("method", "METHOD", "plan a title in this way, as branchcast-plan does",
           choices=("auto", "exact", "search", "paper", "round-robin")),
    Option("time-limit", "TIME", "plan a title for at most this long", _time(0)),
]
OPTIONS = [
    Option("output", "DIR", "where the results go", _path, _ANY, "o"),
    Option("receivers", "N", "how many viewers, each on a host of its own; with --inventory they "
           "are dealt out over its hosts (default: one for each)", _whole(1, MAX_VIEWINGS)),
    Option("senders", "N", "share the channels among this many hosts (default 1)",
           _whole(1, 256), _LOCAL),
    Option("seed", "N", "of arrivals, client types and choices (default 1)", _whole(0, 2**53)),
    Option("arrivals", "TIME", "viewers arrive over this long (default: the longest "
           "download, but from 2s to 1m)", _time(0)),
    Option("watch", "TIME", "each viewer leaves after this much playback (default: at the end)",
           _time(0.001)),
    Option("timeout", "TIME", "end a viewing after this long (default: five times what it should "
           "take, and 30s)", _time(0.001)),
    Option("loss", "P", "drop this share of packets on each receiver's link (default 0)", _loss),
    Option("link-factor", "N", "cap each receiver's link at this multiple of what its capacity "
           "needs, such as 1.05", _within(float, 0.01, 1000), _LOCAL),
    Option("outage", "TIME", "cut every link once, for this long", _time(0), _LOCAL),
    Option("outage-at", "TIME", "when the outage starts (default: as the last viewer arrives)",
           _time(0), _LOCAL),
    Option("leave-latency", "TIME", "turn fast leave off, so that a group flows for this long "
           "after it is left; 2s is usual", _time(0, 60), _LOCAL),
    Option("ipv6", "", "broadcast over IPv6"),
    *PACK_OPTIONS,
    Option("inventory", "FILE", "run on the groups [senders] and [receivers] of this Ansible "
           "inventory", _path, _REMOTE),
    Option("interface", "NAME", "the interface of hosts that do not set branchcast_interface",
           routes=_REMOTE, letter="i"),
    Option("ttl", "N", "how many routers the packets may cross, plus one", _whole(1, 255), _REMOTE),
    Option("installed", "", "use the programs installed on the hosts, in place of copies",
           routes=_REMOTE),
    Option("from", "FILE...", "report on these results, reports or folders of reports; - is "
           "standard input", _path, ("reports",)),
    Option("quiet", "", "print only errors and the summary", routes=_ANY, letter="q"),
    Option("help", "", "show this help", routes=_ANY, letter="h"),
    Option("version", "", "show the version", routes=_ANY),
]
MANUALS = ("help", "version", "man-page", "bash-completion")
_MISPLACED = {"namespaces": "needs --inventory",
              "hosts": "applies to the testbed's own switch, so it cannot go with --inventory",
              "reports": "applies to a run, so it cannot go with --from"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise misuse(message.removeprefix("argument "))


def misuse(message: str) -> BadInput:
    return BadInput(f"{message}\nTry '{NAME} --help'.")


def _reader(option: Option) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return option.parse(text)
        except (ValueError, ArithmeticError) as error:
            raise argparse.ArgumentTypeError(str(error)) from error
    return read


def _parser() -> _Parser:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("title", nargs="?", type=Path)
    for option in OPTIONS:
        names = [f"--{option.name}", *([f"-{option.letter}"] if option.letter else [])]
        if not option.placeholder:
            parser.add_argument(*names, action="store_true", default=None)
        elif option.placeholder.endswith("..."):
            parser.add_argument(*names, action="extend", nargs="+", type=_reader(option))
        else:
            parser.add_argument(*names, type=_reader(option), choices=option.choices or None)
    for name in MANUALS[2:]:
        parser.add_argument(f"--{name}", action="store_true")
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """An option that was not given is None. Adds `manual`, the page asked for, and `route`."""
    options, unknown = _parser().parse_known_args(arguments)
    options.manual = next((name for name in MANUALS
                           if getattr(options, name.replace("-", "_"))), None)
    if options.manual:
        return options
    for word in unknown:
        close = difflib.get_close_matches(word.partition("=")[0],
                                          [f"--{option.name}" for option in OPTIONS], 1)
        raise misuse(f'unexpected "{word}"' + "".join(f"; did you mean {c}?" for c in close))
    options.files = getattr(options, "from")
    options.route = "reports" if options.files else "hosts" if options.inventory else "namespaces"
    for option in OPTIONS:
        if getattr(options, option.key) is not None and options.route not in option.routes:
            raise misuse(f"--{option.name} {_MISPLACED[options.route]}")
    if options.title is None and not options.files:
        raise misuse("name a title file or a package")
    if options.receivers is None and options.route == "namespaces":
        raise misuse("say how many viewers there are, with --receivers N")
    if options.output is None:
        raise misuse("say where the results go, with -o DIR")
    if options.outage_at is not None and not options.outage:
        raise misuse("--outage-at needs --outage")
    return options


def to_arguments(options: argparse.Namespace, table: Sequence[Option]) -> list[str]:
    """The words that give these options again."""
    words = []
    for option in table:
        value = getattr(options, option.key)
        if value is True:
            words.append(f"--{option.name}")
        elif isinstance(value, float) and math.isfinite(value):
            words.append(f"--{option.name}={value!r}".removesuffix(".0"))
        elif value is not None:
            words.append(f"--{option.name}={value}")
    return words
