"""Finds the joint positions all along the tips' lines, or why there are none, before any motion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from motiond._arrays import Floats, clip
from motiond._work import Work
from motiond.ik._problem import Problem
from motiond.ik._restarts import prepare, restarts
from motiond.ik._search import turned_toward
from motiond.motion._limbs import Limb, TipTarget
from motiond_client.errors import Unreachable

Course = Callable[[float], list[TipTarget]]
"""Gives each tip's target at a share of the way, from 0 to 1."""

_EXACT = 1e-7, 1e-6
_ON_THE_LINE = 1e-3, 5e-3
_SINGULAR = 2e-3
_SHORTEST_STEP = 1e-5
_NUDGES, _RESTARTS, _WAYS_COMPARED = 4, 40, 3


@dataclass
class Trace:
    """Points of a course: the share of the way, the joints, and the tips' poses at each."""

    shares: list[float] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    poses: list[Floats] = field(default_factory=list)


class Tracer:
    """Follows a course by small steps of IK, each from the last, so that no joint ever flips.

    Args:
        whole: The positions of all the model's joints at the start.
        longest_step: The most of the way that one step may cover.
    """

    def __init__(self, limb: Limb, whole: Floats, course: Course, longest_step: float) -> None:
        self._limb, self._course, self._longest = limb, course, min(longest_step, 0.25)
        self._start = start = whole[limb.chain.joints]
        self._stride = np.minimum(limb.joints.interpolation_delta / 3, 0.03)
        self._limits = np.minimum(limb.joints.lower, start), np.maximum(limb.joints.upper, start)
        tips = [target.objective() for target in course(0.0)]
        self._problem = Problem(limb.chain, tips, (), whole, self._limits, _EXACT)

    def as_far_as_possible(self, most_points: int) -> Work[Trace]:
        """Return the course from its start, up to where it cannot be followed."""
        return (yield from self._follow(self._start, 0.0, 1.0, most_points))

    def whole_way(self, most_points: int) -> Work[Trace]:
        """Return the whole course, or raise by how much it is out of reach."""
        forward = yield from self._follow(self._start, 0.0, 1.0, most_points)
        if forward.shares[-1] == 1:
            return forward
        ends = yield from self._ends()
        # From a singular pose, the joints may first have to turn while the tips stay still.
        # Only from the other end can it be seen where to.
        if self._is_singular(self._start):
            ways = []
            for end in ends:
                if way := (yield from self._backward(end, most_points)):
                    ways.append(way)
                if len(ways) == _WAYS_COMPARED:
                    break
            if ways:
                return min(ways, key=lambda way: len(way.points))
        raise (yield from self._explain(forward))

    def _follow(self, x: Floats, share: float, end: float, most_points: int) -> Work[Trace]:
        trace, step, nudges = Trace(), self._longest, _NUDGES
        random = np.random.default_rng(0)
        self._add(trace, share, x)
        while share != end and len(trace.points) < most_points:
            goal = end if abs(end - share) <= step else share + math.copysign(step, end - share)
            stuck = step < self._longest * _SHORTEST_STEP
            guess = x
            if stuck:
                # At a singular pose no direction looks better than another, so pick one.
                if not nudges or not self._is_singular(x):
                    break
                nudges -= 1
                goal = share + math.copysign(
                    min(self._longest / 1000, abs(end - share)), end - share
                )
                guess = clip(x + random.uniform(-1, 1, len(x)) * self._stride / 2, *self._limits)
            self._aim(goal)
            found, cost = yield from self._problem.descend(guess, 30 if stuck else 12, 0.7)
            strides = float((np.abs(found - x) / self._stride).max())
            if cost <= self._problem.enough and strides <= 1:
                step = min(abs(goal - share) * min(0.8 / max(strides, 1e-9), 2), self._longest)
                x, share = clip(found, *self._limits), goal
                self._add(trace, share, x)
            elif not stuck:
                step = abs(goal - share) * min(0.8 / max(strides, 1e-9), 0.4)
            yield
        return trace

    def _ends(self) -> Work[list[Floats]]:
        """Return different ways to be on the target, or raise if there is none."""
        self._aim(1.0)
        yield from prepare(self._problem)
        ends: list[Floats] = []
        best, least = self._start, math.inf
        for start in (self._start, *islice(restarts(self._problem, self._limits), _RESTARTS)):
            x, cost = yield from self._problem.descend(start, 40, 0.8)
            x = turned_toward(self._start, x, self._limb.chain.turning, *self._limits)
            if cost <= self._problem.enough and all(np.abs(x - y).max() > 0.1 for y in ends):
                ends.append(x)
            best, least = (x, cost) if cost < least else (best, least)
        if not ends:
            best, least = yield from self._problem.descend(best, 60, 0.9999, patience=6)
            if least > self._problem.enough:
                name, facts, miss = self._miss(best)
                advice = "choose a nearer one"
                if facts["angle"] > 1e-3 and len(best) < 6 * len(self._problem.tips):
                    advice = f"with {len(best)} joints, ask for a position alone, or with an axis"
                raise Unreachable(
                    f"{name!r} misses its target by {miss}; {advice}", frame=name, **facts
                )
            ends.append(best)
        return sorted(ends, key=lambda x: float(np.abs(x - self._start).sum()))[:8]

    def _backward(self, end: Floats, most_points: int) -> Work[Trace | None]:
        back = yield from self._follow(end, 1.0, 0.0, most_points)
        self._aim(0.0)
        trace, x, gap = Trace(), self._start, math.inf
        while (strides := float((np.abs(back.points[-1] - x) / self._stride).max())) > 1:
            left = float(np.linalg.norm(back.points[-1] - x))
            if left > gap - 1e-3 or not self._is_on_course(x):
                return None
            self._add(trace, 0.0, x)
            x, _ = yield from self._problem.descend(x + (back.points[-1] - x) / strides, 6, 0.7)
            gap = left
            yield
        if not (self._is_on_course(x) and self._is_on_course(back.points[-1])):
            return None
        self._add(trace, 0.0, x)
        trace.shares += back.shares[::-1]
        trace.points += back.points[::-1]
        trace.poses += back.poses[::-1]
        return trace

    def _is_on_course(self, x: Floats) -> bool:
        residuals, _ = self._problem.residuals(x)
        near, aligned = _ON_THE_LINE
        return all(each.position <= near and each.orientation <= aligned for each in residuals)

    def _explain(self, trace: Trace) -> Work[Unreachable]:
        """Go on along the line as nearly as possible, and see how far off that is."""
        x, reached = trace.points[-1], trace.shares[-1]
        worst, most = self._miss(x), -1.0
        for share in np.linspace(reached, 1, 30)[1:]:
            self._aim(float(share))
            x, cost = yield from self._problem.descend(x, 20, 0.99, patience=3)
            if cost > most:
                worst, most = self._miss(x), cost
        name, facts, miss = worst
        joints, last = self._limb.joints, trace.points[-1]
        room = np.minimum(last - joints.lower, joints.upper - last) / self._stride
        why = (
            f", where {joints.names[room.argmin()]!r} is at its limit" if room.min() < 0.01 else ""
        )
        if reached < 0.01 and self._is_singular(self._start):
            problem = f"cannot be followed out of this singular pose, and is missed by up to {miss}"
        elif most <= self._problem.enough:
            problem = f"would need a joint to flip at {reached:.0%} of the way{why}"
        else:
            problem = f"leaves the workspace at {reached:.0%} of the way{why}, by up to {miss}"
        return Unreachable(
            f"the straight line of {name!r} {problem}; the target itself is in reach, so go by "
            "another point, or solve IK and lerp the joints",
            frame=name,
            share=reached,
            **facts,
        )

    def _miss(self, x: Floats) -> tuple[str, dict[str, float], str]:
        residuals, _ = self._problem.residuals(x)
        worst = max(residuals, key=lambda each: each.position + each.orientation / 5)
        text = f"{worst.position * 1000:.3g} mm"
        if worst.orientation > 1e-4:
            text += f" and {math.degrees(worst.orientation):.3g} degrees"
        facts = {"distance": worst.position, "angle": worst.orientation}
        return self._limb.chain.frames[residuals.index(worst)], facts, text

    def _is_singular(self, x: Floats) -> bool:
        self._problem.evaluate(x)
        jacobian, _ = self._problem.linearised()
        asked = sum(
            3 + (3 if t._undo is not None else 2 if t._axis else 0) for t in self._problem.tips
        )
        strengths = np.linalg.svd(jacobian, compute_uv=False)
        return bool(strengths[min(asked, len(x)) - 1] < _SINGULAR)

    def _aim(self, share: float) -> None:
        self._problem.tips = [target.objective() for target in self._course(share)]

    def _add(self, trace: Trace, share: float, x: Floats) -> None:
        trace.shares.append(share)
        trace.points.append(x)
        trace.poses.append(self._problem.poses_at(x))
