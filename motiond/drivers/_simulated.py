"""What the simulated drivers share: actuators that can be found, and that remember settings."""

import zlib
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from motiond._settings import Section
from motiond.drivers._base import BusSetup, SteppedDriver
from motiond.drivers._lookup import Entry
from motiond.drivers._settings import LABELS, Values


class SimulatedOptions(Section):
    """Actuators that are `unplugged` are not found at start."""

    unplugged: tuple[str, ...] = ()


class Simulated(SteppedDriver):
    """Each limb is a chain of its own, as a daisy chain would be."""

    Options = SimulatedOptions
    simulated = holds_without_daemon = has_imus = True
    settings = LABELS
    actions = frozenset({"scan", "info", "save", "reboot"})

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        self._values: list[Values] = [
            {"name": each.name, "family": each.family or "sim", "led": "auto"}
            for each in setup.actuators
        ]
        self._saved = [dict(values) for values in self._values]
        self._addresses = [
            each.address or f"{setup.name}:{number}"
            for number, each in enumerate(setup.actuators, start=1)
        ]

    def answers(self, actuator: int) -> bool:
        """Return whether an actuator can be reached."""
        assert isinstance(self.setup.options, SimulatedOptions)
        return self.setup.actuators[actuator].name not in self.setup.options.unplugged

    async def scan(self, timeout: float) -> Sequence[Entry]:
        return [self._entry(index) for index in range(len(self._values)) if self.answers(index)]

    async def read_settings(self, actuator: int) -> Values:
        return dict(self._reach(actuator))

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        self._reach(actuator).update(values)

    async def read_info(self, actuator: int) -> Values:
        self._reach(actuator)
        return {
            "serial": f"SIM-{zlib.crc32(self._addresses[actuator].encode()):08X}",
            "firmware_type": "motiond",
            "firmware_revision": version("motiond"),
            "mechanical_type": self._entry(actuator).model,
            "calibration_state": "normal",
        }

    async def save(self, actuator: int) -> None:
        self._saved[actuator] = dict(self._reach(actuator))

    async def reboot(self, actuator: int) -> None:
        self._reach(actuator)
        self._values[actuator] = dict(self._saved[actuator])

    def _reach(self, actuator: int) -> Values:
        if not self.answers(actuator):
            raise TimeoutError
        return self._values[actuator]

    def _entry(self, actuator: int) -> Entry:
        mechanism, values = self.setup._mechanism, self._values[actuator]
        tree, body = mechanism.model._tree, mechanism.body(actuator)
        part = tree.bodies[body].name
        model = next(
            (e.type for e in tree.elements if (e.name, e.kind) == (part, "actuator")), None
        )
        chain = part
        while body >= 0:
            chain = tree.bodies[body].name if tree.bodies[body].joint else chain
            body = tree.bodies[body].parent
        address = self._addresses[actuator]
        return Entry(address, values["name"], values["family"], model or "simulated", chain)
