"""Installing to a prefix, and embedding the libraries from outside the checkout."""

import json
import os
import shlex
import shutil
import subprocess
import unittest

import broadcast

COMMANDS = ["plan", "pack", "send", "recv", "play", "sim", "testbed", "gateway"]
TITLE = broadcast.two_endings(0.3)
STREAM = broadcast.expected_stream(TITLE, ["opening", "happy"])


def call(*argv, **options):
    done = subprocess.run([str(word) for word in argv], capture_output=True, timeout=150, **options)
    if done.returncode != 0:
        raise AssertionError(f"{argv} failed:\n{(done.stdout + done.stderr).decode()}")
    return done.stdout


class Installed(unittest.TestCase):
    """Everything here uses one installation, which has been moved since it was made."""

    @classmethod
    def setUpClass(cls):
        cls.bed = cls.enterClassContext(broadcast.Bed())
        cls.first_prefix = cls.bed.path("prefix")
        call("cmake", "--install", broadcast.BIN.parent, "--prefix", cls.first_prefix)
        cls.prefix = cls.first_prefix.rename(cls.bed.path("moved"))
        cls.libraries = next(cls.prefix.glob("**/libbranchcast-receiver.so")).parent

        package = cls.bed.path("package")
        call(cls.command("pack"), cls.bed.write_title(TITLE), "-o", package)
        sender = cls.bed.start(cls.command("send"), package, kind=broadcast.Sender)
        sender.wait_for("branchcast://")
        cls.link = sender.link

    @classmethod
    def command(cls, name):
        return cls.prefix / "bin" / f"branchcast-{name}"

    def assert_receives(self, *programs):
        environment = {**os.environ, "LD_LIBRARY_PATH": str(self.libraries)}
        runs = [self.bed.start(program, self.link, "optimist", stdout=subprocess.PIPE,
                               env=environment) for program in programs]
        for run in runs:
            self.assertEqual(run.popen.stdout.read(), STREAM)
            run.wait()

    def build_outside(self, *options):
        project = shutil.copytree(broadcast.SOURCE / "tests/install/outside", self.bed.path("app"))
        for example in ("minimal.c", "plan_video.c"):
            shutil.copy(broadcast.SOURCE / "docs/examples" / example, project)
        call("cmake", "-S", project, "-B", project / "build", "-G", "Ninja", *options)
        call("cmake", "--build", project / "build")
        return project / "build"

    def pkg_config(self, *args):
        environment = {**os.environ, "PKG_CONFIG_PATH": str(self.libraries / "pkgconfig")}
        return shlex.split(call("pkg-config", *args, env=environment).decode())

    def test_the_programs_broadcast_a_title(self):
        self.assertEqual(call(self.command("recv"), self.link, "--output", "-"), STREAM)

    def test_every_command_has_help_a_version_a_man_page_and_completion(self):
        (version,) = self.pkg_config("--modversion", "branchcast-receiver")
        for name in COMMANDS:
            with self.subTest(name):
                full_name = f"branchcast-{name}"
                self.assertIn(version, call(self.command(name), "--version").decode())
                self.assertRegex(call(self.command(name), "--help").decode(), "(?i)example")
                self.assertIn(".TH", (self.prefix / f"share/man/man1/{full_name}.1").read_text())
                completion = self.prefix / "share/bash-completion/completions" / full_name
                call("bash", "-c", '. "$0" && complete -p "$1"', completion, full_name)

    def test_the_schema_and_the_unit_are_in_place(self):
        schema = json.loads((self.prefix / "share/branchcast/title.schema.json").read_text())
        self.assertIn("portions", schema["properties"])
        unit = (self.prefix / "lib/systemd/system/branchcast-send@.service").read_text()
        self.assertIn(f"ExecStart={self.first_prefix}/bin/branchcast-send ", unit)

    def test_each_header_compiles_alone_as_c_and_as_cxx(self):
        headers = sorted(path.name for path in self.prefix.glob("include/branchcast/*"))
        public = broadcast.SOURCE.glob("[!b]*/**/include/branchcast/*.h")
        self.assertEqual(headers, sorted(path.name for path in public))
        for header in headers:
            for language in (["cc", "-xc", "-std=c99"], ["c++", "-xc++", "-std=c++11"]):
                call(*language, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only",
                     f"-I{self.prefix}/include", "-",
                     input=f"#include <branchcast/{header}>\n".encode())

    def test_the_receiver_needs_neither_clp_nor_ffmpeg(self):
        for binary in (self.command("recv"), self.libraries / "libbranchcast-receiver.so.1"):
            needed = call("ldd", binary).decode()
            self.assertIn("libuv", needed)
            self.assertNotRegex(needed, "Clp|libav|libmpv|libyaml")

    def test_pkg_config(self):
        program = self.bed.path("program")
        call("cc", broadcast.SOURCE / "docs/examples/minimal.c", "-o", program,
             *self.pkg_config("--cflags", "--libs", "branchcast-receiver"))
        self.assert_receives(program)

    def test_both_static_libraries_link_into_one_cxx_program(self):
        source = (b"#include <branchcast/planner.h>\n#include <branchcast/receiver.h>\n"
                  b"int main() { bc_receiver_close(0); bc_solution_destroy(0); }\n")
        flags = self.pkg_config("--cflags", "--libs", "--static", "branchcast-planner",
                                "branchcast-receiver")
        flags = [f"-l:lib{flag[2:]}.a" if flag.startswith("-lbranch") else flag for flag in flags]
        program = self.bed.path("program")
        call("c++", "-xc++", "-", "-o", program, *flags, input=source)
        call(program)

    def test_find_package(self):
        build = self.build_outside(f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.assert_receives(build / "shared", build / "static")

        call("cc", broadcast.SOURCE / "docs/examples/plan_video.c", "-o", build / "by_pkg_config",
             *self.pkg_config("--cflags", "--libs", "branchcast-import"))
        self.assert_plans_video(*(build / name for name in
                                  ("plan_video", "plan_video_static", "by_pkg_config")))

    def assert_plans_video(self, *programs):
        call("ffmpeg", "-f", "lavfi", "-i", "testsrc2=s=64x48:d=2", self.bed.directory / "film.avi")
        title = self.bed.write_title({
            "server": {"channels": 3}, "portions": {"film": {"media": "film.avi", "from": 0.1}},
            "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]})
        delay_s = json.loads(call(self.command("plan"), title, "--json"))["weighted_delay"]
        for program in programs:
            said = call(program, title, env={**os.environ, "LD_LIBRARY_PATH": str(self.libraries)})
            self.assertIn(b"is converted to H.264", said)
            self.assertIn(f"viewers wait {delay_s:.3f} s".encode(), said)

    def test_fetch_content(self):
        repository = self.bed.path("repository")
        shutil.copytree(broadcast.SOURCE, repository,
                        ignore=shutil.ignore_patterns(".*", "build*", "tests", "docs"))
        git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@invalid",
               "-c", "commit.gpgsign=false"]
        for step in ("init -q -b main", "add .", "commit -q --no-verify -m snapshot"):
            call(*git, *step.split())
        build = self.build_outside(f"-DBRANCHCAST_URL=file://{repository}")
        self.assertNotRegex((build / "CMakeCache.txt").read_text(), "BC_(CLP|AV|MPV|YAML)_")
        self.assert_receives(build / "shared", build / "static")


if __name__ == "__main__":
    unittest.main()
