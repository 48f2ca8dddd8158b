"""Serves a robot over gRPC until told to stop."""

import asyncio
import gc
import logging
import secrets
from collections.abc import Callable, Coroutine, Sequence
from contextlib import AsyncExitStack
from types import ModuleType

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from motiond.config.robot import Filter, Robot
from motiond.joystick.settings import JoystickSection
from motiond.rpc.actuator import ActuatorService
from motiond.rpc.address import Listener, bound, private_socket
from motiond.rpc.arm import ArmService
from motiond.rpc.calls import Context, add_service
from motiond.rpc.credentials import Role
from motiond.rpc.feedback import FeedbackService
from motiond.rpc.gate import Gate
from motiond.rpc.joystick import JoystickService
from motiond.rpc.kinematics import KinematicsService
from motiond.rpc.log import LogService, record_events, recorder_setup
from motiond.rpc.motion import MotionService
from motiond.rpc.pendant import PendantService
from motiond.rpc.quotas import LARGEST_MESSAGE, MOST_OPEN
from motiond.rpc.robot import NoRobot, RobotService
from motiond.rpc.sim import SimService
from motiond.runtime.daemon import Daemon, run_daemon
from motiond.runtime.joysticks import Joysticks
from motiond.runtime.liveness import Serving
from motiond.runtime.neighbours import among_neighbours
from motiond.runtime.realtime import apply_realtime
from motiond.runtime.recorder import Recorder, run_recorder
from motiond.runtime.supervisor import Supervisor
from motiond.runtime.teleop import Teleop
from motiond_client.errors import Unsupported
from motiond_client.v1 import (
    actuator_pb2,
    arm_pb2,
    feedback_pb2,
    joystick_pb2,
    kinematics_pb2,
    log_pb2,
    motion_pb2,
    pendant_pb2,
    robot_pb2,
    sim_pb2,
)

_log = logging.getLogger("motiond")
_OPTIONS = (
    # By default gRPC lets two servers share a port, and splits the calls between them.
    ("grpc.so_reuseport", 0),
    # Together these find a frozen or unplugged client within 1.5 s.
    ("grpc.keepalive_time_ms", 500),
    ("grpc.keepalive_timeout_ms", 1000),
    ("grpc.http2.ping_timeout_ms", 1000),
    ("grpc.http2.max_pings_without_data", 0),
    # Clients watch the daemon in the same way.
    ("grpc.http2.min_ping_interval_without_data_ms", 100),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.max_receive_message_length", LARGEST_MESSAGE),
    # A flood then waits in the client that makes it, and not in front of other callers. There is
    # room beyond the quota, so a caller who has used it up can be told, and can stop the robot.
    ("grpc.max_concurrent_streams", MOST_OPEN + 20),
    ("grpc.http.overload_protection", 0),
    # Past these, gRPC drops calls at random, and an emergency stop as readily as any.
    ("grpc.server.max_pending_requests", 1_000_000),
    ("grpc.server.max_pending_requests_hard_limit", 1_000_000),
)
_ROBOT_SERVICES = (
    (robot_pb2, RobotService),
    (motion_pb2, MotionService),
    (feedback_pb2, FeedbackService),
    (kinematics_pb2, KinematicsService),
    (arm_pb2, ArmService),
    (actuator_pb2, ActuatorService),
    (sim_pb2, SimService),
)

Reporter = Callable[[Serving], Coroutine[object, object, None]]


async def serve(
    robot: Robot | Filter,
    listener: Listener,
    on_ready: Callable[[str], None],
    stop: asyncio.Event,
    hurry: asyncio.Event,
    companion: Callable[[str, str], Coroutine[object, object, None]] | None = None,
    reporters: Sequence[Reporter] = (),
) -> None:
    """Run until `stop` is set, then shut down as configured, unless `hurry` is set too.

    The address is taken before any bus is opened, so a second daemon exits without a byte sent.
    A `companion` runs meanwhile, given an address and a token with which it is an operator.
    So do the `reporters`. The robot carries on whatever becomes of these.
    """
    server = grpc.aio.server(options=_OPTIONS, interceptors=[Gate(listener.credentials)])
    with bound(server, listener) as listening:
        async with AsyncExitStack() as stack:
            private = stack.enter_context(private_socket(server)) if companion else ""
            recorder = await stack.enter_async_context(run_recorder(recorder_setup(robot)))
            daemon, supervisor = None, Supervisor(lambda _: stop.set())
            if isinstance(robot, Robot):
                daemon = await stack.enter_async_context(run_daemon(robot))
                stack.enter_context(among_neighbours(robot))
                supervisor = daemon.supervisor
                supervisor.spawn("the event log", record_events(daemon, recorder))
            joysticks = _joysticks(robot, daemon, supervisor, recorder)
            services: list[tuple[ModuleType, object]] = [
                (module, service(daemon) if daemon else NoRobot(robot))
                for module, service in _ROBOT_SERVICES
            ]
            services += [
                (joystick_pb2, JoystickService(joysticks)),
                (pendant_pb2, PendantService(joysticks)),
                (log_pb2, LogService(recorder, robot.log_folder)),
            ]
            checks = await _add_services(server, services)
            await server.start()
            try:
                if daemon:
                    _settle(daemon)
                if robot.joystick:
                    joysticks.start()
                on_ready(listening)
                ticks = daemon.loop.snapshots if daemon else joysticks.desired
                serving = Serving(listening, robot, daemon, recorder, ticks, stop)
                for report in reporters:
                    _run_beside(stack, report(serving))
                if companion:
                    token = secrets.token_hex(24)
                    listener.credentials.own.add(token, Role.OPERATOR, "the companion")
                    _run_beside(stack, companion(private, token))
                await _first(asyncio.create_task(stop.wait()), daemon)
                await checks.enter_graceful_shutdown()
                if daemon:
                    shutdown = asyncio.create_task(daemon.shut_down())
                    await _first(shutdown, daemon, asyncio.create_task(hurry.wait()))
            finally:
                joysticks.close()
                await supervisor.close()
                await server.stop(grace=0.5)


def _run_beside(stack: AsyncExitStack, work: Coroutine[object, object, None]) -> None:
    def on_done(_: object) -> None:
        if not task.cancelled() and (error := task.exception()):
            _log.error("a task beside the loop died; report this as a bug", exc_info=error)

    async def end() -> None:
        task.cancel()
        await asyncio.wait([task])

    (task := asyncio.create_task(work)).add_done_callback(on_done)
    stack.push_async_callback(end)


def _joysticks(
    robot: Robot | Filter, daemon: Daemon | None, supervisor: Supervisor, recorder: Recorder
) -> Joysticks:
    def record(desired: joystick_pb2.Desired) -> None:
        recorder.add("desired", desired.time, desired.SerializeToString())

    section = robot.joystick or JoystickSection()
    teleop = Teleop(daemon, section.drive) if daemon and section.drive else None
    return Joysticks(section, supervisor, teleop, record)


class _Health(health.aio.HealthServicer):
    """The library's has no List, and fails it with a traceback."""

    async def List(self, request: object, context: Context) -> None:
        raise Unsupported("ask with Check, for one service or for none")


async def _add_services(
    server: grpc.aio.Server, services: Sequence[tuple[ModuleType, object]]
) -> health.aio.HealthServicer:
    checks, names = _Health(), [health.SERVICE_NAME, reflection.SERVICE_NAME]
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    for module, service in services:
        (descriptor,) = module.DESCRIPTOR.services_by_name.values()
        add_service(server, descriptor, service)
        await checks.set(descriptor.full_name, health_pb2.HealthCheckResponse.SERVING)
        names.append(descriptor.full_name)
    reflection.enable_server_reflection(names, server)
    return checks


def _settle(daemon: Daemon) -> None:
    """Get ready to keep time. gRPC's threads exist by now, so they keep their usual priority."""
    gc.freeze()
    daemon.realtime = apply_realtime(daemon.robot.config.realtime)
    for outcome in daemon.realtime:
        if outcome.applied:
            _log.info("realtime %s is in effect", outcome.option)
        else:
            _log.warning("realtime %s is not in effect: %s", outcome.option, outcome.detail)


async def _first(
    task: asyncio.Task[object], daemon: Daemon | None, *rivals: asyncio.Task[object]
) -> None:
    """Wait for a task or one of its rivals, and raise if it or the control loop failed."""
    try:
        waited = [task, *rivals, *([daemon.ticking] if daemon else [])]
        done, _ = await asyncio.wait(waited, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for each in (task, *rivals):
            each.cancel()
    for each in done:
        each.result()
