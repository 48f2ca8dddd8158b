"""What a bus's actuators move. Only the daemon and its own simulators look at this."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from motiond._arrays import Floats, Indices
from motiond._joints import Joints
from motiond.model import Model
from motiond.transmission import CoupledTransmission, Shaper, Transmission


class Linear(NamedTuple):
    """Matrices from all the robot's joints to a bus's actuators, and what is then subtracted."""

    positions: Floats
    efforts: Floats
    zero: Floats


@dataclass(frozen=True)
class Mechanism:
    """The tuples have an item for each actuator.

    Attributes:
        start: Where all of the model's joints are when a simulation starts.
        driven: Its column of `joints`. Several may have the same, and then share its effort.
        transmissions: The gear between the two; a plain one where there is a coupling.
        shapers: What is done after that on the way out, and before it on the way in.
        couplings: Some actuators, with the transmission from their joints to them.
        sensors: Those that are only read.
    """

    model: Model
    start: Floats
    joints: Joints
    driven: tuple[int, ...]
    transmissions: tuple[Transmission, ...]
    shapers: tuple[tuple[Shaper, Shaper], ...]
    couplings: tuple[tuple[Indices, CoupledTransmission], ...] = ()
    sensors: frozenset[int] = frozenset()

    @cached_property
    def shares(self) -> Floats:
        """The share of its joint's effort that each actuator takes."""
        active = [None if i in self.sensors else joint for i, joint in enumerate(self.driven)]
        return np.array(
            [0 if joint is None else 1 / active.count(joint) for joint in active], float
        )

    @cached_property
    def linear(self) -> Linear:
        """The transmissions and couplings together."""
        driven, rows = np.array(self.driven), np.arange(len(self.driven))
        ratio, offset = np.array([(gear.ratio, gear.offset) for gear in self.transmissions]).T
        positions, efforts = np.zeros((2, len(driven), len(self.joints)))
        positions[rows, driven], efforts[rows, driven] = ratio, self.shares / ratio
        zero = ratio * offset
        for some, coupling in self.couplings:
            block = np.ix_(some, driven[some])
            positions[block], efforts[block] = coupling.matrix, np.linalg.inv(coupling.matrix).T
            zero[some] = coupling.matrix.dot(coupling.offset)
        return Linear(positions, efforts, zero)

    def actuator_limits(self) -> Floats:
        """Return rows of the most velocity and effort that the joints' limits can ask of each."""
        speeds = np.abs(self.linear.positions).dot(self.joints.velocity)
        return np.array([speeds, np.abs(self.linear.efforts).dot(self.joints.effort) + 1e-12])

    def reach(self, actuator: int) -> Floats:
        """Return the least and the greatest position that the joints' limits can ask of one."""
        row, joints = self.linear.positions[actuator], self.joints
        ends = row * np.where(row == 0, 0, [joints.lower, joints.upper])
        reach: Floats = np.sort(ends, axis=0).sum(axis=1) - self.linear.zero[actuator]
        return reach

    def in_model(self) -> Indices:
        """Return the index among the model's joints of each of the robot's."""
        return np.array([self.model.joints.index(name) for name in self.joints.names])

    def body(self, actuator: int) -> int:
        """Return the index in the tree of the body that an actuator's joint moves."""
        name, bodies = self.joints.names[self.driven[actuator]], self.model._tree.bodies
        return next(i for i, body in enumerate(bodies) if body.joint and body.joint.name == name)

    def housing(self, actuator: int) -> int:
        """Return MuJoCo's number for the body that an actuator is fixed to."""
        return self.model._tree.bodies[self.body(actuator)].parent + 1
