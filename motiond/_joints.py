"""The joints that a daemon controls, with their limits, and the checks on values meant for them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self

import numpy as np

from motiond._arrays import Flags, Floats, Indices, all_set, any_set, clip
from motiond._names import suggest
from motiond._units import effort_unit, unit_of
from motiond_client.errors import Invalid, OutOfLimits, UnknownJoint

# A value this close to a limit is taken as the limit: 180deg where a file says 3.1415.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Joints:
    """A table with a column for each joint. Only position limits may be infinite.

    Wherever several joints are named, the name of one of `groups` stands for all of its own.
    """

    names: tuple[str, ...]
    sliding: Flags
    continuous: Flags
    gripper: Flags
    lower: Floats
    upper: Floats
    velocity: Floats
    acceleration: Floats
    jerk: Floats
    effort: Floats
    following_error: Floats
    interpolation_delta: Floats
    on_target_delta: Floats
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict, kw_only=True)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def index(self, name: str) -> int:
        """Return a joint's column."""
        if name in self.groups:
            raise Invalid(f"{name!r} is a group; name one of {', '.join(self.groups[name])}")
        if name not in self._index_of:
            advice = suggest(name, [*self.names, *self.groups])
            raise UnknownJoint(f"there is no joint {name[:80]!r}; {advice}", joint=name[:80])
        return self._index_of[name]

    def spelled_out(self, names: Iterable[str]) -> list[str]:
        """Return names with each group replaced by its joints."""
        return [joint for name in names for joint in self.groups.get(name, (name,))]

    def by_column(self, values: Mapping[str, float]) -> dict[int, float]:
        """Return values by their joints' columns. A joint's own value wins over its group's."""
        if not self.groups or self.groups.keys().isdisjoint(values):
            return {self.index(name): value for name, value in values.items()}
        own = {self.index(name): values[name] for name in values if name not in self.groups}
        shared: dict[int, float] = {}
        for group in sorted(self.groups.keys() & values.keys()):
            for name in self.groups[group]:
                if (index := self.index(name)) in shared.keys() - own.keys():
                    raise Invalid(f"two of these groups have {name!r}; keep one", joint=name)
                shared[index] = values[group]
        return shared | own

    def indices(self, names: Iterable[str]) -> Indices:
        """Return the columns of joints that are each named once."""
        found: dict[int, None] = {}
        for name in self.spelled_out(names):
            if (index := self.index(name)) in found:
                raise Invalid(f"{name!r} is named twice; name each joint once", joint=name)
            found[index] = None
        return np.fromiter(found, dtype=np.intp, count=len(found))

    def select(self, indices: Indices) -> Self:
        """Return the table of some of the joints."""
        columns = (getattr(self, each.name)[indices] for each in fields(self)[1:-1])
        return type(self)(tuple(self.names[index] for index in indices), *columns)

    def kind(self, index: int) -> str:
        """Return "revolute", "continuous" or "prismatic"."""
        turning = "continuous" if self.continuous[index] else "revolute"
        return "prismatic" if self.sliding[index] else turning

    def show(self, index: int, value: float, order: int = 0) -> str:
        """Return a position, or its derivative of this order, with the joint's unit."""
        return f"{value:.5g} {unit_of(bool(self.sliding[index]), order)}"

    def require_finite(self, values: Floats, what: str) -> None:
        """Refuse NaN and infinity, given a value for each joint."""
        if not all_set(finite := np.isfinite(values)):
            name, value = self.names[finite.argmin()], values[finite.argmin()]
            raise Invalid(
                f"the {what} of {name!r} is {value}; give a finite number", joint=name, value=value
            )

    def nearest_turn(self, targets: Floats, here: Floats | float) -> Floats:
        """Shift the targets of continuous joints by whole turns, to the nearest to `here`."""
        if not any_set(self.continuous):
            return targets
        turns: Floats = np.round((here - targets) / (2 * np.pi)) * self.continuous
        return targets + 2 * np.pi * turns

    def allowed_positions(self, targets: Floats, here: Floats, clamp: bool = False) -> Floats:
        """Return targets that are within the limits, or no further outside them than `here`.

        Others are refused, unless `clamp` is set. NaN passes.
        """
        allowed = clip(targets, np.minimum(self.lower, here), np.maximum(self.upper, here))
        if (index := None if clamp else _first_changed(targets, allowed)) is not None:
            name, value = self.names[index], targets[index]
            lower, upper = self.lower[index], self.upper[index]
            in_degrees = not self.sliding[index] and abs(value) > 2 * np.pi
            raise OutOfLimits(
                f"{name!r} cannot go to {self.show(index, value)}: its range is {lower:.5g} to "
                + self.show(index, upper)
                + ("; was that in degrees?" if in_degrees else ""),
                joint=name,
                value=value,
                limit=lower if value < lower else upper,
            )
        return allowed

    def allowed_velocities(self, velocities: Floats, clamp: bool = False) -> Floats:
        """Return velocities within the limits, as `allowed_positions` does."""
        units = (unit_of(bool(sliding), 1) for sliding in self.sliding)
        return self._allowed(velocities, self.velocity, "velocity", units, clamp)

    def allowed_efforts(self, efforts: Floats, clamp: bool = False) -> Floats:
        """Return efforts within the limits, as `allowed_positions` does."""
        units = (effort_unit(bool(sliding)) for sliding in self.sliding)
        return self._allowed(efforts, self.effort, "effort", units, clamp)

    def _allowed(
        self, values: Floats, limits: Floats, what: str, units: Iterable[str], clamp: bool
    ) -> Floats:
        allowed = clip(values, -limits, limits)
        if (index := None if clamp else _first_changed(values, allowed)) is not None:
            name, unit = self.names[index], list(units)[index]
            raise OutOfLimits(
                f"{values[index]:.5g} {unit} is too much for {name!r}: "
                f"its {what} limit is {limits[index]:.5g} {unit}",
                joint=name,
                value=values[index],
                limit=limits[index],
            )
        return allowed


def _first_changed(asked: Floats, allowed: Floats) -> int | None:
    changed = np.abs(asked - allowed) > _ROUNDING
    return int(changed.argmax()) if any_set(changed) else None
