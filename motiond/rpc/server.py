"""Serves a robot over gRPC until told to stop."""

import asyncio
import gc
import logging
from collections.abc import Callable

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from motiond.config.robot import Robot
from motiond.rpc.address import bound
from motiond.rpc.arm import ArmService
from motiond.rpc.calls import add_service
from motiond.rpc.feedback import FeedbackService
from motiond.rpc.kinematics import KinematicsService
from motiond.rpc.motion import MotionService
from motiond.rpc.robot import RobotService
from motiond.rpc.sim import SimService
from motiond.runtime.daemon import Daemon, run_daemon
from motiond.runtime.realtime import apply_realtime
from motiond_client.v1 import arm_pb2, feedback_pb2, kinematics_pb2, motion_pb2, robot_pb2, sim_pb2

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
)
_SERVICES = (
    (robot_pb2.DESCRIPTOR.services_by_name["RobotService"], RobotService),
    (motion_pb2.DESCRIPTOR.services_by_name["MotionService"], MotionService),
    (feedback_pb2.DESCRIPTOR.services_by_name["FeedbackService"], FeedbackService),
    (kinematics_pb2.DESCRIPTOR.services_by_name["KinematicsService"], KinematicsService),
    (arm_pb2.DESCRIPTOR.services_by_name["ArmService"], ArmService),
    (sim_pb2.DESCRIPTOR.services_by_name["SimService"], SimService),
)


async def serve(
    robot: Robot,
    address: str,
    on_ready: Callable[[str], None],
    stop: asyncio.Event,
    hurry: asyncio.Event,
) -> None:
    """Run until `stop` is set, then shut down as configured, unless `hurry` is set too.

    The address is taken before any bus is opened, so a second daemon exits without a byte sent.
    """
    server = grpc.aio.server(options=_OPTIONS)
    with bound(server, address) as listening:
        async with run_daemon(robot) as daemon:
            checks = await _add_services(server, daemon)
            await server.start()
            try:
                _settle(daemon)
                on_ready(listening)
                await _first(asyncio.create_task(stop.wait()), daemon)
                await checks.enter_graceful_shutdown()
                shutdown = asyncio.create_task(daemon.shut_down())
                await _first(shutdown, daemon, asyncio.create_task(hurry.wait()))
            finally:
                await daemon.supervisor.close()
                await server.stop(grace=0.5)


async def _add_services(server: grpc.aio.Server, daemon: Daemon) -> health.aio.HealthServicer:
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    for descriptor, service in _SERVICES:
        add_service(server, descriptor, service(daemon))
        await checks.set(descriptor.full_name, health_pb2.HealthCheckResponse.SERVING)
    names = [descriptor.full_name for descriptor, _ in _SERVICES]
    names += [health.SERVICE_NAME, reflection.SERVICE_NAME]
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


async def _first(task: asyncio.Task[object], daemon: Daemon, *rivals: asyncio.Task[object]) -> None:
    """Wait for a task or one of its rivals, and raise if it or the control loop failed."""
    try:
        waited = [task, daemon.ticking, *rivals]
        done, _ = await asyncio.wait(waited, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for each in (task, *rivals):
            each.cancel()
    for each in done:
        each.result()
