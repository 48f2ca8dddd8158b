"""What is found on a bus, and the ways to choose among it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from motiond._names import require_distinct
from motiond._settings import Section
from motiond.errors import Invalid
from motiond_client.errors import NotFound

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Actuator:
    """One motor on a bus. It is found by its `address` if the config gives one, else by name."""

    name: str
    family: str | None = None
    address: str | None = None


@dataclass(frozen=True)
class Entry:
    """One device that has answered a scan.

    Attributes:
        address: What the bus knows it by, such as an ID or a MAC address. It is unique there.
        name, family: As stored in it, or "" where there is no such thing.
        chain: The same for all that are connected to each other.
    """

    address: str
    name: str = ""
    family: str = ""
    model: str = ""
    chain: str = ""

    @classmethod
    def numbered(cls, id: int, own: Actuator | None, model: str) -> Self:
        """Return that of a device which has only an ID, with whatever the config calls it."""
        if own is None:
            return cls(str(id), model=model)
        return cls(own.address or str(id), own.name, own.family or "", model)

    def __str__(self) -> str:
        label = "/".join(filter(None, [self.family, self.name])) or self.model
        return f"{label} at {self.address}" if label else self.address


class Found(NamedTuple):
    """An entry with its bus, and the config's name for it if it is one of the robot's."""

    bus: str
    entry: Entry
    actuator: str | None = None

    def is_called(self, name: str) -> bool:
        """Return whether this is its name, its "family/name" or its address."""
        entry = self.entry
        return name in (self.actuator, entry.name, f"{entry.family}/{entry.name}", entry.address)


class Selector(Section):
    """One of `names`, `addresses` and `connected_to`; and with that or alone, a `family`."""

    names: list[str] = Field(default_factory=list)
    addresses: list[str] = Field(default_factory=list)
    connected_to: str = ""
    family: str = ""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ways = sum(map(bool, [self.names, self.addresses, self.connected_to]))
        if ways > 1 or not (ways or self.family):
            raise Invalid("give one of names, addresses and connected_to; or a family")
        require_distinct(self.names or self.addresses)
        return self

    @classmethod
    def of(cls, actuator: Actuator) -> Self:
        """Return the one that finds an actuator of the config."""
        if actuator.address:
            return cls(addresses=[actuator.address], family=actuator.family or "")
        return cls(names=[actuator.name], family=actuator.family or "")

    def choose(self, found: Sequence[Found]) -> list[Found]:
        """Return those that are meant, in the order asked; or raise which is missing."""
        among = [each for each in found if self.family in ("", each.entry.family)]
        of_family = f" of the family {self.family!r}" if self.family else ""
        chosen = []
        for name in self.names or self.addresses or filter(None, [self.connected_to]):
            if self.addresses:
                matches = [each for each in among if each.entry.address.lower() == name.lower()]
            else:
                matches = [each for each in among if each.is_called(name)]
            if not matches:
                raise missing(f"{name[:80]!r}{of_family}", found, actuator=name[:80])
            if len(matches) > 1:
                both = " and ".join(str(each.entry) for each in matches[:2])
                raise Invalid(f"{name!r} could be {both}; give its family or its address")
            chosen += matches
        if self.connected_to:
            chain = chosen[0].bus, chosen[0].entry.chain
            return [each for each in found if (each.bus, each.entry.chain) == chain]
        if not (chosen or among):
            raise missing(f"any actuator{of_family}", found)
        return chosen or among


def bus_ids(
    actuators: Sequence[Actuator], usual: Sequence[int | None], lowest: int, highest: int
) -> list[int]:
    """Return each one's ID: its address, or else its usual one, or else its place from 1."""
    ids: dict[int, str] = {}
    for place, (actuator, id) in enumerate(zip(actuators, usual, strict=True), start=1):
        try:
            if text := (actuator.address or "").lower():
                id = int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            id = -1
        if not lowest <= (id := place if id is None else id) <= highest:
            raise Invalid(
                f"the address of {actuator.name!r} should be an ID from {lowest} to {highest}"
            )
        if ids.setdefault(id, actuator.name) != actuator.name:
            raise Invalid(
                f"{ids[id]!r} and {actuator.name!r} both have the ID {id}; give each an address"
            )
    return list(ids)


def missing(what: str, found: Sequence[Found], **details: object) -> NotFound:
    """Return the error for something that did not answer, beside all that did."""
    listed = ", ".join(str(each.entry) for each in found[:_MOST_SHOWN]) or "nothing"
    more = f" and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
    advice = "check its power, cable and name"
    return NotFound(f"cannot find {what}; {advice}. Found: {listed}{more}", **details)
