"""report.html, in a browser that has no network."""

import random
import shlex
import unittest
from xml.etree import ElementTree

import broadcast
import browser
import samples
from branchcast_testbed.report.outputs import write_outputs
from branchcast_testbed.report.results import Results
from branchcast_testbed.report.verdict import judge


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.bed = cls.enterClassContext(broadcast.Bed())
        cls.browser = browser.Browser(cls.bed)
        cls.browser.resize(1200)

    def show(self, runs, **fields):
        directory, results = self.bed.path("results"), Results({"runs": runs, **fields})
        directory.mkdir()
        write_outputs(directory, results, judge(results))
        self.browser.open(directory / "report.html")
        self.assertEqual(self.browser.requests, [(directory / "report.html").as_uri()])
        self.assertEqual(self.browser.evaluate(
            "document.querySelector('main').innerHTML.match(/NaN|Infinity|undefined|null/)"), None)

    def tearDown(self):
        problems, self.browser.problems = self.browser.problems, []
        self.assertEqual(problems, [])

    def test_every_figure_is_drawn_and_the_controls_work(self):
        self.show([samples.report(arrival=0), samples.report(arrival=1, measured_delay=1.2)],
                  sender_wire_bps=4e6, seed=5)
        texts, run = self.browser.texts, self.browser.evaluate
        self.assertEqual(texts("h1"), ["The promise held: 2 viewings, and no stall."])
        self.assertLessEqual({"ideal 1 s", "promised 1.3 s"}, set(texts("#delays svg text")))
        self.assertLessEqual({"Lane 0", "Lane 1", "opening 2"}, set(texts("#viewing svg text")))
        self.assertLessEqual({"+60 ms", "+80 ms", "+20 ms", "+4 ms"}, set(texts("#breakdown text")))
        self.assertIn("unicast: 2 Mbit/s for 2 viewers", texts("#traffic text"))

        self.assertIn("Viewing 2, shown above", texts("h3"))
        run("document.querySelector('.pick').dispatchEvent(new Event('click'))")
        self.assertIn("Viewing 1, shown above", texts("h3"))
        run("document.querySelectorAll('input, summary').forEach(each => each.click())")
        self.assertIn("time from the first join (logarithmic)", texts("#viewing text"))
        broadcast.wait_until(lambda: len(texts("#viewing tbody tr")) == 3, "the list of downloads")
        saved = ElementTree.fromstring(run("standalone(document.querySelector('figure svg'))"))
        self.assertIn("promised 1.3 s", saved.itertext())

    def test_the_buffer_runs_dry_in_a_stall(self):
        self.show([samples.report()])
        curve = self.browser.evaluate("""bufferCurve(playback([
            {offset: 0, duration: 2, ready: 1, deadline: 1.5},
            {offset: 2, duration: 3, ready: 4, deadline: 3.5},
            {offset: 5, duration: 1, ready: 2, deadline: 7}]))""")
        for point in ([1, 2], [1.5, 2], [3.5, 0], [4, 0], [4, 4], [8, 0]):
            self.assertIn(point, curve)

    def test_ten_thousand_viewings_are_all_counted(self):
        self.show([samples.report(segments=None, measured_delay=1.1 + i * i / 4e8, arrival=i / 100)
                   for i in range(10_000)], bitrate=1e6, sender_wire_bps=4e6)
        self.assertEqual(self.browser.evaluate(
            "[...document.querySelectorAll('#delays rect[data-tip]')]"
            ".reduce((sum, bar) => sum + parseInt(bar.dataset.tip.replace(',', '')), 0)"), 10_000)

    def test_reports_with_little_in_them(self):
        self.show([{"measured_delay": None, "error": "nothing arrived"}])
        self.assertIn("1 viewing did not finish: nothing arrived", self.browser.texts("li"))
        self.show([{"measured_delay": 0, "promised_delay": 0, "segments": [{}]}])

    def test_no_labels_overlap_with_many_client_types(self):
        source, runs = random.Random(1), []
        for number in range(16):
            promised_s = 10 ** source.uniform(-1, 3)
            runs += [samples.report(
                client=f"WWW living-room television number {number}"[-source.randrange(2, 40):],
                promised_delay=promised_s, arrival=source.random(),
                ideal_delay=promised_s * source.uniform(0.6, 1),
                measured_delay=promised_s * source.uniform(0.6, 1.05)) for _ in range(3)]
        self.addCleanup(self.browser.resize, 1200)
        for width in (1200, 560):
            self.browser.resize(width)
            self.show(runs, sender_wire_bps=4e6)
            for click in ("#delays > button", "#delays input"):
                self.browser.evaluate(f"document.querySelector('{click}').click()")
                self.assertEqual(self.browser.overlapping_labels(), [])

    def test_names_stay_text(self):
        name = " ".join(samples.AWKWARD)
        runs = [samples.report(client=each, host=each) for each in samples.AWKWARD]
        runs[0]["segments"][0]["portion"] = name
        self.show(runs, title=name, command=samples.AWKWARD, versions={name: name},
                  failed_hosts=[{"host": name, "error": name}])
        self.assertEqual(self.browser.texts("img"), [])
        self.assertEqual(self.browser.texts("bdi"), [name])
        self.assertCountEqual(self.browser.texts("#delays td:first-child"), samples.AWKWARD)
        self.assertEqual(shlex.split(self.browser.texts("#command")[0]), samples.AWKWARD)


if __name__ == "__main__":
    unittest.main()
