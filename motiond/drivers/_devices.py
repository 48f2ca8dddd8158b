"""Takes a device for this process alone, and says what to do where that fails."""

import errno
import fcntl
import grp
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from motiond_client.errors import Busy, MotiondError, Unavailable, Unsupported

_USUAL = ("serial/by-id/*", "ttyACM*", "ttyUSB*")


@contextmanager
def locked_file(path: str) -> Iterator[None]:
    """Hold the advisory lock on a device, which pyserial's `exclusive` also takes."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK | os.O_CLOEXEC)
    except OSError as error:
        raise _explained(path, error) from None
    try:
        if not os.isatty(descriptor):
            raise Unavailable(f"{path} is not a serial port; {_candidates()}")
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise _in_use(path) from None
        yield
    finally:
        os.close(descriptor)


@contextmanager
def locked_name(name: str) -> Iterator[None]:
    """Keep other daemons on this machine off something that has no file."""
    with socket.socket(socket.AF_UNIX) as holder:
        try:
            holder.bind(f"\0motiond {name}"[:100])
        except OSError:
            raise _in_use(name) from None
        yield


def optional(module: str, extra: str) -> Any:
    """Return a module that only some installations have."""
    try:
        return import_module(module)
    except ImportError as error:
        advice = f"in motiond's folder, run: pip install '.[{extra}]'"
        raise Unsupported(f"this needs the extra {extra!r} ({error}); {advice}") from None


def access_advice(path: str) -> str:
    """Return how to be allowed to use a device."""
    group = "dialout"
    with suppress(OSError, KeyError):
        group = grp.getgrgid(os.stat(path).st_gid).gr_name
    group = "dialout" if group == "root" else group
    return f"run `sudo usermod -aG {group} $USER`, and log in again"


def _in_use(what: str) -> Busy:
    return Busy(f"{what} is in use by another program, perhaps a motiond; stop that first")


def _explained(path: str, error: OSError) -> MotiondError:
    if error.errno == errno.EBUSY:
        return _in_use(path)
    if error.errno == errno.ENOENT:
        return Unavailable(f"there is no {path}; check the cable and the port: {_candidates()}")
    if error.errno not in (errno.EACCES, errno.EPERM):
        return Unavailable(f"{path} cannot be opened: {error.strerror}; check the cable and port")
    return Unavailable(f"you may not use {path}; {access_advice(path)}")


def _candidates() -> str:
    found = [str(path) for pattern in _USUAL for path in sorted(Path("/dev").glob(pattern))]
    return f"this machine has {', '.join(found[:6])}" if found else "no USB adapter is plugged in"
