"""MotionService: goals and streamed commands."""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from functools import partial

from motiond._names import require_distinct
from motiond._state import STAMP
from motiond.motion._command import Command
from motiond.motion._follow import check_override
from motiond.rpc.calls import Context, failure_of, owner_of
from motiond.rpc.commands import command_of
from motiond.rpc.reports import goal_status, milestone_message
from motiond.rpc.requests import plan_of
from motiond.runtime import messages as m
from motiond.runtime.daemon import Daemon
from motiond.runtime.feed import Subscription
from motiond.runtime.goals import Goal
from motiond_client.errors import Busy, MotiondError, Stale, Unavailable
from motiond_client.v1 import motion_pb2 as pb

_MOST_ANSWERS_BEHIND = 10_000


class MotionService:
    """See proto/motiond/v1/motion.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._robot, self._loop, self._goals = daemon.robot, daemon.loop, daemon.goals
        self._daemon = daemon

    async def run_goal(self, request: pb.RunGoalRequest, context: Context) -> None:
        with self._attached(request.goal, context) as goal:
            async for _ in goal.changes():
                await context.write(pb.RunGoalResponse(status=goal_status(goal)))

    async def execute_goal(
        self, request: pb.ExecuteGoalRequest, context: Context
    ) -> pb.ExecuteGoalResponse:
        with self._attached(request.goal, context) as goal:
            async for _ in goal.changes():
                pass
        return pb.ExecuteGoalResponse(status=goal_status(goal))

    async def start_goal(
        self, request: pb.StartGoalRequest, context: Context
    ) -> pb.StartGoalResponse:
        goal = self._start(request.goal, context, detached=True)
        await anext(goal.changes())
        return pb.StartGoalResponse(status=goal_status(goal))

    async def watch_goal(self, request: pb.WatchGoalRequest, context: Context) -> None:
        goal = self._goals.find(request.id)
        async for _ in goal.changes():
            await context.write(pb.WatchGoalResponse(status=goal_status(goal)))

    async def get_goal(self, request: pb.GetGoalRequest, context: Context) -> pb.GetGoalResponse:
        return pb.GetGoalResponse(status=goal_status(self._goals.find(request.id)))

    async def cancel_goal(
        self, request: pb.CancelGoalRequest, context: Context
    ) -> pb.CancelGoalResponse:
        goal = self._goals.find(request.id)
        self._goals.cancel(goal, f"{owner_of(context)} asked for that")
        await goal.ended()
        return pb.CancelGoalResponse(status=goal_status(goal))

    async def detach_goal(
        self, request: pb.DetachGoalRequest, context: Context
    ) -> pb.DetachGoalResponse:
        goal = self._goals.find(request.id)
        if goal.owner != owner_of(context):
            problem = f"this goal belongs to {goal.owner}, who alone may detach it"
            raise Busy(problem, holder=goal.owner)
        self._goals.detach(goal)
        return pb.DetachGoalResponse(status=goal_status(goal))

    async def adjust_goal(
        self, request: pb.AdjustGoalRequest, context: Context
    ) -> pb.AdjustGoalResponse:
        goal = self._goals.find(request.id)
        paused = request.paused if request.HasField("paused") else None
        override = request.speed_override if request.HasField("speed_override") else None
        check_override(request.speed_override)
        only_pauses = paused and override is None
        if not (only_pauses or goal.detached or goal.owner == owner_of(context)):
            problem = f"this goal belongs to {goal.owner}; others may only pause or cancel it"
            raise Busy(problem, holder=goal.owner)
        await self._goals.adjust(goal, paused, override)
        return pb.AdjustGoalResponse(status=goal_status(goal))

    async def watch_motions(self, request: pb.WatchMotionsRequest, context: Context) -> None:
        with self._goals.milestones.subscribe(_MOST_ANSWERS_BEHIND) as milestones:
            for each in self._goals.beginnings.values() if request.running else ():
                milestones.put(each)
            await context.send_initial_metadata(())
            while not (taken := await milestones.take(1))[1]:
                await context.write(milestone_message(taken[0][0]))
        raise Unavailable("this reader fell too far behind the motions; watch again")

    async def stream_commands(
        self, requests: AsyncIterator[pb.StreamCommandsRequest], context: Context
    ) -> None:
        id, answers = secrets.token_hex(6), Subscription[pb.Acknowledgement](_MOST_ANSWERS_BEHIND)
        owner, reader = owner_of(context), None

        def on_end(event: m.Progress | m.Ended) -> None:
            if isinstance(event, m.Ended):
                answers.close(event.error)

        try:
            self._loop.listen(id, on_end)
            opened = self._loop.ask(m.OpenStream(id, owner))
            reader = asyncio.create_task(self._read_stream(id, requests, owner, answers))
            await opened
            await context.send_initial_metadata(())
            while taken := (await answers.take(1))[0]:
                await context.write(pb.StreamCommandsResponse(acknowledgement=taken[0]))
        finally:
            if reader:
                reader.cancel()
            self._loop.forget(id)
            self._loop.submit(m.End(id, None))

    async def send_command(
        self, request: pb.SendCommandRequest, context: Context
    ) -> pb.SendCommandResponse:
        command, stale = self._command_of(request.command)
        steer = m.Steer(None, owner_of(context), command, request.command.preempt)
        warning = await self._loop.ask(steer) or stale
        return pb.SendCommandResponse(acknowledgement=self._acknowledge(command.id, warning))

    async def clear(self, request: pb.ClearRequest, context: Context) -> pb.ClearResponse:
        indices = self._robot.joints.indices(request.joints) if request.joints else None
        await self._loop.ask(m.Clear(indices))
        return pb.ClearResponse()

    async def check_ready(
        self, request: pb.CheckReadyRequest, context: Context
    ) -> pb.CheckReadyResponse:
        joints, latest = self._robot.joints, self._loop.latest
        stale = latest.time - latest.board[STAMP] > self._robot.feedback_timeout
        require_distinct(request.joints)
        names = joints.spelled_out(request.joints or joints.names)
        missing = [name for name in names if stale[joints.index(name)]]
        return pb.CheckReadyResponse(ready=not missing, missing=missing)

    def _command_of(self, command: pb.Command) -> tuple[Command, Stale | None]:
        return command_of(command, self._robot, time.monotonic(), self._daemon.command_lifetime)

    def _start(self, request: pb.Goal, context: Context, detached: bool) -> Goal:
        plan, epoch = (
            plan_of(request, self._robot),
            request.epoch if request.HasField("epoch") else None,
        )
        return self._goals.start(plan, owner_of(context), request.preempt, detached, epoch)

    @contextmanager
    def _attached(self, request: pb.Goal, context: Context) -> Iterator[Goal]:
        """Run a goal that is cancelled when its call ends, unless it has been detached by then."""
        goal = self._start(request, context, detached=False)
        try:
            yield goal
        finally:
            if not goal.detached:
                self._goals.cancel(goal, "its caller went away")

    async def _read_stream(
        self,
        id: str,
        requests: AsyncIterator[pb.StreamCommandsRequest],
        owner: str,
        answers: Subscription[pb.Acknowledgement],
    ) -> None:
        """Pass commands to the tick without waiting for it, and have the answers queued."""

        def on_reply(
            command_id: int, wanted: bool, stale: MotiondError | None, reply: m.Reply
        ) -> None:
            if reply.error:
                answers.close(reply.error)
            elif wanted or reply.warning or stale:
                answers.put(self._acknowledge(command_id, reply.warning or stale))

        error = None
        try:
            async for request in requests:
                command, stale = self._command_of(request.command)
                steer = m.Steer(id, owner, command, request.command.preempt)
                self._loop.submit(steer, partial(on_reply, command.id, request.acknowledge, stale))
        except MotiondError as refusal:
            error = refusal
        except Exception as failure:
            error = MotiondError(f"the stream could not be read: {failure!r}")
        self._loop.submit(m.End(id, error), lambda _: answers.close(error))

    def _acknowledge(self, id: int, warning: MotiondError | None) -> pb.Acknowledgement:
        return pb.Acknowledgement(id=id, tick=self._loop.latest.tick, warning=failure_of(warning))
