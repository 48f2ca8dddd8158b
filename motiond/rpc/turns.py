"""Keeps callers who never pause from taking the time that the loop needs."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Hashable

SHARE, BURST = 0.6, 0.005
"""The part of a processor that the loop's thread may use, and what it may save up [s]."""
SPACING = 0.005
"""However busy it is, one call passes this often [s]. Any oftener, and stops arrive late."""
HEAD_START = 1.0
"""A newcomer counts as having gone this long without [s]: a run of them then starves nobody."""
_MOST_REMEMBERED = 1000


class Turns:
    """While the thread has time to spare, nobody waits. Otherwise calls pass one at a time.

    The turn goes to whoever has gone longest without, so a caller who asks for little hardly waits.
    A thread that never sleeps would be made to wait by the kernel instead, for several periods.
    """

    def __init__(
        self,
        clock: Callable[[], float] = time.monotonic,
        work: Callable[[], float] = time.thread_time,
    ) -> None:
        self._clock, self._work = clock, work
        self._time, self._worked, self._spare = clock(), work(), BURST
        self._last = -SPACING
        self._served: dict[Hashable, float] = {}
        self._waiting: dict[Hashable, deque[asyncio.Future[None]]] = {}

    async def take(self, caller: Hashable) -> None:
        """Return when it is this caller's turn."""
        if not self._waiting:
            if self._has_room():
                self._note(caller)
                return
            self._look_again()
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(caller, deque()).append(turn)
        if caller not in self._served:
            self._remember(caller, self._clock() - HEAD_START)
        await turn

    def _look_again(self) -> None:
        asyncio.get_running_loop().call_later(0.001, self._give)

    def _give(self) -> None:
        given = not self._has_room()
        while self._waiting and not given:
            caller = min(self._waiting, key=lambda each: self._served.get(each, -math.inf))
            turn = self._waiting[caller].popleft()
            if not self._waiting[caller]:
                del self._waiting[caller]
            if given := not turn.done():
                self._note(caller)
                turn.set_result(None)
        if self._waiting:
            self._look_again()

    def _has_room(self) -> bool:
        now, worked = self._clock(), self._work()
        spare = self._spare + SHARE * (now - self._time) - (worked - self._worked)
        self._time, self._worked, self._spare = now, worked, min(max(spare, -BURST), BURST)
        return spare > 0 or now - self._last >= SPACING

    def _note(self, caller: Hashable) -> None:
        self._last = self._time
        self._remember(caller, self._time)

    def _remember(self, caller: Hashable, when: float) -> None:
        self._served.pop(caller, None)
        self._served[caller] = when
        if len(self._served) > _MOST_REMEMBERED:
            del self._served[next(iter(self._served))]
