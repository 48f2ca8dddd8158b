"""The log folder: what is in it, new names, and its budget."""

import errno
import fcntl
import itertools
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from motiond._names import suggest
from motiond.errors import Invalid
from motiond.recorder.entries import Setup

LIBRARY, FLIGHT = "motiond", "flight_"


class Listed(NamedTuple):
    """A file in the folder."""

    name: str
    size: int
    modified: float


def listed(folder: Path) -> list[Listed]:
    """Return the logs, newest first. A link is none, as it could lead out of the folder."""
    files = []
    for path in folder.glob("*.mcap"):
        with suppress(OSError):
            if stat.S_ISREG((status := path.lstat()).st_mode) and path.name.isprintable():
                files.append(Listed(path.name, status.st_size, status.st_mtime))
    return sorted(files, key=lambda each: -each.modified)


def opened(folder: Path, name: str) -> tuple[BinaryIO, int]:
    """Return one of those that are listed, to read, and its size."""
    if name not in (sizes := {each.name: each.size for each in listed(folder)}):
        raise Invalid(f"there is no log {name[:80]!r}; {suggest(name, list(sizes)[:100])}")
    try:
        return (folder / name).open("rb"), sizes[name]
    except OSError as error:
        raise Invalid(f"the daemon cannot read {name}: {error.strerror}") from None


def create(setup: Setup, stems: Iterable[str]) -> tuple[Path, BinaryIO]:
    """Open a new file under the first name that is free. It is locked until it is closed."""
    os.makedirs(setup.folder, exist_ok=True)
    for stem in stems:
        with suppress(FileExistsError):
            file = (path := Path(setup.folder, f"{stem}.mcap")).open("xb")
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return path, file
    raise FileExistsError


def numbered(stem: str) -> Iterable[str]:
    """Yield a name, and then the same with each number from 2."""
    return itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))


def make_room(setup: Setup, needed: int, insist: bool) -> int:
    """Return how many bytes the budget has left, having deleted what may be; or raise.

    A flight recording may `insist`, and is then written anyway. Only it replaces the newest one.
    """
    files = []
    for path in Path(setup.folder).glob("*.mcap"):
        with suppress(OSError):
            status = path.lstat()
            files.append((not path.name.startswith(FLIGHT), status.st_mtime, status.st_size, path))
    room = setup.budget - sum(size for _, _, size, _ in files)
    newest = [] if insist else [path for kept, *_, path in sorted(files) if not kept][-1:]
    for kept, _, size, path in sorted(files):
        may_go = (setup.delete_oldest or not kept) and path not in newest
        if room < needed and may_go and _delete_if_ours(path):
            room += size
    if room < needed and not insist:
        problem = f"its budget of {setup.budget / 1e6:g} MB is used up; move some logs out of it"
        raise OSError(errno.EDQUOT, f"{problem}, or raise logs.budget")
    return room


def _delete_if_ours(path: Path) -> bool:
    """Spare what another program wrote, and what any daemon is still writing."""
    with suppress(OSError), path.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if LIBRARY.encode() in file.read(40) and not path.is_symlink():
            path.unlink()
            return True
    return False
