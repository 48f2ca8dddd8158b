"""Starts `motiond` by forking a process that has imported it, which saves most of a second.

What it starts is still a child of the test, and a process like any other. tests/install starts
motiond from cold, as the benchmarks do.
"""

import ctypes
import functools
import gc
import importlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

_SET_CHILD_SUBREAPER = 36
_AHEAD = ("motiond.cli.app", "motiond.config.robot", "motiond.rpc.server", "motiond.drivers._sim")


def can_fork(options):
    """Return whether nothing about these options of Popen needs a new interpreter."""

    def read_on_import(environment):
        kinds = ("PYTHON", "GRPC", "LANG", "LC_", "NO_COLOR", "COLUMNS", "TERM")
        return {name: value for name, value in environment.items() if name.startswith(kinds)}

    return (
        sys.platform == "linux"
        and "PYTEST_CURRENT_TEST" in os.environ
        and options.keys() <= {"cwd", "env", "stdin", "stdout", "stderr", "text"}
        and read_on_import(options.get("env") or os.environ) == read_on_import(_ENVIRONMENT)
    )


class Forked(subprocess.Popen):
    """Takes the arguments of `motiond`."""

    def _execute_child(self, words, _1, _2, _3, _4, cwd, env, _5, _6, _7, *rest):
        pipes, prctl = rest[:6], ctypes.CDLL(None).prctl
        streams = [own if own >= 0 else n for n, own in enumerate((pipes[0], pipes[3], pipes[5]))]
        order = [words, os.path.abspath(cwd or "."), dict(env or os.environ)]
        link = _parent()
        # It is forked twice, and its first parent exits: that makes it ours.
        prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        try:
            socket.send_fds(link, [json.dumps(order, default=os.fspath).encode()], streams)
            self.pid, self._child_created = int(link.recv(20)), True
            link.recv(1)
        finally:
            prctl(_SET_CHILD_SUBREAPER, 0, 0, 0, 0)
        self._close_pipe_fds(*pipes)


_ENVIRONMENT, _kept = dict(os.environ), []


@functools.cache
def _parent():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-P", Path(__file__)]
        _kept.append(subprocess.Popen(command, stdin=theirs, env=_ENVIRONMENT))
    return ours


def _serve():
    """Return only in a new process, ready to run."""
    gc.disable()
    for name in _AHEAD:
        importlib.import_module(name)
    gc.freeze()
    link = socket.socket(fileno=os.dup(0))
    while (received := socket.recv_fds(link, 2**20, 3))[0]:
        order, streams, *_ = received
        if not (first := os.fork()):
            if second := os.fork():
                link.send(str(second).encode())
                os._exit(0)
            link.close()
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
                os.close(stream)
            sys.argv[1:], folder, environment = json.loads(order)
            sys.argv[0] = importlib.util.find_spec("motiond.__main__").origin
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(environment)
            # The old ones remember that they were files, and may be sought in.
            sys.stdin = open(0, closefd=False)  # noqa: SIM115
            sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
            sys.stderr = open(2, "w", 1, errors="backslashreplace", closefd=False)  # noqa: SIM115
            return
        os.waitpid(first, 0)
        link.send(b".")
        for stream in streams:
            os.close(stream)
    sys.exit()


if __name__ == "__main__":
    from motiond.__main__ import main

    _serve()
    main()
