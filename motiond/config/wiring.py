"""Joins joints to actuators, through transmissions, couplings and shapers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._names import suggest
from motiond._units import Quantity
from motiond.config.document import Document, Key
from motiond.config.limits import require_joint
from motiond.config.schema import Config, CouplingSection, TransmissionSection
from motiond.config.shapers import require_round_trip, resolve_shapers
from motiond.drivers._mechanism import Mechanism
from motiond.errors import Invalid
from motiond.model import Model
from motiond.transmission import CoupledTransmission, Shaper, Transmission

_ROUND_TRIP = 0.1
"""How far a position may come back from its shapers, as a share of its on_target_delta."""


class _Link(NamedTuple):
    actuator: str
    column: int
    gear: Transmission = Transmission()
    sensor_only: bool = False
    key: Key = ()


class Wiring:
    """By default, a joint has one actuator of its own name, and no gear.

    Attributes:
        actuators: All their names, in the order of their joints.
    """

    def __init__(self, document: Document, config: Config, model: Model, joints: Joints) -> None:
        self._document, self._model, self._joints = document, model, joints
        self._listed: list[_Link] = []
        self._couplings: list[tuple[list[str], CoupledTransmission]] = []
        for index, gear in enumerate(config.transmissions):
            self._add_gear(("transmissions", index), gear)
        for index, coupling in enumerate(config.couplings):
            self._add_coupling(("couplings", index), coupling)
        self._links = self._with_defaults()
        self.actuators = list(self._links)
        for key in ("remap", "actuators"):
            for name in (name for name in getattr(config, key) if name not in self._links):
                problem = f"there is no actuator {name!r}; {suggest(name, self._links)}"
                raise document.error((key, name), problem)
        self._shapers = {
            name: resolve_shapers(document, name, section) for name, section in config.remap.items()
        }

    def mechanism(self, names: Sequence[str], start: Floats) -> Mechanism:
        """Return what these actuators move, or raise if they do not move it by themselves."""
        links = [self._links[name] for name in names]
        driven = tuple(link.column for link in links)
        needed = [(link.actuator, link.column) for link in self._links.values()]
        needed += [(a, self._links[b].column) for of, _ in self._couplings for a in of for b in of]
        for actuator, column in needed:
            if column in driven and actuator not in names:
                joint = self._joints.names[column]
                raise Invalid(f"all that drive {joint!r} must share a bus; add {actuator!r}")
        mechanism = Mechanism(
            self._model,
            start,
            self._joints,
            driven,
            tuple(link.gear for link in links),
            tuple(self._shapers.get(name, (Shaper(), Shaper())) for name in names),
            tuple(
                (np.array([names.index(name) for name in some]), coupling)
                for some, coupling in self._couplings
                if some[0] in names
            ),
            frozenset(index for index, link in enumerate(links) if link.sensor_only),
        )
        for index, name in enumerate(names):
            if name in self._shapers:
                with self._document.at("remap", name):
                    self._check_shapers(mechanism, index)
        return mechanism

    def _check_shapers(self, mechanism: Mechanism, index: int) -> None:
        joints, row = self._joints, mechanism.linear.positions[index]
        turn = np.pi * np.abs(row).sum()
        reach = np.nan_to_num(mechanism.reach(index), neginf=-turn, posinf=turn)
        tolerance = _ROUND_TRIP * float(np.abs(row).dot(joints.on_target_delta))
        require_round_trip(mechanism.shapers[index], reach, tolerance)

    def _column(self, name: str) -> int:
        require_joint(name, self._model, self._joints.names)
        return self._joints.index(name)

    def _offset(self, offset: Quantity, column: int) -> float:
        return offset.of(self._joints.names[column], bool(self._joints.sliding[column]))

    def _add_gear(self, key: Key, section: TransmissionSection) -> None:
        at, actuator = self._document.at, section.actuator or section.joint
        with at(*key, "joint"):
            column = self._column(section.joint)
            if (actuator, column) in (link[:2] for link in self._listed):
                problem = f"{section.joint!r} already has a transmission"
                raise Invalid(f"{problem}; keep one, or name a second actuator")
            if section.sensor_only and actuator == section.joint:
                raise Invalid("a sensor needs a name of its own; give it as `actuator`")
        with at(*key, "offset"):
            offset = self._offset(section.offset, column)
        with at(*key, "reduction"):
            gear = Transmission(section.reduction, offset, section.reversed)
        self._listed.append(_Link(actuator, column, gear, section.sensor_only, (*key, "actuator")))

    def _add_coupling(self, key: Key, section: CouplingSection) -> None:
        at, count, columns = self._document.at, len(section.joints), list[int]()
        with at(*key, "joints"):
            for name in section.joints:
                column = self._column(name)
                if column in (*columns, *(link.column for link in self._listed)):
                    raise Invalid(f"{name!r} already has a transmission; keep one")
                columns.append(column)
            if count < 2:
                raise Invalid("give two joints or more; for one, there is `transmissions`")
        for what in ("actuators", "offsets", "matrix"):
            if (given := getattr(section, what)) is not None and len(given) != count:
                raise self._document.error((*key, what), f"give {count} items, as there are joints")
        with at(*key, "offsets"):
            offsets = list(map(self._offset, section.offsets or [Quantity(0.0)] * count, columns))
        with at(*key, "reduction"):
            if section.reduction < 0:
                raise Invalid("should be above zero; for other directions, give a matrix")
            ratio = Transmission(section.reduction).ratio
        with at(*key, "matrix"):
            if section.matrix is not None:
                matrix = [[ratio * each for each in row] for row in section.matrix]
                coupling = CoupledTransmission(matrix, offsets)
            elif count == 2:
                coupling = CoupledTransmission.differential(ratio, offsets)
            else:
                raise Invalid("give one, with a row for each actuator and a column for each joint")
        self._couplings.append((section.actuators, coupling))
        for actuator, column in zip(section.actuators, columns, strict=True):
            self._listed.append(_Link(actuator, column, key=(*key, "actuators")))

    def _with_defaults(self) -> dict[str, _Link]:
        links: dict[str, _Link] = {}
        for column, name in enumerate(self._joints.names):
            own = [link for link in self._listed if link.column == column]
            driven = not all(link.sensor_only for link in own)
            for link in own if driven else [_Link(name, column), *own]:
                if (other := links.setdefault(link.actuator, link)) is not link:
                    both = f"{self._joints.names[other.column]!r} and {name!r}"
                    problem = f"{link.actuator!r} would drive both {both}; give each its own"
                    raise self._document.error(max(link.key, other.key), problem)
        return links
