"""Networks and disks of a test's own, which vanish with its processes."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest


def _lack(option, tools, *trial):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        return f"needs {' and '.join(missing)}, from iproute2, util-linux and mount"
    tried = subprocess.run(["unshare", option, *map(str, trial)], capture_output=True, text=True)
    return tried.returncode and f"needs the right to make namespaces: {tried.stderr.strip()}"


@contextmanager
def _host():
    """Yield the id of a process in a new network."""
    command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield str(holder.pid)


class Cable:
    """Joins two hosts. `near` and `far` go in front of a command, to run it on one."""

    NEAR = "192.0.2.1"

    def __init__(self, near, far):
        self.near, self.far = (["nsenter", "--net", "--target", pid] for pid in (near, far))
        _ip(self.near, f"link add cable type veth peer name cable netns {far}")
        for host, address in ((self.near, self.NEAR), (self.far, "192.0.2.2")):
            _ip(host, f"address add {address}/30 dev cable")
            _ip(host, "link set cable up")

    def cut(self):
        """Neither end's sockets are told."""
        _ip(self.far, "link set cable down")

    def mend(self):
        _ip(self.far, "link set cable up")


def _ip(host, words):
    subprocess.run([*host, "ip", *words.split()], check=True)


@contextmanager
def cable():
    """Yield two new hosts with a cable between them, or skip the test."""
    trial = ["ip", "link", "add", "one", "type", "veth", "peer", "name", "two"]
    if lack := _lack("--net", ["unshare", "nsenter", "ip"], *trial):
        pytest.skip(lack)
    with _host() as near, _host() as far:
        yield Cable(near, far)


def on_a_small_disk(folder, size):
    """Return words that run a command with a folder's files on a disk of their own; or skip."""
    if lack := _lack("--mount", ["unshare", "mount"], "mount", "-t", "tmpfs", "none", folder):
        pytest.skip(lack)
    # The shell stays in the folder that the new disk hides.
    script = (
        f'cd "$0" && mount -t tmpfs -o size={size} none "$0" && cp -r . "$0" && cd / && exec "$@"'
    )
    return ["unshare", "--mount", "sh", "-c", script, folder]
