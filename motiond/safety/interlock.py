"""The robot's state: whether the actuators are on, and what has stopped it."""

from enum import StrEnum

from motiond_client.errors import Estopped, Fault, MotiondError, NotEnabled, ShuttingDown


class State(StrEnum):
    """What the robot is allowed to do."""

    DISABLED = "disabled"
    ENABLED = "enabled"
    ESTOPPED = "estopped"
    FAULT = "fault"


class Interlock:
    """An emergency stop and a fault latch apart, so that neither hides the other from `reset`.

    Attributes:
        powered: Whether the actuators are being sent commands. They may be, while stopped.
        closing: Whether the daemon is shutting down.
    """

    def __init__(self) -> None:
        self.powered = False
        self.closing = False
        self._estop: Estopped | None = None
        self._fault: Fault | None = None

    @property
    def cause(self) -> MotiondError | None:
        """Why the robot is stopped, if it is."""
        return self._estop or self._fault

    @property
    def state(self) -> State:
        """The state as users see it."""
        if self._estop:
            return State.ESTOPPED
        if self._fault:
            return State.FAULT
        return State.ENABLED if self.powered else State.DISABLED

    @property
    def faulted(self) -> bool:
        """Whether a fault is latched."""
        return self._fault is not None

    def latch(self, cause: Estopped | Fault) -> None:
        """Stop the robot. The first cause of each kind is the one that is kept."""
        if isinstance(cause, Estopped):
            self._estop = self._estop or cause
        else:
            self._fault = self._fault or cause

    def reset(self) -> None:
        """Open both latches."""
        self._estop = self._fault = None

    def require_not_stopped(self) -> None:
        """Raise the reason why the robot cannot be enabled, if there is one."""
        if cause := self.cause:
            raise type(cause)(str(cause), **cause.details)

    def require_enabled(self) -> None:
        """Raise the reason why nothing may move, if there is one."""
        self.require_not_stopped()
        if not self.powered:
            raise NotEnabled("the robot is disabled; enable it first")

    def require_open(self) -> None:
        """Raise if the daemon is shutting down."""
        if self.closing:
            raise shutting_down()


def shutting_down() -> ShuttingDown:
    """Return what a client is told when the daemon stops."""
    return ShuttingDown("motiond is shutting down; start it again to carry on")


def fault(cause: str, problem: str, **details: object) -> Fault:
    """Return a fault. `cause` is a constant for programs; `problem` says what to look at."""
    return Fault(f"{problem}, then reset", cause=cause, **details)
