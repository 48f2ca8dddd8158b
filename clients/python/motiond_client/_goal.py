"""A goal that can be awaited, watched and cancelled."""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator, Coroutine, Generator, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from types import TracebackType
from typing import Any

from motiond_client._channel import Channel, warn
from motiond_client.errors import (
    Cancelled,
    Estopped,
    Fault,
    NotEnabled,
    Preempted,
    Unavailable,
)
from motiond_client.v1 import motion_pb2 as pb


class Goal(Coroutine[Any, Any, None]):
    """A motion that has been asked for. It runs whether or not anything awaits it.

    Awaiting it returns when the sensors are on target, or raises why it was refused or failed.
    Cancelling a task that waits on it, as `asyncio.wait_for` does, cancels it too, unless it is
    detached; `asyncio.shield` prevents that. It may go wherever a coroutine may.

    Attributes:
        id: Its name at the daemon, once it has begun.
        progress: How much of the way the sensors have come, from 0 to 1.
        duration: How long a `follow` takes at full speed [s], once it has begun.
        paused, speed_override: As the daemon last reported them.
        detached: Whether it outlives this connection.
    """

    def __init__(self, channel: Channel, request: pb.Goal | str, detached: bool) -> None:
        self.id: str | None = None
        self.progress = 0.0
        self.duration: float | None = None
        self.paused, self.speed_override = False, 1.0
        self.detached = detached
        self._channel, self._queued = channel, not channel.last_start.is_set()
        self._ours = isinstance(request, pb.Goal)
        self._begun, self._changed = asyncio.Event(), asyncio.Event()
        self._result: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._before, self._passed = channel.last_start, asyncio.Event()
        channel.last_start = self._passed
        self._task = channel.spawn(self._run(request))
        self._task.add_done_callback(self._finish)

    def __repr__(self) -> str:
        return f"<Goal {self.id} {'done' if self.done() else f'at {self.progress:.0%}'}>"

    def __await__(self) -> Generator[Any, None, None]:
        with self._cancelled_with_task():
            yield from asyncio.shield(self._ended).__await__()
        self._result.result()

    def done(self) -> bool:
        """Return whether it has ended, for whatever reason."""
        return self._result.done()

    async def started(self) -> str:
        """Wait until it has begun and return its id, or raise why it was refused."""
        with self._cancelled_with_task():
            await self._begun.wait()
        if self.id is None:
            self._result.result()
        assert self.id is not None
        return self.id

    async def updates(self) -> AsyncIterator[float]:
        """Yield its progress as that changes, then end as awaiting it would."""
        while not self.done():
            changed = self._changed
            yield self.progress
            with self._cancelled_with_task():
                await changed.wait()
        await self
        yield self.progress

    async def cancel(self) -> None:
        """End it, and return once the joints have begun to brake. Does nothing if it has ended."""
        await self._begun.wait()
        if self.id is not None and not self.done():
            request = pb.CancelGoalRequest(id=self.id)
            await self._channel.call(self._channel.motion.CancelGoal, request)
            await asyncio.shield(self._ended)

    async def detach(self) -> str:
        """Let it carry on after this connection ends. Return the id for `Robot.reattach`."""
        id = await self.started()
        await self._channel.call(self._channel.motion.DetachGoal, pb.DetachGoalRequest(id=id))
        self.detached = True
        return id

    async def pause(self) -> None:
        """Have a `follow` slow to a stop on its path. It returns at once, as the next two do."""
        await self._adjust(pb.AdjustGoalRequest(paused=True))

    async def resume(self) -> None:
        """Have a paused `follow` go on."""
        await self._adjust(pb.AdjustGoalRequest(paused=False))

    async def set_speed_override(self, fraction: float) -> None:
        """Run a `follow` at this fraction of its planned speed, from 0 to 1."""
        await self._adjust(pb.AdjustGoalRequest(speed_override=fraction))

    async def _adjust(self, request: pb.AdjustGoalRequest) -> None:
        request.id = await self.started()
        status = (await self._channel.call(self._channel.motion.AdjustGoal, request)).status
        self.paused, self.speed_override = status.paused, status.speed_override

    # A task that wraps a mere awaitable, and is cancelled before its first step, never tells it.
    # One that runs a coroutine does, through `throw`. Any number of tasks may run this one.

    def send(self, value: Any, /) -> Any:
        """For asyncio only."""
        if not self.done():
            return next(asyncio.shield(self._ended).__await__())
        self._result.result()
        raise StopIteration

    def throw(
        self, error: Any, value: Any = None, traceback: TracebackType | None = None, /
    ) -> Any:
        """For asyncio only."""
        with self._cancelled_with_task():
            raise error

    def close(self) -> None:
        """For asyncio only."""

    @contextmanager
    def _cancelled_with_task(self) -> Iterator[None]:
        try:
            yield
        except asyncio.CancelledError:
            if not self.detached:
                self._task.cancel()
            raise

    async def _run(self, request: pb.Goal | str) -> None:
        channel, motion = self._channel, self._channel.motion
        await self._before.wait()
        if self._queued:
            channel.require_unbroken()
        else:
            channel.epoch, channel.broken = None, False
        if isinstance(request, pb.Goal):
            if self._queued and channel.epoch is not None:
                request.epoch = channel.epoch
            if self.detached:
                response = await channel.call(motion.StartGoal, pb.StartGoalRequest(goal=request))
                self._update(response.status)
                request = response.status.id
        call: AbstractAsyncContextManager[AsyncIterable[pb.RunGoalResponse | pb.WatchGoalResponse]]
        if isinstance(request, str):
            call = channel.reading(motion.WatchGoal, pb.WatchGoalRequest(id=request))
        else:
            call = channel.reading(motion.RunGoal, pb.RunGoalRequest(goal=request))
        async with call as reports:
            async for report in reports:
                self._update(report.status)

    def _update(self, status: pb.GoalStatus) -> None:
        if self.id is None and status.HasField("warning"):
            warn(status.warning)
        if self.id is None and self._ours:
            self._channel.epoch = status.epoch
        self.id, self.progress = status.id, status.progress
        self.duration = status.duration if status.HasField("duration") else None
        self.paused, self.speed_override = status.paused, status.speed_override
        self._begun.set()
        self._passed.set()
        self._announce()

    def _finish(self, task: asyncio.Task[None]) -> None:
        gone = Cancelled("the goal was cancelled with its task or its connection")
        error = gone if task.cancelled() else task.exception()
        if error is None:
            self._result.set_result(None)
        else:
            self._result.set_exception(error)
            if self.id is None and self._ours and isinstance(error, Estopped | Fault | NotEnabled):
                self._channel.epoch = 0  # No epoch is 0, so those behind it are refused too.
            if self.id is None and isinstance(error, Unavailable):
                self._channel.broken = True
            # asyncio reports a failure that nobody awaited. These are what the program wanted.
            if (
                (self.detached and self.id)
                or isinstance(error, Cancelled)
                or (
                    isinstance(error, Preempted)
                    and error.details.get("holder") == self._channel.owner
                )
            ):
                self._result.exception()
        self._ended.set_result(None)
        self._begun.set()
        if self._before.is_set():
            self._passed.set()
        else:
            self._channel.spawn(self._keep_place())
        self._announce()

    async def _keep_place(self) -> None:
        """Though cancelled, keep those behind from overtaking those in front."""
        try:
            await self._before.wait()
        finally:
            self._passed.set()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
