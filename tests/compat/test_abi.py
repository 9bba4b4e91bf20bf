"""Programs that were built against release 1's headers, which headers-1 keeps unchanged."""

import json
import re
import subprocess
import unittest

import broadcast

COMPAT = broadcast.SOURCE / "tests/compat"
RELEASED = sorted((COMPAT / "headers-1/branchcast").iterdir())
PRESENT = [f"-I{folder}" for folder in broadcast.SOURCE.glob("*/include")]


def released_text():
    return re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in RELEASED), flags=re.S)


def layout_program():
    """Prints the place and size of every released field, and the value of every constant."""
    text = released_text()
    values = set(re.findall(r"\b(BC_[A-Z_]+)(?:,| =) -?\d", text))
    for name, body in re.findall(r"typedef struct (\w+) \{(.*?)\}", text, flags=re.S):
        for pointer, plain in re.findall(r"\(\*(\w+)\)[^;]*;|(\w+)(?:\[\d+\])?;", body):
            field = pointer or plain
            values |= {f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})"}
    values |= {"sizeof(bc_error)", "sizeof(bc_curve_point)"}  # no call takes their size
    lines = [f'printf("{value} %ld\\n", (long){value});' for value in sorted(values)]
    return "".join(f"#include <branchcast/{path.name}>\n" for path in RELEASED) + (
        "#include <stdio.h>\nint main(void) {\n" + "\n".join(lines) + "\n}\n")


class Release1(broadcast.TestCase):
    def run_c(self, source, *flags):
        program = self.path("program")
        subprocess.run(["cc", "-xc", "-Werror", "-", "-o", program, *flags], input=source,
                       text=True, check=True)
        return subprocess.check_output([program], text=True).splitlines()

    def test_fields_and_constants_stay_where_they_were(self):
        released = self.run_c(layout_program(), f"-I{COMPAT}/headers-1")
        self.assertGreater(len(released), 300)
        self.assertEqual(self.run_c(layout_program(), *PRESENT), released)

    def test_functions_keep_their_types(self):
        """A declaration that disagrees with the present one does not compile."""
        declarations = re.findall(r"^BC_API [^;]*;", released_text(), flags=re.M)
        self.assertGreater(len(declarations), 40)
        self.run_c("\n".join([layout_program(), *declarations]), *PRESENT)

    def test_a_host_program_plans_and_plays_on_the_present_libraries(self):
        title = broadcast.two_endings(0.5)
        path = self.write_title(title)
        link = self.send(self.pack(title)).link
        done = subprocess.run([broadcast.BIN.parent / "tests/bin/host_1", path, link],
                              capture_output=True, timeout=60)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertTrue(done.stdout == broadcast.expected_stream(title, ["opening", "happy"]))
        plan = json.loads(broadcast.run("plan", path, "--json").stdout)
        self.assertEqual(float(done.stderr.split()[1]), plan["weighted_delay"])


if __name__ == "__main__":
    unittest.main()
