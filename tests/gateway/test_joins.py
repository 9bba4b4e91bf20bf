"""A title with a loop, played in a browser with each choice made in the last second."""

import unittest

import browsers
import gateways
import loop_title

ATTEMPTS = 3  # a fault of the player's shows every time, and a busy machine's does not


class Joins(gateways.TestCase):
    def test_each_branch_is_taken_with_no_picture_dropped_or_waited_for(self):
        page = browsers.start(self.bed)
        gateway = self.gateway(self.send(loop_title.make(self.bed)).link)
        outcomes = []
        while len(outcomes) < ATTEMPTS and (loop_title.WAY, [], 0) not in outcomes:
            seen, joins = loop_title.walk(page, f"{gateway.url}titles/0/")
            outcomes.append((page.texts("#way li"), seen["waits"],
                             loop_title.dropped_at_joins(seen, joins)))
        self.assertIn((loop_title.WAY, [], 0), outcomes)
        self.assertEqual([0 < left_s < 1 for left_s in seen["clicks"]], [True] * 3)
        self.assertEqual({frame["width"] for frame in seen["frames"]}, {96, 128, 64})
        self.assertEqual(seen["errors"], [])
        self.assertEqual(page.evaluate("document.querySelector('video').buffered.length"), 1)

        self.assertEqual(page.texts("#title, #prompt, #options bdi"),
                         ["The <i>maze</i>", loop_title.PROMPT, *loop_title.LABELS.values()])


if __name__ == "__main__":
    unittest.main()
