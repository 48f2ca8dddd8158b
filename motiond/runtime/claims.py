"""Who owns each joint: the goals and streams that are running, and how they begin and end."""

import logging
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Flags, Indices, any_set
from motiond._state import JointState
from motiond.motion._base import Motion, Outrun
from motiond.motion._grippers import Grips
from motiond.motion._hold import Holder
from motiond.motion._limbs import Limbs
from motiond.motion._stream import Follower
from motiond.runtime.messages import (
    Adjust,
    Ended,
    Event,
    OpenStream,
    Progress,
    Reserve,
    StartGoal,
    Steer,
    Use,
)
from motiond.safety.interlock import fault
from motiond_client.errors import Busy, Cancelled, Fault, KeepOut, MotiondError, Preempted

_log = logging.getLogger("motiond")
_LONE = "command"
JOYSTICK = "the joystick"
"""The owner that nobody can preempt."""


@dataclass(eq=False)
class _Claim:
    id: str
    owner: str
    kind: str
    motion: Motion
    held_back: KeepOut | None = None
    told: dict[str, str] | None = None

    @property
    def goal(self) -> str | None:
        return None if isinstance(self.motion, Follower) else self.id


class Claims:
    """Every joint is driven by one goal, by one stream or by the holder.

    Attributes:
        changed: Set when `uses` would give a new answer.
        unchecked: Whether anything may move on a route that has not been checked for keep-out.
    """

    def __init__(
        self, limbs: Limbs, grips: Grips, state: JointState, period: float, events: list[Event]
    ) -> None:
        self._grips = grips
        self._limbs, joints = limbs, limbs.joints
        self._reserved: dict[str, Reserve] = {}
        self._joints, self._state, self._period, self._events = joints, state, period, events
        self._holder = Holder(joints, period)
        self._claims: dict[str, _Claim] = {}
        self._by_joint = np.full(len(joints), None, dtype=object)
        self.changed = self.unchecked = False

    @property
    def at_rest(self) -> bool:
        """Whether nothing is running or braking."""
        return not self._holder.braking and not any(self._by_joint)

    def uses(self) -> tuple[Use | None, ...]:
        """Return who has each joint."""
        return tuple(claim and Use(claim.owner, claim.kind, claim.goal) for claim in self._by_joint)

    def idle(self, indices: Indices | None) -> Indices:
        """Return these joints, which must be free and still; or all that are, if None."""
        moving = self._state.commanded_velocity != 0
        if indices is None:
            return np.flatnonzero([claim is None for claim in self._by_joint] & ~moving)
        for index in indices:
            if (claim := self._by_joint[index]) or moving[index]:
                name, holder = self._joints.names[index], claim.owner if claim else "motiond"
                problem = f"{name!r} is being moved by {holder}; try again once it has stopped"
                raise Busy(problem, joint=name, holder=holder)
        return indices

    def start_goal(self, request: StartGoal) -> MotiondError | None:
        """Begin a goal and return any warning; or raise, changing nothing unless with `Outrun`."""
        owner, plan = request.owner or "motiond", request.plan
        if request.reserved and request.id not in self._reserved:
            raise Cancelled("this goal ended while it was being planned")
        rivals = self._rivals(plan.indices, owner, request.preempt)
        try:
            claim = _Claim(request.id, owner, plan.kind, plan.begin(self._state, self._period))
        except Outrun:
            self._evict(rivals, owner, plan.kind, plan.indices)
            self._release(plan.indices, keep_direction=True)
            raise
        self._reserved.pop(request.id, None)
        self._claims[claim.id] = claim
        self._take(claim, plan.indices, rivals)
        outlook = claim.motion.outlook(self._state)
        self._events.append(Progress(claim.id, 0.0, claim.motion.duration, outlook))
        return claim.motion.warning

    def reserve(self, request: Reserve) -> None:
        """Note a goal that is to come, or raise if its joints could not be had now."""
        self._rivals(request.indices, request.owner, request.preempt)
        self._supersede(request.owner, request.indices)
        self._reserved[request.id] = request

    def open_stream(self, request: OpenStream) -> None:
        """Begin a stream with no joints."""
        follower = Follower(self._limbs, self._period)
        self._claims[request.id] = _Claim(request.id, request.owner, "stream", follower)

    def steer(self, request: Steer, now: float) -> MotiondError | None:
        """Pass a command to its stream, or raise having changed nothing."""
        key, command = request.stream or f"{_LONE} of {request.owner}", request.command
        if (claim := self._claims.get(key)) is None:
            if request.stream:
                raise Cancelled("this stream has ended; open another")
            claim = _Claim(key, request.owner, _LONE, Follower(self._limbs, self._period))
        follower = claim.motion
        assert isinstance(follower, Follower)
        new = command.indices[self._by_joint[command.indices] != claim]
        rivals = self._rivals(new, request.owner, request.preempt)
        command = follower.check(command, self._state)
        self._claims[key] = claim
        if len(new):
            self._take(claim, new, rivals)
        follower.take(command, self._state, now)
        # A stream that keeps pushing against the same thing is told so once.
        held_back, told = claim.held_back, claim.told
        claim.held_back, claim.told = None, held_back.details if held_back else None
        return follower.warning or (held_back if claim.told != told else None)

    def adjust(self, request: Adjust) -> None:
        """Pass a change of pace to a running goal."""
        if (claim := self._claims.get(request.id)) is None:
            raise Cancelled("this goal is not running")
        claim.motion.adjust(request.paused, request.speed_override)

    def hold_back(self, why: KeepOut, joints: Flags) -> None:
        """End the goals whose joints have had to be braked. A stream only waits."""
        for claim in dict.fromkeys(filter(None, self._by_joint[joints])):
            if claim.goal:
                self.end(claim.id, why)
            else:
                claim.held_back = why

    def brake(self, joints: Flags) -> None:
        """Brake those of these joints that are free, as their command has just been changed."""
        free = np.flatnonzero(joints & [claim is None for claim in self._by_joint])
        self._holder.take(self._state, free)

    def end(self, id: str, error: MotiondError | None) -> None:
        """Give a goal or stream its result, and brake its joints from this tick on."""
        if self._reserved.pop(id, None):
            self._events.append(Ended(id, error))
        elif claim := self._claims.pop(id, None):
            self._release(claim.motion.indices, claim.motion.keeps_direction)
            if claim.kind != _LONE:
                self._events.append(Ended(id, error))

    def end_all(self, error: MotiondError) -> None:
        """End everything, idle streams too, so that nothing can carry on afterwards."""
        for id in [*self._claims, *self._reserved]:
            self.end(id, error)
        if any_set(gripping := ~np.isnan(self._state.grip)):
            self._state.grip[:] = np.nan
            self.brake(gripping)

    def step(self, now: float) -> Fault | None:
        """Have every joint's wanted position written. Return a fault if a motion crashed."""
        self._holder.step(self._state)
        for claim in tuple(self._claims.values()):
            try:
                if claim.motion.step(self._state, now):
                    self.end(claim.id, None)
                elif isinstance(claim.motion, Follower):
                    self._retire(claim, claim.motion)
            except MotiondError as error:
                self.end(claim.id, error.with_traceback(None))
            except Exception as error:
                _log.exception("a %s crashed", claim.kind)
                problem = f"a {claim.kind} crashed with {error!r}; report this as a bug"
                return fault("INTERNAL", problem)
        self._grips.step(self._state)
        return None

    def report_progress(self) -> None:
        """Add an event for each running goal."""
        for claim in self._claims.values():
            if claim.goal:
                fraction = claim.motion.progress(self._state)
                self._events.append(Progress(claim.id, fraction, claim.motion.duration))

    def _retire(self, claim: _Claim, follower: Follower) -> None:
        """Free the joints whose commands have expired, once they have stopped."""
        if (stopped := follower.stopped(self._state)) is not None:
            follower.let_go(stopped)
            self._release(stopped)
        if claim.kind == _LONE and not len(follower.indices):
            del self._claims[claim.id]

    def _rivals(self, indices: Indices, owner: str, preempt: bool) -> list[_Claim]:
        rivals: dict[_Claim, None] = {}
        for index, claim in zip(indices, self._by_joint[indices], strict=True):
            if claim is None:
                continue
            if claim.owner != owner and (claim.owner == JOYSTICK or not preempt):
                name, advice = self._joints.names[index], "that to end, or ask to preempt it"
                raise Busy(
                    f"{name!r} is being driven by a {claim.kind} of {claim.owner}; "
                    f"wait for {'its user to let go' if claim.owner == JOYSTICK else advice}",
                    joint=name,
                    holder=claim.owner,
                )
            rivals[claim] = None
        return list(rivals)

    def _supersede(self, owner: str, indices: Indices) -> None:
        """End this owner's earlier goals that are still being planned, or they would come last."""
        for id, earlier in tuple(self._reserved.items()):
            if earlier.owner == owner and not set(indices).isdisjoint(earlier.indices):
                self.end(id, Preempted("this goal was replaced by its own client", holder=owner))

    def _evict(self, rivals: list[_Claim], owner: str, kind: str, indices: Indices) -> None:
        for rival in rivals:
            if rival.owner == owner and isinstance(rival.motion, Follower):
                # A client may go back and forth between its stream and its goals.
                rival.motion.let_go(indices)
            else:
                by = "its own client" if rival.owner == owner else owner
                problem = f"this {rival.kind} was replaced by a {kind} from {by}"
                self.end(rival.id, Preempted(problem, holder=owner))

    def _take(self, claim: _Claim, indices: Indices, rivals: list[_Claim]) -> None:
        self._supersede(claim.owner, indices)
        self._evict(rivals, claim.owner, claim.kind, indices)
        self._state.set_mode(indices)
        self._state.set_passive(indices, False)
        self._holder.give_up(indices)
        self._by_joint[indices], self._state.grip[indices] = claim, np.nan
        self._note_change()

    def _release(self, indices: Indices, keep_direction: bool = False) -> None:
        self._by_joint[indices] = None
        self._holder.take(self._state, indices, keep_direction)
        # A gripper that has settled goes on gripping. One that is on its way brakes.
        self._state.grip[indices[~self._state.grip_settled[indices]]] = np.nan
        self._note_change()

    def _note_change(self) -> None:
        driving = [claim.motion for claim in dict.fromkeys(filter(None, self._by_joint))]
        for motion in driving:
            motion.cleared &= len(driving) == 1
        self.changed, self.unchecked = True, not all(motion.cleared for motion in driving)
