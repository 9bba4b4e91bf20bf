"""Packet loss on links, imposed by nftables: steady, in bursts, or replayed from a trace.

A map sends each link's packets to the chain that drops its current share. When the share changes,
a thread rewrites the link's entry, through an `nft` that stays open.
"""

from __future__ import annotations

import bisect
import contextlib
import heapq
import itertools
import math
import os
import random
import socket
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import Failure
from .namespace import batch, find_tool

_RANDOM_RANGE = 1_000_000_000
_UPDATE_S = 0.004  # a shorter spell is sampled: it is applied for this long, or not at all
_RULE_WAIT_S = 5.0


@dataclass(frozen=True)
class LinkLoss:
    """One link's loss, with the meanings that the simulator gives it."""

    loss: float = 0.0
    bad_spell_s: float = 0.0  # the means of a Gilbert-Elliott model's two states
    good_spell_s: float = 0.0
    bad_loss: float = 0.0
    trace: Sequence[Sequence[float]] = ()  # (time, loss); the last only marks the end
    seed: int = 0

    @property
    def varies(self) -> bool:
        return bool(self.bad_spell_s or self.trace)

    def steps(self) -> Iterator[tuple[float, float]]:
        """For ever: a duration, and the loss for that long."""
        source = random.Random(self.seed)
        if self.trace:
            return self._replay(source.random() * self.trace[-1][0])
        return self._spells(source) if self.bad_spell_s else iter([(math.inf, self.loss)])

    def _spells(self, source: random.Random) -> Iterator[tuple[float, float]]:
        is_bad = source.random() < self.bad_spell_s / (self.bad_spell_s + self.good_spell_s)
        while True:
            mean_s = self.bad_spell_s if is_bad else self.good_spell_s
            yield source.expovariate(1 / mean_s), self.bad_loss if is_bad else self.loss
            is_bad = not is_bad

    def _replay(self, time_s: float) -> Iterator[tuple[float, float]]:
        first = bisect.bisect([step[0] for step in self.trace], time_s) - 1
        for count in itertools.count(first):
            i = count % (len(self.trace) - 1)
            start_s = time_s if count == first else self.trace[i][0]
            # Each distinct share needs a chain, so they are kept to some hundreds.
            yield self.trace[i + 1][0] - start_s, float(f"{self.trace[i][1]:.2g}")


class _Rules:
    """Writes the commands for one table. Links are known by their interfaces' indexes."""

    def __init__(self, table: str, links: Mapping[str, LinkLoss]) -> None:
        self._table = table
        self._steps = {socket.if_nametoindex(name): link.steps() for name, link in links.items()}
        self._due = [(0.0, index) for index in sorted(self._steps)]
        self._chain_of: dict[int, str] = {}
        self._chains: set[str] = set()

    def hook(self, hook: str, match: str, key: str) -> list[str]:
        return [f"add map {self._table} links {{ type iface_index : verdict; }}",
                f"add chain {self._table} loss {{ type filter hook {hook} priority 1; }}",
                f"add rule {self._table} loss {match} {key} vmap @links"]

    def changes(self, now_s: float) -> list[str]:
        """The commands that bring every link up to this time."""
        losses = {}
        while self._due[0][0] <= now_s:
            due_s, index = self._due[0]
            duration_s, losses[index] = next(self._steps[index])
            heapq.heapreplace(self._due, (due_s + duration_s, index))
        return [command for index, loss in losses.items() for command in self._set(index, loss)]

    def _set(self, index: int, loss: float) -> Iterator[str]:
        threshold = round(loss * _RANDOM_RANGE)
        chain = f"drop_{threshold}"
        if chain not in self._chains:
            self._chains.add(chain)
            yield f"add chain {self._table} {chain}"
            chance = f"numgen random mod {_RANDOM_RANGE} < {threshold}"
            if threshold > 0:
                yield f"add rule {self._table} {chain} {chance * (threshold < _RANDOM_RANGE)} drop"
        if self._chain_of.get(index) != chain:
            if index in self._chain_of:
                yield f"delete element {self._table} links {{ {index} }}"
            yield f"add element {self._table} links {{ {index} : goto {chain} }}"
            self._chain_of[index] = chain


@contextlib.contextmanager
def _kept_current(rules: _Rules, first: Sequence[str], varies: bool) -> Iterator[None]:
    """Each line that `nft` reads is one transaction, so no packet meets a half-changed map."""
    done = threading.Event()
    with subprocess.Popen([find_tool("nft"), "--interactive"], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                          env={"HOME": os.devnull}, start_new_session=True) as nft:
        def write(commands: Sequence[str]) -> None:
            assert nft.stdin is not None
            if commands:
                with contextlib.suppress(BrokenPipeError):
                    nft.stdin.write(("; ".join(commands) + "\n").encode())

        def update() -> None:
            start_s = time.monotonic()
            while varies and not done.wait(_UPDATE_S):
                write(rules.changes(time.monotonic() - start_s))

        write(first)
        thread = threading.Thread(target=update)
        thread.start()
        try:
            yield
            if nft.poll() is not None:
                raise Failure("`nft` ended during the run, so the loss was not as asked")
        finally:
            done.set()
            thread.join()


@contextlib.contextmanager
def loss_on_bridge(ports: Mapping[str, LinkLoss], udp_port: int) -> Iterator[None]:
    """The forward hook sees a multicast packet once for each port that it leaves by."""
    table = "bridge loss"
    rules = _Rules(table, ports)
    batch("nft", [f"add table {table}", *rules.hook("forward", f"udp dport {udp_port}", "oif"),
                  *rules.changes(0.0)])
    with _kept_current(rules, [], any(link.varies for link in ports.values())):
        yield


@contextlib.contextmanager
def loss_on_this_host(interface: str, link: LinkLoss, udp_port: int) -> Iterator[None]:
    """The table belongs to an `nft` that ends when we do, so not even a crash leaves it behind."""
    table = f"inet branchcast{os.getpid()}"
    rules = _Rules(table, {interface: link})
    first = [f"add table {table} {{ flags owner; }}",
             *rules.hook("input", f"meta pkttype multicast udp dport {udp_port}", "iif"),
             *rules.changes(0.0)]
    with _kept_current(rules, first, link.varies):
        deadline_s = time.monotonic() + _RULE_WAIT_S
        while subprocess.run([find_tool("nft"), f"list table {table}"],
                             capture_output=True).returncode != 0:
            if time.monotonic() > deadline_s:
                raise Failure("--loss could not add its nftables rule; it needs Linux 5.12, and "
                              "root on this host (set ansible_become)")
            time.sleep(0.1)
        yield
