"""The keys of a config file. docs/config.md says what each means."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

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
from motiond.drivers._lookup import Selector
from motiond.drivers._settings import Settings
from motiond.errors import Invalid
from motiond.joystick.settings import JoystickSection
from motiond.model._tree import MOST_LINKS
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
    rate: float | None = None
    options: dict[str, Any] = Field(default_factory=dict)


class TransmissionSection(Section):
    joint: str
    actuator: str | None = None
    reduction: float = 1.0
    offset: Position = Quantity(0.0)
    reversed: bool = False
    sensor_only: bool = False


class CouplingSection(Section):
    joints: list[str]
    actuators: list[str]
    reduction: float = 1.0
    matrix: list[list[float]] | None = None
    offsets: list[Position] | None = None


class FunctionSection(Section):
    scale: float | None = None
    offset: float | None = None
    polynomial: list[float] | None = None
    table: list[Annotated[tuple[float, float], sized(2, "a point, like [0, 0.1]")]] | None = None
    function: str | None = None


class ShaperSection(Section):
    position: FunctionSection | None = None
    velocity: FunctionSection | None = None
    effort: FunctionSection | None = None


class RemapSection(Section):
    to_actuator: ShaperSection = Field(default_factory=ShaperSection)
    from_actuator: ShaperSection = Field(default_factory=ShaperSection)


class ActuatorSection(Section):
    family: str | None = None
    address: str | None = None
    settings: Settings | None = None


class SettingsFileSection(Section):
    file: str
    actuators: list[str] | None = None


def _group(value: object) -> list[str] | Selector:
    if isinstance(value, dict):
        return Selector.model_validate(value)
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return value
    raise Invalid("should be a list of joints; or what to look up, like {family: Arm}")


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
    extra_joints: list[str] = Field(default_factory=list, max_length=MOST_LINKS)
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
    couplings: list[CouplingSection] = Field(default_factory=list)
    remap: dict[str, RemapSection] = Field(default_factory=dict)
    actuators: dict[str, ActuatorSection] = Field(default_factory=dict)
    settings_files: list[SettingsFileSection] = Field(default_factory=list)
    groups: dict[str, Annotated[list[str] | Selector, PlainValidator(_group)]] = Field(
        default_factory=dict
    )
    lookup_timeout: Annotated[Seconds, Field(le=600)] = 2.0
    offsets_file: str | None = None
    plugins: dict[str, PluginSection] = Field(default_factory=dict)
    grippers: dict[str, GripperSection] = Field(default_factory=dict)
    keep_out: KeepOutSection = Field(default_factory=KeepOutSection)
    syncer: SyncerSection = Field(default_factory=SyncerSection)
    safety: SafetySection = Field(default_factory=SafetySection)
    shutdown: ShutdownSection = Field(default_factory=ShutdownSection)
    realtime: RealtimeSection = Field(default_factory=RealtimeSection)

    @property
    def feedback_timeout(self) -> float:
        """The age at which a reading is too old [s]."""
        return self.safety.feedback_timeout or max(0.1, 5 / self.rate)
