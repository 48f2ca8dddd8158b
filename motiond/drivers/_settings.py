"""Every setting that an actuator may have. docs/actuators.md says what each means.

Between the daemon and a driver they are flat, with keys such as "position.kp".
"""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from motiond._settings import Section
from motiond.errors import Invalid

Values = dict[str, Any]
LOOPS = ("position", "velocity", "effort")


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise Invalid("should be a number; to leave it as it is, leave it out")
    return value


def _like(pattern: str, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise Invalid(f"{text[:60]!r} should be {what}")
        return text

    return AfterValidator(check)


def _up_to(most: int) -> BeforeValidator:
    """Count first, as it takes long to explain each of many wrong keys."""

    def check(entries: object) -> object:
        if isinstance(entries, dict) and len(entries) > most:
            raise Invalid(f"has {len(entries)} entries, and there is room for {most}")
        return entries

    return BeforeValidator(check)


_Bound = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_not_nan)]
_Size = Annotated[float, Field(ge=0, le=1e6)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Level = Annotated[float, Field(ge=-1e9, le=1e9)]
_Name = Annotated[str, _like(r"[^\x00-\x1f\x7f-\x9f]{1,64}", "1 to 64 printable characters")]
_Pin = Annotated[str, _like("[a-f][1-8]", "a pin, from a1 to f8")]
_Slot = Literal["1", "2", "3", "4", "5", "6", "7", "8"]
_LimitStrategy = Literal["disabled", "motor_off", "motor_hold", "spring"]


class _Gains(Section):
    kp: _Size | None = None
    ki: _Size | None = None
    kd: _Size | None = None
    feed_forward: _Size | None = None
    dead_zone: _Size | None = None
    i_clamp: Annotated[_Bound, Field(ge=0)] | None = None
    punch: _Size | None = None
    min_target: _Bound | None = None
    max_target: _Bound | None = None
    target_lowpass: _Share | None = None
    min_output: _Bound | None = None
    max_output: _Bound | None = None
    output_lowpass: _Share | None = None
    d_on_error: bool | None = None


class _Loop(_Gains):
    min_limit: _Bound | None = None
    max_limit: _Bound | None = None
    _around_zero: ClassVar[tuple[str, ...]] = ("target", "output", "limit")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for what in ("target", "output", "limit"):
            low, high = getattr(self, f"min_{what}"), getattr(self, f"max_{what}")
            if low is not None and high is not None and low > high:
                raise Invalid(f"min_{what}, {low:g}, should not be above max_{what}, {high:g}")
            if what in self._around_zero and ((low or 0) > 0 or (high or 0) < 0):
                raise Invalid(
                    f"min_{what} to max_{what} should include zero, or it could never rest"
                )
        return self


class _PositionLoop(_Loop):
    _around_zero = ("output",)
    min_limit_strategy: _LimitStrategy | None = None
    max_limit_strategy: _LimitStrategy | None = None


class Settings(Section):
    """What is absent is left as it is."""

    control_strategy: Annotated[int, Field(ge=0, le=4)] | None = None
    position: _PositionLoop | None = None
    velocity: _Loop | None = None
    effort: _Loop | None = None
    mstop_strategy: Literal["disabled", "motor_off", "motor_hold"] | None = None
    name: _Name | None = None
    family: _Name | None = None
    reference_position: _Level | None = None
    reference_effort: _Level | None = None
    spring_constant: Annotated[float, Field(gt=0, le=1e9)] | None = None
    accel_includes_gravity: bool | None = None
    led: Annotated[str, _like("auto|#[0-9a-fA-F]{6}", "#rrggbb, or auto")] | None = None
    io: Annotated[dict[_Pin, _Level], _up_to(48)] | None = None
    user_numbers: Annotated[dict[_Slot, float], _up_to(8)] | None = None
    user_text: Annotated[dict[_Slot, Annotated[str, Field(max_length=200)]], _up_to(8)] | None = (
        None
    )

    def flat(self) -> Values:
        """Return those that are present."""
        values: Values = {}
        for key, value in self.model_dump(exclude_none=True).items():
            parts = value if isinstance(value, dict) else {None: value}
            values |= {f"{key}.{part}" if part else key: each for part, each in parts.items()}
        return values


GAINS = tuple(_Gains.model_fields)
ALL_SETTINGS = frozenset(Settings.model_fields)
LABELS = frozenset({"name", "family", "led", "io", "user_numbers", "user_text"})
"""These move nothing."""
REDEFINING = ("control_strategy", "reference_position", "reference_effort", "spring_constant")
"""These change what a number means."""
ALL_READINGS = (
    *("position", "velocity", "effort", "motor_position", "motor_velocity"),
    *("deflection", "deflection_velocity", "pwm_command", "inner_effort_command"),
    *("voltage", "motor_current", "motor_winding_current"),
    *("board_temperature", "processor_temperature", "motor_sensor_temperature"),
    *("motor_winding_temperature", "motor_housing_temperature"),
    *("orientation", "gyro", "accelerometer"),
    *("position_limit_state", "velocity_limit_state", "effort_limit_state"),
    *("temperature_state", "mstop_triggered", "command_lifetime_state", "led", "io"),
    *("sequence_number", "receive_time", "transmit_time"),
    *("hardware_receive_time", "hardware_transmit_time"),
)


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return flat settings in the shape of `Settings`."""
    tree: dict[str, Any] = {}
    for key, value in values.items():
        group, _, part = key.partition(".")
        if part:
            tree.setdefault(group, {})[part] = value
        else:
            tree[key] = value
    return tree


def covers(declared: frozenset[str], key: str) -> bool:
    """Return whether a key is among some keys and whole groups."""
    return key in declared or key.partition(".")[0] in declared
