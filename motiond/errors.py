"""Failures of the library. They share `MotiondError` with the client, so one `except` does."""

from os import PathLike

from motiond_client.errors import Invalid, MotiondError, SensorSyncWarning

__all__ = ["FileError", "Invalid", "MotiondError", "SensorSyncWarning"]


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
