"""Which actuators to switch on or off, for buses on which that takes a message of its own."""

from typing import NamedTuple

from motiond._arrays import Flags, Floats

_TRIPPED = "has stopped by itself, or lost its power; check its load and supply, and reset"


class Duties(NamedTuple):
    """Columns. Those in none of the three are only to be read."""

    start: list[int]
    stop: list[int]
    run: list[int]


class Power:
    """One that went off by itself stays so until the robot is reset, or it would lunge back.

    Attributes:
        on: What each was last known to be. The driver sets it once a change is confirmed.
        doubted: Those that have been silent, and get no command until the driver has `found` them.
    """

    def __init__(self, count: int, tripped: dict[int, str]) -> None:
        self.on: list[bool | None] = [None] * count
        self.doubted, self._tripped = set[int](), tripped

    def duties(self, command: Floats, hands_off: Flags) -> Duties:
        """Return what a command asks for."""
        duties, wanted = Duties([], [], []), (command == command).any(axis=0).tolist()
        for index, untouchable in enumerate(hands_off.tolist()):
            if not wanted[index]:
                self._tripped.pop(index, None)
                self.doubted.discard(index)
                if self.on[index] is not False and not untouchable:
                    duties.stop.append(index)
            elif untouchable:
                self.doubted.add(index)
            elif index not in self._tripped and index not in self.doubted:
                (duties.run if self.on[index] else duties.start).append(index)
        return duties

    def found(self, index: int, obeying: bool, why: str = _TRIPPED) -> None:
        """Take what has just been read of one. It trips if it should have been on, and is not."""
        if not obeying and (self.on[index] or index in self.doubted):
            self.trip(index, why)
        self.doubted.discard(index)

    def trip(self, index: int, why: str = _TRIPPED) -> None:
        """Command one no more. It may still be holding, so a disable must reach it."""
        self.on[index] = None
        self._tripped.setdefault(index, why)
