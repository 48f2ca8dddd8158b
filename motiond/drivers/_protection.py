"""The limits and the motion stop that simulated actuators keep by themselves."""

from collections.abc import Sequence

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Flags, Floats, any_set, clip
from motiond.drivers._settings import LOOPS, Values

DEFAULTS: Values = {
    **{f"{loop}.min_limit": -np.inf for loop in LOOPS},
    **{f"{loop}.max_limit": np.inf for loop in LOOPS},
    "position.min_limit_strategy": "spring",
    "position.max_limit_strategy": "spring",
    "mstop_strategy": "motor_hold",
}
_ENDS = ("min", "max")


class Protection:
    """Changes a command before the loops see it, and says in `alarms` where it has taken over.

    Attributes:
        low, high: The limits, with rows of position, velocity and effort.
        is_needed: Whether `restrain` could change anything.
    """

    def __init__(self, settings: Sequence[Values], alarms: dict[int, str], period: float) -> None:
        self._settings, self._alarms, self._period = settings, alarms, period
        self.stopped: Flags = np.zeros(len(settings), dtype=np.bool_)
        self._held, self._last = np.full((2, len(settings)), np.nan)
        self._latched: dict[int, str] = {}
        self._outside = np.zeros((2, len(settings)), dtype=np.bool_)
        self.configure()

    def configure(self, stopped: Flags | None = None) -> None:
        """Take the settings as they are now, and which motion stops are triggered."""
        settings, self.stopped = self._settings, self.stopped if stopped is None else stopped
        self.low, self.high = np.array(
            [
                [[each[f"{loop}.{end}_limit"] for each in settings] for loop in LOOPS]
                for end in _ENDS
            ]
        )
        self._ways = np.array(
            [[each[f"position.{e}_limit_strategy"] for each in settings] for e in _ENDS]
        )
        self._range = np.where(
            self._ways == "spring", [self.low[POSITION], self.high[POSITION]], [[-np.inf], [np.inf]]
        )
        self._alarms.clear()
        for index, values in enumerate(settings):
            way = self._latched.get(index)
            if way == "motor_off" and values["control_strategy"] == 0:
                self._alarms[index] = "has switched itself off; set its control_strategy again"
            elif way in _ENDS and values[f"position.{way}_limit_strategy"] != "disabled":
                self._alarms[index] = f"is held at its {way}_limit; disable that limit's strategy"
            else:
                self._latched.pop(index, None)
            if self.stopped[index] and (how := values["mstop_strategy"]) != "disabled":
                self._alarms[index] = "has its motion stop triggered; release that"
                if how == "motor_off":
                    values["control_strategy"], self._latched[index] = 0, "motor_off"
        self._off = np.array([each["control_strategy"] == 0 for each in settings])
        self._holding = np.isin(np.arange(len(settings)), list(self._alarms)) & ~self._off
        self._held[~self._holding] = np.nan
        limited = any_set(np.isfinite([self.low, self.high]))
        self.is_needed = limited or any_set(self._off | self._holding)

    def restrain(self, command: Floats, position: Floats) -> Floats:
        """Return the command that is followed."""
        outside = np.array([position < self.low[POSITION], position > self.high[POSITION]])
        crossed, self._outside = outside & ~self._outside, outside
        for end, index in np.argwhere(crossed).tolist() if any_set(crossed) else ():
            self._cross(end, index)
        command = command.copy()
        command[VELOCITY:] = clip(command[VELOCITY:], self.low[VELOCITY:], self.high[VELOCITY:])
        last = np.where(self._last == self._last, self._last, position)
        reach = last + np.array([self.low[VELOCITY], self.high[VELOCITY]]) * self._period
        command[POSITION] = self._last = clip(command[POSITION], *reach)
        # Beyond a sprung limit, whatever was asked for gives way to a pull back to it.
        pressed = np.where(command[POSITION] == command[POSITION], command[POSITION], position)
        inside = clip(pressed, *self._range)
        sprung = (inside != pressed) & (command == command).any(axis=0)
        command[POSITION, sprung], command[VELOCITY, sprung] = inside[sprung], 0
        if any_set(self._holding):
            self._held = np.where(self._holding & np.isnan(self._held), position, self._held)
            command[POSITION, self._holding] = self._held[self._holding]
            command[VELOCITY, self._holding], command[EFFORT, self._holding] = 0, np.nan
        command[:, self._off] = np.nan
        return command

    def _cross(self, end: int, index: int) -> None:
        if (way := self._ways[end, index]) == "motor_off":
            self._settings[index]["control_strategy"], self._latched[index] = 0, "motor_off"
        elif way == "motor_hold":
            self._latched[index] = _ENDS[end]
        self.configure()
