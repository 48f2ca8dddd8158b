"""What a client shows a daemon, and how it knows the daemon."""

import codecs
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import grpc

from motiond_client._types import file_content
from motiond_client.errors import Invalid

TOKEN_VARIABLE, FOLDER_VARIABLE = "MOTIOND_TOKEN", "MOTIOND_CREDENTIALS"
TOKEN, AUTHORITY, CERTIFICATE, KEY = "token", "ca.crt", "client.crt", "client.key"


@dataclass(frozen=True, repr=False)
class Credentials:
    """By default there are none. The files are text, by name."""

    token: str | None = None
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def find(cls, token: str | None, folder: str | os.PathLike[str] | None) -> Self:
        """Take what is given; only with no folder does the environment have a say."""
        if not folder:
            folder = os.environ.get(FOLDER_VARIABLE, "").strip()
            token = token or os.environ.get(TOKEN_VARIABLE, "").strip()
        token = token and check_token(token.strip(), "the token")
        if not folder:
            return cls(token)
        path = Path(os.path.expanduser(folder))
        files = read_folder(path, [TOKEN, AUTHORITY, CERTIFICATE, KEY], "operator")
        if (CERTIFICATE in files) != (KEY in files):
            raise Invalid(f"{path} has only one of {CERTIFICATE} and {KEY}; add the other")
        for name in files.keys() - {TOKEN}:
            if "-----BEGIN " not in files[name] or "-----END " not in files[name]:
                raise Invalid(f"{path / name} is not a whole PEM file; copy it again")
        if TOKEN in files and not token:
            token = check_token(files[TOKEN].strip(), str(path / TOKEN))
        return cls(token, files)

    def tls(self) -> grpc.ChannelCredentials | None:
        """Return what gRPC needs for TLS, if there is to be any."""
        parts = [
            self.files.get(name, "").encode() or None for name in (AUTHORITY, KEY, CERTIFICATE)
        ]
        return grpc.ssl_channel_credentials(*parts) if any(parts) else None


def check_token(token: str, where: str) -> str:
    """Return a token if it can be sent. The error never shows it."""
    if not re.fullmatch(r"[!-~]{1,4000}", token):
        raise Invalid(f"{where}: a token is one word of ASCII letters, digits and signs")
    return token


def read_folder(folder: Path, names: Sequence[str], usual: str) -> dict[str, str]:
    """Return those of these files that a folder has. `usual` is what such a folder is called."""
    files = {}
    for path in (folder / name for name in names):
        try:
            path.stat()
        except FileNotFoundError:
            if not path.is_symlink():
                continue
            raise Invalid(f"{path} is a link to nothing; mend or remove it") from None
        except OSError as error:
            raise Invalid(f"{path} cannot be read: {error.strerror}") from None
        data = file_content(path)
        # They are ASCII, which UTF-16 and UTF-32 only pad with zeros.
        data = data.replace(b"\0", b"")
        for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            data = data.removeprefix(mark)
        # A no-break space, in UTF-8 or in anything else.
        lines = re.sub(b"\xc2?\xa0", b" ", data).decode(errors="replace").splitlines()
        files[path.name] = "".join(f"{line.strip()}\n" for line in lines)
    if not files:
        raise Invalid(
            f"{folder} has none of {', '.join(names)}; name the folder `{usual}` "
            "that `motiond credentials` makes"
        )
    return files
