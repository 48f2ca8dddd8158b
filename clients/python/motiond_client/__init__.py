"""The asyncio client of motiond. Start with `connect`."""

from motiond_client._channel import DEFAULT_ADDRESS
from motiond_client._goal import Goal
from motiond_client._robot import Connection, Robot, connect
from motiond_client._sim import Sim
from motiond_client._stream import CommandStream
from motiond_client._types import (
    Feedback,
    JointStatus,
    Limits,
    LoopStats,
    RealtimeOption,
    State,
    Status,
)
from motiond_client.errors import (
    Busy,
    Cancelled,
    Estopped,
    Fault,
    Invalid,
    MotiondError,
    NoFeedback,
    NotEnabled,
    OutOfLimits,
    Preempted,
    SensorSync,
    SensorSyncWarning,
    ShuttingDown,
    Stalled,
    Unauthenticated,
    Unavailable,
    UnknownGoal,
    UnknownJoint,
    Unsupported,
)

__all__ = [
    "DEFAULT_ADDRESS",
    "Busy",
    "Cancelled",
    "CommandStream",
    "Connection",
    "Estopped",
    "Fault",
    "Feedback",
    "Goal",
    "Invalid",
    "JointStatus",
    "Limits",
    "LoopStats",
    "MotiondError",
    "NoFeedback",
    "NotEnabled",
    "OutOfLimits",
    "Preempted",
    "RealtimeOption",
    "Robot",
    "SensorSync",
    "SensorSyncWarning",
    "ShuttingDown",
    "Sim",
    "Stalled",
    "State",
    "Status",
    "Unauthenticated",
    "Unavailable",
    "UnknownGoal",
    "UnknownJoint",
    "Unsupported",
    "connect",
]
