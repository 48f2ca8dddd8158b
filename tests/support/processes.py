"""Real daemons and commands, each in a process of its own, on loopback."""

import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.forks import Forked, can_fork

REPOSITORY = Path(__file__).resolve().parents[2]
MOTIOND = [sys.executable, "-m", "motiond"]


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    _errors: object

    def stderr(self):
        return Path(self._errors.name).read_text()


def start(*command, **options):
    """Return a Popen."""
    words = [str(word) for word in command]
    if words[: len(MOTIOND)] == MOTIOND and can_fork(options):
        return Forked(words[len(MOTIOND) :], **options)
    return subprocess.Popen(words, **options)


@contextmanager
def serving(*command, **options):
    """Run a program that prints a line ending in its address, and kill it afterwards."""
    with (
        tempfile.NamedTemporaryFile("w") as errors,
        start(
            *command,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            **({"cwd": REPOSITORY} | options),
        ) as process,
    ):
        try:
            _, found, address = process.stdout.readline().strip().partition(" listening on ")
            server = Server(process, address, errors)
            assert found, f"it did not start: {server.stderr()}"
            yield server
        finally:
            process.kill()


def daemon(*arguments, listen="127.0.0.1:0", **options):
    return serving(*MOTIOND, "serve", *arguments, "--listen", listen, **options)


def motiond(*arguments, input=None, **options):
    pipes = dict.fromkeys(["stdout", "stderr"] + ["stdin"] * (input is not None), subprocess.PIPE)
    with start(*MOTIOND, *arguments, text=True, **pipes, **options) as process:
        try:
            said = process.communicate(input, timeout=60)
        finally:
            process.kill()
    return subprocess.CompletedProcess(arguments, process.returncode, *said)


def children(pid, word):
    """Return the processes that one has started, with this word in their command."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    found = [int(each) for path in lists for each in path.read_text().split()]
    return [each for each in found if word in Path(f"/proc/{each}/cmdline").read_text()]
