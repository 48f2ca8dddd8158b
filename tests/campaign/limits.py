"""Judges all that reached the drivers in an episode, in one pass over its arrays.

Of the daemon it uses only the table of limits. Arrays have a row for each cycle and a column for
each joint.
"""

from collections import Counter

import numpy as np

from tests.campaign.ledger import Violation
from tests.campaign.scenes import GEARS

_SLACK, _SAME = 1 + 1e-5, 1e-9


class Tape:
    """What the taps have kept, in joint terms, beside what the ledger allows."""

    def __init__(self, stage):
        self._joints, self._period, self._times = stage.joints, stage.period, np.array(stage.times)
        count, self._wanted = len(self._times), stage.wanted
        self._sent = np.concatenate([tap.commands[:count] for tap in stage.taps], axis=2)
        self._gears, self._zero = _gearing(stage)
        self._coupled = (self._gears[(self._gears != 0).sum(axis=1) > 1] != 0).any(axis=0)
        self._position, self._velocity, self._effort = self._in_joints(self._sent)

        readings = np.concatenate([_readings(tap)[:count] for tap in stage.taps], axis=2)
        sensed = next(self._in_joints(readings))
        last = np.maximum.accumulate(np.isfinite(sensed) * np.arange(count)[:, None])
        self._sensed = np.take_along_axis(sensed, last, axis=0)
        self._silent = self._times[:, None] - self._times[last] > stage.robot.feedback_timeout / 2

        starts, *columns = zip(*stage.ledger.leaves, strict=True)
        current = np.searchsorted(starts, np.arange(count), "right") - 1
        leaves = [np.array(column)[current].reshape(count, -1) for column in columns]
        self._off, self._halted, self._gravity, self._reseating = leaves[:4]
        self._owned, self._loose, self._passive = leaves[4:]

        self._speed = np.abs(self._velocity)
        # Coupled actuators cannot leave out one joint, so it is sent what it is doing anyway.
        free = self._loose | self._passive | self._silent
        idle = self._coupled & free & _same(self._position, self._sensed)
        self._position[idle] = self._velocity[idle] = np.nan
        self._placed = np.isfinite(self._position)
        self._step = self._position - self._velocity * self._period
        self._continued = _same(self._step, _before(self._position))

    def judge(self):
        """Raise for the earliest cycle that broke a rule."""
        rules = (*self._values(), *self._continuity(), *self._stillness())
        broken = [(np.argwhere(bad)[0].tolist(), *words) for *words, bad in rules if bad.any()]
        if broken:
            (cycle, joint), rule, problem = min(broken, key=lambda each: each[0])
            raise Violation(
                rule, f"{self._joints.names[joint]!r} {problem}{self._show(cycle, joint)}"
            )

    def counts(self):
        """Return in how many ticks the robot was enabled, and in how many of those it moved."""
        ticks = np.diff(self._times, append=np.inf) > 0
        enabled = ~(self._off | self._halted)[:, 0]
        moving = (np.abs(self._sensed - _before(self._sensed)) > 1e-3 * self._period).any(axis=1)
        commanded = (np.abs(self._velocity) > 0).any(axis=1) | (moving & self._loose.any(axis=1))
        return int(enabled[ticks].sum()), int((enabled & commanded)[ticks].sum())

    def trims(self):
        """Return why, if at all, the guard changed what motions wanted in each watched cycle.

        A stream that takes over at speed may not be able to stop for a limit within its jerk.
        """
        joints, cycles = self._joints, [*self._wanted]
        position, speed = self._position[cycles], np.abs(self._velocity[cycles])
        excess = np.array([*self._wanted.values()]) - position
        trimmed = np.abs(excess) > 0.01 * joints.acceleration * self._period**2
        # Outside its limits, it is the guard that keeps a joint from going back to where it was.
        trimmed &= (position >= joints.lower - _SAME) & (position <= joints.upper + _SAME)
        room = np.where(excess > 0, joints.upper - position, position - joints.lower)
        braked = room <= speed**2 / (2 * joints.acceleration) + _SAME
        reasons = [(trimmed & ~braked).any(axis=1), trimmed.any(axis=1)]
        return Counter(np.select(reasons, ["trimmed", "braked for a limit"], "passed").tolist())

    def _values(self):
        joints, position, velocity = self._joints, self._position, self._velocity
        infinite = np.isinf(self._sent).any(axis=1).dot(self._gears != 0)
        yield "finite", "was sent infinity", infinite
        # NaN means "not commanded". A joint that was loose and has gone silent is only damped.
        excused = self._off | self._loose | self._passive | self._silent
        yield "finite", "was sent no position", ~self._placed & ~excused
        yield "finite", "was sent no velocity", self._placed & np.isnan(velocity)
        found = [_before(position), self._sensed, _before(self._sensed)]
        lowest, highest = np.fmin.reduce(found), np.fmax.reduce(found)
        low, high = np.minimum(joints.lower, lowest), np.maximum(joints.upper, highest)
        outside = (position < low - _SAME) | (position > high + _SAME)
        yield "position", "was sent past its limit", outside
        yield "velocity", "was sent too fast", self._speed > joints.velocity * _SLACK
        yield "effort", "was sent too much", np.abs(self._effort) > joints.effort * _SLACK

    def _continuity(self):
        joints, sensed, before = self._joints, self._sensed, _before(self._position)
        most = joints.acceleration * self._period * _SLACK + _SAME / self._period
        # The one jump that there may be is onto the joint's own sensor, and it needs a reason.
        adrift = np.abs(before - sensed) > joints.interpolation_delta / 2
        seated = _same(self._step, sensed) & (np.abs(self._velocity) <= most)
        seated &= adrift | self._reseating
        # A joint that was loose goes on from its last reading, at the speed that it then had.
        was_loose = np.isnan(before) | self._loose | _before(self._loose, False)
        caught = _same(self._step, sensed) | _same(self._step, _before(sensed))
        caught = was_loose & (caught | _same(self._position, sensed))
        self._caught, free = caught, seated | caught
        yield "continuity", "jumped", self._placed & ~self._continued & ~free
        sudden = np.abs(self._velocity - _before(self._velocity)) > most
        yield "acceleration", "changed speed too quickly", self._continued & sudden & ~free

    def _stillness(self):
        joints, velocity, before = self._joints, self._velocity, _before(self._velocity)
        commanded = np.isfinite(self._sent).any(axis=1).dot(self._gears != 0)
        yield "still", "was commanded while disabled", self._off & commanded
        # A gripper goes on gripping with no owner.
        idle = self._halted | (~self._owned & ~joints.gripper)
        rounding = 1e-6 * joints.velocity
        slowing = (np.abs(velocity) < np.abs(before)) & (velocity * before > 0)
        braking = slowing | (np.abs(velocity) < rounding) | self._caught
        yield "still", "did not brake, with nothing to move it", idle & self._placed & ~braking
        # Joints that brake along their line all take as long as the slowest.
        cycles = np.cumsum(~self._kept_in_line(), axis=0)
        began = np.maximum.accumulate(cycles * (~idle | ~self._placed | self._caught))
        overdue = cycles - began > (joints.velocity / joints.acceleration).max() / self._period + 2
        yield "still", "was too long in braking", overdue & (np.abs(velocity) > rounding)
        pushed = (np.abs(self._effort) > _SAME) & ~self._gravity
        yield "still", "was sent an effort in a stop", self._halted & pushed
        limp = ~self._placed & ~(self._off | self._passive | self._silent)
        yield "still", "was not held in a stop", self._halted & _before(self._halted, False) & limp

    def _kept_in_line(self):
        """Return where a joint slowed in step with an owned one that braked as hard as it may.

        Keep-out does that, since only that line is known to be clear.
        """
        velocity, before = self._velocity, _before(self._velocity)
        most = self._joints.acceleration * self._period
        leads = self._owned & (np.abs(before) - np.abs(velocity) > most / _SLACK)
        left = np.divide(velocity, before, out=np.full_like(before, np.nan), where=before != 0)
        return (_same(left[:, :, None], left[:, None]) & leads[:, None]).any(axis=2)

    def _in_joints(self, rows):
        """Yield positions, velocities and efforts. A joint needs all of its actuators'."""
        back = np.linalg.pinv(self._gears).T
        back[np.abs(back) < _SAME] = 0
        values = rows[:, 0] - self._zero, rows[:, 1], rows[:, 2]
        for value, matrix in zip(values, (back, back, self._gears), strict=True):
            known = np.isfinite(value)
            converted = np.where(known, value, 0).dot(matrix)
            converted[(~known).dot(self._gears != 0)] = np.nan
            yield converted

    def _show(self, cycle, joint):
        lines = [f" in cycle {cycle}", "  time      sensed       position     velocity     effort"]
        for row in range(max(cycle - 3, 0), cycle + 1):
            columns = self._sensed, self._position, self._velocity, self._effort
            values = " ".join(f"{each[row, joint]:<12.7g}" for each in columns)
            lines.append(f"  {self._times[row]:<9.3f} {values}")
        return "\n".join(lines)


def _gearing(stage):
    """Return the matrix from joints to actuators, and where those are at the joints' zero."""
    names = [each.name for tap in stage.taps for each in tap.driver.setup.actuators]
    gears = [GEARS.get(name, ({name: 1}, 0.0)) for name in names]
    matrix = [[ratios.get(joint, 0.0) for joint in stage.joints.names] for ratios, _ in gears]
    return np.array(matrix), np.array([zero for _, zero in gears])


def _readings(tap):
    nothing = np.full_like(tap.commands[0], np.nan)
    return [nothing if each is None else each for each in tap.readings]


def _before(rows, first=np.nan):
    return np.concatenate([np.full_like(rows[:1], first), rows[:-1]])


def _same(these, those):
    return np.abs(these - those) < _SAME
