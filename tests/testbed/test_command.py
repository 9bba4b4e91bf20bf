"""The command line, the manuals and the installed copy."""

import shutil
import subprocess
import unittest

import broadcast
import samples
from branchcast_testbed import options
from branchcast_testbed.errors import BadInput


class Command(samples.TestCase):
    def test_bad_usage_is_named(self):
        for line, message in (
                ("t -o d", "--receivers N"), ("t --receivers 2", "-o DIR"),
                ("t -o d --receivers 0", "not between 1 and"),
                ("t -o d --receivers 2 --loss 5", "a percentage needs its sign"),
                ("t -o d --receivers 2 --link-factor nan", "not a finite number"),
                ("t -o d --recievers=2", "did you mean --receivers?"),
                ("t -o d --receivers 2 --ttl 3", "--ttl needs --inventory"),
                ("t -o d --inventory i --outage 1s", "cannot go with --inventory"),
                ("-o d --seed 1 --from r", "cannot go with --from"),
                ("t -o d --simulate --ttl 2", "cannot go with --simulate"),
                ("t -o d --simulate --set channels", "is not KEY=VALUE"),
                ("t -o d --simulate --loss 1% --host-loss 0,1%", "either --loss or --host-loss"),
                ("t -o d --simulate --repeats 2", "--repeats needs --sweep"),
                ("-o d --calibrate --watch 1s", "cannot go with --calibrate")):
            with self.assertRaises(BadInput, msg=line) as caught:
                options.parse(line.split())
            self.assertIn(message, str(caught.exception))

    def test_the_repeating_command_gives_the_same_options(self):
        given = options.parse(["t", "-o", "a b", "--receivers", "3", "--host-loss", "0,1.5%",
                               "--ipv6", "--outage", "1:30", "--seed", "0", "--set", "a=1",
                               "--set", "b=2"])
        self.assertEqual(options.parse(["t", *options.to_arguments(given, options.OPTIONS)]), given)

    def test_completion_offers_options(self):
        script = broadcast.run("testbed", "--bash-completion").stdout
        script += 'COMP_WORDS=(x --inv); COMP_CWORD=1; _branchcast-testbed; echo "${COMPREPLY[@]}"'
        self.assertEqual(subprocess.check_output(["bash", "-c", script]), b"--inventory\n")

    def test_an_installed_copy_works_wherever_it_is_moved(self):
        first, prefix = self.path("prefix"), self.directory / "moved here"
        subprocess.run(["cmake", "--install", broadcast.BIN.parent / "sim-net" / "testbed",
                        "--prefix", first, "--component", "testbed"],
                       check=True, capture_output=True)
        shutil.move(first, prefix)
        self.assertEqual([path for path in prefix.rglob("*") if path.is_symlink()], [])
        self.assertNotIn(str(broadcast.SOURCE), (prefix / "bin/branchcast-testbed").read_text())
        self.assertIn("inventory", (prefix / "share/man/man1/branchcast-testbed.1").read_text())
        (self.directory / "link").symlink_to(prefix / "bin/branchcast-testbed")
        subprocess.run(["./link", "--from", self.write_json(samples.report()), "-o", "out"],
                       cwd=self.directory, check=True, capture_output=True)
        self.assertIn("The promise held", (self.directory / "out/report.html").read_text())


if __name__ == "__main__":
    unittest.main()
