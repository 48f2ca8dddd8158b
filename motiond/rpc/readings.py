"""Actuators' further readings as messages, for callers and for logs."""

import asyncio
import math
from collections.abc import AsyncGenerator, Sequence
from typing import Any

import numpy as np

from motiond._arrays import all_set
from motiond._names import suggest
from motiond._spatial import quaternion_of
from motiond.drivers import SteppedDriver
from motiond.drivers._settings import ALL_READINGS
from motiond.errors import Invalid
from motiond.rpc.calls import interval_of
from motiond.rpc.geometry import vector_message
from motiond.runtime.actuators import Handle
from motiond.runtime.daemon import Daemon
from motiond_client.v1 import actuator_pb2 as pb

_USUAL_RATE, _FASTEST_RATE = 10.0, 100.0


def reading_names(names: Sequence[str]) -> tuple[str, ...]:
    """Return the readings that a request names; with none, all."""
    for name in names:
        if name not in ALL_READINGS:
            raise Invalid(f"there is no reading {name[:80]!r}; {suggest(name, ALL_READINGS)}")
    return tuple(dict.fromkeys(names)) or ALL_READINGS


def reading_interval(rate: float | None) -> float:
    """Return the time between samples at a request's rate, or else at the usual one."""
    if rate is not None and rate > _FASTEST_RATE:
        raise Invalid(f"the rate is {rate:g}; give up to {_FASTEST_RATE:g} Hz")
    return interval_of(_USUAL_RATE if rate is None else rate)


async def sample_readings(
    daemon: Daemon, actuators: Sequence[str], names: Sequence[str], interval: float = 0.0
) -> AsyncGenerator[pb.WatchReadingsResponse, None]:
    """Yield the newest readings in each interval. The drivers fetch them until this is closed."""
    handles = daemon.actuators.choose(actuators)
    with daemon.actuators.wanting(names):
        # Polled buses take some time to bring what has just been wanted.
        if not all(isinstance(each.driver, SteppedDriver) for each in handles):
            await asyncio.sleep(daemon.robot.feedback_timeout)
        with daemon.loop.snapshots.subscribe(1, interval) as ticks:
            while True:
                (tick,), _ = await ticks.take(1)
                readings = {}
                for each in handles:
                    readings[each.name] = _message(daemon, each, names)
                    await asyncio.sleep(0)
                yield pb.WatchReadingsResponse(readings=readings, time=tick.time)


def _message(daemon: Daemon, actuator: Handle, names: Sequence[str]) -> pb.ActuatorReadings:
    fields: dict[str, Any] = {}
    for name, value in daemon.actuators.readings(actuator, names).items():
        if isinstance(value, np.ndarray):
            if all_set(np.isfinite(value)):
                turn = name == "orientation" and zip("wxyz", quaternion_of(value), strict=True)
                fields[name] = dict(turn) if turn else vector_message(value)
        elif not (isinstance(value, float) and math.isnan(value)):
            fields[name] = value
    return pb.ActuatorReadings(**fields)
