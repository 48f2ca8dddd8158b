"""What a daemon accepts from its callers, read from a folder."""

import datetime
import hashlib
import hmac
import os
import ssl
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import grpc

from motiond._text import from_home
from motiond.errors import FileError, Invalid
from motiond_client._credentials import TOKEN_VARIABLE, check_token, read_folder
from motiond_client.v1 import common_pb2

_SHORTEST_TOKEN = 16
CERTIFICATE, KEY, CLIENTS = "server.crt", "server.key", "clients.crt"


class Role(IntEnum):
    """Each may do all that the one before may."""

    OBSERVER = common_pb2.ROLE_OBSERVER
    OPERATOR = common_pb2.ROLE_OPERATOR

    def __str__(self) -> str:
        return self.name.lower()


class Tokens:
    """Keeps only digests, so that no token can find its way into a message or a log."""

    def __init__(self) -> None:
        self._roles: list[tuple[bytes, Role]] = []

    def __bool__(self) -> bool:
        return bool(self._roles)

    def add(self, token: str, role: Role, where: str) -> None:
        """Accept a token, which an error would say is from `where`."""
        if len(check_token(token, where)) < _SHORTEST_TOKEN:
            raise Invalid(
                f"{where}: a token this short can be guessed; give {_SHORTEST_TOKEN} characters "
                "or more, as `motiond credentials` does"
            )
        if self.role_of(token) not in (None, role):
            raise Invalid(f"{where}: this token is for both roles; give each its own")
        self._roles.append((hashlib.sha256(token.encode()).digest(), role))

    def role_of(self, token: str) -> Role | None:
        """Take the same time, however much of a token is right."""
        digest = hashlib.sha256(token.encode(errors="replace")).digest()
        matches = [role for known, role in self._roles if hmac.compare_digest(known, digest)]
        return matches[0] if matches else None


@dataclass(frozen=True)
class Identity:
    """A server's certificate and key, in PEM, and the hosts that it is for."""

    certificate: str
    key: str = field(repr=False)
    hosts: tuple[str, ...]


@dataclass(frozen=True)
class Credentials:
    """By default, nothing is asked of anyone.

    Attributes:
        clients: The authorities of which one must have signed a client's certificate, in PEM.
        own: The tokens of the daemon's own child processes, which need nothing else.
    """

    tokens: Tokens = field(default_factory=Tokens)
    identity: Identity | None = None
    clients: str | None = None
    own: Tokens = field(default_factory=Tokens)

    @property
    def are_required(self) -> bool:
        """Whether a caller has to prove anything."""
        return bool(self.tokens or self.clients)

    def tls(self) -> grpc.ServerCredentials | None:
        """Return what gRPC needs for TLS, if there is to be any."""
        if not self.identity:
            return None
        pair = self.identity.key.encode(), self.identity.certificate.encode()
        clients = self.clients.encode() if self.clients else None
        return grpc.ssl_server_credentials([pair], clients, require_client_auth=bool(clients))


def load_credentials(folder: Path | None) -> Credentials:
    """Read a daemon's folder. With none, the only token is the environment's, if it has one."""
    tokens = Tokens()
    if folder is None:
        if token := os.environ.get(TOKEN_VARIABLE, "").strip():
            tokens.add(token, Role.OPERATOR, f"${TOKEN_VARIABLE}")
        return Credentials(tokens)
    names = {f"{role}.token": role for role in Role}
    files = read_folder(folder := from_home(folder), [*names, CERTIFICATE, KEY, CLIENTS], "daemon")
    for name in sorted(names.keys() & files.keys()):
        lines = list(enumerate(files[name].splitlines(), 1))
        if not files[name].strip():
            raise FileError(folder / name, None, "is empty; put a token in it, or remove it")
        for number, line in ((number, line) for number, line in lines if line):
            tokens.add(line, names[name], f"{folder / name}:{number}")
    if not files.keys() & {CERTIFICATE, KEY, CLIENTS}:
        return Credentials(tokens)
    if CLIENTS in files:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(cadata=files[CLIENTS])
        except (ssl.SSLError, TypeError, ValueError):
            raise FileError(folder / CLIENTS, None, "is no certificate; give one in PEM") from None
    return Credentials(tokens, _identity(folder, files), files.get(CLIENTS))


def _identity(folder: Path, files: dict[str, str]) -> Identity:
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    for name in (name for name in (CERTIFICATE, KEY) if name not in files):
        raise FileError(folder / name, None, f"no such file; TLS needs {CERTIFICATE} and {KEY}")
    try:
        certificate = x509.load_pem_x509_certificates(files[CERTIFICATE].encode())[0]
        # Each part is parsed only when it is asked for.
        public, extensions = certificate.public_key(), certificate.extensions
        end = certificate.not_valid_after_utc
    except (
        ValueError,
        UnsupportedAlgorithm,
        x509.DuplicateExtension,
        x509.InvalidVersion,
        x509.UnsupportedGeneralNameType,
    ):
        raise FileError(folder / CERTIFICATE, None, "is no certificate; give one in PEM") from None
    try:
        key = load_pem_private_key(files[KEY].encode(), None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        raise FileError(
            folder / KEY, None, "is no key; give one in PEM, with no password"
        ) from None
    if key.public_key() != public:
        raise FileError(folder / KEY, None, f"is not the key of {CERTIFICATE}; give its own")
    # A robot with no battery for its clock starts in the past, so only the end is checked.
    if end < datetime.datetime.now(datetime.UTC):
        problem = f"expired on {end:%Y-%m-%d}; make new ones with `motiond credentials`"
        raise FileError(folder / CERTIFICATE, None, problem)
    hosts = [
        host
        for each in extensions
        if isinstance(each.value, x509.SubjectAlternativeName)
        for host in each.value.get_values_for_type(x509.DNSName)
    ]
    return Identity(files[CERTIFICATE], files[KEY], tuple(hosts))
