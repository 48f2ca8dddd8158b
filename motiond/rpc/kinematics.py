"""KinematicsService: questions about the model."""

from collections.abc import Mapping

import numpy as np

from motiond._arrays import POSITION, Floats, all_set
from motiond.errors import Invalid
from motiond.ik import Objective, PostureObjective
from motiond.ik._search import Budget, Search
from motiond.rpc.calls import Context
from motiond.rpc.geometry import pose_messages, target_of
from motiond.rpc.requests import by_joint, only_joints
from motiond.runtime.daemon import Daemon
from motiond_client.v1 import kinematics_pb2 as pb

_TIMEOUT, _LONGEST_TIMEOUT = 0.02, 1.0


class KinematicsService:
    """See proto/motiond/v1/kinematics.proto."""

    def __init__(self, daemon: Daemon) -> None:
        self._loop, self._slicer = daemon.loop, daemon.slicer
        self._limbs, self._joints = daemon.robot.limbs, daemon.robot.joints
        self._narrowed = pb.IkLimits()

    async def forward_kinematics(
        self, request: pb.ForwardKinematicsRequest, context: Context
    ) -> pb.ForwardKinematicsResponse:
        frames = request.frames or self._limbs.tips
        poses = pose_messages(self._limbs.observer(frames), self._whole(request.positions))
        return pb.ForwardKinematicsResponse(poses=dict(zip(frames, poses, strict=True)))

    async def get_jacobian(
        self, request: pb.GetJacobianRequest, context: Context
    ) -> pb.GetJacobianResponse:
        jacobian = self._limbs.model.jacobian(self._whole(request.positions), request.frame)
        return pb.GetJacobianResponse(values=jacobian[:, self._limbs.in_model].ravel().tolist())

    async def inverse_kinematics(
        self, request: pb.InverseKinematicsRequest, context: Context
    ) -> pb.InverseKinematicsResponse:
        limbs, frames = self._limbs, sorted(request.targets)
        if not frames or not request.weights.keys() <= request.targets.keys():
            raise Invalid("give the target of at least one tip, and weights only for those")
        given = {field.name: value for field, value in request.ListFields()}
        if not 0 <= (timeout := given.get("timeout", _TIMEOUT)) <= _LONGEST_TIMEOUT:
            raise Invalid(f"the timeout is {timeout:g}; give up to {_LONGEST_TIMEOUT:g} s")
        tolerances = given.get("position_tolerance", 1e-4), given.get("orientation_tolerance", 1e-3)
        limb = limbs.limb(frames, only_joints(request.joints, self._joints))
        seed, chain = self._whole(request.seed), limb.chain
        chain.place(seed[chain.joints], chain.base(seed))
        objectives: list[Objective] = [
            target_of(frame, request.targets[frame])
            .absolute(position, rotation)
            .objective(request.weights.get(frame, 1.0))
            for frame, position, rotation in zip(
                frames, chain.positions, chain.rotations, strict=True
            )
        ]
        if request.posture:
            posture = np.full(len(seed), np.nan)
            posture[limbs.in_model] = self._with(
                np.full(len(self._joints), np.nan), request.posture
            )
            objectives.append(PostureObjective(posture))
        lower, upper = seed.copy(), seed.copy()
        lower[chain.joints], upper[chain.joints] = limb.joints.lower, limb.joints.upper
        search = Search(limbs.model, seed, objectives, tolerances, (lower, upper))
        result = await self._slicer.finish(lambda clock: search.run(Budget(clock, timeout)))
        return pb.InverseKinematicsResponse(
            success=result.success,
            positions=dict(
                zip(limb.joints.names, result.positions[chain.joints].tolist(), strict=True)
            ),
            residuals={
                frame: pb.TipResidual(position=residual.position, orientation=residual.orientation)
                for frame, residual in zip(frames, result.residuals, strict=False)
            },
        )

    async def set_ik_limits(
        self, request: pb.SetIkLimitsRequest, context: Context
    ) -> pb.SetIkLimitsResponse:
        joints, limits = self._joints, request.limits
        inside = np.clip(0.0, joints.lower, joints.upper)
        ends = []
        for own, given in ((joints.lower, limits.lower), (joints.upper, limits.upper)):
            allowed = joints.allowed_positions(self._with(np.full(len(own), np.nan), given), inside)
            ends.append(np.where(np.isnan(allowed), own, allowed))
        if not all_set(ordered := ends[0] <= ends[1]):
            name = joints.names[ordered.argmin()]
            raise Invalid(f"the lower limit of {name!r} is above its upper; swap them", joint=name)
        self._limbs.narrow(*ends)
        self._narrowed = limits
        return pb.SetIkLimitsResponse()

    async def get_ik_limits(
        self, request: pb.GetIkLimitsRequest, context: Context
    ) -> pb.GetIkLimitsResponse:
        return pb.GetIkLimitsResponse(limits=self._narrowed)

    def _whole(self, given: Mapping[str, float]) -> Floats:
        """Return the positions of the model's joints: as given, or else as last measured."""
        positions = self._with(self._loop.latest.board[POSITION].copy(), given)
        self._limbs.require_known(positions)
        return self._limbs.whole(positions)

    def _with(self, positions: Floats, given: Mapping[str, float]) -> Floats:
        if given:
            indices, values = by_joint(given, self._joints)
            self._joints.select(indices).require_finite(values, "position")
            if np.abs(values).max() > 1e9:
                raise Invalid(f"a position of {np.abs(values).max():g} is beyond any robot")
            positions[indices] = values
        return positions
