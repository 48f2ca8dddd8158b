"""The base of every section of a config file, and the kinds of value that sections hold."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from motiond._names import suggest
from motiond._units import EFFORT_ORDER, Quantity, parse_bytes, parse_quantity, parse_seconds
from motiond.errors import Invalid


class Section(BaseModel):
    """Typed settings read from YAML. An unknown key is an error, and an empty one is absent."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data is None else data
        for key in data:
            if key not in cls.model_fields:
                context = {"key": key, "advice": suggest(key, cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key '{key}'; {advice}", context)
        return {key: value for key, value in data.items() if value is not None}


def _scalar(value: object) -> str:
    if isinstance(value, list | dict) or value is None:
        raise Invalid("should be one number")
    return str(value)


def _reader(order: int, positive: bool) -> Callable[[object], Quantity]:
    def read(value: object) -> Quantity:
        quantity = parse_quantity(_scalar(value), order)
        if positive and not 1e-9 <= quantity.value <= 1e9:
            raise Invalid(f"{value} should be above zero, and no more than 1e9")
        return quantity

    return read


def sized(count: int, example: str) -> BeforeValidator:
    """Return a check that a value is a list of so many things."""

    def check(value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != count:
            raise Invalid(f"should be {example}")
        return value

    return BeforeValidator(check)


def _measure(sliding: bool) -> BeforeValidator:
    def read(value: object) -> float:
        if (quantity := parse_quantity(_scalar(value))).sliding == (not sliding):
            raise Invalid(
                "a distance is in m, cm or mm" if sliding else "an angle is in rad or deg"
            )
        return quantity.value

    return BeforeValidator(read)


def beside(config: Path, written: str | Path) -> Path:
    """Return the path that a config means."""
    return config.parent / Path(os.path.expanduser(str(written).replace("\\", "/")))


def _located(written: Path, info: ValidationInfo) -> Path:
    return beside(info.context or Path("."), written).absolute()


File = Annotated[Path, AfterValidator(_located)]
Position = Annotated[Quantity, PlainValidator(_reader(0, positive=False))]
Distance = Annotated[Quantity, PlainValidator(_reader(0, positive=True))]
Speed = Annotated[Quantity, PlainValidator(_reader(1, positive=True))]
Acceleration = Annotated[Quantity, PlainValidator(_reader(2, positive=True))]
Jerk = Annotated[Quantity, PlainValidator(_reader(3, positive=True))]
Effort = Annotated[Quantity, PlainValidator(_reader(EFFORT_ORDER, positive=True))]
SignedEffort = Annotated[Quantity, PlainValidator(_reader(EFFORT_ORDER, positive=False))]
_Time = Annotated[float, BeforeValidator(lambda value: parse_seconds(_scalar(value)))]
Seconds = Annotated[_Time, Field(gt=0)]
RampTime = Annotated[_Time, Field(ge=0, le=600)]
Size = Annotated[int, BeforeValidator(lambda value: parse_bytes(_scalar(value)))]

_THREE = sized(3, "three numbers, like [0, 0, 0]")
_Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Length = Annotated[_Number, _measure(sliding=True)]
Angle = Annotated[_Number, _measure(sliding=False)]
Lengths = Annotated[tuple[Length, Length, Length], _THREE]
Angles = Annotated[tuple[Angle, Angle, Angle], _THREE]
Numbers3 = Annotated[tuple[_Number, _Number, _Number], _THREE]
Gains6 = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1e9)], ...],
    sized(6, "six numbers, for x, y, z and the turns about them"),
]


class Payload(Section):
    """A point mass [kg] at `centre` in a frame; by default, in the first tip."""

    mass: Annotated[float, Field(ge=0, le=1e6)]
    frame: str | None = None
    centre: Lengths = (0.0, 0.0, 0.0)
