"""Ideal actuators, for testing programs at no cost."""

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond.drivers._base import BusSetup, SteppedDriver


class ImitationDriver(SteppedDriver):
    """Reads back whatever it was last sent. With no command, it rests where it is."""

    simulated = True
    holds_without_daemon = True

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        mechanism = setup._mechanism
        self._readings: Floats = np.zeros((3, len(setup.actuators)))
        self._readings[POSITION] = [
            gear.apply_position(mechanism.start[index])
            for gear, index in zip(mechanism.transmissions, mechanism.in_model(), strict=True)
        ]
        self._rates = self._readings[VELOCITY:]

    def read(self, now: float) -> Floats:
        return self._readings

    def write(self, command: Floats) -> None:
        self._rates.fill(0)
        np.copyto(self._readings, command, where=command == command)
