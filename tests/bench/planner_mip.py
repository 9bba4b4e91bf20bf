"""The paper's problem as one mixed-integer program, solved by CBC. It shares no code with ours.

Each portion e has K - |E| + 1 slots for segments, of which a prefix is used. For client j:

    minimise    sum of w(j) t(j)
    subject to  sum of used(e, i) <= K,   l(e, i) <= L(e) used(e, i),   sum over i of l(e, i) = L(e)
                sum over lanes c of on(j, k, c) = used(k)
                part(j, k, c) <= L(e) on(j, k, c),   sum over c of part(j, k, c) = l(k)
                sum over i <= k of part(j, i, c) / r <= t(j) + sum over i < k of l(i)

where `used` and `on` are binary. The last line is constraints (4) to (6). It is stated for every
lane: on one that does not take segment k, it follows from the line of an earlier segment.
"""
import subprocess
import tempfile
from collections import Counter
from pathlib import Path


def linear(terms):
    total = Counter()
    for name, factor in terms:
        total[name] += factor
    return "\n ".join(f"{factor:+.17g} {name}" for name, factor in total.items() if factor)


class Model:
    """For a title in JSON on an ideal network, whose paths repeat no portion."""

    def __init__(self, title):
        self.title = title
        self.index = {name: e for e, name in enumerate(title["portions"])}
        self.durations = [portion["duration"] for portion in title["portions"].values()]
        self.slots = range(title["server"]["channels"] - len(self.durations) + 1)
        self.rows, self.binaries, self.objective = [], [], []
        self.add_portions()
        for j, client in enumerate(title["clients"]):
            self.add_client(j, client)

    def add(self, terms, relation, limit):
        self.rows.append(f"{linear(terms)} {relation} {limit!r}")

    def add_portions(self):
        for e, duration in enumerate(self.durations):
            self.add([(f"l_{e}_{i}", 1) for i in self.slots], "=", duration)
            self.add([(f"used_{e}_0", 1)], "=", 1)
            for i in self.slots:
                self.binaries.append(f"used_{e}_{i}")
                self.add([(f"l_{e}_{i}", 1), (f"used_{e}_{i}", -duration)], "<=", 0)
                if i > 0:
                    self.add([(f"used_{e}_{i}", 1), (f"used_{e}_{i - 1}", -1)], "<=", 0)
        self.add([(name, 1) for name in self.binaries], "<=", self.title["server"]["channels"])

    def add_client(self, j, client):
        """Under deferred choice, clients with one first portion and capacity share their delay."""
        is_deferred = self.title.get("choice") == "deferred"
        delay = (f"t_{self.index[client['path'][0]]}_{client['capacity']}" if is_deferred
                 else f"t_{j}")
        total_weight = sum(other.get("weight", 1) for other in self.title["clients"])
        self.objective.append((delay, client.get("weight", 1) / total_weight))
        rate = self.title["server"]["channel_rate"]
        work = [[] for _ in range(client["capacity"])]
        due = [(delay, -1)]
        segments = [(self.index[name], i) for name in client["path"] for i in self.slots]
        for k, (e, i) in enumerate(segments):
            lanes = range(min(k + 1, client["capacity"]))  # lanes are alike, so number them by use
            self.add([*((f"on_{j}_{k}_{c}", 1) for c in lanes), (f"used_{e}_{i}", -1)], "=", 0)
            self.add([*((f"part_{j}_{k}_{c}", 1) for c in lanes), (f"l_{e}_{i}", -1)], "=", 0)
            self.add([(f"l_{e}_{i}", 1 / rate), *due], "<=", 0)  # implied, but a strong cut
            for c in lanes:
                self.binaries.append(f"on_{j}_{k}_{c}")
                self.add([(f"part_{j}_{k}_{c}", 1), (f"on_{j}_{k}_{c}", -self.durations[e])],
                         "<=", 0)
                work[c].append((f"part_{j}_{k}_{c}", 1 / rate))
                self.add([*work[c], *due], "<=", 0)
            due.append((f"l_{e}_{i}", -1))

    def text(self):
        """In CPLEX's LP format, which HiGHS and other solvers read too."""
        return "\n".join(["Minimize", f" delay: {linear(self.objective)}", "Subject To",
                          *(f" c{n}: {row}" for n, row in enumerate(self.rows)),
                          "Binaries", *self.binaries, "End", ""])


def optimum_s(title, limit_s):
    """The least weighted delay, or None if CBC does not prove one within `limit_s` of CPU."""
    with tempfile.TemporaryDirectory() as folder:
        model, solution = Path(folder, "title.lp"), Path(folder, "solution")
        model.write_text(Model(title).text())
        subprocess.run(["cbc", model, "seconds", str(limit_s), "integerTolerance", "1e-9",
                        "increment", "1e-9", "cuts", "off", "heuristics", "off",
                        "solve", "solution", solution], check=True, stdout=subprocess.DEVNULL)
        verdict = solution.read_text().splitlines()[0]
    return float(verdict.split()[-1]) if verdict.startswith("Optimal") else None
