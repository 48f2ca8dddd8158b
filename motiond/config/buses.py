"""Puts each actuator on a bus, and finds the bus's driver."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._names import suggest
from motiond._notes import Notes
from motiond._registry import find
from motiond._settings import Section
from motiond._text import from_home
from motiond.config.document import Document
from motiond.config.schema import ActuatorSection, BusSection, Config
from motiond.config.wiring import Wiring
from motiond.drivers._base import BusSetup, PolledDriver, SteppedDriver
from motiond.drivers._lookup import Actuator
from motiond.errors import Invalid
from motiond.model import Model
from motiond_client.errors import Unsupported

DriverClass = type[SteppedDriver] | type[PolledDriver]
_READINGS_PER_TIMEOUT = 3


class Overrides(NamedTuple):
    """From the command line: a driver for every bus, and options as KEY or BUS.KEY."""

    driver: str | None
    options: Mapping[str, str]


@dataclass(frozen=True)
class BusConfig:
    """A bus that is ready to be opened. It is `replaced` if its driver is not the config's."""

    driver_name: str
    driver: DriverClass
    setup: BusSetup
    replaced: bool = False


def resolve_buses(
    document: Document,
    config: Config,
    model: Model,
    joints: Joints,
    start: Floats,
    overrides: Overrides,
    notes: Notes,
) -> tuple[BusConfig, ...]:
    """Return the buses. With none in the config, there is one of simulated actuators."""
    wiring = Wiring(document, config, model, joints)
    sections = config.buses or {"main": BusSection(driver="sim")}
    buses, (driver_override, given) = [], overrides
    for name, actuators in _members(document, sections, wiring.actuators).items():
        section, options = sections[name], sections[name].options
        if replaced := driver_override not in (None, section.driver):
            driver, options = find_driver(str(driver_override)), {}
        else:
            with document.at("buses", name, "driver"):
                driver = find_driver(section.driver)
        with document.at("buses", name, "actuators"):
            mechanism = wiring.mechanism(actuators, start)
        with document.at("buses", name, "rate"):
            rate = driver.usual_rate if section.rate is None else section.rate
            interval = 0.0 if rate is None else feedback_interval(rate, config)
        if not driver.simulated:
            _require_limits(document, joints.select(np.array(mechanism.driven)))
        setup = BusSetup(
            name,
            1 / config.rate,
            _actuators(document, config, actuators),
            _options(document, name, driver, options, given),
            mechanism,
            interval,
        )
        with document.at("buses", name):
            for note in driver.check(setup):
                notes.add(note, f"the bus {name}")
        buses.append(BusConfig(driver_override or section.driver, driver, setup, replaced))
    known = [key for bus in buses for key in bus.driver.Options.model_fields]
    known += [f"{b.setup.name}.{key}" for b in buses for key in b.driver.Options.model_fields]
    for key in given.keys() - known:
        raise Invalid(f"no bus has the option {key!r}; {suggest(key, dict.fromkeys(known))}")
    return tuple(buses)


def find_driver(name: str) -> DriverClass:
    """Return the class that some installed package offers under this name."""
    driver: DriverClass = find("driver", name, SteppedDriver, PolledDriver)
    return driver


def feedback_interval(rate: float, config: Config) -> float:
    """Return the time between a bus's readings, or zero for every tick; or refuse the rate."""
    if (
        not rate
        >= min(least := _READINGS_PER_TIMEOUT / config.feedback_timeout, config.rate) - 1e-9
    ):
        raise Invalid(
            f"at {rate:g} Hz, readings would count as too old; give at least {least:.4g} Hz, or "
            "raise safety.feedback_timeout"
        )
    return 1 / rate if rate < config.rate else 0.0


def require_effort(buses: Sequence[BusConfig], columns: Collection[int], what: str) -> None:
    """Refuse what would send an effort to a joint whose driver takes none."""
    for bus in (bus for bus in buses if not bus.driver.takes_effort):
        mechanism = bus.setup._mechanism
        for name in (mechanism.joints.names[each] for each in mechanism.driven if each in columns):
            problem = f"{name!r} is on the driver {bus.driver_name}, which takes no effort"
            raise Unsupported(f"{problem}; do without {what}", joint=name, feature="effort")


def _options(
    document: Document,
    bus: str,
    driver: DriverClass,
    own: dict[str, object],
    given: Mapping[str, str],
) -> Section:
    own = dict(own)
    for key, field in driver.Options.model_fields.items():
        if (value := given.get(f"{bus}.{key}", given.get(key))) is not None:
            is_file = "Path" in str(field.annotation)
            own[key] = str(from_home(value).absolute()) if is_file and value else value or None
        elif field.is_required() and own.get(key) is None:
            advice = f"add it to the bus's options, or give --option {key}=..."
            raise document.error(("buses", bus, "options"), f"{key!r} is missing; {advice}")
    return document.parse(driver.Options, own, ("buses", bus, "options"))


def _actuators(document: Document, config: Config, names: Sequence[str]) -> tuple[Actuator, ...]:
    actuators: list[Actuator] = []
    for name in names:
        own = config.actuators.get(name, ActuatorSection())
        for other in (each for each in actuators if own.address and each.address == own.address):
            problem = f"{other.name!r} on the same bus has this address; give each its own"
            raise document.error(("actuators", name, "address"), problem)
        actuators.append(Actuator(name, own.family, own.address))
    return tuple(actuators)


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
