"""What a driver implements. Register it under the entry point group `motiond.drivers`."""

from motiond._settings import Section as Options
from motiond.drivers._base import BusSetup, Driver, PolledDriver, SteppedDriver
from motiond.drivers._lookup import Actuator, Entry

__all__ = ["Actuator", "BusSetup", "Driver", "Entry", "Options", "PolledDriver", "SteppedDriver"]
