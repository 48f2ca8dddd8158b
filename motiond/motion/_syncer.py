"""A syncer for a loop of your own: it remembers its commands, and has no clock."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats
from motiond.errors import Invalid, SensorSyncWarning
from motiond.motion._steps import Line, asap_step, pull_back
from motiond_client.errors import NoFeedback

INTERPOLATION_DELTA, ON_TARGET_DELTA = math.radians(5), math.radians(4)
_ROUNDING = 1e-9

Sensor = Mapping[str, float | None]


@dataclass(frozen=True)
class Step:
    """The positions to send, and whether they are the target with every sensor on it."""

    command: dict[str, float]
    done: bool


class JointSyncer:
    """Leads joints to a target, never more than `interpolation_delta` ahead of their sensors.

    Call one of the `*_toward` methods on each cycle and send what it returns. A different target
    or method begins a new move from the last command. If a joint was moved from outside in
    between, that move warns with `SensorSyncWarning` and begins from the sensors; where warnings
    are errors, nothing changes. There are no velocity or acceleration limits here: the daemon's
    goals add them.
    """

    def __init__(
        self,
        interpolation_delta: float = INTERPOLATION_DELTA,
        on_target_delta: float = ON_TARGET_DELTA,
    ) -> None:
        if not (0 < interpolation_delta < math.inf and 0 < on_target_delta < math.inf):
            raise Invalid("interpolation_delta and on_target_delta must be finite and above zero")
        self._delta, self._tolerance = interpolation_delta, on_target_delta
        self._sent: dict[str, float] = {}
        self._lead: dict[str, float] = {}
        self._move: tuple[str, dict[str, float]] | None = None
        self._start: Floats = np.empty(0)
        self._on_line: Floats = np.empty(0)

    def clear(self) -> None:
        """Forget every command, so that the next step begins from the sensors."""
        self._sent, self._lead, self._move = {}, {}, None

    @staticmethod
    def ready(joints: Iterable[str], sensor: Sensor) -> tuple[bool, set[str]]:
        """Return whether all of these joints have a reading, and those that have none."""
        missing = {
            name for name in joints if (at := sensor.get(name)) is None or not math.isfinite(at)
        }
        return not missing, missing

    def abs_from_rel(self, offsets: Mapping[str, float], sensor: Sensor) -> dict[str, float]:
        """Return the target that lies at these offsets from the last command."""
        sensed = self._read(offsets, sensor)
        return {name: self._sent.get(name, sensed[name]) + by for name, by in offsets.items()}

    def lerp_toward(self, target: Mapping[str, float], sensor: Sensor) -> Step:
        """Step along the straight line to the target, so that all joints arrive together."""
        if not target:
            return Step({}, True)
        sensed, end, at = self._enter("lerp", target, sensor)
        return self._send(self._along(self._start, end, at), sensed, end)

    def asap_toward(self, target: Mapping[str, float], sensor: Sensor) -> Step:
        """Step each joint toward its target, whatever the others do."""
        if not target:
            return Step({}, True)
        sensed, end, at = self._enter("asap", target, sensor)
        return self._send(asap_step(end, at, self._delta), sensed, end)

    def unsafe_toward(self, target: Mapping[str, float], sensor: Sensor) -> Step:
        """Send the target itself, however far away it is."""
        sensed, end, _ = self._enter("unsafe", target, sensor)
        return self._send(end, sensed, end)

    def speed_toward(self, speeds: Mapping[str, float], sensor: Sensor, dt: float) -> Step:
        """Advance all joints by `speeds * dt`, or by as much of it as the slowest allows."""
        if not speeds:
            return Step({}, False)
        if not 0 <= dt < math.inf:
            raise Invalid(f"dt is {dt}; give the seconds since the last step")
        sensed, velocity, at = self._enter("speed", speeds, sensor)
        point = self._along(self._on_line, self._on_line + velocity * dt, at)
        return self._send(point, sensed, None)

    def _along(self, start: Floats, end: Floats, sensed: Floats) -> Floats:
        delta = np.full(len(sensed), self._delta)
        line = Line(start, end, delta)
        if (reach := line.reach(sensed)) is None:
            return pull_back(sensed, self._on_line, delta)
        self._on_line = line.at(reach)
        return self._on_line

    def _read(self, joints: Iterable[str], sensor: Sensor) -> dict[str, float]:
        ready, missing = self.ready(joints, sensor)
        if not ready:
            name = min(missing)
            raise NoFeedback(f"{name!r} has no reading; wait until it is ready", joint=name)
        return {name: sensor[name] or 0.0 for name in sorted(joints)}

    def _enter(
        self, kind: str, values: Mapping[str, float], sensor: Sensor
    ) -> tuple[dict[str, float], Floats, Floats]:
        """Begin a move if this is a new one. Return the readings, and both as sorted arrays."""
        for name, value in values.items():
            if not math.isfinite(value):
                raise Invalid(f"the value for {name!r} is {value}; it must be finite", joint=name)
        sensed = self._read(values, sensor)
        if self._move != (kind, dict(values)):
            if adrift := [name for name, at in sensed.items() if self._is_adrift(name, at)]:
                message = f"{', '.join(adrift)} moved since the last command; starting from there"
                warnings.warn(message, SensorSyncWarning, stacklevel=3)
                self.clear()
            self._move = (kind, dict(values))
            self._start = np.array([self._sent.get(name, at) for name, at in sensed.items()])
            self._on_line = self._start
        return sensed, np.array([values[name] for name in sensed]), np.array([*sensed.values()])

    def _is_adrift(self, name: str, sensed: float) -> bool:
        """Whether a joint is delta from its command, other than by the lead that we gave it."""
        gap = abs(self._sent.get(name, sensed) - sensed)
        return gap >= self._delta and gap > min(self._lead[name], self._delta) + _ROUNDING

    def _send(self, point: Floats, sensed: dict[str, float], target: Floats | None) -> Step:
        command = dict(zip(sensed, map(float, point), strict=True))
        lead = {name: abs(command[name] - at) for name, at in sensed.items()}
        self._sent |= command
        self._lead |= lead
        arrived = target is not None and np.array_equal(point, target)
        return Step(command, arrived and all(gap < self._tolerance for gap in lead.values()))
