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
CALL_RATE, MESSAGE_RATE = 2500, 5000
_LONGEST_WAIT, _MOST_REMEMBERED = 0.005, 1000


class Quotas:
    """Callers get a second's worth of calls at once, and after that the rate.

    A call that is only just early waits for its turn, so polling in a loop is slowed and not
    refused. One that would wait longer is refused, so that nothing old is acted on.
    """

    def __init__(self) -> None:
        self._open, self._open_in_all = Counter[Hashable](), 0
        self._paid_until: dict[Hashable, float] = {}

    @contextmanager
    def call(self, caller: Hashable, now: float) -> Iterator[float]:
        """Count a call while it lasts, and yield how long it has to wait; or refuse it."""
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
        paid_until = max(self._paid_until.get(caller, now), now) + 1 / CALL_RATE
        if (wait := paid_until - now - 1) > _LONGEST_WAIT:
            raise TooMuch(
                f"this client makes more than {CALL_RATE} calls a second; use a stream",
                limit=CALL_RATE,
            )
        self._paid_until.pop(caller, None)
        self._paid_until[caller] = paid_until
        if len(self._paid_until) > _MOST_REMEMBERED:
            del self._paid_until[next(iter(self._paid_until))]
        self._open[caller] += 1
        self._open_in_all += 1
        try:
            yield max(wait, 0.0)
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
