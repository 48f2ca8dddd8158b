"""The control loop: runs the tick on the clock, and passes on what it produces."""

import asyncio
import logging
import time
from collections.abc import Callable

from motiond.runtime import messages as m
from motiond.runtime.clock import Clock
from motiond.runtime.controller import Controller
from motiond.runtime.feed import Feed
from motiond.runtime.stats import LoopStats
from motiond.safety.interlock import fault, shutting_down
from motiond_client.errors import MotiondError

_log = logging.getLogger("motiond")
_MOST_CRASHES_IN_A_ROW = 3

OnReply = Callable[[m.Reply], None]
OnEvent = Callable[[m.Progress | m.Ended], None]


class ControlLoop:
    """The only way to the tick, for everything that runs between ticks.

    Attributes:
        latest: The last snapshot. Replies and events are delivered after it has been set.
        on_tick: If set, gets each snapshot with its periods, lateness and compute time.
        snapshots, statuses: Every tick, and every change of status.
    """

    def __init__(self, controller: Controller, period: float) -> None:
        self._controller = controller
        self._clock = Clock(period, self._tick)
        self._on_reply: dict[int, OnReply] = {}
        self._listeners: dict[str, OnEvent] = {}
        self._crashes = 0
        self._ended = False
        self._crashed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.stats = LoopStats()
        self.on_tick: Callable[[m.Snapshot, int, float, float], None] | None = None
        self.snapshots = Feed[m.Snapshot](period)
        self.statuses = Feed[m.Status](period)
        self.latest = controller.step(time.monotonic())
        self.stats.add(1, 0.0, 0.0)

    async def run(self) -> None:
        """Tick until cancelled. Whoever is then still waiting is told that the daemon is gone."""
        self._clock.start()
        try:
            await self._crashed
        finally:
            self._clock.stop()
            self._ended, error = True, shutting_down()
            self._deliver([m.Reply(ticket, error) for ticket in self._on_reply])
            self._deliver([m.Ended(id, error) for id in self._listeners])
            self.snapshots.close(error)
            self.statuses.close(error)

    def submit(self, request: m.Request, on_reply: OnReply | None = None) -> None:
        """Queue a request. Requests take effect in the order in which they were queued."""
        if not self._ended:
            ticket = self._controller.submit(request)
            if on_reply:
                self._on_reply[ticket] = on_reply
        elif on_reply:
            on_reply(m.Reply(0, shutting_down()))

    def ask(self, request: m.Request) -> asyncio.Future[MotiondError | None]:
        """Queue a request now, and return a future of its warning or its refusal."""
        future: asyncio.Future[MotiondError | None] = asyncio.get_running_loop().create_future()

        def settle(reply: m.Reply) -> None:
            if future.done():
                return
            if reply.error:
                future.set_exception(reply.error)
            else:
                future.set_result(reply.warning)

        self.submit(request, settle)
        return future

    def listen(self, id: str, listener: OnEvent) -> None:
        """Receive the events of a goal or a stream, until it ends or `forget` is called."""
        self._listeners[id] = listener

    def forget(self, id: str) -> None:
        """Receive no more events of a goal or a stream."""
        self._listeners.pop(id, None)

    def _tick(self, now: float, periods: int, late: float) -> None:
        began = time.perf_counter()
        try:
            self.latest = snapshot = self._controller.step(now, periods)
        except Exception as error:
            self._on_crash(error)
            return
        self._crashes = 0
        self.stats.add(periods, late, compute := time.perf_counter() - began)
        if self.on_tick:
            self.on_tick(snapshot, periods, late, compute)
        self.snapshots.publish(snapshot, now)
        if snapshot.events:
            self._deliver(snapshot.events)

    def _deliver(self, events: tuple[m.Event, ...] | list[m.Event]) -> None:
        for event in events:
            if isinstance(event, m.Reply):
                if on_reply := self._on_reply.pop(event.ticket, None):
                    on_reply(event)
            elif isinstance(event, m.Status):
                self.statuses.publish(event, 0.0)
            elif listener := self._listeners.get(event.id):
                if isinstance(event, m.Ended):
                    del self._listeners[event.id]
                listener(event)

    def _on_crash(self, error: Exception) -> None:
        """Stop the robot; and if not even that works, stop talking to it."""
        _log.error("the tick crashed", exc_info=error)
        self._crashes += 1
        problem = f"the tick crashed with {error!r}; report this as a bug"
        self._controller.submit(m.Stop(fault("INTERNAL", problem)))
        if self._crashes == _MOST_CRASHES_IN_A_ROW and not self._crashed.done():
            self._crashed.set_exception(MotiondError(problem))
