"""Finds ROS packages without ROS."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path

from motiond._text import from_home
from motiond._text.xml import read_xml
from motiond.errors import FileError, Invalid

_SCHEME = "package://"
_LEVELS_SEARCHED = 4


class Packages:
    """Looks among those named, then around a folder, then where ROS's variables point."""

    def __init__(self, near: Path, named: Mapping[str, str | PathLike[str]] | None) -> None:
        self._near = near.absolute()
        self._found: dict[str, Path | None] = {
            name: Path(folder).absolute() for name, folder in (named or {}).items()
        }

    def find(self, name: str) -> Path | None:
        """Return a package's folder."""
        if name not in self._found:
            self._found[name] = next(filter(os.path.isdir, self._candidates(name)), None)
        return self._found[name]

    def locate(self, path: str | PathLike[str], folder: Path) -> Path:
        """Return the file that a path or a `package://` address means, starting from `folder`."""
        if not str(path).startswith(_SCHEME):
            return folder / from_home(path)
        name, _, inside = str(path).removeprefix(_SCHEME).partition("/")
        if (package := self.find(name)) is None:
            raise not_found(name)
        return package / inside

    def _candidates(self, name: str) -> Iterator[Path]:
        above = [self._near, *self._near.parents]
        yield from (folder for folder in above if name in (folder.name, _declared_name(folder)))
        roots = above[:_LEVELS_SEARCHED]
        for variable in ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH"):
            roots += map(Path, filter(None, os.environ.get(variable, "").split(os.pathsep)))
        for root in roots:
            yield from (root / inside / name for inside in ("", "src", "share"))
            if root != root.parent:
                # A clone of another name, or one that holds several packages.
                with suppress(OSError):
                    for child in sorted(root.iterdir()):
                        if os.path.isfile(child / name / "package.xml"):
                            yield child / name
                        elif _declared_name(child) == name:
                            yield child


def not_found(name: str) -> Invalid:
    """Return the error for a package that is needed."""
    return Invalid(
        f"the package {name!r} is not in any folder nearby; put it beside this one, "
        f"or say where it is with `packages: {{{name}: FOLDER}}` in a config"
    )


def _declared_name(folder: Path) -> str | None:
    with suppress(FileError):
        if os.path.isfile(path := folder / "package.xml"):
            return read_xml(path).child("name").content.strip()
    return None
