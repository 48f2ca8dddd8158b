"""Joins each joint to an actuator, and each actuator to a bus."""

from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._registry import find
from motiond.config.document import Document
from motiond.config.limits import require_joint
from motiond.config.schema import BusSection, Config
from motiond.drivers._base import Actuator, BusSetup, Mechanism, PolledDriver, SteppedDriver
from motiond.errors import Invalid, suggest
from motiond.model import Model
from motiond.transmission import Transmission

DriverClass = type[SteppedDriver] | type[PolledDriver]


@dataclass(frozen=True)
class BusConfig:
    """A bus that is ready to be opened."""

    driver_name: str
    driver: DriverClass
    setup: BusSetup


def resolve_buses(
    document: Document,
    config: Config,
    model: Model,
    joints: Joints,
    start: Floats,
    driver_override: str | None,
) -> tuple[BusConfig, ...]:
    """Return the buses. With none in the config, there is one of simulated actuators."""
    links = _links(document, config, model, joints)
    sections = config.buses or {"main": BusSection(driver="sim")}
    buses = []
    for name, actuators in _members(document, sections, list(links)).items():
        section, options = sections[name], sections[name].options
        if driver_override not in (None, section.driver):
            driver, options = find_driver(driver_override), {}
        else:
            with document.at("buses", name, "driver"):
                driver = find_driver(section.driver)
        driven, gears = zip(*(links[actuator] for actuator in actuators), strict=True)
        for actuator, (column, _) in links.items():
            if column in driven and actuator not in actuators:
                problem = (
                    f"all that drive {joints.names[column]!r} must share a bus; add {actuator!r}"
                )
                raise document.error(("buses", name, "actuators"), problem)
        if not driver.simulated:
            _require_limits(document, joints.select(np.array(driven)))
        setup = BusSetup(
            name,
            1 / config.rate,
            tuple(map(Actuator, actuators)),
            document.parse(driver.Options, options, ("buses", name, "options")),
            Mechanism(model, start, joints, driven, gears),
        )
        buses.append(BusConfig(driver_override or section.driver, driver, setup))
    return tuple(buses)


def find_driver(name: str) -> DriverClass:
    """Return the class that some installed package offers under this name."""
    driver: DriverClass = find("driver", name, SteppedDriver, PolledDriver)
    return driver


def _links(
    document: Document, config: Config, model: Model, joints: Joints
) -> dict[str, tuple[int, Transmission]]:
    """Return each actuator's joint and gear. By default it has its joint's name, and no gear."""
    listed: dict[str, list[tuple[str, Transmission, int]]] = {name: [] for name in joints.names}
    for index, section in enumerate(config.transmissions):
        name, actuator = section.joint, section.actuator or section.joint
        with document.at("transmissions", index, "joint"):
            require_joint(name, model, joints.names)
            if any(other == actuator for other, _, _ in listed[name]):
                raise Invalid(
                    f"{name!r} already has a transmission; keep one, or name a second actuator"
                )
        with document.at("transmissions", index, "offset"):
            offset = section.offset.of(name, bool(joints.sliding[joints.index(name)]))
        with document.at("transmissions", index, "reduction"):
            gear = Transmission(section.reduction, offset, section.reversed)
        listed[name].append((actuator, gear, index))
    links: dict[str, tuple[int, Transmission]] = {}
    entry_of: dict[str, int] = {}
    for name, entries in listed.items():
        for actuator, gear, index in entries or [(name, Transmission(), -1)]:
            if actuator in links:
                other = joints.names[links[actuator][0]]
                raise document.error(
                    ("transmissions", max(index, entry_of[actuator]), "actuator"),
                    f"{actuator!r} would drive both {other!r} and {name!r}; give each its own",
                )
            links[actuator], entry_of[actuator] = (joints.index(name), gear), index
    return links


def _members(
    document: Document, sections: dict[str, BusSection], actuators: list[str]
) -> dict[str, list[str]]:
    """Return each bus's actuators. One bus may list none, and then has all the rest."""
    bus_of: dict[str, str] = {}
    for bus, section in sections.items():
        for index, name in enumerate(section.actuators or ()):
            with document.at("buses", bus, "actuators", index):
                if name not in actuators:
                    raise Invalid(
                        f"no joint or transmission uses an actuator {name!r}; "
                        + suggest(name, actuators)
                    )
                if name in bus_of:
                    raise Invalid(f"{name!r} is already on the bus {bus_of[name]!r}")
            bus_of[name] = bus
    members = {}
    for bus, section in sections.items():
        members[bus] = section.actuators or [name for name in actuators if name not in bus_of]
        bus_of |= dict.fromkeys(members[bus], bus)
        if not members[bus]:
            raise document.error(("buses", bus), "no actuator is left for it; list its actuators")
    if left := [name for name in actuators if name not in bus_of]:
        problem = f"{left[0]!r} is on no bus; add it to one, or leave its joint out of use_joints"
        raise document.error(("buses",), problem)
    return members


def _require_limits(document: Document, joints: Joints) -> None:
    for index in np.flatnonzero(np.isinf(joints.upper - joints.lower) & ~joints.continuous):
        name = joints.names[index]
        raise document.error(
            ("joints", name),
            f"{name!r} has no position limits, and real actuators need them; in a config, "
            "give it `position: [lower, upper]` or `continuous: true`",
        )
