"""FeedbackService: snapshots as messages."""

from collections.abc import Sequence

import numpy as np

from motiond._arrays import POSITION, Indices
from motiond._state import COMMAND_ID, OUTPUT
from motiond.model._chain import Chain
from motiond.rpc.calls import Context, interval_of
from motiond.rpc.geometry import pose_messages
from motiond.rpc.robot import STATES
from motiond.runtime.daemon import Daemon
from motiond.runtime.messages import Snapshot
from motiond_client.v1 import feedback_pb2 as pb

_MOST_SAMPLES_BEHIND = 500
# Encoding a long backlog in one go would make the next tick late.
_MOST_SAMPLES_AT_ONCE = 16


class FeedbackService:
    """See proto/motiond/v1/feedback.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._loop, self._joints = daemon.loop, daemon.robot.joints
        self._limbs, self._encoded = daemon.robot.limbs, pb.Feedback()

    async def get_feedback(
        self, request: pb.GetFeedbackRequest, context: Context
    ) -> pb.GetFeedbackResponse:
        names, indices = self._choose(request.joints)
        return pb.GetFeedbackResponse(
            joints=names,
            feedback=self._encode(self._loop.latest, indices, self._observer(request.tips)),
        )

    async def watch_feedback(self, request: pb.WatchFeedbackRequest, context: Context) -> None:
        names, indices = self._choose(request.joints)
        tips = self._observer(request.tips)
        most = max(_MOST_SAMPLES_AT_ONCE // (1 + len(request.tips)), 2)
        interval = interval_of(request.rate if request.HasField("rate") else None)
        with self._loop.snapshots.subscribe(_MOST_SAMPLES_BEHIND, interval) as ticks:
            while True:
                snapshots, dropped = await ticks.take(most)
                samples = [self._encode(snapshot, indices, tips) for snapshot in snapshots]
                await context.write(
                    pb.WatchFeedbackResponse(joints=names, samples=samples, dropped=dropped)
                )
                names = ()

    def _choose(self, names: Sequence[str]) -> tuple[Sequence[str], Indices | None]:
        names = self._joints.spelled_out(names)
        return (names, self._joints.indices(names)) if names else (self._joints.names, None)

    def _observer(self, frames: Sequence[str]) -> Chain | None:
        return self._limbs.observer(frames) if frames else None

    def _encode(
        self, snapshot: Snapshot, indices: Indices | None, tips: Chain | None
    ) -> pb.Feedback:
        usual = indices is None and tips is None
        if usual and self._encoded.tick == snapshot.tick:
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
        if tips:
            whole = self._limbs.whole
            feedback.tips.extend(pose_messages(tips, whole(snapshot.board[POSITION])))
            feedback.tip_commands.extend(pose_messages(tips, whole(snapshot.board[OUTPUT.start])))
        if usual:
            self._encoded = feedback
        return feedback
