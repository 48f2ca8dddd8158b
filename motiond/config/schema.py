"""The keys of a config file. docs/config.md says what each means."""

from typing import Annotated, Any, Literal

from pydantic import Field

from motiond._settings import (
    Acceleration,
    Angles,
    Distance,
    Effort,
    Jerk,
    Length,
    Lengths,
    Payload,
    Position,
    RampTime,
    Seconds,
    Section,
    SignedEffort,
    Size,
    Speed,
    sized,
)
from motiond._units import Quantity
from motiond.joystick.settings import JoystickSection
from motiond.motion._syncer import INTERPOLATION_DELTA, ON_TARGET_DELTA

VERSION = 1
SLOWEST_RATE, FASTEST_RATE = 10, 10_000
LONGEST_LIFETIME = 10.0
_RANGE = sized(2, "[lower, upper], like [-90deg, 90deg]")


class JointSection(Section):
    position: Annotated[tuple[Position, Position], _RANGE] | None = None
    continuous: bool | None = None
    velocity: Speed | None = None
    acceleration: Acceleration | None = None
    jerk: Jerk | None = None
    effort: Effort | None = None
    following_error: Distance | None = None
    interpolation_delta: Distance | None = None
    on_target_delta: Distance | None = None


class FrameSection(Section):
    xyz: Lengths = (0.0, 0.0, 0.0)
    rpy: Angles = (0.0, 0.0, 0.0)


class BusSection(Section):
    driver: str
    actuators: list[str] | None = None
    options: dict[str, Any] = Field(default_factory=dict)


class TransmissionSection(Section):
    joint: str
    actuator: str | None = None
    reduction: float = 1.0
    offset: Position = Quantity(0.0)
    reversed: bool = False


class PluginSection(Section):
    type: str | None = None
    enabled: bool = True
    ramp_time: RampTime = 1.0
    options: dict[str, Any] = Field(default_factory=dict)


class GripperSection(Section):
    joint: str | None = None
    open: Position | None = None
    closed: Position | None = None
    open_effort: SignedEffort | None = None
    close_effort: SignedEffort | None = None


class BoxSection(Section):
    min: Lengths
    max: Lengths


class KeepOutSection(Section):
    self_collision: bool = True
    floor: Length | None = None
    workspace: BoxSection | None = None
    margin: Annotated[Length, Field(ge=0, le=1)] = 0.005
    ignore: list[Annotated[tuple[str, str], sized(2, "two parts, like [hand, cable]")]] = Field(
        default_factory=list
    )


class SyncerSection(Section):
    interpolation_delta: Distance = Quantity(INTERPOLATION_DELTA)
    on_target_delta: Distance = Quantity(ON_TARGET_DELTA)
    sliding_interpolation_delta: Distance = Quantity(0.005)
    sliding_on_target_delta: Distance = Quantity(0.003)
    tip_interpolation_delta: Distance = Quantity(0.04)
    tip_on_target_delta: Distance = Quantity(0.04)
    tip_interpolation_angle: Distance = Quantity(ON_TARGET_DELTA)
    tip_on_target_angle: Distance = Quantity(ON_TARGET_DELTA)
    stall_timeout: Seconds = 5.0


class SafetySection(Section):
    on_stop: Literal["hold", "off"] = "hold"
    feedback_timeout: Annotated[Seconds, Field(le=10)] | None = None
    command_lifetime: Annotated[Seconds, Field(le=LONGEST_LIFETIME)] = 0.25


class ShutdownSection(Section):
    action: Literal["hold", "damp", "park", "off"] = "hold"
    pose: str | None = None


class RealtimeSection(Section):
    priority: Annotated[int, Field(ge=1, le=99)] | None = None
    lock_memory: bool = False
    cpu: Annotated[int, Field(ge=0, le=4095)] | None = None


class LogsSection(Section):
    folder: str | None = None
    file_size: Annotated[Size, Field(ge=100_000)] = 500_000_000
    budget: Annotated[Size, Field(ge=1_000_000)] = 10_000_000_000
    when_full: Literal["stop", "delete_oldest"] = "stop"
    recent: RampTime = 30.0


class FilterConfig(Section):
    """The keys that need no robot."""

    version: int
    name: str | None = None
    joystick: JoystickSection | None = None
    logs: LogsSection = Field(default_factory=LogsSection)


class Config(FilterConfig):
    description: str
    packages: dict[str, str] = Field(default_factory=dict)
    xacro_args: dict[str, str] = Field(default_factory=dict)
    rename_joints: dict[str, str] = Field(default_factory=dict)
    extra_joints: list[str] = Field(default_factory=list)
    base_frame: FrameSection | None = None
    payload: Payload | None = None
    tips: list[str] | None = None
    rate: Annotated[float, Field(ge=SLOWEST_RATE, le=FASTEST_RATE)] = 1000.0
    use_joints: list[str] | None = None
    joints: dict[str, JointSection] = Field(default_factory=dict)
    poses: dict[str, dict[str, Position]] = Field(default_factory=dict)
    start_pose: str | None = None
    buses: dict[str, BusSection] = Field(default_factory=dict)
    transmissions: list[TransmissionSection] = Field(default_factory=list)
    plugins: dict[str, PluginSection] = Field(default_factory=dict)
    grippers: dict[str, GripperSection] = Field(default_factory=dict)
    keep_out: KeepOutSection = Field(default_factory=KeepOutSection)
    syncer: SyncerSection = Field(default_factory=SyncerSection)
    safety: SafetySection = Field(default_factory=SafetySection)
    shutdown: ShutdownSection = Field(default_factory=ShutdownSection)
    realtime: RealtimeSection = Field(default_factory=RealtimeSection)
