"""Failures of the library. They share `MotiondError` with the client, so one `except` does."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

from motiond_client.errors import Invalid, MotiondError, SensorSyncWarning

__all__ = ["FileError", "Invalid", "MotiondError", "SensorSyncWarning"]

_MOST_CHOICES_SHOWN = 16


class FileError(Invalid):
    """A config or a robot description cannot be used.

    Attributes:
        path: The file.
        line: The line of the (first) problem, counted from 1, or None if it has no one line.
    """

    def __init__(self, path: str | PathLike[str], line: int | None, problem: str) -> None:
        self.path, self.line, self._problem = str(path), line, problem
        where = self.path if line is None else f"{self.path}:{line}"
        super().__init__(f"{where}: {problem}")

    def __reduce__(self) -> tuple[type["FileError"], tuple[str, int | None, str]]:
        return type(self), (self.path, self.line, self._problem)


def require_distinct(names: Iterable[str]) -> None:
    """Refuse a list with a name in it twice, which is most often a slip for another."""
    seen = set()
    for name in names:
        if name in seen:
            raise Invalid(f"{name[:80]!r} is named twice; name each once")
        seen.add(name)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return the end of a sentence about a wrong name: the nearest right one, or all of them."""
    choices = list(choices)
    if not choices:
        return "there is none to choose from"
    folded = {choice.lower(): choice for choice in choices}
    name = name[:100].lower()
    containing = [choice for choice in folded if name and name in choice]
    nearest = containing if len(containing) == 1 else get_close_matches(name, folded, n=1)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    more = len(choices) - _MOST_CHOICES_SHOWN
    shown = ", ".join(choices[:_MOST_CHOICES_SHOWN])
    return f"choose from {shown}" + (f" and {more} more" if more > 0 else "")
