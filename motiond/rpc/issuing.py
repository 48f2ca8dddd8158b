"""Makes a matching set of credentials for a daemon and its clients."""

import datetime
import re
import secrets
from collections.abc import Sequence

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from motiond._network import ip_of
from motiond.errors import Invalid
from motiond.rpc.credentials import CERTIFICATE, CLIENTS, KEY, Role
from motiond_client import _credentials as client

DAYS = 824
"""With the day for which it is dated back, the longest that Apple's devices accept."""


class Authority:
    """Its key is never stored, so it signs nothing after the set that it was made for."""

    def __init__(self, days: int) -> None:
        self._key, self._days = ec.generate_private_key(ec.SECP256R1()), days
        self._name = _name(f"motiond authority {secrets.token_hex(4)}")
        unused = "digital_signature content_commitment key_encipherment data_encipherment"
        uses = dict.fromkeys(f"{unused} key_agreement encipher_only decipher_only".split(), False)
        self.certificate = self._sign(
            self._name,
            self._key,
            x509.BasicConstraints(ca=True, path_length=0),
            x509.KeyUsage(key_cert_sign=True, crl_sign=True, **uses),
        )

    def for_server(self, hosts: Sequence[str]) -> tuple[str, str]:
        """Return a certificate and its key."""
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
        return self._issue(_name("motiond"), usage, x509.SubjectAlternativeName(map(_host, hosts)))

    def for_client(self, unit: str) -> tuple[str, str]:
        """Return a certificate and its key. The organisational unit is its role."""
        usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
        return self._issue(_name("motiond client", unit), usage)

    def _issue(self, name: x509.Name, *extensions: x509.ExtensionType) -> tuple[str, str]:
        key = ec.generate_private_key(ec.SECP256R1())
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        secret = key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        leaf = x509.BasicConstraints(ca=False, path_length=None)
        return self._sign(name, key, leaf, signer, *extensions), secret.decode()

    def _sign(
        self, name: x509.Name, key: ec.EllipticCurvePrivateKey, *extensions: x509.ExtensionType
    ) -> str:
        end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(self._days)
        builder = x509.CertificateBuilder(
            issuer_name=self._name,
            subject_name=name,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=end - datetime.timedelta(DAYS + 1),
            not_valid_after=end,
        )
        for each in (*extensions, x509.SubjectKeyIdentifier.from_public_key(key.public_key())):
            builder = builder.add_extension(each, isinstance(each, x509.BasicConstraints))
        signed = builder.sign(self._key, hashes.SHA256())
        return signed.public_bytes(serialization.Encoding.PEM).decode()


def issue(hosts: Sequence[str], mutual: bool, days: int = DAYS) -> dict[str, dict[str, str]]:
    """Return the files of the folders `daemon`, `operator` and `observer`."""
    authority = Authority(days)
    daemon = dict(zip((CERTIFICATE, KEY), authority.for_server(hosts), strict=True))
    folders = {"daemon": daemon}
    for role in map(str, Role):
        daemon[f"{role}.token"] = token = f"{secrets.token_hex(24)}\n"
        folders[role] = {client.TOKEN: token, client.AUTHORITY: authority.certificate}
        if mutual:
            daemon[CLIENTS] = authority.certificate
            folders[role][client.CERTIFICATE], folders[role][client.KEY] = authority.for_client(
                role
            )
    return folders


def _name(common: str, unit: str | None = None) -> x509.Name:
    parts = {NameOID.ORGANIZATIONAL_UNIT_NAME: unit, NameOID.COMMON_NAME: common}
    return x509.Name([x509.NameAttribute(kind, text) for kind, text in parts.items() if text])


def _host(host: str) -> x509.GeneralName:
    if ip := ip_of(host):
        return x509.IPAddress(ip)
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]*", host):
        raise Invalid(f"{host!r} is no host; give a name or an IP address, with no port")
    return x509.DNSName(host)
