"""The command line, in one table that yields its parser, --help, man page and completion."""

import argparse
import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from .calc import parse_number, parse_share, parse_time, parse_whole
from .errors import BadInput
from .programs import operand

NAME = "branchcast-testbed"
SUMMARY = "broadcast a title to many hosts, and set measured against promised"
USAGES = ["TITLE|DIR --receivers N -o DIR [OPTIONS]",
          "TITLE|DIR --inventory FILE -o DIR [OPTIONS]",
          "TITLE|DIR --sweep KEY=V1,V2,... [--simulate] -o DIR",
          "--calibrate [--inventory FILE] -o DIR [OPTIONS]",
          "[TITLE|DIR] --from FILE... -o DIR"]
DESCRIPTION = [
    "Runs the real sender and receivers, checks what they received, and writes results.json, "
    "results.csv and report.html. Each host is a network namespace behind a snooping bridge, so it "
    "needs no root and no packet leaves this machine. With --inventory, it runs on real hosts "
    "through Ansible.",
    "With --sweep, it makes such a run for each value of one or two keys, and draws delay against "
    "them. An interrupted sweep resumes when the command is given again.",
    "With --calibrate, it measures the network, and writes network.json for --network.",
    "With --from, it runs nothing. It reports on the output of branchcast-sim --json or of "
    "branchcast-recv --report, or sets several results side by side."]
EXIT_STATUSES = ("0 the promise held; 1 a host, viewing or point failed, or bytes were wrong; "
                 "2 bad usage or input; 3 all played to the end, but deadlines were missed.")
EXAMPLES = [f"{NAME} show.yaml --receivers 20 --loss 1% -o results",
            f"{NAME} show.yaml --sweep server.channels=6,9,12 -o channels",
            f"{NAME} --calibrate --inventory lab.ini -i eth1 -o lab",
            f"{NAME} --from before/ after/ -o comparison"]
PLANNED = "planned"  # as a value of --loss
MAX_VIEWINGS = 100_000
_MOST_LOSSES = 1024
_MOST_LINK_CHANGES = 32  # as in the simulator
_MOST_LINK_VIEWERS = 16
_WEEK_S = 7 * 86400
DEFAULT_RECEIVERS = {"simulator": 200, "namespaces": 10}
_CALIBRATED_HOSTS = 4
_SWEEP_MIN_PER_CLIENT = 3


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


def _imposed_loss(text: str) -> float | str:
    return PLANNED if text == PLANNED else _loss(text)


def _losses(text: str) -> tuple[float, ...]:
    if text.count(",") >= _MOST_LOSSES:
        raise ValueError(f"the limit is {_MOST_LOSSES:,} values")
    return tuple(map(_loss, text.split(",")))


@dataclass(frozen=True)
class LinkChange:
    """From this long after its first viewer arrives, a link has this multiple of its rate."""

    at_s: float
    factor: float

    def __str__(self) -> str:
        return f"{_spelled(self.at_s)}:{_spelled(self.factor)}"


def _link_changes(text: str) -> tuple[LinkChange, ...]:
    parts = [each.rpartition(":") for each in text.split(",")]
    if len(parts) > _MOST_LINK_CHANGES or not all(colon for _, colon, _ in parts):
        raise ValueError(f"give up to {_MOST_LINK_CHANGES} times and factors, as in 20s:0.5,40s:1")
    changes = tuple(LinkChange(_time(0)(at), _within(parse_number, 0.001, 1000)(factor))
                    for at, _, factor in parts)
    if list(changes) != sorted(changes, key=lambda change: change.at_s):
        raise ValueError("the changes must be in order of time")
    return changes


def _assignment(text: str) -> str:
    if not text.partition("=")[0].strip() or "=" not in text:
        raise ValueError(f'"{text[:60]}" is not KEY=VALUE, such as server.channels=12')
    return text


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
    routes: tuple[str, ...] = ("namespaces", "hosts", "simulator")  # the fourth is "reports"
    letter: str = ""
    choices: tuple[str, ...] = ()
    calibrates: bool = False  # whether it applies with --calibrate
    repeats: bool = False  # whether each use adds to a list

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    @property
    def takes_file(self) -> bool:
        return self.parse is _path or self.placeholder.endswith("FILE")


_ANY = ("namespaces", "hosts", "simulator", "reports")
_REAL = ("namespaces", "hosts")
_LOCAL = ("namespaces", "simulator")
_REMOTE = ("hosts",)
OPERAND = Option("TITLE|DIR", "", "a title file, or a package from branchcast-pack")
PLAN_OPTIONS = [
    Option("set", "KEY=VALUE", "override a key of the title, such as server.channels=20 or "
           "clients.capacity=3", _assignment, _ANY, calibrates=True, repeats=True),
    Option("network", "lan|wifi|FILE", "plan for this network, such as a network.json",
           routes=_ANY),
    Option("method", "METHOD", "plan a title in this way, as branchcast-plan does", routes=_ANY,
           choices=("auto", "exact", "search", "paper", "round-robin", "look-ahead")),
    Option("plan", "FILE", "take the cuts and lanes from this JSON file, in place of searching",
           _path, _ANY),
    Option("time-limit", "TIME", "plan a title for at most this long", _time(0), _ANY),
]
ADDRESS_OPTIONS = [
    Option("group", "ADDRESS", "the first multicast group", calibrates=True),
    Option("port", "N", "the UDP port", _whole(1, 65535), calibrates=True),
]
_LOSS_OPTIONS = [
    Option("loss", "P", "drop this share of packets on each receiver's link (default 0); "
           f"`{PLANNED}` is the title's own", _imposed_loss),
    Option("host-loss", "P1,P2,...", "or deal these losses out over the receiving hosts", _losses),
    Option("bad-spell", "TIME", "add Gilbert-Elliott loss, whose bad spells last this long on "
           "average", _time(0.001)),
    Option("good-spell", "TIME", "the mean time between bad spells (default 10s)", _time(0.001)),
    Option("bad-loss", "P", "the loss within a bad spell (default 100%)", _loss),
    Option("loss-trace", "FILE", "replay this trace of loss, such as a calibration's "
           "loss-trace.txt, from a random start on each link", _path),
    Option("outage", "TIME", "cut every link once, for this long", _time(0), _LOCAL),
    Option("outage-at", "TIME", "when the outage starts (default: as the last viewer arrives)",
           _time(0), _LOCAL),
    Option("leave-latency", "TIME", "turn fast leave off, so that a group flows for this long "
           "after it is left; 2s is usual", _time(0, 60), _LOCAL),
    Option("mtu", "N", "the MTU of each receiver's link", _whole(576, 9000), ("namespaces",)),
]
_CALIBRATION_OPTIONS = [
    Option("probe-time", "TIME", "count a calibration's loss for this long (default 10s)",
           _time(0.5, 3600), _REAL, calibrates=True),
    Option("probe-rate", "N", "packets a second in each of its two streams (default 1000)",
           _whole(100, 10_000), _REAL, calibrates=True),
    Option("confidence", "P", "calibrate for this confidence (default: the title's, or 99.9%)",
           _within(parse_share, 0.5, 0.999999), _REAL, calibrates=True),
]
OPTIONS = [
    Option("output", "DIR", "where the results go; earlier ones there are moved aside", _path, _ANY,
           "o", calibrates=True),
    Option("receivers", "N", "how many viewers, each on a host of its own (default 10 in a sweep, "
           "200 simulated, 4 to calibrate); with --inventory they are dealt out over its hosts "
           "(default: one for each)", _whole(1, MAX_VIEWINGS), calibrates=True),
    Option("min-per-client", "N", "give each client type at least this many of them, whatever its "
           "weight (default 3 in a sweep, otherwise 0)", _whole(0, MAX_VIEWINGS)),
    Option("senders", "N", "share the channels among this many hosts (default 1)",
           _whole(1, 256), _LOCAL),
    Option("seed", "N", "of arrivals, client types, choices and spells of loss (default 1)",
           _whole(0, 2**52), calibrates=True),
    Option("arrivals", "TIME", "viewers arrive over this long (default: the longest "
           "download, but from 2s to 1m)", _time(0)),
    Option("watch", "TIME", "each viewer leaves after this much playback (default: at the end)",
           _time(0.001)),
    Option("timeout", "TIME", "end a viewing after this long (default: five times what it should "
           "take, and 30s)", _time(0.001)),
    Option("sweep", "KEY=V1,V2,...", "run for each of these values of a key of --set, or of loss, "
           "receivers, origin, plan or another condition; twice for two keys; KEY+KEY=A+B,... "
           "changes keys together", _assignment, repeats=True),
    Option("repeats", "N", "runs at each point of a sweep (default 1)", _whole(1, 100)),
    Option("simulate", "", "use the simulator in place of real sockets", routes=("simulator",)),
    Option("calibrate", "", "measure the network", routes=_REAL, calibrates=True),
    *_CALIBRATION_OPTIONS,
    *PLAN_OPTIONS,
    *(replace(option, calibrates=True) for option in _LOSS_OPTIONS),
    Option("link-factor", "N", "cap each receiver's link at this multiple of what its capacity "
           "needs, such as 1.05", _within(parse_number, 0.01, 1000), _LOCAL),
    Option("link-change", "TIME:N,...", "give a capped link these multiples of its rate, from "
           "these times after its first viewer arrives", _link_changes, _LOCAL),
    Option("link-viewers", "N", "put this many viewers behind each capped link, whose need is "
           "then theirs together", _whole(1, _MOST_LINK_VIEWERS), _LOCAL),
    Option("tcp", "", "run a TCP download through each capped link", routes=_LOCAL),
    Option("no-adapt", "", "viewers hold their lanes whatever the loss"),
    Option("origin", "", "serve the package over HTTP too, for repair", routes=_LOCAL),
    Option("origin-url", "URL", "the package's folder on your own web server", routes=_REMOTE),
    Option("instant", "", "viewers start at once, from the origin"),
    Option("key-file", "FILE", "encrypt the title with this key, which only receivers get", _path),
    Option("ipv6", "", "broadcast over IPv6", calibrates=True),
    *ADDRESS_OPTIONS,
    Option("inventory", "FILE", "run on the groups [senders] and [receivers] of this Ansible "
           "inventory", _path, _REMOTE, calibrates=True),
    Option("interface", "NAME", "the interface of hosts that do not set branchcast_interface",
           routes=_REMOTE, letter="i", calibrates=True),
    Option("ttl", "N", "how many routers the packets may cross, plus one", _whole(1, 255), _REMOTE,
           calibrates=True),
    Option("installed", "", "use the programs installed on the hosts, in place of copies",
           routes=_REMOTE, calibrates=True),
    Option("quiet", "", "print only errors and the summary", routes=_ANY, letter="q",
           calibrates=True),
    Option("from", "FILE...", "report on, or compare, these results, sweeps, reports or folders of "
           "reports; - is standard input", _path, ("reports",)),
    Option("help", "", "show this help", routes=_ANY, letter="h"),
    Option("version", "", "show the version", routes=_ANY),
]
MANUALS = ("help", "version", "man-page", "bash-completion")
_MISPLACED = {"namespaces": "needs --inventory",
              "hosts": "applies to the testbed's own network, so it cannot go with --inventory",
              "simulator": "applies to real sockets, so it cannot go with --simulate",
              "reports": "applies to a run, so it cannot go with --from"}
_NEEDS = {"outage-at": "outage", "good-spell": "bad-spell", "bad-loss": "bad-spell",
          **dict.fromkeys(("link-change", "link-viewers", "tcp"), "link-factor"),
          "repeats": "sweep", **{option.name: "calibrate" for option in _CALIBRATION_OPTIONS}}
_EXCLUDES = [("loss", "host-loss"), ("loss", "loss-trace"), ("host-loss", "loss-trace"),
             ("bad-spell", "loss-trace"), ("plan", "method")]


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
        elif option.repeats:
            parser.add_argument(*names, action="append", type=_reader(option))
        elif option.placeholder == "FILE...":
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
    options.route = ("reports" if options.files else "simulator" if options.simulate else
                     "hosts" if options.inventory else "namespaces")
    _check_request(options)
    if not options.sweep:  # A sweep checks each of its points.
        check_combination(options)
    if options.receivers is None and options.calibrate and not options.inventory:
        options.receivers = _CALIBRATED_HOSTS
    if options.min_per_client is None and options.sweep:
        options.min_per_client = _SWEEP_MIN_PER_CLIENT
    if options.seed is None and not options.files:
        options.seed = 1
    return options


def _check_request(options: argparse.Namespace) -> None:
    if options.title is None and not (options.files or options.calibrate):
        raise misuse("name a title file or a package")
    if options.title is None and (words := to_arguments(options, PLAN_OPTIONS)):
        raise misuse(f"{words[0].partition('=')[0]} needs a title")
    if options.route == "namespaces" and not (options.receivers or options.calibrate
                                              or options.sweep):
        raise misuse("say how many viewers there are, with --receivers N")
    if options.output is None:
        raise misuse("say where the results go, with -o DIR")
    if options.sweep and (options.calibrate or options.files):
        raise misuse("--sweep cannot go with --calibrate or --from")


def check_combination(options: argparse.Namespace) -> None:
    """Of the options of one run, calibration or reading."""
    given = {option.name: option for option in OPTIONS if getattr(options, option.key) is not None}
    for name, option in given.items():
        if options.route not in option.routes:
            raise misuse(f"--{name} {_MISPLACED[options.route]}")
        if options.calibrate and not option.calibrates:
            raise misuse(f"--{name} applies to a broadcast, so it cannot go with --calibrate")
        if _NEEDS.get(name, name) not in given:
            raise misuse(f"--{name} needs --{_NEEDS[name]}")
    for first, second in _EXCLUDES:
        if first in given and second in given:
            raise misuse(f"give either --{first} or --{second}")
    if options.link_viewers and (options.receivers or 1) % options.link_viewers:
        raise misuse("--link-viewers needs --receivers, and a multiple of itself there")
    if options.calibrate and options.loss == PLANNED:
        raise misuse(f"--loss {PLANNED} cannot go with --calibrate")
    if options.instant and options.inventory and not options.origin_url:
        raise misuse("--instant needs --origin-url on real hosts")
    if options.mtu and options.mtu < 1280 and (options.ipv6 or ":" in (options.group or "")):
        raise misuse("IPv6 needs an --mtu of at least 1280")


def _spelled(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_spelled, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def to_arguments(options: argparse.Namespace, table: Sequence[Option]) -> list[str]:
    """The words that give these options again."""
    words = []
    for option in table:
        value = getattr(options, option.key)
        if value is True:
            words.append(f"--{option.name}")
        elif value and option.placeholder == "FILE...":
            words += [f"--{option.name}", *("-" if str(x) == "-" else operand(x) for x in value)]
        elif value is not None:
            words += [f"--{option.name}={_spelled(each)}"
                      for each in (value if option.repeats else [value])]
    return words


def command_words(options: argparse.Namespace) -> list[str]:
    """The command that repeats a run. A password in the origin's URL is left out."""
    words = [re.sub(r"^(--origin-url=[^/]*//)[^/]*@", r"\1", word)
             for word in to_arguments(options, OPTIONS)]
    return [NAME, *([operand(options.title)] if options.title else []), *words]
