"""Broadcasts random titles, and compares what branchcast-recv writes with their files.

usage: media_random.py [COUNT [FIRST_SEED]]
"""

import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "media"))
from random_titles import RandomTitle  # noqa: E402
from viewing import write_title  # noqa: E402

AT_ONCE = 8  # most of a viewing is spent waiting


def broadcast_title(seed):
    """Returns "right", "refused" or "wrong", how many streams were converted, and any fault."""
    with broadcast.Bed() as bed:
        os.chdir(bed.directory)
        title = RandomTitle(seed)
        path = Path(write_title(title.portions)).resolve()
        options = ["--cache", "cache", "--method", "round-robin"]
        planned = broadcast.run("plan", path, "--json", *options, status=None, timeout_s=600)
        if planned.returncode != 0:
            return "refused", 0, f"{title.recipe}\n{planned.stderr}"
        portions = json.loads(planned.stdout)["portions"].values()
        converted_count = planned.stderr.count(" is converted to ")

        package = bed.pack(path, *options, "--port", 10000 + seed % 50000, timeout_s=600)
        receiver = bed.receive(bed.send(package).link)
        try:
            receiver.finish(timeout_s=600)
            title.check(receiver.output_path, [sum(portion["segments"]) for portion in portions])
        except AssertionError as fault:
            return "wrong", converted_count, f"{title.recipe}\n{fault}"
        return "right", converted_count, None


def main():
    broadcast.isolate()
    count, first_seed = [*map(int, sys.argv[1:]), *(300, 0)[len(sys.argv) - 1:]]
    seeds = range(first_seed, first_seed + count)
    totals = {"right": 0, "refused": 0, "wrong": 0}
    converted_count = 0
    with ProcessPoolExecutor(AT_ONCE) as pool:
        for seed, (verdict, converted, fault) in zip(seeds, pool.map(broadcast_title, seeds)):
            totals[verdict] += 1
            converted_count += converted
            if fault:
                print(f"Title {seed} is {verdict}:\n{fault}\n", flush=True)
    print(f"{count} titles of two portions, with {converted_count} streams converted: "
          + ", ".join(f"{total} {verdict}" for verdict, total in totals.items()))
    return 0 if totals["right"] == count else 1


if __name__ == "__main__":
    sys.exit(main())
