"""The operator's page works as written, from a folder of videos to every kind of player."""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import unittest
import urllib.request

import broadcast
from catalogs import Catalog, film, stream_of

sys.path.append(str(broadcast.SOURCE / "tests" / "gateway"))
import gateways  # noqa: E402

BUILD = broadcast.BIN.parent
os.environ.update(GST_PLUGIN_PATH=str(BUILD / "lib" / "gstreamer-1.0"),
                  GST_REGISTRY=str(BUILD / "tests" / "gstreamer" / "registry.bin"),
                  PATH=f"{broadcast.BIN}:{os.environ['PATH']}")


def list_by_gstreamer(link):
    gst = ctypes.CDLL("libgstreamer-1.0.so.0")
    gst.gst_parse_launch.restype = ctypes.c_void_p
    gst.gst_structure_to_string.restype = ctypes.c_char_p
    gst.gst_init(None, None)
    element = ctypes.c_void_p(gst.gst_parse_launch(f"branchcastsrc uri={link}".encode(), None))
    listed = ctypes.c_void_p()
    gst.g_signal_emit_by_name(element, b"list-titles", ctypes.byref(listed))
    return gst.gst_structure_to_string(listed).decode().replace("\\", "")


def unit_command(template, environment, places):
    """A unit's ExecStart, expanded as systemd does, with its folders moved to `places`."""
    line = re.search(r"^ExecStart=(.*)", (broadcast.SOURCE / template).read_text(), re.M)[1]
    for old, new in {"@CMAKE_INSTALL_FULL_BINDIR@": broadcast.BIN, "%i": "hotel", **places}.items():
        line = line.replace(old, str(new))
    return [word for each in line.split()
            for word in ([environment[each[2:-1]]] if each.startswith("${") else
                         environment[each[1:]].split() if each.startswith("$") else [each])]


class Manual(gateways.TestCase):
    def test_from_a_folder_of_videos_to_a_running_catalog(self):
        page = (broadcast.SOURCE / "docs/catalog.md").read_text()
        write, pack = re.findall(r"^```sh\n(.*?)^```", page, flags=re.S | re.M)[:2]
        gateways.film(self.directory / "It's: a #1 heist.mp4", 1, size="160x90")
        served = self.path("served")
        script = write + pack.replace("/var/lib/branchcast/hotel", str(served))
        subprocess.run(["sh", "-ec", script.replace("300M", "2M")], cwd=self.directory, check=True,
                       stdout=subprocess.DEVNULL, timeout=150)

        name, link = "It's: a #1 heist", self.send(served).link
        receiver, stream = self.receive(link, "--title", name), self.path("stream")
        element = self.start("gst-launch-1.0", "branchcastsrc", f"uri={link}", f"title={name}", "!",
                             "filesink", f"location={stream}")
        self.assertIn(name, broadcast.run("play", link, "--list").stdout)
        self.assertIn(f'name=(string)"{name}"', list_by_gstreamer(link))
        gateway = self.gateway(link)
        poster = broadcast.wait_until(
            lambda: json.loads(gateway.get("/titles.json"))["titles"][0]["poster"], "the poster")
        self.assertEqual(gateway.get(poster)[:3], b"\xff\xd8\xff")
        self.assertTrue(receiver.finish()["finished"])
        element.wait()
        self.assertEqual(stream.read_bytes(), receiver.output)

    def test_the_commands_of_the_systemd_units_run_a_catalog(self):
        catalog = Catalog(self.bed, {"a": film("a")}, on_demand=True)
        catalog.pack()
        sender = self.start(*unit_command(
            "sender/systemd/branchcast-send@.service.in", {"OPTIONS": "--interface lo --ttl 4"},
            {"/var/lib/branchcast/hotel": catalog.folder}), kind=broadcast.Sender)
        sender.wait_for("branchcast://")
        gateway = self.start(*unit_command(
            "gateway/systemd/branchcast-gateway.service.in",
            {"OPTIONS": "--interface lo --listen 127.0.0.1:8080", "TITLES": sender.link,
             "CACHE_DIRECTORY": self.directory}, {}))
        gateway.wait_for("http://")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                "http://127.0.0.1:8080/titles/a/stream.ts", timeout=60) as response:
            self.assertEqual(response.read(), stream_of(film("a")))
        self.assertEqual([each.stop(signal.SIGTERM) for each in (gateway, sender)], [0, 0])

    def test_a_poster_that_is_no_picture_is_refused(self):
        (self.directory / "poster.jpg").write_text("<svg onload='alert(1)'>")
        title = self.write_title(broadcast.two_endings(poster="poster.jpg"))
        self.assertIn("is not a picture", broadcast.run("plan", title, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
