"""Addresses to listen on, and the names by which others reach this machine."""

import ipaddress
import socket
import ssl
import tempfile
from typing import NamedTuple, Self

from motiond.errors import Invalid
from motiond_client.errors import Unavailable

_VIRTUAL = ("docker", "br-", "veth", "virbr", "tun", "tap")


def ip_of(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Return the address that a host is, or None if it is a name."""
    try:
        return ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return None


class Endpoint(NamedTuple):
    """A host, without brackets, and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, address: str) -> Self:
        """Read HOST:PORT. With no host, it is loopback."""
        host, _, port = address.strip().rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise Invalid(f"cannot listen on {address!r}; give HOST:PORT, like 127.0.0.1:0")
        # gRPC would bind each address of a name apart, and be content with any one of them.
        return cls("127.0.0.1" if host in ("", "localhost") else host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it."""
        return bool((ip := ip_of(self.host)) and ip.is_loopback)

    def reachable(self) -> list["Endpoint"]:
        """Return it as others would dial it, the likeliest first."""
        if not ((ip := ip_of(self.host)) and ip.is_unspecified):
            return [self]
        return [Endpoint(host, self.port) for host in own_addresses() or ["127.0.0.1"]]


def listening_socket(at: Endpoint, what: str) -> socket.socket:
    """Take a port for something that speaks HTTP, which an error calls `what`."""
    try:
        return socket.create_server(
            at, family=socket.AF_INET6 if ":" in at.host else socket.AF_INET
        )
    except OSError as error:
        problem = (error.strerror or str(error)).partition(" (")[0].lower()
        raise Unavailable(
            f"{what} cannot listen on {at}: {problem}; choose another address, or port 0"
        ) from None


def tls_context(certificate: str, key: str, clients: str | None = None) -> ssl.SSLContext:
    """Return a server's, from PEM. With `clients`, each needs a certificate that those signed."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    # Python takes them only from a file, and the user's own may be in any encoding.
    with tempfile.NamedTemporaryFile("w") as file:
        print(certificate, key, sep="", file=file, flush=True)
        context.load_cert_chain(file.name)
    if clients:
        context.load_verify_locations(cadata=clients)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def own_addresses() -> list[str]:
    """Return this machine's IPv4 addresses on networks, those of real adapters first."""
    import ifaddr

    adapters = sorted(ifaddr.get_adapters(), key=lambda each: each.name.startswith(_VIRTUAL))
    found = (each.ip for adapter in adapters for each in adapter.ips)
    return [ip for ip in found if isinstance(ip, str) and not ip.startswith(("127.", "169.254."))]


def own_names() -> list[str]:
    """Return the names that this machine usually goes by."""
    name = socket.gethostname().lower()
    return list(dict.fromkeys(["localhost", name, f"{name.partition('.')[0]}.local"]))
