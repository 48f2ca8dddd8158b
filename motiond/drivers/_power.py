"""Which actuators to switch on or off, for buses on which that takes a message of its own."""

from typing import NamedTuple

from motiond._arrays import Flags, Floats

TRIPPED = "has switched itself off; check its load and supply, and disable the robot"


class Duties(NamedTuple):
    """Columns. Those in none of the three are only to be read."""

    start: list[int]
    stop: list[int]
    run: list[int]


class Power:
    """One that went off by itself stays so until the robot is disabled, or it would lunge back.

    Attributes:
        on: What each was last known to be. The driver sets it once a change is confirmed.
        tripped: Those that went off by themselves. The driver adds to it.
    """

    def __init__(self, count: int) -> None:
        self.on: list[bool | None] = [None] * count
        self.tripped: set[int] = set()

    def duties(self, command: Floats, hands_off: Flags) -> Duties:
        """Return what a command asks for."""
        duties, wanted = Duties([], [], []), (command == command).any(axis=0).tolist()
        for index, untouchable in enumerate(hands_off.tolist()):
            if untouchable:
                self.on[index] = None
            elif not wanted[index]:
                self.tripped.discard(index)
                if self.on[index] is not False:
                    duties.stop.append(index)
            elif index not in self.tripped:
                (duties.run if self.on[index] else duties.start).append(index)
        return duties

    def trip(self, index: int) -> None:
        """Note that one is off, though it was to be on."""
        self.on[index] = False
        self.tripped.add(index)
