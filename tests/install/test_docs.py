"""The manual's links lead somewhere, and its tutorial works as written."""

import json
import os
import re
import subprocess
import unittest

import broadcast

PAGES = [broadcast.SOURCE / "README.md", *sorted(broadcast.SOURCE.glob("docs/*.md"))]


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors_of(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose_of(page), flags=re.M)}


class Manual(broadcast.TestCase):
    def test_every_link_leads_to_a_file_and_a_heading(self):
        for page in PAGES:
            for link in re.findall(r"\]\((?!http)([^)]*)\)", prose_of(page)):
                with self.subTest(page=page.name, link=link):
                    name, _, anchor = link.partition("#")
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors_of(target))

    def test_the_readme_lists_every_page(self):
        for page in PAGES[1:]:
            self.assertIn(f"(docs/{page.name})", PAGES[0].read_text())

    def test_the_tutorial_ends_in_a_report(self):
        text = (broadcast.SOURCE / "docs/tutorial.md").read_text()
        blocks = re.findall(r"^```(sh|yaml)\n(.*?)^```", text, flags=re.S | re.M)
        folder = self.path("tutorial")
        folder.mkdir()
        environment = {**os.environ, "PATH": f"{broadcast.BIN}:{os.environ['PATH']}"}
        for kind, block in blocks[1:]:  # the first builds
            if kind == "yaml":
                (folder / "show.yaml").write_text(block)
                continue
            done = subprocess.run(["sh", "-ec", block], cwd=folder, env=environment, text=True,
                                  stdin=subprocess.DEVNULL, capture_output=True, timeout=150)
            self.assertIn(done.returncode, broadcast.STALLED_OR_NOT, done.stderr)
        results = json.loads((folder / "results/results.json").read_text())
        self.assertEqual((results["receivers"], results["corrupt"]), (10, 0))
        self.assertIn("The door", (folder / "results/report.html").read_text())


if __name__ == "__main__":
    unittest.main()
