"""The tick: a plain function of state and time, with no I/O, no awaits and no clock."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from motiond._arrays import VELOCITY, Floats, Indices, any_set
from motiond._state import JointState
from motiond.config.robot import Robot
from motiond.drivers._sim import SimDriver
from motiond.motion._grippers import Grips
from motiond.plugins._base import RobotState
from motiond.plugins._stack import Plugins
from motiond.runtime import messages as m
from motiond.runtime.bus import Bus
from motiond.runtime.claims import Claims
from motiond.safety.guard import Guard
from motiond.safety.interlock import Interlock, fault, shutting_down
from motiond.safety.keep_out import Brake
from motiond_client.errors import (
    Busy,
    Estopped,
    Fault,
    MotiondError,
    NoFeedback,
    NotDisabled,
    NotEnabled,
    Unsupported,
)

_MOST_PERIODS_AT_ONCE = 3
_PROGRESS_PERIOD = 0.1


class Controller:
    """Sees requests only through `submit`, and is seen only through what `step` returns."""

    def __init__(self, robot: Robot, buses: Sequence[Bus]) -> None:
        self._joints, self._buses = robot.joints, buses
        self._off_after_stop = robot.config.safety.on_stop == "off"
        self._state = JointState(len(robot.joints))
        self._inbox: deque[tuple[int, m.Request]] = deque()
        self._events: list[m.Event] = []
        self._interlock = Interlock()
        self._guard = Guard(robot.joints, robot.period, robot.feedback_timeout)
        joints, state, period = robot.joints, self._state, robot.period
        grips = Grips(robot.grippers, joints, period)
        self._claims = Claims(robot.limbs, grips, state, period, self._events)
        seen = RobotState(state, joints, period, self._guard.measured_velocity, self._orientation)
        self._plugins = Plugins(robot.plugins, state, seen, period)
        self._keep_out = robot.contacts and Brake(
            robot.contacts, joints, robot.limbs.in_model, period
        )
        self._actuators = {
            actuator.name: (bus.driver, index)
            for bus in buses
            for index, actuator in enumerate(bus.driver.setup.actuators)
        }
        self._everything = np.arange(len(robot.joints))
        self._idle_output = np.full_like(self._state.output, np.nan)
        self._tickets = self._tick = self._services = 0
        self._feedback_timeout = robot.feedback_timeout
        self._shift(robot.offsets)
        self._epoch = 1
        self._last_stop: MotiondError = _disabled()
        self._next_progress = -np.inf
        self._status = self._describe()
        self._modes = b""

    def submit(self, request: m.Request) -> int:
        """Queue a request for the next tick, and return the ticket that its reply will have."""
        self._tickets += 1
        self._inbox.append((self._tickets, request))
        return self._tickets

    def step(self, now: float, periods: int = 1) -> m.Snapshot:
        """Run one tick. `periods` have passed since the last: more than one if some were missed.

        Motions make up for a few missed periods and no more, so a long pause causes no lunge.
        """
        for _ in range(min(periods, _MOST_PERIODS_AT_ONCE)):
            self._cycle(now)
        if now >= self._next_progress:
            self._next_progress = now + _PROGRESS_PERIOD
            self._claims.report_progress()
        self._note_status()
        self._tick += 1
        events = tuple(self._events)
        self._events.clear()
        return m.Snapshot(
            self._tick, now, self._state.board.copy(), self._status, events, self._epoch
        )

    def _cycle(self, now: float) -> None:
        state, interlock, plugins = self._state, self._interlock, self._plugins
        for bus in self._buses:
            bus.read(state, now)
        while self._inbox:
            self._note_status()
            self._answer(*self._inbox.popleft(), now)

        if interlock.powered:
            if problem := self._guard.check_feedback(state, now):
                self._stop(problem)
            if problem := self._claims.step(now):
                self._stop(problem)
            if self._claims.unchecked and self._keep_out and (veto := self._keep_out.apply(state)):
                self._claims.hold_back(*veto)
            if problem := self._guard.apply(state, now):
                self._stop(problem)
            if failure := plugins.step():
                words = f"the plugin {failure.name!r} {failure.problem} and is now off; mend it"
                self._stop(fault("PLUGIN", words, plugin=failure.name))
            if plugins.changed:
                self._follow_plugins()
                # Joints that waited for gravity compensation go compliant after the guard's turn.
                if state.any_compliant:
                    self._guard.take_up(state, state.compliant)
            if self._off_after_stop and interlock.cause and self._claims.at_rest:
                self._switch_off()
        if interlock.powered:
            self._guard.write_output(state, plugins.effort, plugins.sent)
        else:
            state.output[:] = self._idle_output

        # A stop changes the joints' modes, so it waits until every bus has had this output.
        alarm = None
        for bus in self._buses:
            if (problem := bus.write(state)) and alarm is None:
                alarm = problem
        if alarm and not interlock.faulted:
            self._stop(alarm)

    def _answer(self, ticket: int, request: m.Request, now: float) -> None:
        try:
            self._events.append(m.Reply(ticket, None, self._handle(request, now)))
        except MotiondError as error:
            if isinstance(request, m.Steer) and request.stream:
                self._claims.end(request.stream, error)
            self._events.append(m.Reply(ticket, error.with_traceback(None)))
        except Exception as error:
            self._events.append(m.Reply(ticket, MotiondError(f"motiond failed with {error!r}")))
            raise

    def _handle(self, request: m.Request, now: float) -> MotiondError | None:
        claims, interlock = self._claims, self._interlock
        match request:
            case m.Steer():
                self._require_movable()
                return claims.steer(request, now)
            case m.StartGoal(owner=None):
                interlock.require_enabled()
                return claims.start_goal(request)
            case m.StartGoal():
                self._require_movable(request.epoch)
                return claims.start_goal(request)
            case m.Reserve():
                self._require_movable(request.epoch)
                claims.reserve(request)
            case m.OpenStream():
                interlock.require_open()
                claims.open_stream(request)
            case m.End():
                claims.end(request.id, request.error)
            case m.Adjust():
                claims.adjust(request)
            case m.ChangePlugin():
                interlock.require_open()
                if request.changes.get("enabled") or self._plugins.is_running(request.name):
                    interlock.require_not_stopped()
                self._plugins.change(request.name, request.changes)
                self._follow_plugins()
            case m.Clear():
                self._require_movable()
                self._state.seat(claims.idle(request.indices))
            case m.Stop():
                self._stop(request.cause)
            case m.Enable():
                self._enable(now)
            case m.Disable():
                self._take_charge()
                self._end_everything(_disabled())
                self._switch_off()
            case m.Reset():
                self._reset(now)
            case m.Close():
                self._close(request.damp)
            case m.Disturb():
                self._disturb(request)
            case m.Service():
                self._service(request.what)
            case m.SetOffsets():
                self._set_offsets(request, now)
        return None

    def _require_movable(self, epoch: int | None = None) -> None:
        self._interlock.require_open()
        self._interlock.require_enabled()
        if epoch not in (None, self._epoch):
            stop = self._last_stop
            raise type(stop)(f"while this goal waited its turn: {stop}", **stop.details)

    def _end_everything(self, cause: MotiondError) -> None:
        self._epoch, self._last_stop = self._epoch + 1, cause
        self._claims.end_all(cause)

    def _enable(self, now: float) -> None:
        self._interlock.require_open()
        self._interlock.require_not_stopped()
        if self._interlock.powered:
            return
        if self._services:
            raise Busy(
                "the actuators are being set up; enable once that has ended", holder="motiond"
            )
        self._require_feedback(self._everything, now)
        self._state.seat(self._everything)
        self._take_charge()
        self._interlock.powered = True
        self._note_state()

    def _take_charge(self) -> None:
        for bus in self._buses:
            bus.port.take_charge()

    def _require_feedback(self, indices: Indices, now: float) -> None:
        for index in indices[now - self._state.stamp[indices] > self._feedback_timeout]:
            name = self._joints.names[index]
            raise NoFeedback(
                f"{name!r} has no fresh feedback; check its power and cable", joint=name
            )

    def _service(self, what: str | None) -> None:
        self._services += 1 if what else -1
        if what and self._interlock.powered:
            raise NotDisabled(f"{what} changes what numbers mean; disable the robot first")

    def _set_offsets(self, request: m.SetOffsets, now: float) -> None:
        self._require_feedback(np.flatnonzero(np.isfinite(request.positions)), now)
        offsets = np.where(np.isnan(request.offsets), self._offsets, request.offsets)
        offsets += np.nan_to_num(request.positions - self._state.position)
        self._state.position += offsets - self._offsets
        self._shift(offsets)
        self._claims.changed = True

    def _shift(self, offsets: Floats) -> None:
        self._offsets = tuple(offsets.tolist())
        for bus in self._buses:
            bus.mapping.shift(offsets)

    def _stop(self, cause: Estopped | Fault) -> None:
        self._interlock.latch(cause)
        self._note_state()
        self._end_everything(cause)

    def _reset(self, now: float) -> None:
        self._interlock.require_open()
        for alarm in filter(None, (bus.alarm for bus in self._buses)):
            raise alarm
        if self._interlock.powered and (stale := self._guard.check_feedback(self._state, now)):
            raise stale
        for bus in self._buses:
            bus.forgive(self._state)
        self._interlock.reset()
        self._note_state()

    def _switch_off(self) -> None:
        self._idle_output[:] = np.nan
        self._interlock.powered = False
        self._note_state()
        self._state.commanded_velocity[:] = 0
        self._state.set_passive(self._everything, False)

    def _note_state(self) -> None:
        interlock = self._interlock
        self._plugins.set_state(interlock.powered, bool(interlock.cause) or interlock.closing)
        self._follow_plugins()

    def _follow_plugins(self) -> None:
        self._plugins.changed, self._claims.changed = False, True
        stiffened = self._state.soft & ~self._plugins.soft
        self._guard.soften(self._state, self._plugins.soft)
        if any_set(stiffened):
            self._claims.brake(stiffened)

    def _orientation(self, actuator: str) -> Floats:
        driver, index = self._actuators[actuator]
        return driver.orientation(index)

    def _close(self, damp: bool) -> None:
        self._interlock.closing = True
        self._note_state()
        self._claims.end_all(shutting_down())
        if damp and self._interlock.powered:
            self._switch_off()
            self._idle_output[VELOCITY] = 0

    def _disturb(self, request: m.Disturb) -> None:
        drivers = {int(joint): bus.driver for bus in self._buses for joint in bus.joints}
        for joint in request.disturbances:
            if not isinstance(drivers[joint], SimDriver):
                name = self._joints.names[joint]
                problem = f"{name!r} is not in the physics simulation; serve with --driver sim"
                raise Unsupported(problem, joint=name)
        for joint, disturbance in request.disturbances.items():
            driver = drivers[joint]
            assert isinstance(driver, SimDriver)
            driver.disturb(joint, disturbance, request.push)

    def _note_status(self) -> None:
        modes = self._state.compliant.tobytes() + self._state.passive.tobytes()
        if self._claims.changed or modes != self._modes:
            self._claims.changed, self._modes = False, modes
            if (status := self._describe()) != self._status:
                self._status = status
                self._events.append(status)

    def _describe(self) -> m.Status:
        interlock = self._interlock
        loose = tuple(((self._state.compliant | self._state.soft) & interlock.powered).tolist())
        doing = (
            self._claims.uses(),
            loose,
            self._plugins.statuses(),
            tuple(self._state.passive.tolist()),
        )
        return m.Status(interlock.state, interlock.cause, interlock.powered, *doing, self._offsets)


def _disabled() -> NotEnabled:
    return NotEnabled("the robot was disabled; enable it to move again")
