"""Judges owners and endings, by its own account of what was asked and what was answered."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from motiond.runtime import messages as m
from motiond.runtime.claims import JOYSTICK


class Violation(AssertionError):
    """A broken rule. `rule` is its short name."""

    def __init__(self, rule, problem):
        super().__init__(f"{rule}: {problem}")
        self.rule = rule


def require(condition, rule, problem):
    if not condition:
        raise Violation(rule, problem)


class Leave(NamedTuple):
    """What the drivers may be sent from some cycle on. The last three are by joint.

    Attributes:
        off, halted: Whether the actuators must be off, and whether the robot must be braking.
        gravity: Whether gravity compensation is running.
        reseating: Whether something was asked that puts commands onto their sensors.
        owned, loose, passive: Whether it has an owner, no position loop, and no command at all.
    """

    cycle: int
    off: bool
    halted: bool
    gravity: bool
    reseating: bool
    owned: np.ndarray
    loose: np.ndarray
    passive: np.ndarray


class Ledger:
    """Sees every request and every event.

    Attributes:
        requests: Those that have not been answered, by ticket.
        leaves: In order of time.
        tally: What has been reached, by topic, kind and outcome.
        unfinished: The goals that have begun and not ended, as their clients see them.
    """

    def __init__(self, controller, status):
        self.requests, self.tally, self.unfinished = {}, Counter(), {}
        self._claims, self._status = controller._claims, status
        self._open, self._running, self._ended, self._told = set(), {}, set(), set()
        self._off, self._halted, self._causes = True, False, []
        self.leaves = [self._leave(0, [status])]

    def note_goal(self, goal):
        """Take a goal's beginning or its end, as a client would hear of it."""
        require(
            goal.id not in self._told, "one ending", f"a {goal.kind} was heard of after its end"
        )
        self.unfinished[goal.id] = goal
        if goal.done:
            self._told.add(self.unfinished.pop(goal.id).id)
            self.tally["goals", goal.kind, _outcome(goal.error)] += 1
            require(goal.id not in self._running, "one ending", f"a {goal.kind} ran past its end")

    def note_tick(self, snapshot, cycles):
        """Take a tick's events in order."""
        events = [each for each in snapshot.events if not isinstance(each, m.Progress)]
        if not events:
            return
        statuses, off, halted, reseating, taken = [self._status], self._off, self._halted, False, []
        softened = []
        for event in events:
            if isinstance(event, m.Ended):
                self._note_end(event)
            elif isinstance(event, m.Status):
                self._note_status(event)
                statuses.append(event)
            else:
                request = self.requests.pop(event.ticket, None)
                require(request, "one answer", "a request was answered twice")
                self._note_reply(request, event.error)
                # A fault comes after its cycle's command, and a request before.
                off, halted = self._off, self._halted
                reseating |= isinstance(request, m.Clear | m.Enable | m.Reset)
                taken += list(_joints_of(request)) if not event.error else []
                softened += _softened_by(request) if not (event.error or halted) else []
        require(not self.requests, "one answer", "a request was not answered on the next tick")
        self._check_owners(snapshot.status)
        during = self._leave(cycles.start, statuses, off, halted, reseating)
        during.owned[taken] = True
        # A mode can come and go between two statuses.
        during.loose[softened] = True
        if cycles.stop - cycles.start > 1 or taken:
            during.loose[during.owned] = during.passive[during.owned] = True
        self.leaves += [during, self._leave(cycles.stop, statuses[-1:], self._off, self._halted)]

    def close(self):
        """Check that nothing is left, once all has been told to end."""
        left = sorted({*self._open, *self.unfinished})
        require(not left, "one ending", f"{left} never ended")

    def _note_end(self, event):
        require(event.id not in self._ended, "one ending", f"{event.id} ended twice")
        require(event.id in self._open, "one ending", f"{event.id} ended, and had never begun")
        self._ended.add(event.id)
        self._open.remove(event.id)
        self._running.pop(event.id, None)

    def _note_status(self, status):
        self._status = status
        if status.cause and all(status.cause is not each for each in self._causes):
            self._causes.append(status.cause)
            self.tally["stops", status.cause.details.get("cause", status.cause.reason), ""] += 1
        require(status.cause or not self._halted, "still", "a stop ended with no reset")
        require(not (status.powered and self._off), "still", "it came on with no enable")
        self._halted, self._off = bool(status.cause), not status.powered

    def _note_reply(self, request, error):
        self.tally["requests", type(request).__name__, _outcome(error)] += 1
        if error:
            return
        match request:
            case m.Stop() | m.Disable():
                self._halted |= isinstance(request, m.Stop)
                self._off |= isinstance(request, m.Disable)
                require(not self._open, "one ending", f"{sorted(self._open)} outlived a stop")
            case m.Reset():
                self._halted = False
            case m.Enable():
                require(not self._halted, "still", "it was enabled during a stop")
                self._off = False
            case m.Reserve() | m.OpenStream():
                self._open.add(request.id)
            case m.End():
                require(request.id not in self._open, "one ending", "a goal outlived its cancel")
            case m.StartGoal():
                require(request.id not in self._ended, "one ending", "a goal began after its end")
                self._check_taking(request)
                self._open.add(request.id)
                self._running[request.id] = request
            case m.Steer():
                require(request.stream not in self._ended, "one ending", "an ended stream went on")
                self._check_taking(request)

    def _check_taking(self, request):
        require(not (self._halted or self._off), "still", "a motion began while not enabled")
        joints = set(_joints_of(request))
        for other in self._running.values():
            shared = joints.intersection(other.plan.indices.tolist())
            require(not shared, "one owner", f"a {other.plan.kind} kept the joints {shared}")
        # The status before a request says who had them.
        for use in filter(None, (self._status.uses[joint] for joint in joints)):
            allowed = use.owner == request.owner or (request.preempt and use.owner != JOYSTICK)
            require(allowed, "one owner", f"{request.owner} took a joint from {use.owner}")

    def _check_owners(self, status):
        goals = {j: id for id, each in self._running.items() for j in each.plan.indices.tolist()}
        shown = {joint: use.goal for joint, use in enumerate(status.uses) if use and use.goal}
        gone = self._running.keys() - shown.values()
        require(not gone, "one ending", f"{gone} went with no ending")
        require(goals == shown, "one owner", f"the status has {shown}, and not {goals}")
        # Which joints a stream has cannot be told from outside, so each motion is asked.
        driven = sorted(
            (joint, claim.owner)
            for claim in self._claims._claims.values()
            for joint in claim.motion.indices.tolist()
        )
        owned = [(joint, use.owner) for joint, use in enumerate(status.uses) if use]
        require(driven == owned, "one owner", f"motions drive {driven}, and not {owned}")

    def _leave(self, cycle, statuses, off=True, halted=False, reseating=False):
        """Return what any of these statuses allows."""
        rows = [
            ([*map(bool, each.uses)], each.compliant, np.logical_or(each.passive, not each.powered))
            for each in statuses
        ]
        gravity = any(
            plugin.config.type == "gravity" and plugin.phase != "off"
            for each in statuses
            for plugin in each.plugins
        )
        return Leave(cycle, off, halted, gravity, reseating, *np.any(rows, axis=0))


def _joints_of(request):
    if isinstance(request, m.StartGoal):
        return request.plan.indices.tolist()
    return request.command.indices.tolist() if isinstance(request, m.Steer) else []


def _softened_by(request):
    plugin = request.changes.get("plugin") if isinstance(request, m.ChangePlugin) else None
    return np.flatnonzero(plugin.joints).tolist() if plugin and plugin._softens else []


def _outcome(error):
    return error.reason if error else "OK"
