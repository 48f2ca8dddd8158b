"""Runs long work in short slices after each tick, so that it never makes one late."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from motiond._work import Work
from motiond.runtime.loop import ControlLoop

_Result = TypeVar("_Result")
_JOBS_OF_A_KIND = 2
_SHARE, _LONGEST_SLICE = 0.35, 0.002
_LATEST_END = 0.7
"""Slices end this far into a period. After a late tick, each job takes only one step."""


class Slicer:
    """Shares about a third of each period among a few jobs. Others wait their turn."""

    def __init__(self, loop: ControlLoop, period: float) -> None:
        self._loop, self._period = loop, period
        self._turns = {urgent: asyncio.Semaphore(_JOBS_OF_A_KIND) for urgent in (False, True)}
        self._running = 0

    async def finish(
        self, start: Callable[[Callable[[], float]], Work[_Result]], urgent: bool = False
    ) -> _Result:
        """Return the result of some work, which is given a clock of the time that it has had.

        `urgent` work has a queue of its own, so that questions never hold up a motion.
        """
        spent, began = 0.0, time.monotonic()
        async with self._turns[urgent]:
            self._running += 1
            try:
                began = time.monotonic()
                work = start(lambda: spent + time.monotonic() - began)
                with self._loop.snapshots.subscribe(1) as ticks:
                    while True:
                        (tick,), _ = await ticks.take(1)
                        began = time.monotonic()
                        length = min(self._period * _SHARE, _LONGEST_SLICE) / self._running
                        end = min(began + length, tick.time + self._period * _LATEST_END)
                        next(work)
                        while time.monotonic() < end:
                            next(work)
                        # If the whole process was paused, that is not the job's to pay for.
                        spent += min(time.monotonic() - began, 2 * length)
            except StopIteration as done:
                result: _Result = done.value
                return result
            finally:
                self._running -= 1
