"""Stand-ins for real hosts: network namespaces that run sshd, with throwaway keys."""

import os
import shutil
import subprocess

import broadcast

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
USER_ID = 4242

# Root's sshd needs more users than our namespace has, so it runs as an ordinary one, who is known
# only within its own mount namespace.
START = (f'mount --bind "$1" /etc/passwd && exec unshare --map-user={USER_ID} '
         f'--map-group={USER_ID} "$2" -D -e -f "$3"')


class SshHosts:
    def __init__(self, bed):
        assert SSHD, "sshd is missing; `./run test` unpacks it"
        self._bed = bed
        self._root = bed.path("lab")
        self._groups = {"senders": {}, "receivers": {}}
        self.work = self._root / "work"  # where the testbed is to put its files on every host
        self.work.mkdir(parents=True)
        for key in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self._root / key],
                           check=True)
        self._write("passwd", f"tester:x:{USER_ID}:{USER_ID}::{self._root}:/bin/sh")
        self._write("known_hosts", f"lab {(self._root / 'host.pub').read_text()}")
        self._write("sshd_config", f"HostKey {self._root}/host", "StrictModes no", "PidFile none",
                    f"AuthorizedKeysFile {self._root}/user.pub", "PasswordAuthentication no",
                    "Port 2222", "Subsystem sftp internal-sftp")
        self._write("ssh_config", "User tester", f"IdentityFile {self._root}/user",
                    "IdentitiesOnly yes", "IdentityAgent none", "HostKeyAlias lab",
                    f"UserKnownHostsFile {self._root}/known_hosts",
                    "Port 2222", "KexAlgorithms curve25519-sha256")
        self.environment = {**os.environ, "HOME": str(self._root), "LC_ALL": "C.UTF-8"}

    def _write(self, name, *lines):
        (self._root / name).write_text("\n".join(lines) + "\n")
        return self._root / name

    def add(self, name, *groups, reachable=True, **variables):
        host = self._bed.host()
        broadcast.Host().ip("address replace 10.77.255.254/16 dev bridge0")
        if reachable:
            self._bed.start("unshare", "-m", "sh", "-c", START, "sh", self._root / "passwd", SSHD,
                            self._root / "sshd_config", host=host).wait_for("Server listening")
        for group in groups:
            self._groups[group][name] = {"ansible_host": host.address, **variables}
        return host

    def inventory(self):
        lines = ["[all:vars]", f"ansible_ssh_common_args=-F {self._root}/ssh_config",
                 "ansible_python_interpreter=/usr/bin/python3", f"branchcast_directory={self.work}"]
        for group, hosts in self._groups.items():
            lines += [f"[{group}]", *(" ".join([name, *(f"{k}={v}" for k, v in variables.items())])
                                      for name, variables in hosts.items())]
        return self._write("inventory.ini", *lines)
