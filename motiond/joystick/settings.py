"""How a joystick is mapped and integrated. docs/joystick.md says what each key means."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from motiond._settings import RampTime, Section

_Control = Annotated[int, Field(ge=-1, le=255)]
_Factor = Annotated[float, Field(ge=-1000, le=1000)]
_Rate = Annotated[float, Field(ge=0, le=1e4)]


class Axis(Section):
    axis: _Control = -1
    offset: _Factor = 0.0
    scale: _Factor = 1.0


class Vector(Section):
    x: Axis = Field(default_factory=Axis)
    y: Axis = Field(default_factory=Axis)
    z: Axis = Field(default_factory=Axis)


class Enable(Section):
    on: _Control = -1
    slow: _Control = -1
    toggle: _Control = -1

    @property
    def is_set(self) -> bool:
        """Whether there is any such button."""
        return max(self.on, self.slow, self.toggle) >= 0


class Coords(Section):
    intrinsic: _Control = -1
    world: _Control = -1
    toggle: _Control = -1


class Settings(Section):
    """What can be changed while the daemon runs."""

    device: str = ""
    linear: Vector = Field(default_factory=Vector)
    angular: Vector = Field(default_factory=Vector)
    enable: Enable = Field(default_factory=Enable)
    coords: Coords = Field(default_factory=Coords)
    intrinsic: bool = False
    drag: _Rate = 3.0
    amax: _Rate = 10.0
    awmax: _Rate = 10.0
    slow: Annotated[float, Field(ge=1, le=1e4)] = 4.0
    dead_zone: Annotated[float, Field(ge=0, le=0.5)] = 0.1
    timeout: RampTime = 0.0

    def axes(self) -> list[Axis]:
        """Return the mappings of the three linear and the three angular directions."""
        return [getattr(vector, name) for vector in (self.linear, self.angular) for name in "xyz"]


class Drive(Section):
    tip: str | None = None
    joints: dict[str, Axis] = Field(default_factory=dict)
    speed_scale: Annotated[float, Field(gt=0, le=1)] = 0.2
    gripper: _Control = -1
    gripper_name: str = ""
    estop: _Control = -1
    poses: dict[str, _Control] = Field(default_factory=dict)

    def buttons(self) -> Iterator[int]:
        """Yield the buttons that it uses, and -1 for those that it does not."""
        yield from (self.gripper, self.estop, *self.poses.values())


class JoystickSection(Settings):
    preset: Literal["gamepad", "pendant"] | None = None
    names: dict[str, str] = Field(default_factory=dict)
    drive: Drive | None = None
