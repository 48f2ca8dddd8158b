"""Finds drivers by name."""

from functools import cache
from importlib.metadata import entry_points

from motiond.drivers._base import PolledDriver, SteppedDriver
from motiond.errors import Invalid, suggest

DriverClass = type[SteppedDriver] | type[PolledDriver]


@cache
def find_driver(name: str) -> DriverClass:
    """Return the class that some installed package offers under this name."""
    offered = entry_points(group="motiond.drivers")
    if name not in offered.names:
        raise Invalid(f"there is no driver {name!r}; {suggest(name, sorted(offered.names))}")
    entry = offered[name]
    try:
        driver = entry.load()
    except Exception as error:
        problem = f"the driver {name!r} cannot be loaded from {entry.value}: {error}"
        raise Invalid(f"{problem}; reinstall its package") from error
    if not (isinstance(driver, type) and issubclass(driver, SteppedDriver | PolledDriver)):
        raise Invalid(f"{entry.value} should be a subclass of SteppedDriver or PolledDriver")
    return driver
