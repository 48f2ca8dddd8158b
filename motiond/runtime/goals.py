"""The life of each goal, from its request to its one result, and a memory of recent ones."""

import asyncio
import secrets
from collections import Counter, deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond._joints import Joints
from motiond._state import OUTPUT
from motiond._work import Work
from motiond.config.robot import Robot
from motiond.motion._base import Outlook, Outrun, Plan, Planner, Request, Unrouted
from motiond.runtime import messages as m
from motiond.runtime.feed import Feed
from motiond.runtime.loop import ControlLoop
from motiond.runtime.slicing import Slicer
from motiond.runtime.supervisor import Supervisor
from motiond.runtime.vetting import Vetted
from motiond_client.errors import Cancelled, Invalid, MotiondError, UnknownGoal

_REMEMBERED = 1000


class Goal:
    """What is known of a goal between ticks."""

    def __init__(self, owner: str, plan: Request, joints: Joints, epoch: int) -> None:
        self.id, self.epoch = secrets.token_hex(6), epoch
        self.owner, self.kind, self.endless = owner, plan.kind, plan.endless
        self.joints = tuple(joints.names[index] for index in plan.indices)
        self.detached = self.begun = self.done = False
        self.progress, self.outlook, self.indices = 0.0, Outlook(), plan.indices
        self.duration: float | None = None
        self.paused, self.speed_override = False, getattr(plan, "speed_override", 1.0)
        self.warning: MotiondError | None = None
        self.error: MotiondError | None = None
        self._changed = asyncio.Event()

    def announce(self) -> None:
        """Wake whoever follows its changes."""
        self._changed.set()
        self._changed = asyncio.Event()

    async def changes(self) -> AsyncIterator[None]:
        """Yield once it has begun, on each later change, and when it succeeds; else raise."""
        while True:
            changed, done = self._changed, self.done
            if self.begun:
                yield
            if done:
                break
            await changed.wait()
        if self.error:
            raise type(self.error)(str(self.error), **self.error.details)

    async def ended(self) -> None:
        """Wait for the result, whatever it is."""
        while not self.done:
            await self._changed.wait()


class Milestone(NamedTuple):
    """The beginning or the end of a goal, with where its joints then were."""

    goal: Goal
    is_end: bool
    error: MotiondError | None
    time: float
    position: Floats


class Goals:
    """Starts, finds and cancels goals.

    Attributes:
        on_change: Gets each as it begins, and as it ends or is refused.
        milestones: Of those that begin.
        beginnings: The milestones of those that are running, by their ids.
        results: How many of each kind have ended with each reason, or as SUCCEEDED.
    """

    def __init__(
        self, loop: ControlLoop, supervisor: Supervisor, slicer: Slicer, robot: Robot
    ) -> None:
        self._slicer, self._contacts, joints = slicer, robot.contacts, robot.joints
        self._loop, self._supervisor, self._joints = loop, supervisor, joints
        self._goals: dict[str, Goal] = {}
        self._ended: deque[str] = deque()
        self.on_change: Callable[[Goal], None] = lambda _: None
        self.milestones = Feed[Milestone](robot.period)
        self.beginnings: dict[str, Milestone] = {}
        self.results = Counter[tuple[str, str]]()

    @property
    def running(self) -> int:
        """How many have yet to end."""
        return len(self._goals) - len(self._ended)

    def start(
        self,
        plan: Plan | Planner,
        owner: str | None,
        preempt: bool,
        detached: bool = False,
        epoch: int | None = None,
    ) -> Goal:
        """Request a goal, with no owner for the daemon's own. A refusal shows in its changes."""
        goal = Goal(owner or "motiond", plan, self._joints, self._loop.latest.epoch)
        if detached:
            self.detach(goal)
        result: asyncio.Future[MotiondError | None] = asyncio.get_running_loop().create_future()

        def on_event(event: m.Progress | m.Ended) -> None:
            if isinstance(event, m.Ended):
                # It is cancelled with its task, if the daemon ends at once.
                if not result.done():
                    result.set_result(event.error)
                if goal.id in self.beginnings:
                    self._mark(goal, True, event.error)
                return
            if event.outlook:
                goal.outlook = event.outlook
                self._mark(goal, False, None)
            if (event.fraction, event.duration) != (goal.progress, goal.duration):
                goal.progress, goal.duration = event.fraction, event.duration
                goal.announce()

        self._goals[goal.id] = goal
        self._loop.listen(goal.id, on_event)
        accepted: Awaitable[MotiondError | None]
        if self._contacts and owner is not None and not isinstance(plan, Unrouted):
            plan = Vetted(plan, self._contacts, self._joints)
        if isinstance(plan, Planner):
            reserved = self._loop.ask(m.Reserve(goal.id, goal.owner, plan.indices, preempt, epoch))
            accepted = self._plan(goal, plan, preempt, reserved, result)
        else:
            accepted = self._loop.ask(m.StartGoal(goal.id, owner, plan, preempt, epoch=epoch))
        self._supervisor.spawn(f"goal {goal.id}", self._live(goal, accepted, result))
        return goal

    def find(self, id: str) -> Goal:
        """Return a goal that is running, or that ended recently."""
        if id not in self._goals:
            raise UnknownGoal(
                f"there is no goal {id[:40]!r}; the daemon knows those that are running, and the "
                f"last {_REMEMBERED} that ended since it started"
            )
        return self._goals[id]

    def cancel(self, goal: Goal, why: str) -> None:
        """Have a goal end and brake on the next tick, if it has not ended by then."""
        if not goal.done:
            self._loop.submit(m.End(goal.id, Cancelled(f"this {goal.kind} was cancelled: {why}")))

    async def adjust(self, goal: Goal, paused: bool | None, speed_override: float | None) -> None:
        """Pause, resume or slow a goal. Does nothing if it has ended."""
        with suppress(Cancelled):
            await self._loop.ask(m.Adjust(goal.id, paused, speed_override))
            goal.paused = goal.paused if paused is None else paused
            goal.speed_override = goal.speed_override if speed_override is None else speed_override
            goal.announce()

    def detach(self, goal: Goal) -> None:
        """Let a goal outlive its call."""
        if goal.endless:
            raise Invalid(
                f"a {goal.kind} goal with no end cannot be detached, as only its caller can stop it"
            )
        goal.detached = True
        goal.announce()

    def _mark(self, goal: Goal, is_end: bool, error: MotiondError | None) -> None:
        latest = self._loop.latest
        position = latest.board[POSITION, goal.indices]
        self.beginnings[goal.id] = milestone = Milestone(goal, is_end, error, latest.time, position)
        if is_end:
            del self.beginnings[goal.id]
        self.milestones.publish(milestone, 0.0)

    async def _plan(
        self,
        goal: Goal,
        planner: Planner,
        preempt: bool,
        reserved: Awaitable[object],
        ended: asyncio.Future[MotiondError | None],
    ) -> MotiondError | None:
        """Plan a goal between ticks and begin it, unless something ends it first."""
        await reserved
        planning = asyncio.ensure_future(self._plan_and_start(goal, planner, preempt))
        either: list[asyncio.Future[Any]] = [planning, ended]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if ended.done() and (cause := ended.result()) and not planning.done():
                raise cause
            return await planning
        except BaseException as error:
            planning.cancel()
            self._loop.submit(m.End(goal.id, None))
            if isinstance(error, MotiondError) and ended.done() and (cause := ended.result()):
                raise cause from None
            raise

    async def _plan_and_start(
        self, goal: Goal, planner: Planner, preempt: bool
    ) -> MotiondError | None:
        def prepare(_: object) -> Work[Plan]:
            board = self._loop.latest.board
            sensed, (commanded, velocity, _) = board[POSITION], board[OUTPUT]
            commanded = np.where(np.isnan(commanded), sensed, commanded)
            sensed = np.where(self._loop.latest.status.compliant, commanded, sensed)
            return planner.prepare(sensed, commanded, np.nan_to_num(velocity))

        async def attempt() -> MotiondError | None:
            plan = await self._slicer.finish(prepare, urgent=True)
            return await self._loop.ask(m.StartGoal(goal.id, goal.owner, plan, preempt, True))

        with suppress(Outrun):
            return await attempt()
        with self._loop.snapshots.subscribe(1) as ticks:
            # If something else takes the joints meanwhile, the second attempt says so.
            latest, indices = self._loop.latest, planner.indices
            while np.nan_to_num(latest.board[OUTPUT][VELOCITY, indices]).any() and not any(
                latest.status.uses[index] for index in indices
            ):
                (latest,), _ = await ticks.take(1)
        return await attempt()

    async def _live(
        self,
        goal: Goal,
        accepted: Awaitable[MotiondError | None],
        result: asyncio.Future[MotiondError | None],
    ) -> None:
        try:
            goal.warning, goal.begun = await accepted, True
            self.on_change(goal)
            goal.announce()
            goal.error = await result
        except MotiondError as refusal:
            goal.error = refusal.with_traceback(None)
        except BaseException:
            goal.error = MotiondError(f"the task of this {goal.kind} died")
            raise
        finally:
            self._loop.forget(goal.id)
            goal.progress = goal.progress if goal.error else 1.0
            goal.done = True
            self.results[goal.kind, goal.error.reason if goal.error else "SUCCEEDED"] += 1
            self.on_change(goal)
            goal.announce()
            self._ended.append(goal.id)
            if len(self._ended) > _REMEMBERED:
                del self._goals[self._ended.popleft()]
