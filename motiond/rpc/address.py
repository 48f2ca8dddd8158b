"""Where the daemon listens, and making sure that it is the only one there."""

import fcntl
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from motiond._network import Endpoint
from motiond._text import from_home
from motiond.rpc.credentials import Credentials
from motiond_client.errors import Invalid, Unavailable

_log = logging.getLogger("motiond")
_LONGEST_SOCKET_PATH = 100


@dataclass(frozen=True)
class Listener:
    """An address and who may call there. On a network, that is anyone only if it is `insecure`.

    Attributes:
        power: What a caller can do there.
    """

    address: str
    credentials: Credentials = field(default_factory=Credentials)
    insecure: bool = False
    power: str = "move the robot"

    def __post_init__(self) -> None:
        if self.address.startswith("unix:") or (at := Endpoint.parse(self.address)).is_loopback:
            return
        if self.credentials.are_required:
            if not self.credentials.identity:
                _log.warning("with no TLS, anyone who can watch this network can read the tokens")
        elif self.insecure:
            _log.warning("insecure: anyone who can reach %s can %s", at, self.power)
        else:
            raise Invalid(
                f"will not listen on {at.host}, as anyone who reached it could {self.power}; "
                "run `motiond credentials access`, and add `--credentials access/daemon`. Or set "
                "$MOTIOND_TOKEN; or, if you trust everyone on the network, add --insecure"
            )


@contextmanager
def bound(server: grpc.aio.Server, listener: Listener) -> Iterator[str]:
    """Take a port or a Unix socket, and return its address with the port filled in."""
    address, tls = listener.address, listener.credentials.tls()
    if address.startswith("unix:"):
        path = from_home(address.removeprefix("unix:").removeprefix("//"))
        with _locked(path):
            _bind(server, f"unix:{path}", tls)
            yield f"unix:{path}"
    else:
        at = Endpoint.parse(address)
        yield str(at._replace(port=_bind(server, str(at), tls)))


@contextmanager
def private_socket(server: grpc.aio.Server) -> Iterator[str]:
    """Listen where only this user can connect, with no TLS, for a child process."""
    with tempfile.TemporaryDirectory(prefix="motiond-", dir="/tmp") as folder:
        _bind(server, address := f"unix:{folder}/socket", None)
        yield address


def _bind(server: grpc.aio.Server, address: str, tls: grpc.ServerCredentials | None) -> int:
    try:
        return server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
    except RuntimeError:
        raise _taken(address) from None


def _taken(address: str) -> Unavailable:
    return Unavailable(
        f"cannot listen on {address}; if another motiond is already there, stop it, "
        "or else give --listen another of this machine's addresses"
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
