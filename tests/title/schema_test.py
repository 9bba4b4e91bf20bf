"""The JSON Schema and the manual agree with the reader on keys, keywords and limits."""

import json
import re
import unittest

import broadcast

SCHEMA = json.loads((broadcast.SOURCE / "libplanner/title/title.schema.json").read_text())
MANUAL = (broadcast.SOURCE / "docs/title.md").read_text()


def sections():
    """Yields a new title, one of its mappings, and the schema's properties for that."""
    for name in ("title", "server", "network", "convert", "portion", "client"):
        title = broadcast.two_endings(convert={"mode": "auto"})
        mapping = {"title": title, "portion": title["portions"]["sad"],
                   "client": title["clients"][0]}.get(name) or title[name]
        yield title, mapping, SCHEMA["$defs"].get(name, SCHEMA)["properties"]


def resolved(schema):
    if "$ref" not in schema:
        return schema
    return {**resolved(SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]]), **schema}


def refusal(title):
    return broadcast.run("plan", "-", input=json.dumps(title), status=2).stderr


class SchemaTest(unittest.TestCase):
    def test_keys(self):
        for title, mapping, properties in sections():
            mapping["zzzzzz"] = 1
            keys = re.search("its keys are (.*)", refusal(title))[1].split(", ")
            self.assertCountEqual(keys, properties)
            for key in keys:
                self.assertIn(f"`{key}`", MANUAL)

    def test_the_examples_in_the_manual_plan(self):
        examples = re.findall("```yaml\n(.*?)```", MANUAL, re.DOTALL)
        self.assertTrue(examples)
        for example in examples:
            self.assertIn("12 channels", broadcast.run("plan", "-", input=example).stdout)

    def test_keywords(self):
        properties = SCHEMA["properties"]
        for key, schema in (("choice", properties["choice"]),
                            ("network", properties["network"]["oneOf"][0])):
            message = refusal(broadcast.two_endings(**{key: "zzzzzz"}))
            self.assertEqual(re.search("not one of (.*)", message)[1].split(", "), schema["enum"])

    def test_a_number_past_the_maximum_is_refused(self):
        tried = 0
        for title, mapping, properties in sections():
            original = dict(mapping)
            for key, schema in properties.items():
                if "maximum" in resolved(schema) and key not in ("bandwidth", "from", "to"):
                    mapping[key] = resolved(schema)["maximum"] + 1
                    self.assertRegex(refusal(title), f"{key} is .*, past the limit")
                    mapping.clear()
                    mapping.update(original)
                    tried += 1
        self.assertGreater(tried, 10)


if __name__ == "__main__":
    unittest.main()
