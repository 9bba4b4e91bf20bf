"""What each release stored, sent and offered must go on working. Never change its folder."""

import hashlib
import json
import re
import subprocess
import unittest

import broadcast

COMPAT = broadcast.SOURCE / "tests/compat"


def output_of(*argv, **options):
    return subprocess.run(argv, stdout=subprocess.PIPE, check=True, timeout=60, **options).stdout


def field_names(value, prefix=""):
    """Every key in a JSON document, as a dotted path."""
    if isinstance(value, list):
        return set().union(*(field_names(item, prefix) for item in value))
    if not isinstance(value, dict):
        return set()
    return set().union(*({prefix + key} | field_names(item, f"{prefix}{key}.")
                         for key, item in value.items()))


def flags_of(command):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]+", broadcast.run(command, "--help").stdout))


def symbols_of(library):
    path = broadcast.BIN.parent / "lib" / f"libbranchcast-{library}.so.1"
    return set(output_of("nm", "-D", "--defined-only", "-j", path, text=True).split())


def key_options(folder, name):
    key = folder / f"{name}.key"
    return ["--key-file", key] if key.exists() else []


def replay(link, capture):
    with capture.open("rb") as packets:
        return output_of(broadcast.BIN.parent / "tests/bin/replay", link, stdin=packets)


def simulate(folder):
    return json.loads(broadcast.run("sim", folder / "graph", "--receivers", 3, "--json",
                                    *key_options(folder, "graph")).stdout)


class Release:
    """The tests of one release's `folder`."""

    def stored(self, name):
        return json.loads((self.folder / name).read_text())

    def assert_keeps(self, kind, present):
        """`present` maps each part of a released interface to the names that it has now."""
        for part, names in present.items():
            released = set(self.stored("interface.json")[kind][part])
            self.assertEqual(released - names, set(), part)

    def test_titles_plan_no_worse_and_keep_their_json(self):
        for name in self.stored("samples.json"):
            plan = json.loads(broadcast.run("plan", self.folder / f"{name}.yaml", "--json").stdout)
            released_s = self.stored("samples.json")[name]["delay"]
            self.assertLess(plan["weighted_delay"], 1.01 * released_s)
            self.assert_keeps("fields", {f"plan of {name}": field_names(plan)})

    def test_packages_are_sent_and_received_whole(self):
        for name in self.stored("samples.json"):
            sample = self.stored("samples.json")[name]
            self.assertEqual(self.send(self.folder / name).link, sample["link"])
            for location in (sample["link"], self.folder / name / "plan.bcp"):
                receiver = self.receive(location, *key_options(self.folder, name))
                report = receiver.finish()
                self.assertEqual(hashlib.sha256(receiver.output).hexdigest(), sample["sha256"])
                self.assertAlmostEqual(report["promised_delay"], sample["promised_delay"])
                self.assert_keeps("fields", {"report": field_names(report)})

    def test_a_stored_plan_is_simulated(self):
        results = simulate(self.folder)
        self.assertEqual((results["stalled"], results["corrupt"]), (0, 0))
        self.assert_keeps("fields", {"simulation": field_names(results)})

    def test_the_capture_plays(self):
        sample = self.stored("samples.json")["paths"]
        stream = replay(sample["link"], self.folder / "paths.pcap")
        self.assertEqual(hashlib.sha256(stream).hexdigest(), sample["sha256"])

    def test_commands_keep_their_flags(self):
        self.assert_keeps("flags", {command: flags_of(command)
                                    for command in self.stored("interface.json")["flags"]})

    def test_libraries_keep_their_symbols_and_export_only_ours(self):
        present = {library: symbols_of(library)
                   for library in self.stored("interface.json")["symbols"]}
        self.assert_keeps("symbols", present)
        for library, names in present.items():
            main_header, = [*broadcast.SOURCE.glob(f"*/include/branchcast/{library}.h"),
                            *broadcast.SOURCE.glob(f"*/{library}/include/branchcast/{library}.h")]
            headers = [broadcast.SOURCE / "support/include/branchcast/status.h",
                       *main_header.parent.glob("*.h")]
            text = "".join(header.read_text() for header in headers)
            self.assertEqual(names, set(re.findall(r"\nBC_API [^(]*?(bc_\w+)\(", text)))


class Version1(Release, broadcast.TestCase):
    folder = COMPAT / "v1"


if __name__ == "__main__":
    unittest.main()
