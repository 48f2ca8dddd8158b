"""Finds drivers and plugins by name, among the entry points of the installed packages."""

from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any

from motiond._names import suggest
from motiond.errors import Invalid


def find(kind: str, name: str, *bases: type) -> Any:
    """Return the class of a "driver" or a "plugin", which must derive from one of these."""
    offered = _offered(f"motiond.{kind}s")
    if name not in offered.names:
        raise Invalid(f"there is no {kind} {name!r}; {suggest(name, sorted(offered.names))}")
    entry = offered[name]
    try:
        found = entry.load()
    except Exception as error:
        problem = f"the {kind} {name!r} cannot be loaded from {entry.value}: {error}"
        raise Invalid(f"{problem}; reinstall its package") from error
    if not (isinstance(found, type) and issubclass(found, bases)):
        wanted = " or ".join(base.__name__ for base in bases)
        raise Invalid(f"{entry.value} should be a subclass of {wanted}")
    return found


@cache
def _offered(group: str) -> EntryPoints:
    return entry_points(group=group)
