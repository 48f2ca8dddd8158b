"""The arrays that the stages of a tick share."""

import numpy as np

from motiond._arrays import EFFORT, POSITION, VELOCITY, Flags, Floats, Indices, any_set

STAMP = 3
"""The row after position, velocity and effort: when each reading was taken."""
OUTPUT, COMMAND_ID, GRIP = slice(4, 7), 7, 8
"""The other rows of the board."""


class JointState:
    """What is measured, wanted and commanded, with a column for each joint.

    Attributes:
        board: All that the outside sees, in one block so that a snapshot is one copy.
        cells: The board, flattened.
        position, velocity, effort, stamp: The last readings. NaN where there has been none.
        output: What the buses are sent. NaN means "not commanded".
        command_id: The id of the last streamed command that each joint took.
        grip: The state that each gripper's joint is being driven to, or NaN.
        grip_settled: Whether it has got as far as it will.
        wanted_position, wanted_effort: What motions write, and the guard reads.
        commanded_position, commanded_velocity: What the guard last let through. Always finite.
        planned: The position, velocity and acceleration that a jerk-limited motion last wanted.
        blanks: Added to the command to make the output: NaN where a field is not sent, else 0.
        yielding: The joints whose motion wants their position loop off.
        compliant: Those of them for which it is. Their command follows their sensor.
        soft: Joints whose position loop a plugin has replaced. Their command is its setpoint.
        passive: Joints that are sent nothing at all. Their command follows their sensor.
        compensated: Whether gravity compensation is switched on.
    """

    def __init__(self, size: int) -> None:
        self.board: Floats = np.full((GRIP + 1, size), np.nan)
        self.cells: Floats = self.board.reshape(-1)
        self.position: Floats = self.board[POSITION]
        self.velocity: Floats = self.board[VELOCITY]
        self.effort: Floats = self.board[EFFORT]
        self.stamp: Floats = self.board[STAMP]
        self.stamp[:] = -np.inf
        self.output: Floats = self.board[OUTPUT]
        self.command_id = self.board[COMMAND_ID].view(np.uint64)
        self.command_id[:] = 0
        self.grip: Floats = self.board[GRIP]
        self.grip_settled: Flags = np.zeros(size, dtype=np.bool_)

        self.wanted_position: Floats = np.zeros(size)
        self.wanted_effort: Floats = np.zeros(size)
        self.command: Floats = np.zeros((3, size))
        self.commanded_position: Floats = self.command[POSITION]
        self.commanded_velocity: Floats = self.command[VELOCITY]
        self.planned: Floats = np.full((3, size), np.nan)
        self.blanks: Floats = np.zeros((3, size))
        self.blanks[EFFORT] = np.nan
        self.compliant: Flags = np.zeros(size, dtype=np.bool_)
        self.yielding, self.soft = self.compliant.copy(), self.compliant.copy()
        self.passive = self.compliant.copy()
        self.any_compliant = self.any_soft = self.any_passive = self.compensated = False
        self._supported = ~self.compliant

    @property
    def followed(self) -> Floats:
        """The measured positions as goals see them: a soft joint is meant to be off its command."""
        if not self.any_soft:
            return self.position
        return np.where(self.soft, self.commanded_position, self.position)

    def seat(self, joints: Indices) -> None:
        """Put the command of these joints at rest where their sensors are."""
        self.commanded_position[joints] = self.wanted_position[joints] = self.position[joints]
        self.commanded_velocity[joints] = 0
        self.planned[:, joints] = np.nan

    def rates(self, joints: Indices) -> tuple[Floats, Floats]:
        """Return the velocity and acceleration from which a jerk-limited motion should go on.

        The commanded velocity is only a mean over the last period, so those of the plan that led
        to the present command are used where there is one.
        """
        position, velocity, acceleration = self.planned[:, joints]
        commanded = self.commanded_velocity[joints]
        current = (position == self.commanded_position[joints]) & (commanded != 0)
        return np.where(current, velocity, commanded), np.where(current, acceleration, 0)

    def set_mode(
        self, joints: Indices, *, effort: Flags | bool = False, compliant: Flags | bool = False
    ) -> None:
        """Say which joints are sent an effort, and which nothing else. By default, none."""
        self.blanks[EFFORT, joints] = np.where(effort, 0, np.nan)
        self.wanted_effort[joints] = 0
        self.yielding[joints] = compliant
        self.support(self.compensated, self._supported)

    def set_passive(self, joints: Indices, passive: bool) -> None:
        """Let go of these joints, or take them up again."""
        self.passive[joints] = passive
        self.any_passive = any_set(self.passive)

    def support(self, compensated: bool, supported: Flags) -> None:
        """Say which joints may go compliant: not those that wait for gravity compensation."""
        self.compensated, self._supported = compensated, supported
        self.compliant[:] = self.yielding & (self.compliant | supported)
        self.blanks[:EFFORT] = np.where(self.compliant, np.nan, 0)
        self.any_compliant = any_set(self.compliant)
