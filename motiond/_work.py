"""Long work as a generator, which yields wherever it may be put aside for a tick."""

from collections.abc import Generator, Iterator
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
Work: TypeAlias = Generator[None, None, _Result]


def finished(work: Work[_Result]) -> _Result:
    """Return the result of some work, with no pause."""
    while True:
        try:
            next(work)
        except StopIteration as done:
            result: _Result = done.value
            return result


def pieces(count: int, size: int) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each piece of a range."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield start, min(start + size, count)
