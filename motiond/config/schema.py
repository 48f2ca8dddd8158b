"""The keys of a config file. docs/config.md says what each means."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from motiond._settings import (
    Acceleration,
    Distance,
    Effort,
    Jerk,
    Position,
    Seconds,
    Section,
    Speed,
)
from motiond._units import Quantity
from motiond.errors import Invalid
from motiond.motion._syncer import INTERPOLATION_DELTA, ON_TARGET_DELTA

VERSION = 1
SLOWEST_RATE, FASTEST_RATE = 10, 10_000
LONGEST_LIFETIME = 10.0


def _two(value: object) -> object:
    if not isinstance(value, list) or len(value) != 2:
        raise Invalid("should be [lower, upper], like [-90deg, 90deg]")
    return value


class JointSection(Section):
    position: Annotated[tuple[Position, Position], BeforeValidator(_two)] | None = None
    continuous: bool | None = None
    velocity: Speed | None = None
    acceleration: Acceleration | None = None
    jerk: Jerk | None = None
    effort: Effort | None = None
    following_error: Distance | None = None
    interpolation_delta: Distance | None = None
    on_target_delta: Distance | None = None


def _three(value: object) -> object:
    if not isinstance(value, list) or len(value) != 3:
        raise Invalid("should be three numbers, like [0, 0, 0]")
    return value


Triple = Annotated[tuple[Position, Position, Position], BeforeValidator(_three)]
_ZEROS = Quantity(0.0), Quantity(0.0), Quantity(0.0)


class FrameSection(Section):
    xyz: Triple = _ZEROS
    rpy: Triple = _ZEROS


class PayloadSection(Section):
    mass: Annotated[float, Field(ge=0)]
    frame: str
    centre: Triple = _ZEROS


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


class Config(Section):
    version: int
    description: str
    packages: dict[str, str] = Field(default_factory=dict)
    xacro_args: dict[str, str] = Field(default_factory=dict)
    base_frame: FrameSection | None = None
    payload: PayloadSection | None = None
    tips: list[str] | None = None
    name: str | None = None
    rate: Annotated[float, Field(ge=SLOWEST_RATE, le=FASTEST_RATE)] = 1000.0
    use_joints: list[str] | None = None
    joints: dict[str, JointSection] = Field(default_factory=dict)
    poses: dict[str, dict[str, Position]] = Field(default_factory=dict)
    start_pose: str | None = None
    buses: dict[str, BusSection] = Field(default_factory=dict)
    transmissions: list[TransmissionSection] = Field(default_factory=list)
    syncer: SyncerSection = Field(default_factory=SyncerSection)
    safety: SafetySection = Field(default_factory=SafetySection)
    shutdown: ShutdownSection = Field(default_factory=ShutdownSection)
    realtime: RealtimeSection = Field(default_factory=RealtimeSection)
