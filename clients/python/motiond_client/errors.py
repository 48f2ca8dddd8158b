"""Every way that motiond says no: a sentence for people, and a reason for programs."""

from collections.abc import Mapping
from typing import ClassVar

ERROR_DOMAIN = "motiond"
"""The `domain` of the `google.rpc.ErrorInfo` that carries a reason over gRPC."""


class MotiondError(Exception):
    """The base of every failure.

    Attributes:
        reason: A constant to branch on, such as ``"BUSY"``.
        details: The facts in the message by name, such as ``joint``, ``value`` and ``limit``.
    """

    reason: str = "INTERNAL"
    _grpc_code: ClassVar[str] = "INTERNAL"

    def __init__(self, message: str, /, **details: object) -> None:
        super().__init__(message)
        self.details: dict[str, str] = {key: str(value) for key, value in details.items()}

    @property
    def joint(self) -> str | None:
        """The joint at fault, where there is one."""
        return self.details.get("joint")


class Invalid(MotiondError, ValueError):
    """A request or a value makes no sense."""

    reason, _grpc_code = "INVALID", "INVALID_ARGUMENT"


class UnknownJoint(Invalid):
    """The robot has no joint of this name."""

    reason = "UNKNOWN_JOINT"


class UnknownGoal(MotiondError):
    """No running or recent goal has this id."""

    reason, _grpc_code = "UNKNOWN_GOAL", "NOT_FOUND"


class NotFound(MotiondError):
    """An actuator did not answer a scan. The message lists those that did."""

    reason, _grpc_code = "NOT_FOUND", "NOT_FOUND"


class NoAcknowledgement(MotiondError):
    """An actuator stayed silent, however often it was asked; ``details["actuator"]`` says which."""

    reason, _grpc_code = "NO_ACKNOWLEDGEMENT", "DEADLINE_EXCEEDED"


class OutOfLimits(MotiondError):
    """A position, velocity or effort is beyond what the joint allows."""

    reason, _grpc_code = "OUT_OF_LIMITS", "OUT_OF_RANGE"


class Unreachable(MotiondError):
    """A tip cannot get there; ``details`` has the ``distance`` and ``angle`` by which it misses."""

    reason, _grpc_code = "UNREACHABLE", "OUT_OF_RANGE"


class KeepOut(MotiondError):
    """Two parts would come too near; ``details`` names them as ``first`` and ``second``."""

    reason, _grpc_code = "KEEP_OUT", "OUT_OF_RANGE"


class Stale(MotiondError):
    """A chunk had expired by the time that it arrived. This is only ever a warning's reason."""

    reason, _grpc_code = "STALE", "DEADLINE_EXCEEDED"


class NotEnabled(MotiondError):
    """The actuators are off."""

    reason, _grpc_code = "NOT_ENABLED", "FAILED_PRECONDITION"


class NotDisabled(MotiondError):
    """This can be changed only while the actuators are off."""

    reason, _grpc_code = "NOT_DISABLED", "FAILED_PRECONDITION"


class Estopped(MotiondError):
    """The emergency stop is latched."""

    reason, _grpc_code = "ESTOPPED", "FAILED_PRECONDITION"


class Fault(MotiondError):
    """The daemon stopped the robot; ``details["cause"]`` says why."""

    reason, _grpc_code = "FAULT", "FAILED_PRECONDITION"


class NoFeedback(MotiondError):
    """A joint has no fresh reading."""

    reason, _grpc_code = "NO_FEEDBACK", "FAILED_PRECONDITION"


class SensorSync(MotiondError):
    """A joint is not where it was commanded to be, and the goal was told not to carry on."""

    reason, _grpc_code = "SENSOR_SYNC", "FAILED_PRECONDITION"


class Busy(MotiondError):
    """Someone else owns the joint; ``details["holder"]`` says who."""

    reason, _grpc_code = "BUSY", "FAILED_PRECONDITION"


class Stalled(MotiondError):
    """A joint stopped following its command."""

    reason, _grpc_code = "STALLED", "ABORTED"


class Preempted(MotiondError):
    """A newer motion took the joints."""

    reason, _grpc_code = "PREEMPTED", "ABORTED"


class Cancelled(MotiondError):
    """The goal was cancelled, or its caller went away."""

    reason, _grpc_code = "CANCELLED", "CANCELLED"


class Unsupported(MotiondError):
    """This daemon, or the driver of this joint, cannot do that."""

    reason, _grpc_code = "UNSUPPORTED", "UNIMPLEMENTED"


class LogFailed(MotiondError):
    """The daemon cannot write to its log folder."""

    reason, _grpc_code = "LOG_FAILED", "RESOURCE_EXHAUSTED"


class Unauthenticated(MotiondError):
    """The credentials were refused."""

    reason, _grpc_code = "UNAUTHENTICATED", "UNAUTHENTICATED"


class Forbidden(MotiondError):
    """An observer asked for what only an operator may."""

    reason, _grpc_code = "FORBIDDEN", "PERMISSION_DENIED"


class TooMuch(MotiondError):
    """A message is too large, or calls are too many or too fast; see ``details["limit"]``."""

    reason, _grpc_code = "TOO_MUCH", "RESOURCE_EXHAUSTED"


class Unavailable(MotiondError):
    """No daemon answers, or the link to it was lost."""

    reason, _grpc_code = "UNAVAILABLE", "UNAVAILABLE"


class ShuttingDown(Unavailable):
    """The daemon is stopping."""

    reason = "SHUTTING_DOWN"


class MotiondWarning(UserWarning):
    """A request was taken, but is not being followed quite as it was meant."""


class SensorSyncWarning(MotiondWarning):
    """A joint was not where it had been commanded to be, so a motion began from its sensor."""


_BY_REASON = {
    kind.reason: kind
    for kind in tuple(globals().values())
    if isinstance(kind, type) and issubclass(kind, MotiondError)
}


def error_for(reason: str, message: str, details: Mapping[str, str]) -> MotiondError:
    """Return the exception for a reason; one from a newer daemon becomes a plain MotiondError."""
    error = _BY_REASON.get(reason, MotiondError)(message, **details)
    error.reason = reason
    return error
