"""The link to a daemon: its stubs, who we are, and finding it again after a restart."""

import asyncio
import os
import secrets
import sys
import warnings
from collections.abc import AsyncIterable, AsyncIterator, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import grpc

from motiond_client._credentials import Credentials
from motiond_client._failures import translate
from motiond_client.errors import (
    Cancelled,
    MotiondWarning,
    SensorSync,
    SensorSyncWarning,
    Unavailable,
)
from motiond_client.v1 import (
    actuator_pb2_grpc,
    arm_pb2_grpc,
    common_pb2,
    feedback_pb2_grpc,
    joystick_pb2_grpc,
    kinematics_pb2_grpc,
    log_pb2_grpc,
    motion_pb2_grpc,
    pendant_pb2_grpc,
    robot_pb2,
    robot_pb2_grpc,
    sim_pb2_grpc,
)

DEFAULT_ADDRESS = "127.0.0.1:50051"
OWNER_KEY, ROLE_KEY = "motiond-owner", "motiond-role"

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
_OPTIONS = (
    # A frozen daemon is found within 4 s; one that is paused for a moment is waited for.
    ("grpc.keepalive_time_ms", 1000),
    ("grpc.keepalive_timeout_ms", 3000),
    ("grpc.http2.ping_timeout_ms", 3000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
    # Never go through a proxy, share a connection, or send a command a second time.
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
)
_LONGEST_RECONNECTION = 0.5


class Channel:
    """One connection, and the background tasks that use it.

    Attributes:
        last_start: Resolves when the daemon has answered the latest goal. Motions wait for it,
            because calls made together may otherwise arrive in any order.
        epoch: What goals that wait their turn send, so that none of them outlives a stop.
        broken: Whether the link was lost under a goal that had not begun.
    """

    def __init__(self, address: str | None, credentials: Credentials, owner: str | None) -> None:
        program = Path(sys.argv[0]).name.lstrip("-") if sys.argv else ""
        program = program if len(program) > 1 else "python"
        self.address = (address or os.environ.get("MOTIOND_ADDRESS") or DEFAULT_ADDRESS).strip()
        self.owner = owner or f"{program[:60]}[{os.getpid()}]#{secrets.token_hex(2)}"
        self.metadata: tuple[tuple[str, str], ...] = ((OWNER_KEY, quote(self.owner)),)
        if credentials.token:
            self.metadata += (("authorization", f"Bearer {credentials.token}"),)
        self._tls = credentials.tls()
        if self._tls:
            # A socket has a path, and no name for a certificate to match.
            name = [("grpc.default_authority", "localhost")] * self.address.startswith("unix:")
            self._channel = grpc.aio.secure_channel(self.address, self._tls, [*_OPTIONS, *name])
        else:
            self._channel = grpc.aio.insecure_channel(self.address, _OPTIONS)
        self.robot = robot_pb2_grpc.RobotServiceStub(self._channel)
        self.motion = motion_pb2_grpc.MotionServiceStub(self._channel)
        self.feedback = feedback_pb2_grpc.FeedbackServiceStub(self._channel)
        self.kinematics = kinematics_pb2_grpc.KinematicsServiceStub(self._channel)
        self.arm = arm_pb2_grpc.ArmServiceStub(self._channel)
        self.actuator = actuator_pb2_grpc.ActuatorServiceStub(self._channel)
        self.joystick = joystick_pb2_grpc.JoystickServiceStub(self._channel)
        self.pendant = pendant_pb2_grpc.PendantServiceStub(self._channel)
        self.log = log_pb2_grpc.LogServiceStub(self._channel)
        self.sim = sim_pb2_grpc.SimServiceStub(self._channel)
        self.last_start: asyncio.Event = asyncio.Event()
        self.last_start.set()
        self.epoch: int | None = None
        self.broken = False
        self._tasks: set[asyncio.Task[None]] = set()
        self._closed = self._in_doubt = False
        self._robot = ""

    async def open(self, timeout: float) -> robot_pb2.DescribeResponse:
        """Return the daemon's description, and from then on talk to no other robot."""
        description = await self._describe(timeout)
        self._robot = _identity(description)
        return description

    async def linked(self, any_robot: bool = False) -> None:
        """Come before each call. If the link was lost, see that the same robot is back."""
        if self._closed or not self._robot:
            return
        if self._channel.get_state() is not grpc.ChannelConnectivity.READY:
            self._in_doubt = True
            # Between its attempts to connect, gRPC fails every call without trying.
            with suppress(TimeoutError, grpc.aio.UsageError):
                async with asyncio.timeout(_LONGEST_RECONNECTION):
                    await self._channel.channel_ready()
        if self._in_doubt and not any_robot:
            if (found := _identity(await self._describe(None))) != self._robot:
                raise Unavailable(
                    f"motiond at {self.address} now serves {found}, and not {self._robot}; "
                    "connect again to drive that"
                )
            self._in_doubt = False

    async def after_goals(self) -> None:
        """Wait until the daemon has answered every goal so far."""
        if not self.last_start.is_set():
            await self.last_start.wait()
            self.require_unbroken()

    def require_unbroken(self) -> None:
        """Come after waiting behind a goal, so as not to be sent late, when the link is back."""
        if self.broken:
            raise Unavailable(
                f"the link to motiond at {self.address} was lost while this waited its turn, so it "
                "was not sent; check the robot's state and ask again"
            )

    async def call(
        self,
        method: "grpc.aio.UnaryUnaryMultiCallable[_Request, _Response]",
        request: _Request,
        timeout: float | None = None,
    ) -> _Response:
        """Make a unary call. A stop goes to whichever robot is there."""
        await self.linked(any_robot=method is self.robot.EmergencyStop)
        with self.errors():
            return await method(request, metadata=self.metadata, timeout=timeout)

    @asynccontextmanager
    async def reading(
        self, method: "grpc.aio.UnaryStreamMultiCallable[_Request, _Response]", request: _Request
    ) -> AsyncIterator[AsyncIterable[_Response]]:
        """Make a call with a stream of responses, and end it on leaving."""
        await self.linked()
        with self.errors():
            call = method(request, metadata=self.metadata)
            try:
                yield call
            finally:
                call.cancel()

    def spawn(self, work: Coroutine[object, object, None]) -> asyncio.Task[None]:
        """Run something until it ends or the channel closes."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def close(self) -> None:
        """End every call. The daemon then brakes whatever depended on one."""
        self._closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._channel.close()
        # gRPC reports the end of cancelled calls from a thread. If this event loop has closed by
        # then, the next one in the process prints a traceback for each.
        await asyncio.sleep(0.02)

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turn the failure of a call made inside into a MotiondError."""
        if self._closed:
            raise closed()
        try:
            yield
        except grpc.aio.AioRpcError as error:
            raise translate(error, self.address, bool(self._tls), bool(self._robot)) from None
        except asyncio.CancelledError:
            # This is also how gRPC says that it ended a call because its channel closed.
            task = asyncio.current_task()
            if self._closed and task and not task.cancelling():
                raise closed() from None
            raise

    @asynccontextmanager
    async def errors_of(self, call: grpc.aio.Call) -> AsyncIterator[None]:
        """As `errors`, for a call that is being written to.

        If a write meets the daemon's refusal, gRPC gives the call a second status of INTERNAL,
        just before or after the true one. So each is noted as it comes.
        """
        true: asyncio.Future[grpc.aio.AioRpcError] = asyncio.get_running_loop().create_future()

        def note(_: object) -> None:
            if not true.done() and (code := _at_once(call.code())) is not grpc.StatusCode.INTERNAL:
                ending = _at_once(call.trailing_metadata()), _at_once(call.details())
                true.set_result(grpc.aio.AioRpcError(code, grpc.aio.Metadata(), *ending, None))

        call.add_done_callback(note)
        with self.errors():
            try:
                yield
            except grpc.aio.AioRpcError as error:
                await asyncio.wait([true], timeout=0.2)
                raise true.result() if true.done() else error from None

    async def _describe(self, timeout: float | None) -> robot_pb2.DescribeResponse:
        with self.errors():
            request = robot_pb2.DescribeRequest()
            return await self.robot.Describe(request, metadata=self.metadata, timeout=timeout)


def _identity(robot: robot_pb2.DescribeResponse) -> str:
    joints = ", ".join(joint.name for joint in robot.joints)
    drivers = ", ".join(dict.fromkeys(bus.driver for bus in robot.buses))
    return f"{robot.name!r} ({joints} on {drivers})" if joints else "only a joystick"


def _at_once(asking: Coroutine[Any, None, _Response]) -> _Response:
    """Return the result of a coroutine that has nothing to wait for."""
    try:
        asking.send(None)
    except StopIteration as end:
        result: _Response = end.value
    return result


def warn(warning: common_pb2.Failure) -> None:
    """Pass on a warning from the daemon."""
    kind = SensorSyncWarning if warning.reason == SensorSync.reason else MotiondWarning
    warnings.warn(warning.message, kind, stacklevel=1)


def closed() -> Cancelled:
    """Return the error for whatever was cut short by closing the connection."""
    return Cancelled("the connection is closed; use the robot inside its `async with` block")
