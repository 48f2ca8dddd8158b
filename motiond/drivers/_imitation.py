"""Ideal actuators, for testing programs at no cost."""

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond.drivers._base import BusSetup, SteppedDriver
from motiond.model._mechanics import Mechanics


class ImitationDriver(SteppedDriver):
    """Reads back whatever it was last sent. With no command, it rests where it is."""

    simulated = True
    holds_without_daemon = True
    has_imus = True

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        mechanism = setup._mechanism
        self._readings: Floats = np.zeros((3, len(setup.actuators)))
        self._readings[POSITION] = [
            gear.apply_position(mechanism.start[index])
            for gear, index in zip(mechanism.transmissions, mechanism.in_model(), strict=True)
        ]
        self._rates = self._readings[VELOCITY:]
        self._housings = [mechanism.housing(index) for index in range(len(setup.actuators))]
        self._gears = np.array([(gear.ratio, gear.offset) for gear in mechanism.transmissions]).T
        self._shares = mechanism.shares()
        self._mechanics = Mechanics(
            mechanism.model, np.array(mechanism.in_model()), mechanism.start
        )

    def orientation(self, actuator: int) -> Floats:
        ratio, offset = self._gears
        self._mechanics.place((self._readings[POSITION] / ratio + offset) * self._shares)
        return self._mechanics.pose(self._housings[actuator])[1]

    def read(self, now: float) -> Floats:
        return self._readings

    def write(self, command: Floats) -> None:
        self._rates.fill(0)
        np.copyto(self._readings, command, where=command == command)
