"""Hands ticks and events to the recorder process, and drops them sooner than wait for it."""

import asyncio
import itertools
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from motiond.recorder.entries import TICK, Batch, Entry, Setup
from motiond.runtime.children import Child, keep_child
from motiond.runtime.feed import Subscription
from motiond.runtime.messages import Snapshot
from motiond.safety.interlock import State
from motiond_client.errors import LogFailed

_log = logging.getLogger("motiond")
_BATCH_EVERY, _MOST_BACKLOG = 0.025, 8_000_000
_PATIENCE = 30.0
_STATE_NUMBERS = {state: number for number, state in enumerate(State, start=1)}


class Sampling(NamedTuple):
    """Which of the actuators' readings a log takes, and how often [s]."""

    names: tuple[str, ...]
    interval: float


class Recorder:
    """Get one from `run_recorder`.

    Attributes:
        sampling: Each change in what the running log takes of the readings; None for nothing.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._ticks, self._entries = setup, bytearray(), list[Entry]()
        self._counts, self._lost = Counter[str](), Counter[str]()
        self._child: Child | None = None
        self._numbers = itertools.count(1)
        self._answers: dict[int, asyncio.Future[dict[str, Any]]] = {}
        self._ready = asyncio.Event()
        self.sampling = Subscription[Sampling | None](1)

    def tick(self, snapshot: Snapshot, periods: int, late: float, compute: float) -> None:
        """Record a tick."""
        state = _STATE_NUMBERS[snapshot.status.state]
        self._ticks += TICK.pack(snapshot.tick, snapshot.time, late, compute, periods - 1, state)
        self._ticks += snapshot.board.data

    def add(self, channel: str, when: float, data: bytes) -> None:
        """Record a serialised message."""
        self._entries.append(Entry(channel, self._counts[channel], when, data))
        self._counts[channel] += 1

    def tell(self, method: str, *arguments: object) -> None:
        """Call a method of the process's `Recorder`, after all that has been recorded so far."""
        self._send_batch()
        if self._child and self._child.backlog < 2 * _MOST_BACKLOG:
            self._child.send((method, *arguments))

    async def ask(self, method: str, *arguments: object) -> dict[str, Any]:
        """The same for one that answers."""
        number = next(self._numbers)
        answer: asyncio.Future[dict[str, Any]] = asyncio.get_running_loop().create_future()
        self._answers[number] = answer
        try:
            async with asyncio.timeout(_PATIENCE):
                await self._ready.wait()
                self.tell(method, number, *arguments)
                return await answer
        except TimeoutError:
            problem = f"the log writer has not answered in {_PATIENCE:g} s"
            raise LogFailed(f"{problem}; check the disk under {self._setup.folder}") from None
        finally:
            del self._answers[number]

    def _send_batch(self) -> None:
        ticks, entries = bytes(self._ticks), self._entries
        self._ticks.clear()
        self._entries = []
        if self._child and self._child.backlog < _MOST_BACKLOG:
            self._child.send(("batch", Batch(time.monotonic(), ticks, entries, dict(self._lost))))
            self._lost.clear()
        else:
            self._lost["ticks"] += len(ticks) // self._setup.tick_size
            self._lost.update(entry.channel for entry in entries)

    async def _send_batches(self) -> None:
        while True:
            await asyncio.sleep(_BATCH_EVERY)
            self._send_batch()

    async def _serve(self, child: Child) -> None:
        child.send(self._setup)
        self._child = child
        self._lost.clear()
        self._ready.set()
        try:
            async for number, answer in child.messages():
                if not number:
                    _log.warning("%s", answer)
                elif (waiting := self._answers.get(number)) and not waiting.done():
                    waiting.set_result(answer)
        finally:
            self.tell("powered", False)
            self._child = None
            self._ready.clear()
            self.sampling.put(None)
            for waiting in self._answers.values():
                if not waiting.done():
                    waiting.set_exception(LogFailed("the log writer ended; try again"))


@asynccontextmanager
async def run_recorder(setup: Setup) -> AsyncIterator[Recorder]:
    """Keep the process running. Whatever becomes of it, the robot carries on."""
    recorder = Recorder(setup)
    writer = keep_child("motiond.recorder", "the log writer", recorder._serve, _PATIENCE)
    tasks = [asyncio.create_task(work) for work in (writer, recorder._send_batches())]
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(recorder._ready.wait(), 1)
        yield recorder
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
