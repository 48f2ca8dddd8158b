"""Where the daemon listens, and making sure that it is the only one there."""

import fcntl
import ipaddress
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc

from motiond_client.errors import Invalid, Unavailable

_LONGEST_SOCKET_PATH = 100


@contextmanager
def bound(server: grpc.aio.Server, address: str) -> Iterator[str]:
    """Take a loopback port or a Unix socket, and return its address with the port filled in."""
    if address.startswith("unix:"):
        path = Path(address.removeprefix("unix:").removeprefix("//")).expanduser()
        with _locked(path):
            _bind(server, f"unix:{path}")
            yield f"unix:{path}"
    else:
        host, port = _loopback(address)
        yield f"{host}:{_bind(server, f'{host}:{port}')}"


def _loopback(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise Invalid(f"cannot listen on {address!r}; give HOST:PORT, or unix:PATH")
    try:
        # gRPC would bind each address of a name apart, and be content with any one of them.
        ip = ipaddress.ip_address("127.0.0.1" if host in ("", "localhost") else host.strip("[]"))
    except ValueError:
        ip = None
    if ip is None or not ip.is_loopback:
        raise Invalid(
            f"will not listen on {host}, as anyone who reached it could move the robot; "
            f"use 127.0.0.1:{port} or unix:PATH, and an SSH tunnel from other machines"
        )
    return (f"[{ip}]" if ip.version == 6 else str(ip)), int(port)


def _bind(server: grpc.aio.Server, address: str) -> int:
    try:
        return server.add_insecure_port(address)
    except RuntimeError:
        raise _taken(address) from None


def _taken(address: str) -> Unavailable:
    return Unavailable(
        f"cannot listen on {address}; if another motiond is already there, stop it, "
        "or else choose another address with --listen"
    )


@contextmanager
def _locked(socket: Path) -> Iterator[None]:
    """Hold a lock beside the socket, because gRPC would replace one that is in use."""
    if not socket.name or len(bytes(socket)) > _LONGEST_SOCKET_PATH:
        raise Invalid(f"a socket needs a path of 1 to {_LONGEST_SOCKET_PATH} bytes after unix:")
    if socket.exists() and not socket.is_socket():
        raise Invalid(f"{socket} exists and is not a socket; choose another path")
    path = socket.with_name(f"{socket.name}.lock")
    try:
        lock = path.open("a")
    except OSError as error:
        raise Invalid(f"cannot make a socket in {socket.parent}: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _taken(f"unix:{socket}") from None
        try:
            yield
        finally:
            socket.unlink(missing_ok=True)
            path.unlink(missing_ok=True)
