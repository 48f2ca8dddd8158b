"""Commands sent one after another, each good for a short time."""

import asyncio
import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import TracebackType
from typing import Self

import grpc
from numpy.typing import ArrayLike

from motiond_client._channel import Channel, closed, warn
from motiond_client._geometry import Axes, TipTarget, Twist, target_messages, twist_messages
from motiond_client._paths import JointRows, numbers, table_of, tip_paths
from motiond_client._types import Feedback, JointNames, JointValues, by_name
from motiond_client.errors import Cancelled, Invalid, MotiondError, MotiondWarning
from motiond_client.v1 import motion_pb2 as pb


class CommandStream:
    """Get one from `Robot.stream`, and use it with `async with`. Leaving brakes its joints.

    A refusal, a stop or a preemption ends the stream. The next `send` raises the reason, or else
    leaving the block does.
    """

    def __init__(self, channel: Channel, joints: JointNames, defaults: pb.Command) -> None:
        self._channel, self._joints, self._defaults = channel, joints, defaults
        self._call: (
            grpc.aio.StreamStreamCall[pb.StreamCommandsRequest, pb.StreamCommandsResponse] | None
        ) = None
        self._ids = itertools.count(1)
        self._writing = asyncio.Lock()
        self._waiting: deque[tuple[int, asyncio.Future[bool]]] = deque()
        self._error: BaseException | None = None
        self._told = False

    async def __aenter__(self) -> Self:
        channel = self._channel
        await channel.linked()
        with channel.errors():
            self._call = call = channel.motion.StreamCommands(metadata=channel.metadata)
        self._reader = channel.spawn(self._read(call))
        self._reader.add_done_callback(self._finish)
        try:
            await call.initial_metadata()
        except BaseException:
            self._reader.cancel()
            raise
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        assert self._call is not None
        try:
            if error is None:
                with suppress(grpc.RpcError, asyncio.InvalidStateError):
                    async with self._writing:
                        await self._call.done_writing()
                await asyncio.wait([self._reader])
                if self._error and not self._told:
                    raise self._error
        finally:
            self._reader.cancel()
            self._call.cancel()

    async def send(
        self,
        position: JointValues | None = None,
        velocity: JointValues | None = None,
        effort: JointValues | None = None,
        *,
        tips: Mapping[str, TipTarget | Twist] | None = None,
        relative: Axes | None = None,
        lifetime: float | None = None,
        id: int | None = None,
        wait: bool = True,
    ) -> int:
        """Send setpoints for any of the joints, and return the id that feedback will echo.

        Args:
            position: Where to go. With a velocity too, the setpoint moves on at that velocity.
            velocity: How fast to go, up to a position limit.
            effort: Effort to add. For a joint with neither of the above, its position loop is off.
            tips: A target or a `Twist` for each tip, which takes all the joints that move it.
            relative: Makes those targets changes from each tip's last one, in these axes.
            lifetime: Seconds after which these joints brake, in place of the stream's.
            id: In place of the stream's own count from 1.
            wait: Whether to return only once a tick has applied it, so that a refusal is raised
                here and not by a later call. That takes about one period.
        """
        told = (tips or {}).items()
        command = pb.Command(
            position=by_name(position, self._joints),
            velocity=by_name(velocity, self._joints),
            effort=by_name(effort, self._joints),
            tip_targets=target_messages(
                {k: v for k, v in told if not isinstance(v, Twist)}, relative
            ),
            tip_twists=twist_messages({k: v for k, v in told if isinstance(v, Twist)}),
        )
        return await self._send(command, lifetime, id, wait)

    async def send_chunk(
        self,
        times: ArrayLike,
        positions: JointRows | None = None,
        *,
        joints: Sequence[str] | None = None,
        tips: Mapping[str, Sequence[TipTarget]] | None = None,
        since: Feedback | float | None = None,
        lifetime: float | None = None,
        id: int | None = None,
        wait: bool = True,
    ) -> int:
        """Send future targets in place of the rest of the last chunk. See `send` for the rest.

        Args:
            times: Seconds for each target. Those that have passed are skipped.
            positions: A row for each time, or a dict with a column for each joint.
            joints: Whose the columns of an array are, if not all the joints'.
            tips: For each tip, a target at each time.
            since: The feedback that the times count from, or its time. By default, the arrival.
        """
        chunk = pb.Chunk(
            times=numbers(times, "times", 1).tolist(),
            since=since.time if isinstance(since, Feedback) else since,
            tips=tip_paths(tips),
        )
        if positions is not None:
            names, table = table_of(positions, "positions", self._joints.chosen(joints), {})
            chunk.joints[:], chunk.positions[:] = names, table.ravel().tolist()
        return await self._send(pb.Command(chunk=chunk), lifetime, id, wait)

    async def _send(
        self, command: pb.Command, lifetime: float | None, id: int | None, wait: bool
    ) -> int:
        if self._call is None:
            raise Invalid("open the stream first: `async with robot.stream() as stream`")
        if id is not None and not 0 <= id < 2**64:
            raise Invalid(f"the id is {id}; give a whole number from 0 to 2**64 - 1")
        command.id = next(self._ids) if id is None else id
        command.MergeFrom(self._defaults)
        if lifetime is not None:
            command.lifetime = lifetime
        applied: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        await self._channel.last_start.wait()
        # Shielded, because gRPC ends the whole call if a write is cancelled.
        if not await asyncio.shield(self._write(command, applied if wait else None)):
            await asyncio.wait([self._reader])
        elif wait:
            await applied
        if self._reader.done() and not (applied.done() and applied.result()):
            self._told = True
            raise self._error or Cancelled("this stream is closed; open another")
        return command.id

    async def _write(self, command: pb.Command, applied: asyncio.Future[bool] | None) -> bool:
        assert self._call is not None
        async with self._writing:
            if self._reader.done():
                return False
            if applied:
                self._waiting.append((command.id, applied))
            try:
                await self._call.write(
                    pb.StreamCommandsRequest(command=command, acknowledge=bool(applied))
                )
            except (grpc.RpcError, asyncio.InvalidStateError):
                return False
        return True

    async def _read(
        self, call: "grpc.aio.StreamStreamCall[pb.StreamCommandsRequest, pb.StreamCommandsResponse]"
    ) -> None:
        try:
            async with self._channel.errors_of(call):
                async for response in call:
                    answer = response.acknowledgement
                    if answer.HasField("warning"):
                        warn(answer.warning)
                    if self._waiting and self._waiting[0][0] == answer.id:
                        _settle(self._waiting.popleft()[1], True)
        except (MotiondError, MotiondWarning) as error:
            self._error = error
        finally:
            call.cancel()

    def _finish(self, reader: asyncio.Task[None]) -> None:
        if reader.cancelled():
            self._error = closed()
        while self._waiting:
            _settle(self._waiting.popleft()[1], False)


def _settle(applied: asyncio.Future[bool], value: bool) -> None:
    if not applied.done():
        applied.set_result(value)
