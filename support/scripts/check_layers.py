"""Holds the source to the layers of docs/architecture.md. Run it from the project's root.

It reports an include that leads upwards or sideways, a circle of includes, and a type name that is
defined twice. A header and the source file of the same name count as one module.
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

COMMON = ("support", "proto")

# What each folder may include besides itself. A file follows the longest entry that holds it.
MAY_INCLUDE: dict[str, tuple[str, ...]] = {
    "support": (),
    "proto": ("support",),
    "media": COMMON,
    "libplanner": COMMON,
    "libplanner/import": (*COMMON, "media", "libplanner"),
    "libplanner/cli": (*COMMON, "media", "libplanner", "libplanner/import"),
    "sender": (*COMMON, "media", "libplanner", "libplanner/import", "libplanner/cli"),
    "receiver": COMMON,
    "receiver/include": ("support",),
    "gateway": ("support", "receiver/include"),
    "sim-net": (*COMMON, "media", "libplanner", "libplanner/import", "libplanner/cli", "sender",
                "receiver"),
}

INCLUDE = re.compile(r'^#\s*include [<"](.+)[>"]', re.MULTILINE)
TYPE = re.compile(r"^(?:typedef )?(?:struct|enum|union) (bc_\w+) \{", re.MULTILINE)


def layer_of(path: Path) -> str:
    return max((layer for layer in MAY_INCLUDE if path.is_relative_to(layer)), key=len)


def may_include(source: Path, header: Path) -> bool:
    layer, target = layer_of(source), layer_of(header)
    allowed = (layer, *MAY_INCLUDE[layer])
    return target in allowed or target.removesuffix("/include") in allowed


def find_faults(texts: dict[Path, str]) -> Iterator[str]:
    headers = {str(path).rpartition("/include/")[2]: path for path in texts}
    uses: dict[str, set[str]] = defaultdict(set)
    definitions: dict[str, list[str]] = defaultdict(list)
    for path, text in texts.items():
        for header in filter(None, map(headers.get, INCLUDE.findall(text))):
            if not may_include(path, header):
                yield f"{path}: {layer_of(path)} may not include {header}"
            if header.with_suffix("") != path.with_suffix(""):
                uses[str(path.with_suffix(""))].add(str(header.with_suffix("")))
        for name in TYPE.findall(text):
            definitions[name].append(str(path))

    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield "includes form a circle: " + " -> ".join(reversed(error.args[1]))
    for name, places in definitions.items():
        if len(places) > 1:
            yield f"{name} is defined in " + " and ".join(places)


def main() -> int:
    paths = {path for layer in MAY_INCLUDE for path in Path(layer).rglob("*")
             if path.suffix in (".c", ".cpp", ".h")}
    faults = list(find_faults({path: path.read_text("utf-8") for path in sorted(paths)}))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults or not paths else 0


if __name__ == "__main__":
    sys.exit(main())
