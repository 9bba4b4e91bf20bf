"""Measures speed and memory beside udpcast, uftp and openssl, in private network namespaces.

    ./run bench speed [sender] [receiver] [release] [groups] [pack] [memory]

It exits with 1 if a target is missed. docs/performance.md explains each row.
"""

import argparse
import sys

import broadcast
import speed_peers
import speed_rows

ROWS = {
    "sender": speed_rows.sender,
    "receiver": speed_rows.receiver,
    "release": speed_rows.release,
    "groups": speed_rows.groups,
    "pack": speed_rows.pack,
    "memory": speed_rows.memory,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)} (default all)")
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median (default 3)")
    options = parser.parse_args()
    rows = options.rows or list(ROWS)
    if not set(rows) <= set(ROWS) or options.rounds < 1:
        parser.error(f"the rows are {', '.join(ROWS)}, and there is at least one round")

    if not broadcast.is_isolated() and {"sender", "receiver"} & set(rows):
        speed_peers.fetch()
    broadcast.isolate()
    sys.stdout.reconfigure(line_buffering=True)
    with broadcast.Bed() as bed:
        race = speed_peers.Race(bed, options.rounds)
        verdicts = [ROWS[row](race) for row in rows]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
