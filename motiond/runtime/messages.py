"""All that crosses the tick's boundary: requests go in, and snapshots with events come out."""

from dataclasses import dataclass
from typing import NamedTuple

from motiond._arrays import Floats, Indices
from motiond.drivers._sim import Disturbance, TipPush
from motiond.motion._base import Outlook, Plan
from motiond.motion._command import Command
from motiond.plugins._stack import PluginStatus
from motiond.safety.interlock import State
from motiond_client.errors import Estopped, Fault, MotiondError


@dataclass(frozen=True)
class Enable:
    """Switch the actuators on, where they are."""


@dataclass(frozen=True)
class Disable:
    """Switch the actuators off at once."""


@dataclass(frozen=True)
class Stop:
    """End every motion, brake, and latch."""

    cause: Estopped | Fault


@dataclass(frozen=True)
class Reset:
    """Open the latches."""


@dataclass(frozen=True)
class Close:
    """End every motion and take no more from clients. With `damp`, also let the joints sink."""

    damp: bool = False


@dataclass(frozen=True)
class Clear:
    """Put the command of idle joints where their sensors are; of all idle ones, if None."""

    indices: Indices | None


@dataclass(frozen=True)
class StartGoal:
    """Begin a goal. One with no owner is the daemon's own, and may run while it shuts down."""

    id: str
    owner: str | None
    plan: Plan
    preempt: bool = False
    reserved: bool = False
    epoch: int | None = None


@dataclass(frozen=True)
class Reserve:
    """Announce a goal that is still being planned, so that a stop or a cancel can end it."""

    id: str
    owner: str
    indices: Indices
    preempt: bool = False
    epoch: int | None = None


@dataclass(frozen=True)
class OpenStream:
    """Begin a stream, which takes joints as its commands name them."""

    id: str
    owner: str


@dataclass(frozen=True)
class Steer:
    """Follow a command of a stream, which a refusal ends; or a lone command, if it has no id."""

    stream: str | None
    owner: str
    command: Command
    preempt: bool = False


@dataclass(frozen=True)
class End:
    """End a goal or a stream, if it has not ended yet."""

    id: str
    error: MotiondError | None


@dataclass(frozen=True)
class Adjust:
    """Pause, resume or slow a goal. None leaves either as it is."""

    id: str
    paused: bool | None
    speed_override: float | None


@dataclass(frozen=True)
class ChangePlugin:
    """Replace some fields of a plugin's `PluginConfig`."""

    name: str
    changes: dict[str, object]


@dataclass(frozen=True)
class Disturb:
    """Do something to simulated joints, by column. A `push` on a frame names those behind it."""

    disturbances: dict[int, Disturbance]
    push: TipPush | None = None


@dataclass(frozen=True)
class Service:
    """Keep the robot disabled while something is changed. Each is followed by one with None."""

    what: str | None


@dataclass(frozen=True)
class SetOffsets:
    """Have joints read these positions where they are, or take these offsets. NaN: neither."""

    positions: Floats
    offsets: Floats


Request = (
    Enable
    | Disable
    | Stop
    | Reset
    | Close
    | Clear
    | StartGoal
    | Reserve
    | OpenStream
    | Steer
    | End
    | Adjust
    | ChangePlugin
    | Disturb
    | Service
    | SetOffsets
)


class Reply(NamedTuple):
    """The answer to the request that was submitted with this ticket."""

    ticket: int
    error: MotiondError | None
    warning: MotiondError | None = None


class Progress(NamedTuple):
    """How far a goal has come, and if it has a clock, how long all of it takes.

    The first has an `outlook`.
    """

    id: str
    fraction: float
    duration: float | None
    outlook: Outlook | None = None


class Ended(NamedTuple):
    """The one result of a goal or a stream that had begun."""

    id: str
    error: MotiondError | None


class Use(NamedTuple):
    """Who is driving a joint, and with what."""

    owner: str
    kind: str
    goal: str | None


class Status(NamedTuple):
    """What changes seldom. Each change is an event too, even several within one tick."""

    state: State
    cause: MotiondError | None
    powered: bool
    uses: tuple[Use | None, ...]
    compliant: tuple[bool, ...]
    plugins: tuple[PluginStatus, ...]
    passive: tuple[bool, ...]
    offsets: tuple[float, ...]


Event = Reply | Progress | Ended | Status


class Snapshot(NamedTuple):
    """The robot after one tick. `board` is a copy of `JointState.board`.

    `epoch` changes with each stop and disable. A goal that names an older one is refused.
    """

    tick: int
    time: float
    board: Floats
    status: Status
    events: tuple[Event, ...]
    epoch: int
