"""One log, written by a thread of its own so that a slow disk holds up nothing else."""

import itertools
import queue
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from motiond.recorder import folder
from motiond.recorder.entries import TICK, Batch, Entry, Setup, Wish

if TYPE_CHECKING:
    from motiond.recorder.file import LogFile

_FLUSH_EVERY, _SYNC_EVERY, _RETRY_AFTER = 0.2, 5.0, 2.0
_MOST_WAITING, _NEVER_THINNED = 64_000_000, ("events", "readings")
_LEAST_ROOM = 500_000
"""What the budget must have left to go on: about a flush and an index [bytes]."""


class Job:
    """Takes batches from one thread and writes them from another.

    After an error it goes on counting misses, and tries again in a new file.
    """

    def __init__(self, setup: Setup, wish: Wish, complain: Callable[[str], object]) -> None:
        self._setup, self._wish, self._complain = setup, wish, complain
        self._queue: queue.SimpleQueue[tuple[float, bytes, list[Entry]] | None] = (
            queue.SimpleQueue()
        )
        self._facts = {
            "id": secrets.token_hex(8),
            "reason": wish.reason,
            "decimation": str(wish.decimation),
            "epoch": repr(round(time.time() - time.monotonic(), 6)),
        }
        # Each count is written by only one of the two threads.
        self._total = self._dropped = self._queued = 0
        self._failed = self._taken = self._unflushed = self._size = self._files = 0
        self._path: Path | None = None
        self._error: str | None = None
        self._open: tuple[Path, BinaryIO, LogFile] | None = None
        self._active, self._room, self._is_flight = True, 0, wish.name.startswith(folder.FLIGHT)
        self._flushed = self._synced = self._retry = 0.0
        self._began = threading.Event()
        self._thread = threading.Thread(target=self._run, name="log")
        self._thread.start()

    def info(self) -> dict[str, object]:
        """Return the fields of a `LogInfo`."""
        return {
            "path": str(self._path or ""),
            "active": self._active,
            "total": self._total,
            "missed": self._dropped + self._failed,
            "size": self._size,
            "files": self._files,
            "error": self._error,
        }

    def put(self, batch: Batch, whatever_waits: bool = False) -> None:
        """Queue what is wanted of a batch, or count it as missed if too much is waiting."""
        channels, every, size = self._wish.channels, self._wish.decimation, self._setup.tick_size
        ticks = batch.ticks if "ticks" in channels else b""
        if every > 1 and ticks:
            first = -TICK.unpack_from(ticks)[0] % every * size
            ticks = b"".join(ticks[at : at + size] for at in range(first, len(ticks), every * size))
        entries = [
            entry
            for entry in batch.entries
            if entry.channel in channels
            and (entry.channel in _NEVER_THINNED or not entry.number % every)
        ]
        lost = sum(
            count if name in _NEVER_THINNED else count // every
            for name, count in batch.lost.items()
            if name in channels
        )
        count = len(ticks) // size + len(entries)
        self._total += count + lost
        if self._queued - self._taken > _MOST_WAITING and not whatever_waits:
            lost += count
        else:
            self._queued += len(ticks) + 200 * len(entries)
            self._queue.put((batch.time, ticks, entries))
        if lost:
            self._dropped += lost
            self._report("the disk or the machine is too slow; log less, with decimation")

    def close(self) -> None:
        """Take no more."""
        self._queue.put(None)

    def wait(self, only_to_begin: bool = False) -> dict[str, object]:
        """Return `info` once all is written, or once the first file has been tried."""
        self._began.wait() if only_to_begin else self._thread.join()
        return self.info()

    def _run(self) -> None:
        try:
            while (item := self._queue.get()) is not None:
                self._write(*item)
                self._began.set()
                if self._path is None:
                    return
            if self._open:
                self._close(finish=True)
        except OSError as error:
            self._give_up(error)
        finally:
            self._active = False
            self._began.set()

    def _write(self, when: float, ticks: bytes, entries: list[Entry]) -> None:
        self._taken += len(ticks) + 200 * len(entries)
        self._unflushed += len(ticks) // self._setup.tick_size + len(entries)
        try:
            if self._open is None and (now := time.monotonic()) >= self._retry:
                self._retry = now + _RETRY_AFTER
                self._begin(TICK.unpack_from(ticks)[1] if ticks else when)
            if self._open is None:
                self._failed, self._unflushed = self._failed + self._unflushed, 0
                return
            self._open[2].add(ticks, entries)
            if when >= self._flushed + _FLUSH_EVERY:
                self._flushed = when
                self._flush(self._open[2])
        except OSError as error:
            self._give_up(error)

    def _begin(self, when: float) -> None:
        from motiond.recorder.file import LogFile

        setup, first = self._setup, self._path
        self._room = folder.make_room(setup, _LEAST_ROOM, self._is_flight)
        if first is None:
            stems = folder.numbered(self._wish.name)
        else:
            stems = (f"{first.stem}.part{number}" for number in itertools.count(self._files + 1))
        path, file = folder.create(setup, stems)
        try:
            facts = self._facts | {"part": str(self._files + 1)}
            log = LogFile(file, setup, facts, list(self._wish.channels), when)
        except OSError:
            with suppress(OSError):
                file.close()
            path.unlink(missing_ok=True)
            raise
        self._open, self._path, self._files = (path, file, log), first or path, self._files + 1
        self._counted = 0
        self._count(log)

    def _flush(self, log: "LogFile") -> None:
        due = (now := time.monotonic()) >= self._synced + _SYNC_EVERY
        log.flush(to_disk=due)
        self._unflushed = 0
        self._count(log)
        if due or self._room < _LEAST_ROOM:
            self._synced = now if due else self._synced
            try:
                self._room = folder.make_room(self._setup, _LEAST_ROOM, self._is_flight)
            except OSError:
                log.mark_cut_short()
                self._close(finish=True)
                raise
        if log.size >= self._setup.file_size:
            self._close(finish=True)
            self._retry = 0.0

    def _count(self, log: "LogFile") -> None:
        grown, self._counted = log.size - self._counted, log.size
        self._size, self._room = self._size + grown, self._room - grown

    def _close(self, finish: bool) -> None:
        assert self._open is not None
        _, file, log = self._open
        if finish:
            log.finish()
            self._unflushed = 0
            self._count(log)
        self._open = None
        with suppress(OSError):
            file.close()

    def _give_up(self, error: OSError) -> None:
        self._failed, self._unflushed = self._failed + self._unflushed, 0
        self._retry = time.monotonic() + _RETRY_AFTER
        if self._open:
            self._close(finish=False)
        why = error.strerror or str(error)
        advice = "" if ";" in why else "; free some space, or choose another folder with --log-dir"
        self._report(f"cannot write to {self._setup.folder}: {why}{advice}")

    def _report(self, problem: str) -> None:
        if problem != self._error:
            self._error = problem
            self._complain(f"the log {self._wish.name!r} is losing entries: {problem}")
