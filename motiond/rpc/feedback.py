"""FeedbackService: snapshots as messages."""

import math
from collections.abc import Sequence

import numpy as np

from motiond._arrays import Indices
from motiond._state import COMMAND_ID
from motiond.rpc.calls import Context
from motiond.rpc.robot import STATES
from motiond.runtime.daemon import Daemon
from motiond.runtime.messages import Snapshot
from motiond_client.errors import Invalid
from motiond_client.v1 import feedback_pb2 as pb

_MOST_SAMPLES_BEHIND = 500
# Encoding a long backlog in one go would make the next tick late.
_MOST_SAMPLES_AT_ONCE = 16


class FeedbackService:
    """See proto/motiond/v1/feedback.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._loop, self._joints = daemon.loop, daemon.robot.joints
        self._encoded = pb.Feedback()

    async def get_feedback(
        self, request: pb.GetFeedbackRequest, context: Context
    ) -> pb.GetFeedbackResponse:
        names, indices = self._choose(request.joints)
        return pb.GetFeedbackResponse(
            joints=names, feedback=self._encode(self._loop.latest, indices)
        )

    async def watch_feedback(self, request: pb.WatchFeedbackRequest, context: Context) -> None:
        names, indices = self._choose(request.joints)
        if request.HasField("rate") and not 1e-6 <= request.rate < math.inf:
            raise Invalid(f"the rate is {request.rate:g}; give a number of Hz above zero, or none")
        interval = 1 / request.rate if request.HasField("rate") else 0.0
        with self._loop.snapshots.subscribe(_MOST_SAMPLES_BEHIND, interval) as ticks:
            while True:
                snapshots, dropped = await ticks.take(_MOST_SAMPLES_AT_ONCE)
                samples = [self._encode(snapshot, indices) for snapshot in snapshots]
                await context.write(
                    pb.WatchFeedbackResponse(joints=names, samples=samples, dropped=dropped)
                )
                names = ()

    def _choose(self, names: Sequence[str]) -> tuple[Sequence[str], Indices | None]:
        return (names, self._joints.indices(names)) if names else (self._joints.names, None)

    def _encode(self, snapshot: Snapshot, indices: Indices | None) -> pb.Feedback:
        if indices is None and self._encoded.tick == snapshot.tick:
            return self._encoded
        board = snapshot.board if indices is None else snapshot.board.take(indices, axis=1)
        position, velocity, effort, stamps, *command = board[:COMMAND_ID].tolist()
        feedback = pb.Feedback(
            tick=snapshot.tick,
            time=snapshot.time,
            state=STATES[snapshot.status.state],
            position=position,
            velocity=velocity,
            effort=effort,
            position_command=command[0],
            velocity_command=command[1],
            effort_command=command[2],
            age=[snapshot.time - stamp if stamp < snapshot.time else 0.0 for stamp in stamps],
            command_id=board[COMMAND_ID].view(np.uint64).tolist(),
        )
        if indices is None:
            self._encoded = feedback
        return feedback
