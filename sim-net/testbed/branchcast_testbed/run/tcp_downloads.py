"""TCP downloads that compete with the broadcast for the receivers' links."""

import contextlib
import socket
import threading
from collections.abc import Callable, Sequence

from .origin import TCP_CONGESTION
from .switch import Host

_CHUNK_BYTES = 1 << 16
_CONNECT_S = 10


class TcpDownloads:
    """One endless download from `server` to each client, for as long as `stack` lasts."""

    def __init__(self, server: Host, clients: Sequence[Host], stack: contextlib.ExitStack) -> None:
        self.bytes = {client.name: 0 for client in clients}  # so far
        family = socket.AF_INET6 if ":" in server.address else socket.AF_INET
        with server.namespace.entered():
            listener = stack.enter_context(socket.create_server((server.address, 0), family=family))
        # Every kernel has it, and the simulator models it. The default varies between machines.
        listener.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, b"reno")
        for client in clients:
            with client.namespace.entered():
                near = socket.create_connection(listener.getsockname()[:2], _CONNECT_S)
            near.settimeout(None)
            far, _ = listener.accept()
            self._start(self._send, far, client.name, stack)
            self._start(self._receive, near, client.name, stack)

    @staticmethod
    def _start(work: Callable[[socket.socket, str], None], end: socket.socket, host: str,
               stack: contextlib.ExitStack) -> None:
        def run() -> None:
            with contextlib.suppress(OSError):
                work(end, host)

        def stop() -> None:
            with contextlib.suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)
                thread.join()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        stack.callback(stop)

    @staticmethod
    def _send(end: socket.socket, _: str) -> None:
        while True:
            end.sendall(bytes(_CHUNK_BYTES))

    def _receive(self, end: socket.socket, host: str) -> None:
        while chunk := end.recv(_CHUNK_BYTES):
            self.bytes[host] += len(chunk)
