"""Starts gateways, makes small films for them, and asks them for things."""

import http.client
import re
import sys
import urllib.parse

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "media"))
import footage  # noqa: E402

FRAME_RATE = 25


def film(path, duration_s, size="96x54", sound="-ar 48000 -ac 2", picture="testsrc2", options=""):
    footage.make((path, f"{footage.H264} {footage.AAC} {sound} {options}"),
                 picture=f"{picture}=s={size}:r={FRAME_RATE}:d={duration_s}",
                 sound=f"sine=r=48000:d={duration_s}")
    return str(path)


class Gateway:
    def __init__(self, bed, *args, host=None, prefix=()):
        self.bed = bed
        if "--listen" not in args:
            args += ("--listen", "127.0.0.1:0")
        self.process = bed.start(*prefix, broadcast.program("gateway"), *args, host=host)
        broadcast.wait_until(lambda: "/\n" in self.process.stdout or self.process.has_ended(),
                             "the gateway's address")
        if self.process.has_ended():
            raise AssertionError(f"the gateway has ended:\n{self.process.stderr}")
        self.url = self.process.stdout.strip()
        parts = urllib.parse.urlsplit(self.url)
        self.address = (parts.hostname, parts.port)

    def open(self, path, method="GET", body=None, **headers):
        """Returns the response once its head is in. Close it to hang up."""
        connection = http.client.HTTPConnection(*self.address, timeout=broadcast.TIMEOUT_S)
        self.bed.callback(connection.close)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, body, {"Connection": "close", **headers})
        response = connection.getresponse()
        self.bed.callback(response.close)
        return response

    def ask(self, path, **options):
        """Returns the status and the text of the response."""
        with self.open(path, **options) as response:
            return response.status, response.read().decode(errors="replace")

    def get(self, path):
        with self.open(path) as response:
            body = response.read()
        if response.status != 200:
            raise AssertionError(f"{path}: {response.status} {body}")
        return body

    def metric(self, name):
        """The sum over its labels."""
        pattern = rf"^(?:branchcast_gateway_)?{name}(?:{{.*}})? (\S+)$"
        values = re.findall(pattern, self.get("/metrics").decode(), re.MULTILINE)
        if not values:
            raise AssertionError(f"there is no metric {name}")
        return sum(map(float, values))

    def stop(self):
        """It must end cleanly, which under the sanitizers includes having leaked nothing."""
        status = self.process.stop()
        if status != 0:
            raise AssertionError(f"the gateway exited {status}:\n{self.process.stderr}")


class TestCase(broadcast.TestCase):
    def gateway(self, *args, **options):
        gateway = Gateway(self.bed, *args, **options)
        self.bed.callback(gateway.stop)
        return gateway
