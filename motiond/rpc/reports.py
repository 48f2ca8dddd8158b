"""What is known of goals, as messages."""

import math

from motiond._arrays import Floats
from motiond.rpc.calls import failure_of
from motiond.runtime.goals import Goal, Milestone
from motiond_client.v1 import motion_pb2 as pb

_ENDINGS = {
    **dict.fromkeys(("CANCELLED", "PREEMPTED", "NOT_ENABLED", "SHUTTING_DOWN"), "cancelled"),
    **dict.fromkeys(("OUT_OF_LIMITS", "UNREACHABLE", "KEEP_OUT"), "limit_reached"),
}


def goal_status(goal: Goal) -> pb.GoalStatus:
    """Return a goal as a message."""
    ended = pb.GOAL_PHASE_FAILED if goal.error else pb.GOAL_PHASE_SUCCEEDED
    return pb.GoalStatus(
        id=goal.id,
        kind=goal.kind,
        owner=goal.owner,
        joints=goal.joints,
        phase=ended if goal.done else pb.GOAL_PHASE_RUNNING,
        progress=goal.progress,
        detached=goal.detached,
        warning=failure_of(goal.warning),
        failure=failure_of(goal.error),
        epoch=goal.epoch,
        duration=goal.duration,
        paused=goal.paused,
        speed_override=goal.speed_override,
    )


def milestone_message(milestone: Milestone) -> pb.WatchMotionsResponse:
    """Return the beginning or the end of a goal as a message."""
    goal, is_end, error, time, position = milestone

    def named(values: Floats | None) -> dict[str, float]:
        pairs = () if values is None else zip(goal.joints, values.tolist(), strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)}

    begin = end = None
    if is_end:
        reason = _ENDINGS.get(error.reason, "fault") if error else "completed"
        end = pb.MotionEnd(position=named(position), reason=reason, failure=failure_of(error))
    else:
        target, seconds, peak, acceleration = goal.outlook
        begin = pb.MotionBegin(
            initial_position=named(position),
            target_position=named(target),
            expected_arrival=None if seconds is None else time + seconds,
            peak_velocity=named(peak),
            acceleration=named(acceleration),
        )
    return pb.WatchMotionsResponse(
        id=goal.id,
        kind=goal.kind,
        owner=goal.owner,
        joints=goal.joints,
        time=time,
        begin=begin,
        end=end,
    )
