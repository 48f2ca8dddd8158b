"""Wakes the event loop on absolute deadlines, which its own millisecond timers cannot."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Callable

_CLOCK_MONOTONIC, _TIMER_ABSTIME, _PR_SET_TIMERSLACK = 1, 1, 29
_SECOND = 1_000_000_000

OnTick = Callable[[float, int, float], None]
"""Takes the deadline, the periods since the last call, and the lateness [s]."""


class Clock:
    """Calls a function at a fixed rate. Deadlines that were missed are skipped, not made up.

    Times are `time.monotonic()`. Lateness counts from the first deadline that was not yet served.
    """

    def __init__(self, period: float, on_tick: OnTick, *, portable: bool = False) -> None:
        self._period, self._on_tick = round(period * _SECOND), on_tick
        self._portable = portable or sys.platform != "linux"
        self._next = 0
        self._fd = -1
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> None:
        """Begin, one period from now."""
        self._loop = asyncio.get_running_loop()
        self._next = time.monotonic_ns() + self._period
        if self._portable:
            self._sleep()
        else:
            self._fd = _open_timerfd(self._next, self._period)
            self._loop.add_reader(self._fd, self._on_readable)

    def stop(self) -> None:
        """Make no more calls."""
        if self._timer is not None:
            self._timer.cancel()
        if self._fd >= 0:
            self._loop.remove_reader(self._fd)
            os.close(self._fd)
            self._fd = -1

    def _on_readable(self) -> None:
        try:
            periods = int.from_bytes(os.read(self._fd, 8), sys.byteorder)
        except BlockingIOError:
            return
        self._fire(periods)

    def _sleep(self) -> None:
        wait = (self._next - time.monotonic_ns()) / _SECOND
        self._timer = self._loop.call_later(max(wait, 0.001), self._on_timer)

    def _on_timer(self) -> None:
        if (periods := (time.monotonic_ns() - self._next) // self._period + 1) > 0:
            self._fire(periods)
        self._sleep()

    def _fire(self, periods: int) -> None:
        late = time.monotonic_ns() - self._next
        self._next += periods * self._period
        self._on_tick((self._next - self._period) / _SECOND, periods, late / _SECOND)


def _open_timerfd(first: int, period: int) -> int:
    # os.timerfd_create needs Python 3.13, and one way for all versions is better than two.
    libc = ctypes.CDLL(None, use_errno=True)
    libc.prctl(_PR_SET_TIMERSLACK, ctypes.c_ulong(1), *[ctypes.c_ulong(0)] * 3)
    fd: int = libc.timerfd_create(_CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
    times = (ctypes.c_long * 4)(*divmod(period, _SECOND), *divmod(first, _SECOND))
    if fd < 0 or libc.timerfd_settime(fd, _TIMER_ABSTIME, times, None) < 0:
        raise OSError(ctypes.get_errno(), "cannot set a timerfd")
    return fd
