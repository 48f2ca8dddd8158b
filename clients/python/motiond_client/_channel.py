"""The link to a daemon: its stubs, who we are, and gRPC's errors turned into ours."""

import asyncio
import os
import re
import secrets
import sys
import warnings
from collections.abc import AsyncIterator, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import grpc
from google.rpc import error_details_pb2, status_pb2

from motiond_client._credentials import AUTHORITY, Credentials
from motiond_client.errors import (
    ERROR_DOMAIN,
    Cancelled,
    MotiondError,
    MotiondWarning,
    SensorSync,
    SensorSyncWarning,
    TooMuch,
    Unauthenticated,
    Unavailable,
    Unsupported,
    error_for,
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
    robot_pb2_grpc,
    sim_pb2_grpc,
)

DEFAULT_ADDRESS = "127.0.0.1:50051"
OWNER_KEY, ROLE_KEY, DETAILS_KEY = "motiond-owner", "motiond-role", "grpc-status-details-bin"

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
_OPTIONS = (
    # A frozen daemon is found within 4 s; one that is paused for a moment is waited for.
    ("grpc.keepalive_time_ms", 1000),
    ("grpc.keepalive_timeout_ms", 3000),
    ("grpc.http2.ping_timeout_ms", 3000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    # Never go through a proxy, share a connection, or send a command a second time.
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
)
_REFUSALS = (
    (
        "not in peer certificate|hostname verif",
        "is not among the hosts in its certificate; use one that is, or make new credentials with "
        "`motiond credentials --host`",
    ),
    (
        "CERTIFICATE_VERIFY_FAILED",
        f"has a certificate that is out of date, or that your {AUTHORITY} did not sign; use the "
        "credentials that were made with its own, and check this machine's clock",
    ),
    (
        "ALERT_(UNKNOWN_CA|CERTIFICATE|BAD_CERTIFICATE|DECRYPT)",
        "needs a client certificate that it knows; use the credentials that were made with its own",
    ),
    ("WRONG_VERSION_NUMBER", "does not use TLS; give it --credentials too, or connect with none"),
)


class Channel:
    """One connection, and the background tasks that use it.

    Attributes:
        last_start: Resolves when the daemon has answered the latest goal. Motions wait for it,
            because calls made together may otherwise arrive in any order.
        epoch: What goals that wait their turn send, so that none of them outlives a stop.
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
        self._tasks: set[asyncio.Task[None]] = set()
        self._closed = False

    async def call(
        self,
        method: "grpc.aio.UnaryUnaryMultiCallable[_Request, _Response]",
        request: _Request,
        timeout: float | None = None,
    ) -> _Response:
        """Make a unary call."""
        with self.errors():
            return await method(request, metadata=self.metadata, timeout=timeout)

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
            raise self._translate(error) from None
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

    def _translate(self, error: grpc.aio.AioRpcError) -> MotiondError:
        packed = (error.trailing_metadata() or grpc.aio.Metadata()).get(DETAILS_KEY)
        if isinstance(packed, bytes):
            status, info = status_pb2.Status.FromString(packed), error_details_pb2.ErrorInfo()
            if any(each.Unpack(info) and info.domain == ERROR_DOMAIN for each in status.details):
                return error_for(info.reason, status.message, info.metadata)
        code, detail = error.code(), error.details()
        if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
            return self._unreachable(detail or "")
        if code is grpc.StatusCode.RESOURCE_EXHAUSTED and (
            sizes := re.search(r"larger than max \((\d+) vs\. (\d+)\)", detail or "")
        ):
            problem = f"a message of {sizes[1]} bytes is over the limit of {sizes[2]}"
            return TooMuch(f"{problem}; send it in parts", value=sizes[1], limit=sizes[2])
        if code is grpc.StatusCode.UNIMPLEMENTED:
            return Unsupported(f"what answers at {self.address} is not motiond, or is too old")
        if code is grpc.StatusCode.UNAUTHENTICATED:
            return Unauthenticated(f"{self.address} refused the token: {detail}")
        if code is grpc.StatusCode.CANCELLED:
            return Unavailable(f"the daemon at {self.address} ended the call", detail=detail)
        return MotiondError(f"the call to {self.address} failed with {code.name}: {detail}")

    def _unreachable(self, detail: str) -> MotiondError:
        for sign, problem in _REFUSALS:
            if self._tls and re.search(sign, detail, re.IGNORECASE):
                return Unauthenticated(f"{self.address} {problem}", detail=detail)
        advice = "start one with `motiond serve`, or check the address"
        if "failed to connect" in detail and re.search(
            "Socket closed|reset by peer|Broken", detail
        ):
            needs = "a client certificate that it knows" if self._tls else "TLS"
            problem = f"{self.address} hung up at once; if that is a motiond, it needs {needs}"
            advice = "name your folder by --credentials or $MOTIOND_CREDENTIALS"
            return Unavailable(f"{problem}: {advice}", detail=detail)
        return Unavailable(f"no motiond answers at {self.address}; {advice}", detail=detail)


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
