"""The syncers for tips: planned between ticks along their lines, then followed in step."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from motiond._arrays import Floats, Indices, any_set
from motiond._joints import Joints
from motiond._state import JointState
from motiond._work import Work, pieces
from motiond.motion._base import Motion, Outlook, Outrun, Plan, is_adrift, reseat, starting_point
from motiond.motion._curve import Curve, TipDeltas
from motiond.motion._drives import Apart, Together
from motiond.motion._limbs import Limb, Limbs, TipTarget, TipTwist
from motiond.motion._syncing import StallWatch, SyncOptions
from motiond.motion._tracing import Course, Trace, Tracer
from motiond_client.errors import Invalid, MotiondError, Unreachable

TipKind = Literal["lerp_tips", "asap_tips", "unsafe_tips", "speed_tips"]
_MOST_POINTS = 20_000
# A speed goal with no duration is planned this far ahead: about 15 rad of any joint's travel.
_POINTS_AHEAD, _SECONDS_AHEAD = 600, 1e4
_UNDER_WAY = 0.05
"""A command that moves at this share of a speed limit is not at a standstill."""
_LEAST_DELTAS, _MOST_DELTAS = TipDeltas(5e-4, 2e-3), TipDeltas(10.0, 3.0)


@dataclass(frozen=True)
class TipRequest:
    """A request for a tip syncer, which becomes a plan once its lines have been traced.

    `joints` are all the robot's, with the goal's deltas. `only` restricts which may move.
    """

    kind: TipKind
    limbs: Limbs
    joints: Joints
    targets: Sequence[TipTarget | TipTwist]
    options: SyncOptions
    lead: TipDeltas
    tolerance: TipDeltas
    only: frozenset[int] | None = None
    tip_speed: float | None = None

    def __post_init__(self) -> None:
        if not self.targets:
            raise Invalid(f"this {self.kind} goal names no tip; give at least one")
        self.limbs.limb([target.frame for target in self.targets], self.only)
        self.options.check(self.joints.select(self.indices))
        if self.tip_speed is not None and not 0 < self.tip_speed < math.inf:
            raise Invalid(f"tip_speed is {self.tip_speed:g}; give a number of m/s above zero")
        check_tip_deltas(self.lead)
        check_tip_deltas(self.tolerance)

    @property
    def indices(self) -> Indices:
        """The joints that it needs. It holds those that move its tips but may not be used."""
        return self.limbs.behind([target.frame for target in self.targets])

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""
        return self.kind == "speed_tips" and self.options.duration is None

    def prepare(self, sensed: Floats, commanded: Floats, velocity: Floats) -> Work[Plan]:
        """Trace the lines from this state of all the joints, or raise if they are out of reach."""
        frames = [target.frame for target in self.targets]
        in_step = self.kind in ("lerp_tips", "speed_tips")
        limbs = (
            [self.limbs.limb(frames, self.only)] if in_step else self.limbs.apart(frames, self.only)
        )
        adrift = is_adrift(sensed, commanded, velocity, self.joints.interpolation_delta)
        start = np.where(adrift, sensed, commanded)
        if self.kind == "speed_tips":
            # It has no target to come back to, so it starts from where the joints could stop.
            start += velocity * np.abs(velocity) / (2 * self.joints.acceleration)
        whole, tracks, ending = self.limbs.whole(start), [], None
        for limb in limbs:
            own = replace(
                self.joints.select(limb.indices), lower=limb.joints.lower, upper=limb.joints.upper
            )
            limb = replace(limb, joints=own)
            curve = Curve(limb, limb.chain.base(whole))
            curve.waits = self.kind != "unsafe_tips"
            ending = yield from self._fit(curve, limb, whole)
            tracks.append((limb, curve))
        return _TipPlan(self, start, tracks, ending)

    def _fit(self, curve: Curve, limb: Limb, whole: Floats) -> Work[MotiondError | None]:
        """Trace one limb's course into its curve. Return the error to end with, if any."""
        chain, ending = limb.chain, None
        chain.place(whole[chain.joints], chain.base(whole))
        poses = [(row[:3], row[3:].reshape(3, 3)) for row in chain.poses()]
        yield
        wanted = {target.frame: target for target in self.targets}
        course, distance, angle = self._course([wanted[frame] for frame in chain.frames], poses)
        strides = max(distance / min(self.lead.distance, 0.03), angle / min(self.lead.angle, 0.1))
        tracer = Tracer(limb, whole, course, 1 / max(3 * strides, 1))
        yield
        if self.kind == "speed_tips":
            seconds = self.options.duration or _SECONDS_AHEAD
            most = _MOST_POINTS if self.options.duration else _POINTS_AHEAD
            trace = yield from tracer.as_far_as_possible(most)
            if trace.shares[-1] < 1 and len(trace.points) < most:
                ending = _at_the_edge(limb, trace)
                if np.abs(trace.points[-1] - trace.points[0]).max() < 1e-3:
                    raise ending
        else:
            seconds = distance / (self.tip_speed or math.inf)
            trace = yield from tracer.whole_way(_MOST_POINTS)
        deltas = self.lead, self.tolerance
        yield from curve.prepare(trace, course(0.0), deltas, self.options.speed_scale, seconds)
        return ending

    def _course(
        self, wanted: list[TipTarget | TipTwist], poses: list[tuple[Floats, Floats]]
    ) -> tuple[Course, float, float]:
        """Return the tips' course, with the longest distance and angle that it covers."""
        ways, distances, angles = [], [], []
        for each, (position, rotation) in zip(wanted, poses, strict=True):
            if isinstance(each, TipTwist):
                seconds = self.options.duration or _SECONDS_AHEAD
                ways.append(each.way_from(position, rotation, seconds))
                way, turn = (
                    each.linear * seconds,
                    (np.zeros(3) if each.angular is None else each.angular) * seconds,
                )
            else:
                end = each.absolute(position, rotation)
                ways.append(end.way_from(position, rotation))
                way, turn = end.offset_from(position), end.turn_from(rotation)
            distances.append(float(np.linalg.norm(way)))
            angles.append(float(np.linalg.norm(turn)))
        return lambda share: [way(share) for way in ways], max(distances), max(angles)


def check_tip_deltas(deltas: TipDeltas) -> None:
    """Raise unless a syncer can work with these."""
    least, most = _LEAST_DELTAS, _MOST_DELTAS
    if not (
        least.distance <= deltas.distance <= most.distance
        and least.angle <= deltas.angle <= most.angle
    ):
        raise Invalid(
            f"tip deltas of {deltas.distance:g} m and {deltas.angle:g} rad are not possible; give "
            f"{least.distance:g} to {most.distance:g} m, and {least.angle:g} to {most.angle:g} rad"
        )


def _at_the_edge(limb: Limb, trace: Trace) -> Unreachable:
    names = " or ".join(map(repr, limb.chain.frames))
    room = np.minimum(trace.points[-1] - limb.joints.lower, limb.joints.upper - trace.points[-1])
    why = f", with {limb.joints.names[room.argmin()]!r} at its limit" if room.min() < 1e-3 else ""
    return Unreachable(f"{names} is at the edge of its workspace{why}; move it another way")


class _TipPlan(Motion):
    """Runs each limb along its curve. Planned and begun only once, so it is its own motion."""

    def __init__(
        self,
        request: TipRequest,
        start: Floats,
        tracks: list[tuple[Limb, Curve]],
        ending: MotiondError | None,
    ) -> None:
        self.kind, self.endless = request.kind, request.endless
        self._options, self._tracks, self._ending = request.options, tracks, ending
        self.indices, self._start, self._all = request.indices, start, request.joints
        self._held = np.setdiff1d(
            self.indices, np.concatenate([limb.indices for limb, _ in tracks])
        )
        self._joints = request.joints.select(self.indices)
        self.keeps_direction = len(tracks) == 1
        self.keeps_route = len(tracks) == 1 and not self.endless

    def route(self, start: Floats) -> Iterator[Floats]:
        count = 0 if self.endless else max(curve.size for _, curve in self._tracks)
        for first, last in pieces(count, 16):
            rows = np.tile(start, (last - first, 1))
            for limb, curve in self._tracks:
                ends = np.arange(first + 1, last + 1) / count * curve.end
                rows[:, limb.indices] = [curve.at(t) for t in ends.tolist()]
            yield rows

    def begin(self, state: JointState, period: float) -> Motion:
        joints, velocity = self._joints, state.commanded_velocity[self.indices]
        gone = np.abs(starting_point(state, self.indices, joints) - self._start[self.indices])
        if any_set(gone > joints.interpolation_delta + velocity**2 / (2 * joints.acceleration)):
            raise Outrun("the robot was moved while this goal was being planned; ask again")
        held = self._all.select(self._held), self._start[self._held], period
        self._holding = Apart(self._held, *held) if len(self._held) else None
        self.warning = reseat(state, self.indices, self._joints, self._options.strict_sensor_sync)
        self._stall = StallWatch(self.indices, self._joints, self._options.stall_timeout, period)
        self._drives = [
            (Together(limb.indices, limb.joints, curve, period), curve)
            for limb, curve in self._tracks
        ]
        return self

    def outlook(self, state: JointState) -> Outlook:
        if self.endless:
            return Outlook()
        rows, longest = np.array([self._start, 0 * self._start, 0 * self._start]), 0.0
        for drive, _ in self._drives:
            target, seconds, *rates = drive.outlook(state)
            rows[:, drive.indices], longest = [target, *rates], max(longest, seconds or 0.0)
        target, peak, acceleration = rows[:, self.indices]
        return Outlook(target, longest, peak, acceleration)

    def step(self, state: JointState, now: float) -> bool:
        done, seen = True, state.position if self.endless else state.followed
        if holding := self._holding:
            state.wanted_position[self._held] = holding.step(state, seen[self._held])
            done = holding.arrived
        for drive, curve in self._drives:
            sensor = seen[drive.indices]
            state.wanted_position[drive.indices] = drive.step(state, sensor)
            done = done and drive.arrived and curve.is_on_target(sensor)
        if done and self._ending:
            raise self._ending
        if not done and self._stall.is_due():
            joints = self._joints
            lag = np.abs(state.wanted_position - seen)[self.indices]
            delta = float((joints.interpolation_delta / joints.acceleration).min())
            left = sum(curve.end - drive.t for drive, curve in self._drives) / delta
            waiting = all(drive.arrived or curve.lag > 0.7 for drive, curve in self._drives)
            # A command that is on its way back to the line is waiting for nothing.
            speed = np.abs(state.commanded_velocity[self.indices])
            waiting &= not any_set(speed > _UNDER_WAY * joints.velocity)
            left += float((lag / joints.interpolation_delta).sum())
            self._stall.check(state, lag, left, waiting)
        return done

    def progress(self, state: JointState) -> float:
        return min(max(drive.t / curve.end, 0.0) for drive, curve in self._drives)
