"""Ideal actuators, for testing programs at no cost."""

import numpy as np

from motiond._arrays import POSITION, VELOCITY, Floats
from motiond.drivers._base import BusSetup
from motiond.drivers._simulated import Simulated
from motiond.model._mechanics import Mechanics


class ImitationDriver(Simulated):
    """Reads back whatever it was last sent. With no command, it rests where it is."""

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        mechanism, count = setup._mechanism, len(setup.actuators)
        self._linear, in_model = mechanism.linear, mechanism.in_model()
        self._start = mechanism.start[in_model]
        self._readings: Floats = np.zeros((3, count))
        self._readings[POSITION] = self._linear.positions.dot(self._start) - self._linear.zero
        self._first, self._rates = self._readings[POSITION].copy(), self._readings[VELOCITY:]
        self._housings = [mechanism.housing(index) for index in range(count)]
        self._mechanics = Mechanics(mechanism.model, in_model, mechanism.start)

    def orientation(self, actuator: int) -> Floats:
        self._mechanics.place(self._start + self._moved())
        return self._mechanics.pose(self._housings[actuator])[1]

    def read(self, now: float) -> Floats:
        if sensors := self.setup._mechanism.sensors:
            seen = self._first + self._linear.positions.dot(self._moved())
            self._readings[POSITION, list(sensors)] = seen[list(sensors)]
        return self._readings

    def write(self, command: Floats) -> None:
        self._rates.fill(0)
        np.copyto(self._readings, command, where=command == command)

    def _moved(self) -> Floats:
        moved: Floats = (self._readings[POSITION] - self._first).dot(self._linear.efforts)
        return moved
