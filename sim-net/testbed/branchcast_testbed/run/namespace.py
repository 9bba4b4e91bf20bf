"""Network namespaces that have no name, and so vanish with the process that made them."""

import contextlib
import ctypes
import os
import resource
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..errors import Failure

_CLONE_NEWUSER = 0x10000000
_CLONE_NEWNET = 0x40000000
_PACKAGES = {"ip": "iproute2", "bridge": "iproute2", "tc": "iproute2", "nft": "nftables"}
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _become_root_of_own_network() -> None:
    user, group = os.geteuid(), os.getegid()
    _check(_libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNET))
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {user} 1")
    Path("/proc/self/gid_map").write_text(f"0 {group} 1")


def leave_machine_network() -> None:
    """Moves this process for good into an empty network that it may configure."""
    try:
        # Root needs no user namespace, and in one would lose its access to other users' files.
        if _libc.unshare(_CLONE_NEWNET) != 0:
            _become_root_of_own_network()
    except OSError as error:
        raise Failure(
            f"cannot make a network namespace: {error.strerror}. Allow user namespaces (see the "
            "testbed guide), run as root, or use --inventory or branchcast-sim") from error
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))


def _open_current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Namespace:
    """A new network namespace, held by a descriptor."""

    def __init__(self) -> None:
        self._home = _open_current()
        try:
            _check(_libc.unshare(_CLONE_NEWNET))
            self.descriptor = _open_current()
        except OSError as error:
            raise Failure(f"cannot make another network namespace: {error.strerror}; see "
                          "`sysctl user.max_net_namespaces` and `ulimit -n`") from error
        finally:
            _check(_libc.setns(self._home, _CLONE_NEWNET))

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._home)

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Processes started and sockets opened within the block belong to this namespace."""
        _check(_libc.setns(self.descriptor, _CLONE_NEWNET))
        try:
            yield
        finally:
            _check(_libc.setns(self._home, _CLONE_NEWNET))


def set_sysctl(name: str, value: int) -> None:
    """Sets net.NAME in the current namespace, unless the kernel lacks it or /proc is read-only."""
    with contextlib.suppress(OSError):
        Path("/proc/sys/net", name).write_text(str(value))


def find_tool(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    if path is None:
        raise Failure(f"`{name}` is not installed; it is in the package {_PACKAGES[name]}")
    return path


def batch(tool: str, lines: Iterable[str], descriptors: Sequence[int] = ()) -> None:
    """Has one process of ip, bridge, tc or nft carry out many commands."""
    done = subprocess.run([find_tool(tool), "-f" if tool == "nft" else "-batch", "-"],
                          input="".join(f"{line}\n" for line in lines), text=True,
                          capture_output=True, pass_fds=descriptors, start_new_session=True)
    if done.returncode != 0:
        raise Failure(f"`{tool}` could not set up the network: {done.stderr.strip()}")
