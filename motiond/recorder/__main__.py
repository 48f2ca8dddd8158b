"""Takes the daemon's batches and requests, and waits for nothing else."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from motiond._link import Link
from motiond.recorder.entries import Batch, Setup, Wish
from motiond.recorder.folder import FLIGHT
from motiond.recorder.job import Job

_AFTERMATH = 1.0
"""A flight recording waits this long, so that it shows how the robot came to rest [s]."""


class Recorder:
    """Answers a request as (its number, the fields of a `LogInfo`), and remarks as (0, text)."""

    def __init__(self, link: Link, setup: Setup) -> None:
        self._link, self._setup = link, setup
        self._recent: deque[Batch] = deque()
        self._log: Job | None = None
        self._logging = self._powered = False
        self._incident: tuple[float, str] | None = None

    def batch(self, batch: Batch) -> None:
        """Remember a batch, and log it."""
        self._recent.append(batch)
        while self._recent[0].time < batch.time - self._setup.recent - _AFTERMATH:
            self._recent.popleft()
        if self._log and self._logging:
            self._log.put(batch)
        if self._incident and batch.time >= self._incident[0]:
            self._save_incident()

    def start(self, number: int, wish: Wish) -> None:
        """Begin a log, in place of any other."""
        self._end_log()
        self._log, self._logging = (job := self._job(wish)), True
        job.put(Batch(time.monotonic(), b"", [], {}))

        def begun() -> dict[str, object]:
            if not (info := job.wait(only_to_begin=True))["path"] and self._log is job:
                self._logging = False
            return info

        self._answer(number, begun)

    def stop(self, number: int) -> None:
        """End the log."""
        self._end_log()
        self._answer(number, self._log.wait if self._log else dict)

    def info(self, number: int) -> None:
        """Report on the log."""
        self._link.send((number, self._log.info() if self._log else {}))

    def save(self, number: int, wish: Wish) -> None:
        """Write what is remembered."""
        self._answer(number, self._dump(wish).wait)

    def incident(self, reason: str) -> None:
        """Write what is remembered, shortly."""
        self._incident = self._incident or (time.monotonic() + _AFTERMATH, reason)

    def powered(self, powered: bool) -> None:
        """Say whether it would be an incident for the daemon to vanish."""
        self._powered = powered

    def close(self) -> None:
        """Finish all. The process lasts until its threads have."""
        self._end_log()
        if self._powered:
            self.incident("crash")
        if self._incident:
            self._save_incident()

    def _save_incident(self) -> None:
        assert self._incident is not None
        reason, self._incident = self._incident[1], None
        if self._setup.recent and self._recent:
            job = self._dump(Wish(f"{FLIGHT}{time.strftime('%Y-%m-%d_%H-%M-%S')}_{reason}", reason))

            def tell() -> None:
                if path := job.wait()["path"]:
                    self._link.send((0, f"the last seconds are saved in {path}"))

            threading.Thread(target=tell).start()

    def _dump(self, wish: Wish) -> Job:
        job = self._job(wish)
        for batch in self._recent or [Batch(time.monotonic(), b"", [], {})]:
            job.put(batch, whatever_waits=True)
        job.close()
        return job

    def _job(self, wish: Wish) -> Job:
        return Job(self._setup, wish, lambda problem: self._link.send((0, problem)))

    def _end_log(self) -> None:
        if self._log:
            self._log.close()
        self._logging = False

    def _answer(self, number: int, wait: Callable[[], dict[str, object]]) -> None:
        threading.Thread(target=lambda: self._link.send((number, wait()))).start()


def main() -> None:
    """Serve the daemon that started this process."""
    os.nice(10)
    # Woken by the loop, it would otherwise often take the loop's processor from it.
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    link = Link()
    messages = link.messages()
    if (setup := next(messages, None)) is None:
        return
    recorder = Recorder(link, setup)
    try:
        for method, *arguments in messages:
            getattr(recorder, method)(*arguments)
    finally:
        recorder.close()
        # Once this thread has ended, others can no longer import what they need.
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                thread.join()


if __name__ == "__main__":
    main()
