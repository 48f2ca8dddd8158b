"""For authors of drivers."""

from collections.abc import Mapping
from os import PathLike

from motiond.config.robot import load_robot
from motiond.drivers._conformance import Nonconforming, check_driver

__all__ = ["Nonconforming", "check_drivers"]


async def check_drivers(
    robot: str | PathLike[str],
    *,
    driver: str | None = None,
    options: Mapping[str, str] | None = None,
) -> list[str]:
    """Put each bus of a config through its paces, and return the rules that were checked.

    It moves every actuator up to 0.1 rad and back with no guard: use an emulator, or bare motors.

    Raises:
        Nonconforming: With the rule that a driver broke.
    """
    buses = load_robot(robot, driver=driver, options=options).buses
    return list(
        dict.fromkeys([rule for bus in buses for rule in await check_driver(bus.driver, bus.setup)])
    )
