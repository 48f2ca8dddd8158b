"""Follows streamed commands smoothly, and brakes each joint when its command expires."""

import numpy as np
import ruckig

from motiond._arrays import EFFORT, POSITION, VELOCITY, Flags, Floats, Indices, any_set, clip
from motiond._state import JointState
from motiond.motion._base import Motion, approach, reseat
from motiond.motion._chunks import Playback, stopping_time
from motiond.motion._command import Cadence, Command
from motiond.motion._limbs import Limb, Limbs
from motiond.motion._steering import Steering

_NO_SPEED = 1e-7
# Ruckig gives up on a plan of over two hours. So it is shown only the next part of a long way,
# and is left this share of the speed limit with which to make up ground.
_LONGEST_PLAN, _CRAWL = 1000.0, 1e-3
_LONGEST_PAUSE = 0.25
_INTERFACES = (ruckig.ControlInterface.Position, ruckig.ControlInterface.Velocity)


class Follower(Motion):
    """Drives the joints of one stream within their velocity, acceleration and jerk limits.

    What a joint does depends on the fields of its last command:

    - position: goes there. With a velocity too, the setpoint moves on at that velocity.
    - velocity: runs at it, as far as the limits and a bounded lead over its sensor allow.
    - effort: is added to either of those. Alone, it turns the position loop off.

    The joints of a chunk get a position and a velocity from its `Playback`, and those of a limb
    with tip targets from its `Steering`.
    Its arrays cover every joint of the robot; `indices` says which are in use.
    """

    def __init__(self, limbs: Limbs, period: float) -> None:
        self._limbs, joints, size = limbs, limbs.joints, len(limbs.joints)
        self._steering: dict[tuple[str, ...], Steering] = {}
        self.indices = np.empty(0, dtype=np.intp)
        self._joints, self._period = joints, period
        self._held = np.zeros(size, dtype=np.bool_)
        self._values = np.full((3, size), np.nan)
        self._arrival = np.zeros(size)
        self._expiry = np.full(size, np.inf)
        self._position, self._velocity, self._acceleration = np.zeros((3, size))
        self._planner = ruckig.Ruckig(size, period)
        self._input, self._output = ruckig.InputParameter(size), ruckig.OutputParameter(size)
        self._input.synchronization = ruckig.Synchronization.No
        self._input.max_acceleration = joints.acceleration.tolist()
        self._input.max_jerk = joints.jerk.tolist()
        self._crawl, self._most_drift = joints.velocity * _CRAWL, joints.velocity * (1 - _CRAWL)
        self._pattern, self._last_time = b"", np.inf
        self._playbacks: list[Playback] = []
        self._cadence = Cadence(joints, self._crawl)
        self._sort_joints()

    def check(self, command: Command, state: JointState) -> Command:
        """Return the command with its values as they would be followed, or refuse it."""
        # Count turns from the last setpoint, so that a joint that lags never turns back.
        here = state.commanded_position
        last = np.where(self._seeking, self._values[POSITION], here)
        return command.within(self._joints, here, last)

    def take(self, command: Command, state: JointState, now: float) -> None:
        """Follow a command that has been checked."""
        indices, values, self.warning = command.indices, command.values, None
        if len(new := indices[~self._held[indices]]):
            self.warning = reseat(state, new, self._joints.select(new))
            self._position[new], self._held[new] = np.nan, True
        self._expire(state, now)
        self._catch_up(state)
        origin = self._origin(now)
        before = self._drop_sources(indices)
        self._cadence.note(command, self._values[POSITION], self._position, self._velocity)
        self._values[:, indices] = values[:, indices]
        for limb, targets in command.tips:
            self._steer(limb, before, state).aim(targets, state)
        if chunk := command.chunk:
            for limb, rows in command.tip_chunks:
                self._steer(limb, before, state).play(chunk.times, rows, state, now)
            if len(some := chunk.indices):
                self._playbacks.append(
                    Playback(chunk, now, origin[:, some], self._joints.select(some))
                )
        self._arrival[indices], self._expiry[indices] = command.arrival, command.expiry
        if chunk:
            timed = np.concatenate(
                [chunk.indices, *(limb.indices for limb, _ in command.tip_chunks)]
            )
            self._expiry[timed] += chunk.times[-1] - command.arrival
        state.command_id[indices] = command.id
        self._sort_joints(state)

    def let_go(self, indices: Indices) -> None:
        """Stop driving these joints."""
        self._drop_sources(indices)
        self._held[indices] = False
        self._values[:, indices], self._expiry[indices] = np.nan, np.inf
        self._sort_joints()

    def stopped(self, state: JointState) -> Indices | None:
        """Return the joints that have come to rest since their command expired, if any have."""
        if not self._any_expired:
            return None
        resting = self._expired & (state.commanded_velocity == 0) & (self._velocity == 0)
        return np.flatnonzero(resting) if any_set(resting) else None

    def step(self, state: JointState, now: float) -> bool:
        if not len(self.indices):
            return False
        self._expire(state, now)
        if self._steering:
            for steering in self._steering.values():
                steering.step(state, now)
                self._values[:EFFORT, steering.limb.indices] = steering.position, steering.velocity
                self._arrival[steering.limb.indices] = now
            self._sort_joints(state)
        self._catch_up(state)
        if self._playbacks:
            self._play(now)
            self._sort_joints(state)

        setpoint = np.where(self._seeking, self._values[POSITION], self._position)
        if self._any_drifting:
            setpoint += self._drift * (now - self._arrival)
        if self._any_running:
            np.copyto(setpoint, self._furthest(state), where=self._running)
        if self._any_gripping:
            setpoint = self._squeeze(setpoint, state)
        self._plan(setpoint)
        planned = np.array([self._position, self._velocity, self._acceleration])[:, self.indices]
        state.planned[:, self.indices], state.wanted_position[self.indices] = planned, planned[0]
        state.wanted_effort[self.indices] = self._effort
        return False

    def _expire(self, state: JointState, now: float) -> None:
        """Drop old commands; and after a pause, those whose setpoint has run on with the clock."""
        if now - self._last_time > _LONGEST_PAUSE + self._period:
            self._expiry[self._drift != 0] = self._next_expiry = now
            for indices in (
                *(each.indices[each.playing] for each in self._playbacks),
                *(each.limb.indices for each in self._steering.values()),
            ):
                self._expiry[indices] = now
        self._last_time = now
        if now >= self._next_expiry:
            over = self._expiry <= now
            self._drop_sources(np.flatnonzero(over))
            self._values[:, over], self._expiry[over] = np.nan, np.inf
            self._sort_joints(state)

    def _catch_up(self, state: JointState) -> None:
        """Where the command is not what we last wanted, someone else had the last word."""
        if any_set(changed := self._position != state.commanded_position):
            moved = np.flatnonzero(changed)
            self._position[moved] = state.commanded_position[moved]
            self._velocity[moved], self._acceleration[moved] = state.rates(moved)

    def _origin(self, now: float) -> Floats:
        """Return the position and velocity that a new chunk starts from.

        That is the last chunk's setpoint where there is one. Starting from a joint that is
        catching up with it would feed back, and make the two swing.
        """
        origin = np.array([self._position, self._velocity])
        if self._playbacks:
            self._play(now)
        for playback in self._playbacks:
            moving = playback.indices[playback.playing & ~playback.landing]
            origin[:, moving] = self._values[:EFFORT, moving]
        return origin

    def _steer(
        self, limb: Limb, before: dict[tuple[str, ...], Steering], state: JointState
    ) -> Steering:
        steering = before.get(limb.chain.frames)
        if steering is None or steering.limb is not limb:
            steering = Steering(self._limbs, limb, state, self._period)
        self._steering[limb.chain.frames] = steering
        self._values[POSITION, limb.indices] = steering.position
        return steering

    def _play(self, now: float) -> None:
        for playback in self._playbacks:
            some, playing = playback.indices, playback.playing
            rows = playback.setpoint(now, self._position[some], self._velocity[some])
            self._values[:EFFORT, some[playing]] = rows[:, playing]
            self._arrival[some[playing]] = now
        self._playbacks = [each for each in self._playbacks if not each.is_over]

    def _drop_sources(self, indices: Indices) -> dict[tuple[str, ...], Steering]:
        """Take these joints out of their chunks and limbs. A limb's other joints then brake."""
        for playback in self._playbacks:
            playback.playing &= (playback.indices[:, None] != indices).all(axis=1)
        before, named = self._steering, set(indices.tolist())
        self._steering = {}
        for frames, steering in before.items():
            if named.isdisjoint(steering.limb.indices.tolist()):
                self._steering[frames] = steering
            else:
                self._values[:, steering.limb.indices] = np.nan
        return before

    def _lead(self) -> Floats:
        """Return how far a setpoint may lead a sensor, for braking to start at a lead of delta."""
        stopping = np.abs(self._velocity) * stopping_time(self._velocity, self._joints) / 2
        lead: Floats = self._joints.interpolation_delta + stopping
        return lead

    def _squeeze(self, setpoint: Floats, state: JointState) -> Floats:
        """Bound the lead of grippers, so that one that meets an object does not fault."""
        most = np.maximum(0.8 * self._joints.following_error, self._joints.interpolation_delta)
        lead = np.where(self._gripping, np.minimum(self._lead(), most), np.inf)
        bounded = clip(setpoint, state.position - lead, state.position + lead)
        far = np.abs(setpoint - state.position) > self._joints.interpolation_delta
        if any_set(halted := far & self._gripping & (self._drift != 0)):
            self._values[POSITION, halted], self._values[VELOCITY, halted] = setpoint[halted], 0
            self._sort_joints(state)
        return bounded

    def _furthest(self, state: JointState) -> Floats:
        """Return how far each joint may run."""
        joints, lead = self._joints, np.copysign(self._lead(), self._values[VELOCITY])
        lower, upper = (
            np.minimum(joints.lower, self._position),
            np.maximum(joints.upper, self._position),
        )
        return clip(state.position + lead, lower, upper)

    def _plan(self, setpoint: Floats) -> None:
        """Advance by one period, planning in a frame that moves with the setpoint."""
        if self._any_crawling:
            fast = np.abs(self._velocity) > 1.01 * self._crawl
            self._limit_speed(np.where(fast, np.maximum(self._speed, self._crawl), self._speed))
        setpoint = clip(setpoint, self._position + self._back, self._position + self._ahead)
        gap, relative = setpoint - self._position, self._velocity - self._drift
        self._input.current_position = (-gap).tolist()
        self._input.current_velocity = relative.tolist()
        self._input.current_acceleration = self._acceleration.tolist()
        try:
            self._planner.update(self._input, self._output)
        except (ruckig.RuckigError, ValueError):
            # Rounding defeats Ruckig on rare inputs. One step without the jerk limit moves on.
            limits = self._speed, self._joints.acceleration, self._period
            self._velocity = approach(gap, self._velocity, *limits, self._drift)
            self._position = self._position + self._velocity * self._period
            self._acceleration[:] = 0
            return
        output = self._output
        offset, velocity, acceleration = np.array(
            [output.new_position, output.new_velocity, output.new_acceleration]
        )
        settled = (np.abs(velocity) < 1e-9) & (np.abs(acceleration) < 1e-6)
        velocity[settled] = acceleration[settled] = 0
        offset[settled & (np.abs(offset) < 1e-12)] = 0
        self._position = setpoint + offset + self._drift * self._period
        self._velocity, self._acceleration = velocity + self._drift, acceleration

    def _limit_speed(self, speed: Floats) -> None:
        up, down = speed - self._drift, -speed - self._drift
        self._input.max_velocity, self._input.min_velocity = up.tolist(), down.tolist()
        self._ahead: Floats = up * _LONGEST_PLAN
        self._back: Floats = down * _LONGEST_PLAN

    def _sort_joints(self, state: JointState | None = None) -> None:
        """Work out what each joint is to do, so that a step need not."""
        joints, given = self._joints, self._values == self._values
        velocity = np.where(given[VELOCITY], self._values[VELOCITY], 0)
        speed = np.abs(velocity)
        self._seeking: Flags = given[POSITION]
        self._running: Flags = (speed > _NO_SPEED) & ~self._seeking
        self._drift: Floats = clip(velocity, -self._most_drift, self._most_drift) * self._seeking
        self._any_running, self._any_drifting = any_set(self._running), any_set(self._drift != 0)
        self._next_expiry = self._expiry.item(self._expiry.argmin())
        self._speed: Floats = np.where(self._running, speed, self._cadence.speed)
        self._any_crawling = self._any_running and any_set(self._speed < self._crawl)
        self._limit_speed(self._speed)

        pattern = given.tobytes() + self._held.tobytes() + self._running.tobytes()
        if pattern != self._pattern:
            self._pattern, self.indices = pattern, np.flatnonzero(self._held)
            steered = given[POSITION] | given[VELOCITY]
            compliant = given[EFFORT] & ~steered
            self._expired: Flags = self._held & ~steered & ~given[EFFORT]
            self._gripping: Flags = self._seeking & joints.gripper
            self._any_expired, self._any_gripping = any_set(self._expired), any_set(self._gripping)
            braking = (~(self._seeking | self._running)).tolist()
            self._input.per_dof_control_interface = [_INTERFACES[brakes] for brakes in braking]
            if state is not None:
                effort = given[EFFORT][self.indices]
                state.set_mode(self.indices, effort=effort, compliant=compliant[self.indices])
        self._effort: Floats = np.where(given[EFFORT], self._values[EFFORT], 0)[self.indices]
