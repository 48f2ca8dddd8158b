"""The settings that a config has sent to its actuators at start."""

from collections.abc import Sequence

from motiond._names import suggest
from motiond._notes import Notes
from motiond._settings import beside
from motiond._text import read_text
from motiond._work import finished
from motiond.config.buses import BusConfig
from motiond.config.document import Document, Key
from motiond.config.schema import Config
from motiond.config.settings_files import read_settings
from motiond.drivers._settings import Values, covers
from motiond.errors import FileError


def resolve_settings(
    document: Document, config: Config, buses: Sequence[BusConfig], notes: Notes
) -> dict[str, Values]:
    """Return each actuator's: from the files in their order, and then its own."""
    bus_of = {each.name: bus for bus in buses for each in bus.setup.actuators}
    settings: dict[str, Values] = {}

    def meant(name: str) -> list[str]:
        joints = buses[0].setup._mechanism.joints
        columns = [
            joints.index(each) for each in joints.spelled_out([name]) if each in joints.names
        ]
        found = [
            actuator.name
            for column in columns
            for bus in buses
            for actuator, driven in zip(
                bus.setup.actuators, bus.setup._mechanism.driven, strict=True
            )
            if driven == column
        ]
        return found if found and name not in bus_of else [name]

    def add(name: str, values: Values, key: Key) -> None:
        bus = bus_of[name]
        for each, value in values.items():
            if each.startswith("reference_"):
                raise document.error(key, f"{each} would be reset on every start; set it once")
            if covers(bus.driver.settings, each):
                with document.at(*key):
                    bus.driver.check_settings({each: value})
                settings.setdefault(name, {})[each] = value
            elif bus.replaced:
                notes.add(f"{bus.driver_name} lacks some settings, so those are left out", name)
            else:
                raise document.error(key, f"the driver {bus.driver_name} has no setting {each}")

    for index, section in enumerate(config.settings_files):
        names = [each for name in section.actuators or bus_of for each in meant(name)]
        for name in names:
            if name not in bus_of:
                problem = f"there is no actuator {name!r}; {suggest(name, bus_of)}"
                raise document.error(("settings_files", index, "actuators"), problem)
        path = beside(document.path, section.file)
        try:
            _, rows = finished(read_settings(read_text(path), path, len(names)))
        except FileError as error:
            if error.line is not None:
                raise
            raise document.error(("settings_files", index, "file"), str(error)) from None
        for name, values in zip(names, rows, strict=True):
            add(name, values, ("settings_files", index))
    for name, own in config.actuators.items():
        add(name, own.settings.flat() if own.settings else {}, ("actuators", name, "settings"))
    return settings
