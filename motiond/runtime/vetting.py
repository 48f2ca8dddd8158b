"""Checks a goal's route against the keep-out zones, between ticks, before it may begin."""

from collections.abc import Iterator

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._joints import Joints
from motiond._state import JointState
from motiond._work import Work
from motiond.model._contacts import Contacts
from motiond.motion._base import Motion, Plan, Planner, is_adrift
from motiond.safety.keep_out import check_route


class Vetted:
    """Any request, as one that needs planning; and once it is prepared, as its plan."""

    keeps_route = False

    def __init__(self, request: Plan | Planner, contacts: Contacts, joints: Joints) -> None:
        self._request, self._contacts, self._joints = request, contacts, joints
        self.kind, self.indices, self.endless = request.kind, request.indices, request.endless

    def prepare(self, sensed: Floats, commanded: Floats, velocity: Floats) -> Work[Plan]:
        """Return the plan, or raise which parts it would bring too near."""
        request = self._request
        if isinstance(request, Planner):
            request = yield from request.prepare(sensed, commanded, velocity)
        adrift = is_adrift(sensed, commanded, velocity, self._joints.interpolation_delta)
        self._plan, self._start = request, np.where(adrift, sensed, commanded)
        yield from check_route(self._contacts, self._start, self.route(self._start))
        return self

    def route(self, start: Floats) -> Iterator[Floats]:
        """Yield the plan's."""
        return self._plan.route(start)

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion, which needs no more checks if all is as it was for this one."""
        motion = self._plan.begin(state, period)
        moved = (state.commanded_position != self._start) | (state.commanded_velocity != 0)
        motion.cleared = self._plan.keeps_route and not any_set(moved & ~self._joints.gripper)
        return motion
