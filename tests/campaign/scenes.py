"""Which robot a seed runs on, and how it is found."""

import itertools
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from motiond.config.robot import load_robot

ROBOTS = ("fenced_arm", "geared_arm", "turret", "hexapod")
GEARS = {
    "elbow_motor": ({"elbow": -50}, 5.0),
    "left": ({"shoulder": 1}, 0.0),
    "right": ({"shoulder": -1}, 0.0),
    "wrist_a": ({"wrist_pitch": 2, "wrist_roll": 2}, 0.0),
    "wrist_b": ({"wrist_pitch": 2, "wrist_roll": -2}, 0.0),
}
"""Worked out from the configs: an actuator's ratio to each joint, and its position at their zero.

Any other actuator drives the joint of its own name directly.
"""
_OUTSIDE = {
    "fenced_arm": {"base": -1.3, "elbow": 1.9},
    "geared_arm": {"base": 2.2, "wrist_roll": -2.3},
    "turret": {"tilt": -1.2, "pan": 20.0},
    "hexapod": {},
}
_SETTINGS = list(itertools.product(("imitation", "sim"), ROBOTS))


class Scene(NamedTuple):
    """In a `calm` one nothing goes wrong and no effort is sent, so nothing may fault."""

    name: str
    driver: str
    rate: int
    calm: bool
    outside: bool

    def __str__(self):
        notes = [", calm"] * self.calm + [", found outside its limits"] * self.outside
        return f"{self.name} in {self.driver} at {self.rate} Hz{''.join(notes)}"

    @property
    def robot(self):
        return _load(self.name, self.driver, self.rate)

    def placed(self, setup):
        """Return a bus's setup with the robot where it is to be found."""
        mechanism = setup._mechanism
        start = mechanism.start.copy()
        for joint, position in _OUTSIDE[self.name].items() if self.outside else ():
            start[mechanism.model.joints.index(joint)] = position
        return replace(setup, _mechanism=replace(mechanism, start=start))


def scene_of(seed):
    """Any eight seeds in a row have each robot with each driver."""
    driver, name = _SETTINGS[seed % len(_SETTINGS)]
    rate, outside = np.random.default_rng([seed, 0]).integers([4, 3])
    return Scene(name, driver, (100, 250, 250, 1000)[rate], seed % 3 == 2, bool(outside == 0))


@cache
def _load(name, driver, rate):
    return load_robot(Path(__file__).parent / "robots" / f"{name}.yaml", driver=driver, rate=rate)
