"""Runs the plugins in the tick: their ramps, their sum, and what becomes of them in a stop."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from motiond._arrays import Flags, Floats, all_set
from motiond._state import JointState
from motiond.errors import Invalid
from motiond.plugins._base import Plugin, RobotState
from motiond.plugins._compensation import Gravity

_log = logging.getLogger("motiond")


@dataclass(frozen=True)
class PluginConfig:
    """A plugin with its settings. `given` has its options as they were written."""

    name: str
    type: str
    enabled: bool
    ramp_time: float
    given: dict[str, object]
    plugin: Plugin


class PluginStatus(NamedTuple):
    """What is seen of a plugin from outside the tick."""

    config: PluginConfig
    phase: Literal["off", "ramping", "on"]


class PluginFailure(NamedTuple):
    """A plugin that went wrong, and has been switched off."""

    name: str
    problem: str


def require_gravity(configs: Sequence[PluginConfig], config: PluginConfig) -> None:
    """Raise if a plugin would turn position loops off with nothing to hold the robot up."""
    held = any(each.enabled and isinstance(each.plugin, Gravity) for each in configs)
    if config.enabled and config.plugin._softens and not held:
        raise Invalid(
            f"{config.name!r} turns the position loops off, so the robot would sag; "
            "switch on the plugin 'gravity' first"
        )


class _Slot:
    def __init__(self, config: PluginConfig, size: int) -> None:
        self.config, self.weight, self.wanted = config, 0.0, False
        self.gain: Floats = np.zeros(size)
        self.last: Floats = np.zeros(size)
        # What new options changed at once is taken back, and then faded out.
        self.retuned, self.fading = False, 0.0
        self.left_over: Floats = np.zeros(size)

    def step(self, robot: RobotState, period: float) -> Floats:
        plugin, stride = self.config.plugin, period / max(self.config.ramp_time, period)
        if self.weight != self.wanted or self.retuned:
            if self.weight == 0 or self.retuned:
                plugin.start()
            weight = min(max(self.weight + (stride if self.wanted else -stride), 0.0), 1.0)
            self.weight = float(self.wanted) if abs(weight - self.wanted) < 1e-9 else weight
            self.gain = np.where(plugin.joints, self.weight, 0.0)
        effort: Floats = self.gain * np.asarray(plugin.effort(robot), dtype=np.float64)
        if self.retuned:
            self.retuned, self.fading, self.left_over = False, 1.0, self.last - effort
        if self.fading:
            self.fading = max(self.fading - stride, 0.0) if self.weight else 0.0
            effort += self.left_over * self.fading
        self.last = effort
        return effort

    def drop(self) -> None:
        self.weight, self.fading, self.retuned = 0.0, 0.0, False
        self.last = np.zeros_like(self.last)

    @property
    def phase(self) -> Literal["off", "ramping", "on"]:
        if self.weight != self.wanted or self.fading or self.retuned:
            return "ramping"
        return "on" if self.weight else "off"


class Plugins:
    """Sums their efforts, and tells `JointState` which joints may go compliant or soft.

    Attributes:
        effort, sent: The sum, and the joints that it is for. None if no plugin is running.
        soft: The joints whose position loop a plugin has taken over.
        changed: Set when `statuses` or `soft` would give a new answer.
    """

    def __init__(
        self, configs: Sequence[PluginConfig], state: JointState, robot: RobotState, period: float
    ) -> None:
        self._state, self._robot, self._period = state, robot, period
        self._size = len(state.position)
        self._slots = {config.name: _Slot(config, self._size) for config in configs}
        self._powered = self._halted = self._settling = False
        self.effort: Floats | None = None
        self._review()

    def statuses(self) -> tuple[PluginStatus, ...]:
        """Return each plugin's settings and phase."""
        return tuple(PluginStatus(slot.config, slot.phase) for slot in self._slots.values())

    def is_running(self, name: str) -> bool:
        """Return whether a plugin is adding effort."""
        return self._slots[name] in self._running

    def change(self, name: str, changes: dict[str, object]) -> None:
        """Replace some fields of a plugin's config, or raise having changed nothing."""
        slot = self._slots[name]
        config = replace(slot.config, **changes)  # type: ignore[arg-type]
        if changes.get("enabled") or config.plugin._softens > slot.config.plugin._softens:
            require_gravity([each.config for each in self._slots.values()], config)
        slot.retuned |= config.plugin is not slot.config.plugin and slot.weight > 0
        slot.config = config
        self._review()

    def set_state(self, powered: bool, halted: bool) -> None:
        """Follow the robot's state. In a stop, all but gravity compensation drops at once."""
        for slot in self._slots.values():
            at_stop = slot.config.plugin._at_stop
            if halted and not self._halted and at_stop == "ends" and slot.config.enabled:
                slot.config = replace(slot.config, enabled=False)
            if not powered or (halted and at_stop != "stays"):
                slot.drop()
        self._powered, self._halted = powered, halted
        self._review()

    def step(self) -> PluginFailure | None:
        """Work out `effort` for this tick."""
        total, failure = None, None
        for slot in self._running:
            try:
                effort = slot.step(self._robot, self._period)
                if effort.shape != (self._size,) or not all_set(np.isfinite(effort)):
                    failure = self._fail(slot, "gave something other than a number for each joint")
                    continue
            except Exception as error:
                _log.exception("the plugin %r crashed", slot.config.name)
                failure = self._fail(slot, f"crashed with {error!r}")
                continue
            total = effort if total is None else total + effort
        self.effort = total
        self._robot._before[:] = self._state.commanded_velocity
        if failure or (self._settling and self._phases != self._phases_now()):
            self._review()
        return failure

    def _fail(self, slot: _Slot, problem: str) -> PluginFailure:
        slot.config = replace(slot.config, enabled=False)
        slot.drop()
        return PluginFailure(slot.config.name, problem)

    def _phases_now(self) -> list[tuple[str, float]]:
        return [(slot.phase, slot.weight == 1) for slot in self._slots.values()]

    def _review(self) -> None:
        """Work out all that follows from the settings, so that a step need not."""
        waiting = np.zeros(self._size, dtype=np.bool_)
        self.sent: Flags = waiting.copy()
        self.soft: Flags = waiting.copy()
        self._running: list[_Slot] = []
        compensated = lifted = False
        for slot in self._slots.values():
            plugin, enabled = slot.config.plugin, slot.config.enabled
            allowed = self._powered and (not self._halted or plugin._at_stop == "stays")
            slot.wanted = enabled and allowed
            if slot.wanted or slot.weight:
                self._running.append(slot)
                self.sent |= plugin.joints | (slot.last != 0)
            if enabled and isinstance(plugin, Gravity):
                compensated, lifted = True, lifted or slot.weight == 1
                waiting |= plugin.joints & (slot.weight < 1)
            if slot.wanted and plugin._softens and slot.weight == 1:
                self.soft |= plugin.joints
        self.soft &= lifted
        if not self._running:
            self.effort = None
        self._state.support(compensated, ~waiting)
        self._phases, self.changed = self._phases_now(), True
        self._settling = any(phase == "ramping" for phase, _ in self._phases)
