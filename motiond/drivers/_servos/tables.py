"""The registers of each series of servo, from the makers' manuals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from motiond.drivers._servos.packets import Codec, DynamixelCodec, FeetechCodec

TURN = 4096
TICK = 2 * math.pi / TURN
_TWOS_COMPLEMENT = -1


class Register(NamedTuple):
    """A little-endian number. `sign` is the bit beside its magnitude that makes it negative."""

    address: int
    size: int = 1
    sign: int | None = None

    def pack(self, value: int) -> bytes:
        """Return a value's bytes."""
        if self.sign not in (None, _TWOS_COMPLEMENT) and value < 0:
            value = -value | 1 << (self.sign or 0)
        return value.to_bytes(self.size, "little", signed=self.sign == _TWOS_COMPLEMENT)

    def of(self, block: bytes | bytearray, start: int = 0) -> int:
        """Return its value in a part of the table that begins at some address."""
        address, size, sign = self
        data = block[address - start : address - start + size]
        value = int.from_bytes(data, "little", signed=sign == _TWOS_COMPLEMENT)
        if sign is not None and sign > 0 and value >> sign & 1:
            return -(value ^ 1 << sign)
        return value


class Gain(NamedTuple):
    """A setting: its register, that register's greatest value, and the counts in one unit."""

    register: Register
    most: int
    scale: int = 1


@dataclass(frozen=True)
class Series:
    """What both have, if at different addresses.

    Attributes:
        bauds: The code of each rate, most likely first.
        offset_sign: With which the stored offset is added to the encoder's count.
        faults: What each bit of `health` means.
        state: The address and size of what is read in every cycle.
        size: How much of the table is in use.
    """

    name: str
    codec: Codec
    bauds: Mapping[int, int]
    models: Mapping[int, str]
    last_id: int
    offset_sign: int
    faults: Mapping[int, str]
    gains: Mapping[str, Gain]
    state: tuple[int, int]
    size: int
    model: Register
    id: Register
    baud: Register
    delay: Register
    lowest: Register
    highest: Register
    offset: Register
    mode: Register
    torque: Register
    goal: Register
    position: Register
    velocity: Register
    current: Register
    voltage: Register
    temperature: Register
    health: Register
    lock: Register | None = None

    def model_name(self, number: int) -> str:
        """Return what a model is called."""
        return self.models.get(number, f"model {number}")

    def problems(self, bits: int) -> str:
        """Return what some fault bits mean."""
        known = [what for bit, what in self.faults.items() if bits & bit]
        return " and ".join(known) or f"the error {bits:#04x}"


_VOLTAGE, _HEAT, _ENCODER = "a supply voltage out of range", "overheating", "an encoder fault"
OVERLOAD = 0x20

FEETECH = Series(
    name="feetech",
    codec=FeetechCodec(),
    bauds={1_000_000: 0, 500_000: 1, 250_000: 2, 128_000: 3, 115_200: 4}
    | {76_800: 5, 57_600: 6, 38_400: 7},
    models={777: "STS3215", 2825: "STS3250"},
    last_id=253,
    offset_sign=-1,
    faults={1: _VOLTAGE, 2: _ENCODER, 4: _HEAT, 8: "too much current", OVERLOAD: "an overload"},
    gains={
        "position.kp": Gain(Register(21), 254),
        "position.kd": Gain(Register(22), 254),
        "position.ki": Gain(Register(23), 254),
        "effort.max_output": Gain(Register(48, 2), 1000, 1000),
    },
    state=(56, 8),
    size=71,
    model=Register(3, 2),
    id=Register(5),
    baud=Register(6),
    delay=Register(7),
    lowest=Register(9, 2),
    highest=Register(11, 2),
    offset=Register(31, 2, sign=11),
    mode=Register(33),
    torque=Register(40),
    goal=Register(42, 2, sign=15),
    position=Register(56, 2, sign=15),
    velocity=Register(58, 2, sign=15),
    current=Register(69, 2, sign=15),
    voltage=Register(62),
    temperature=Register(63),
    health=Register(65),
    lock=Register(55),
)
PHASE, ACCELERATION = Register(18), Register(41)
GOAL_SPEED, LOAD = Register(46, 2, sign=15), Register(60, 2, sign=10)

_DYNAMIXELS = {
    "XL330": {"M077": 1190, "M288": 1200},
    "XC330": {"T181": 1210, "T288": 1220, "M181": 1230, "M288": 1240},
    "XL430": {"W250": 1060},
    "XC430": {"W150": 1070, "W240": 1080},
    "XM430": {"W210": 1030, "W350": 1020},
    "XH430": {"W210": 1010, "W350": 1000, "V210": 1050, "V350": 1040},
    "XM540": {"W150": 1130, "W270": 1120},
    "XH540": {"W150": 1110, "W270": 1100, "V150": 1150, "V270": 1140},
}
DYNAMIXEL = Series(
    name="dynamixel",
    codec=DynamixelCodec(),
    bauds={1_000_000: 3, 57_600: 1, 115_200: 2, 2_000_000: 4, 3_000_000: 5, 4_000_000: 6, 9600: 0},
    models={
        n: f"{kind}-{gear}" for kind, gears in _DYNAMIXELS.items() for gear, n in gears.items()
    },
    last_id=252,
    offset_sign=1,
    faults={1: _VOLTAGE, 4: _HEAT, 8: _ENCODER, 16: "an electrical fault", OVERLOAD: "an overload"},
    gains={
        "velocity.ki": Gain(Register(76, 2), 16383),
        "velocity.kp": Gain(Register(78, 2), 16383),
        "position.kd": Gain(Register(80, 2), 16383),
        "position.ki": Gain(Register(82, 2), 16383),
        "position.kp": Gain(Register(84, 2), 16383),
        "effort.max_output": Gain(Register(100, 2), 885, 885),
    },
    state=(126, 10),
    size=147,
    model=Register(0, 2),
    id=Register(7),
    baud=Register(8),
    delay=Register(9),
    lowest=Register(52, 4),
    highest=Register(48, 4),
    offset=Register(20, 4, _TWOS_COMPLEMENT),
    mode=Register(11),
    torque=Register(64),
    goal=Register(116, 4, _TWOS_COMPLEMENT),
    position=Register(132, 4, _TWOS_COMPLEMENT),
    velocity=Register(128, 4, _TWOS_COMPLEMENT),
    current=Register(126, 2, _TWOS_COMPLEMENT),
    voltage=Register(144, 2),
    temperature=Register(146),
    health=Register(70),
)
FIRMWARE, DRIVE_MODE, SHUTDOWN, WATCHDOG = Register(6), Register(10), Register(63), Register(98)
PROFILE = Register(108, 8)
SINGLE_TURN, MULTI_TURN, CURRENT_LIMITED = 3, 4, 5
WATCHDOG_UNIT, BARKED, SPEED_UNIT = 0.02, 0xFF, 0.229 * TURN / 60

SERIES = {each.name: each for each in (FEETECH, DYNAMIXEL)}


def ignores_offset(table: bytes | bytearray) -> bool:
    """Return whether a Dynamixel's offset is too large for its mode."""
    return DYNAMIXEL.mode.of(table) == SINGLE_TURN and abs(DYNAMIXEL.offset.of(table)) > TURN // 4
