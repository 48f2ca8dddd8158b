"""Asks the kernel for the real-time options in the config, and says what came of each."""

import ctypes
import os
import platform
import struct
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from motiond.config.schema import RealtimeSection

_MCL_CURRENT_AND_FUTURE = 3
_SCHED_SETATTR, _RESET_ON_FORK = {"x86_64": 314, "aarch64": 274}, 1
_SLICE_NS = 300_000


@dataclass(frozen=True)
class Outcome:
    """Whether an option took effect and, if not, what to do."""

    option: str
    applied: bool
    detail: str


def apply_realtime(section: RealtimeSection) -> tuple[Outcome, ...]:
    """Apply the options to the calling thread. Later threads inherit all but the short slices."""
    outcomes = []
    if (priority := section.priority) is not None:
        advice = "raise rtprio in /etc/security/limits.conf, or grant CAP_SYS_NICE"
        outcomes.append(_try(f"priority {priority}", lambda: _set_priority(priority), advice))
    if section.lock_memory:
        advice = "raise memlock in /etc/security/limits.conf, or grant CAP_IPC_LOCK"
        outcomes.append(_try("lock_memory", _lock_memory, advice))
    if (cpu := section.cpu) is not None:
        advice = f"choose one of this machine's {os.cpu_count()}, counted from 0"
        outcomes.append(_try(f"cpu {cpu}", lambda: os.sched_setaffinity(0, {cpu}), advice))
    _ask_for_short_slices()
    return tuple(outcomes)


def may_take_priority(priority: int) -> bool:
    """Return whether the kernel grants one. A thread that then ends does the asking."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_try, "", lambda: _set_priority(priority), "").result().applied


def _try(option: str, action: Callable[[], None], advice: str) -> Outcome:
    try:
        action()
    except AttributeError:
        return Outcome(option, False, "it needs Linux")
    except OSError as error:
        return Outcome(option, False, f"{error.strerror}; {advice}")
    return Outcome(option, True, "")


def _set_priority(priority: int) -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def _ask_for_short_slices() -> None:
    """From Linux 6.12, such a thread wakes ahead of others. It needs no privilege."""
    call = _SCHED_SETATTR.get(platform.machine())
    if call and sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:
        fields = os.SCHED_OTHER, _RESET_ON_FORK, os.nice(0), 0, _SLICE_NS, 0, 0
        ctypes.CDLL(None).syscall(call, 0, struct.pack("IIQiIQQQ", 48, *fields), 0)


def _lock_memory() -> None:
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
