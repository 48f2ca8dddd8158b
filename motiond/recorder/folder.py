"""The log folder: new names in it, and its budget."""

import errno
import fcntl
import itertools
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from motiond.recorder.entries import Setup

LIBRARY, FLIGHT = "motiond", "flight_"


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
