"""Headless Chromium and Firefox, behind the few calls that the player's tests need.

Set BC_BROWSER=firefox to run those tests in Firefox.
"""

import base64
import itertools
import json
import os
import shutil
import socket
import sys

import broadcast
import origins

sys.path.append(str(broadcast.SOURCE / "tests" / "testbed"))
import browser as devtools  # noqa: E402

# Notes what a viewer would notice. Times are the video element's, or else seconds of the page.
OBSERVER = """{
    const video = document.querySelector("video");
    const seen = window.seen = {frames: [], waits: [], errors: [], hasPlayed: false};
    const onFrame = (now, frame) => {
        seen.frames.push({at: now / 1000, time: frame.mediaTime, width: frame.width,
                          dropped: video.getVideoPlaybackQuality().droppedVideoFrames});
        video.requestVideoFrameCallback(onFrame);
    };
    video.requestVideoFrameCallback(onFrame);
    video.addEventListener("playing", () => { seen.hasPlayed = true; });
    video.addEventListener("waiting", () => {
        if (seen.hasPlayed && !video.seeking) seen.waits.push(video.currentTime);
    });
    addEventListener("error", (event) => seen.errors.push(event.message));
    addEventListener("unhandledrejection", (event) => seen.errors.push(String(event.reason)));
}"""


class Page:
    """What both browsers offer on top of navigate(), evaluate(), click_at() and press()."""

    def open(self, url):
        self.navigate(url)
        self.wait_for(f"location.href == {json.dumps(url)} && document.readyState == 'complete'")

    def watch(self, url):
        self.open(url)
        self.evaluate(OBSERVER)

    def wait_for(self, expression, timeout_s=30):
        return broadcast.wait_until(lambda: self.evaluate(expression), expression, timeout_s)

    def texts(self, selector):
        return self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)")

    def centre(self, selector):
        box = self.evaluate(f"document.querySelector({json.dumps(selector)})"
                            ".getBoundingClientRect().toJSON()")
        return round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)

    def click(self, selector):
        self.click_at(*self.centre(selector))


class Chromium(Page):
    KEY_CODES = {"Enter": 13, "ArrowLeft": 37, "ArrowRight": 39, " ": 32}

    def __init__(self, bed):
        self.devtools = devtools.Browser(bed)
        self.call, self.evaluate = self.devtools.call, self.devtools.evaluate
        self.call("Page.bringToFront")
        self.resize(800, 450)

    def resize(self, width, height, is_phone=False):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=is_phone)

    def navigate(self, url):
        self.call("Page.navigate", url=url)

    def click_at(self, x, y):
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def tap(self, selector):
        x, y = self.centre(selector)
        self.call("Input.dispatchTouchEvent", type="touchStart", touchPoints=[{"x": x, "y": y}])
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def press(self, key):
        text = "\r" if key == "Enter" else key if len(key) == 1 else ""
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, text=text,
                      windowsVirtualKeyCode=self.KEY_CODES.get(key, 0))

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


class Firefox(Page):
    """Driven by Marionette, whose messages are LENGTH:JSON."""

    KEY_CODES = {"Enter": "\ue007", "ArrowLeft": "\ue012", "ArrowRight": "\ue014"}

    def __init__(self, bed):
        program = shutil.which("firefox-esr") or shutil.which("firefox")
        if not program:
            raise AssertionError("Firefox is missing; install firefox-esr")
        home, port = bed.path("firefox"), origins.free_port()
        home.mkdir()
        settings = {"marionette.port": port, "network.proxy.type": 0,
                    "network.manage-offline-status": False}
        (home / "user.js").write_text("".join(f"user_pref({json.dumps(name)}, {json.dumps(value)});"
                                              for name, value in settings.items()))
        bed.start(program, "--headless", "--marionette", "--no-remote", "--profile", home,
                  env={**os.environ, "HOME": str(home)})
        broadcast.wait_until(lambda: origins.is_listening(port), "Firefox")
        connection = socket.create_connection(("127.0.0.1", port), broadcast.TIMEOUT_S)
        self._stream = bed.enter_context(bed.enter_context(connection).makefile("rwb"))
        self._ids = itertools.count(1)
        self._receive()
        self.call("NewSession")
        self.resize(800, 540)

    def _receive(self):
        length = b"".join(itertools.takewhile(bytes.isdigit, iter(lambda: self._stream.read(1), 0)))
        return json.loads(self._stream.read(int(length)))

    def call(self, command, **parameters):
        text = json.dumps([0, next(self._ids), f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(text), text))
        self._stream.flush()
        _, _, error, result = self._receive()
        if error:
            raise AssertionError(f"{command}: {error}")
        return result.get("value")

    def resize(self, width, height, is_phone=False):
        self.call("SetWindowRect", width=width, height=height)

    def navigate(self, url):
        self.call("Navigate", url=url)

    def evaluate(self, expression):
        body = expression if expression.startswith("{") else f"return {expression}"
        return self.call("ExecuteScript", script=body, args=[], sandbox=None)

    def _point(self, kind, x, y):
        self.call("PerformActions", actions=[{
            "type": "pointer", "id": kind, "parameters": {"pointerType": kind},
            "actions": [{"type": "pointerMove", "x": x, "y": y},
                        {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]}])

    def click_at(self, x, y):
        self._point("mouse", x, y)

    def tap(self, selector):
        self._point("touch", *self.centre(selector))

    def press(self, key):
        self.call("PerformActions", actions=[{"type": "key", "id": "keys", "actions": [
            {"type": kind, "value": self.KEY_CODES.get(key, key)}
            for kind in ("keyDown", "keyUp")]}])

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("TakeScreenshot", full=False)))


def start(bed, name=None):
    name = name or os.environ.get("BC_BROWSER", "chromium")
    return {"chromium": Chromium, "firefox": Firefox}[name](bed)
