"""How much one caller may ask, and all the callers of a role together."""

import time
from collections import Counter
from collections.abc import AsyncIterator, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from motiond_client.errors import TooMuch

_Message = TypeVar("_Message")

LARGEST_MESSAGE = 8 * 2**20
MOST_OPEN, MOST_OPEN_IN_ALL = 200, 1000
MESSAGE_RATE = 5000


class Quotas:
    """Counts the calls and streams that are open."""

    def __init__(self) -> None:
        self._open, self._open_in_all = Counter[Hashable](), 0

    @contextmanager
    def call(self, caller: Hashable) -> Iterator[None]:
        """Count a call while it lasts, or refuse it."""
        if self._open[caller] >= MOST_OPEN:
            raise TooMuch(
                f"this client already has {MOST_OPEN} calls and streams open; let some end first",
                limit=MOST_OPEN,
            )
        if self._open_in_all >= MOST_OPEN_IN_ALL:
            raise TooMuch(
                f"clients of this role already have {MOST_OPEN_IN_ALL} calls and streams open; "
                "close some of them",
                limit=MOST_OPEN_IN_ALL,
            )
        self._open[caller] += 1
        self._open_in_all += 1
        try:
            yield
        finally:
            self._open_in_all -= 1
            self._open[caller] -= 1
            if not self._open[caller]:
                del self._open[caller]


async def at_a_sane_rate(messages: AsyncIterator[_Message]) -> AsyncIterator[_Message]:
    """Pass on a stream. One that is too fast ends: holding it back would only make it stale."""
    paid_until = 0.0
    async for message in messages:
        now = time.monotonic()
        if (paid_until := max(paid_until, now) + 1 / MESSAGE_RATE) > now + 1:
            raise TooMuch(
                f"this stream has more than {MESSAGE_RATE} messages a second; "
                "send no faster than the loop runs",
                limit=MESSAGE_RATE,
            )
        yield message
