"""Keeps the robot off itself, off the floor and inside its box: before a goal, and on each tick.

Parts that are already too near may move, but no nearer.
"""

from collections.abc import Iterable

import numpy as np

from motiond._arrays import Flags, Floats, Indices, any_set, clip
from motiond._joints import Joints
from motiond._state import JointState
from motiond._work import Work
from motiond.model._contacts import FLOOR, WORKSPACE, Contacts, Pair
from motiond_client.errors import KeepOut

_NOISE = 1e-4
_LOOK, _LEAST_STRIDE = 0.06, 0.008
"""Along a route, no part moves further between two checks than its gap, within these [m]."""


def check_route(contacts: Contacts, start: Floats, route: Iterable[Floats]) -> Work[None]:
    """Raise if the lines from `start` through these rows of positions come too near anything."""
    gaps = contacts.gaps(start, _LOOK)
    allowed, due, last = {pair: min(gap, 0.0) for pair, gap in gaps.items()}, 0.0, start
    for rows in route:
        points = np.concatenate((last[None], rows))
        steps = np.abs(np.diff(points, axis=0)).dot(contacts.leverage)
        way, last = np.concatenate(([0.0], np.cumsum(steps))), rows[-1]
        yield
        while due < way[-1]:
            index = int(way.searchsorted(due, "right")) - 1
            point = (
                points[index] + (rows[index] - points[index]) * (due - way[index]) / steps[index]
            )
            gaps = contacts.gaps(point, _LOOK)
            if pair := _nearer(gaps, allowed):
                raise _refusal(pair, "would")
            _tighten(allowed, gaps)
            due += max(min(gaps.values(), default=_LOOK), _LEAST_STRIDE)
            yield
        due -= way[-1]
    if pair := _nearer(contacts.gaps(last), allowed):
        raise _refusal(pair, "would")


class Brake:
    """Lets a step through only if a stop that began after it would still be in time."""

    def __init__(
        self, contacts: Contacts, joints: Joints, in_model: Indices, period: float
    ) -> None:
        self._contacts, self._joints, self._in_model = contacts, joints, in_model
        self._period, self._change = period, joints.acceleration * period
        self._allowed: dict[Pair, float] = {}
        self._expected: Floats = np.full(len(joints), np.nan)
        self._turn = 0

    def apply(self, state: JointState) -> tuple[KeepOut, Flags] | None:
        """Brake the joints that have to be. Return why, and which."""
        here, before = state.commanded_position, state.commanded_velocity
        asked = (state.wanted_position - here) / self._period
        if state.any_compliant:
            asked, before = asked * ~state.compliant, before * ~state.compliant
        if not any_set(asked != 0):
            return None
        velocity = clip(asked, before - self._change, before + self._change)
        if not np.abs(here - self._expected).max() < 1e-6:
            self._allowed = self._contacts.gaps(here)
        elif self._allowed:
            _tighten(self._allowed, self._contacts.gaps(here))
        self._expected = here + velocity * self._period
        if not (pair := self._first_contact(here, velocity)):
            return None
        # Braking along the line that it was on is what the last tick found to be safe.
        slower = before * max(1 - self._period / max(self._stopping_time(before), 1e-12), 0.0)
        braked = np.isin(self._in_model, list(self._contacts.joints_between(pair)))
        if self._first_contact(here, np.where(braked, slower, velocity)):
            braked = (asked != 0) | (before != 0)
        self._expected = here + np.where(braked, slower, velocity) * self._period
        np.copyto(state.wanted_position, self._expected, where=braked)
        return _refusal(pair, "was about to"), braked

    def _first_contact(self, here: Floats, velocity: Floats) -> Pair | None:
        """Check where the stop would end, and in turn the points on the way to there."""
        way = velocity * (self._stopping_time(velocity) / 2 + self._period)
        self._turn = (self._turn + 1) % 4
        far = np.abs(way).dot(self._contacts.leverage) > _LEAST_STRIDE
        for share in (1.0, (self._turn + 1) / 5) if far else (1.0,):
            point = self._joints.allowed_positions(here + way * share, here, clamp=True)
            if pair := _nearer(self._contacts.gaps(point), self._allowed):
                return pair
        return None

    def _stopping_time(self, velocity: Floats) -> float:
        times = np.abs(velocity) / self._joints.acceleration
        return times.item(times.argmax())


def _nearer(gaps: dict[Pair, float], allowed: dict[Pair, float]) -> Pair | None:
    return next((pair for pair, gap in gaps.items() if gap < allowed.get(pair, 0) - _NOISE), None)


def _tighten(allowed: dict[Pair, float], gaps: dict[Pair, float]) -> None:
    """What has moved away may not go back."""
    for pair in tuple(allowed):
        allowed[pair] = max(allowed[pair], gaps.get(pair, 0.0))
        if allowed[pair] >= 0:
            del allowed[pair]


def _refusal(pair: Pair, when: str) -> KeepOut:
    first, second = pair
    if second == WORKSPACE:
        problem = f"{first!r} {when} pass {WORKSPACE}; stay inside keep_out.workspace"
    elif second == FLOOR:
        problem = (
            f"{first!r} {when} hit {FLOOR}; stay higher, or lower keep_out.floor or its margin"
        )
    else:
        problem = (
            f"{first!r} {when} hit {second!r}; go another way, or if the two may touch, list "
            "them in keep_out.ignore"
        )
    return KeepOut(problem, first=first, second=second)
