"""`motiond credentials`."""

import os
import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from motiond._network import own_addresses, own_names
from motiond.errors import FileError


def credentials(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder to put them in.")],
    host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A name or IP address of the daemon. Default: this machine's."
        ),
    ] = None,
    mutual: Annotated[
        bool, typer.Option("--mutual", help="Have clients show a certificate as well as a token.")
    ] = False,
) -> None:
    """Make tokens and certificates for a daemon, its operators and its observers."""
    from motiond.rpc.issuing import DAYS, issue

    hosts = [each.strip() for each in host or ()] or [*own_addresses(), *own_names()[1:]]
    folders = issue(list(dict.fromkeys([*hosts, "localhost", "127.0.0.1", "::1"])), mutual)
    os.umask(0o077)
    try:
        folder.mkdir(parents=True)
        _fill(folder, folders)
    except FileExistsError:
        raise FileError(folder, None, "already exists; name another, or remove it") from None
    except OSError as error:
        raise FileError(folder, None, f"cannot be written: {error.strerror}") from None
    daemon, operator, observer = (
        shlex.quote(str(folder / name)) for name in ("daemon", "operator", "observer")
    )
    print(
        f"wrote {folder}, for {', '.join(hosts)} and loopback; good for {DAYS} days\n"
        f"On the robot:\n  motiond serve --listen 0.0.0.0:50051 --credentials {daemon}\n"
        f"Give {operator} to those who may move it, and {observer} to those who may watch:\n"
        f"  motiond status --address {hosts[0]}:50051 --credentials {operator}"
    )


def _fill(new: Path, folders: dict[str, dict[str, str]]) -> None:
    """Write into a folder that has just been made, and remove that if it cannot be finished."""
    try:
        (new / ".gitignore").write_text("*\n")
        for name, files in folders.items():
            (new / name).mkdir()
            for file, text in files.items():
                (new / name / file).write_text(text)
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)
        raise
