"""A phone as a hand-held control. Its buttons and axes are numbered from 1 to 8."""

import json
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from motiond_client._channel import Channel
from motiond_client._geometry import Quaternion
from motiond_client._types import Floats, file_content
from motiond_client._watch import newest
from motiond_client.errors import Invalid
from motiond_client.v1 import pendant_pb2 as pb


@dataclass(frozen=True, eq=False)
class PendantState:
    """What the user is doing.

    Attributes:
        connected: Whether a phone is sending. If not, buttons are off and axes are at rest.
        buttons, axes: By number.
        pressed, released: The buttons that have gone on, and off, since the state before, however
            briefly. In a first state there are none.
        orientation, position: In a world with z up, or None where the phone does not say.
    """

    connected: bool
    buttons: dict[int, bool]
    axes: dict[int, float]
    pressed: frozenset[int]
    released: frozenset[int]
    orientation: Quaternion | None
    position: Floats | None

    @classmethod
    def _from(cls, now: pb.PendantState, before: pb.PendantState) -> Self:
        def risen(counts: Sequence[int], earlier: Sequence[int]) -> frozenset[int]:
            pairs = enumerate(zip(counts, earlier, strict=True), 1)
            return frozenset(number for number, (new, old) in pairs if new > old)

        turn, place = now.orientation, now.position
        return cls(
            now.connected,
            dict(enumerate(now.buttons, 1)),
            dict(enumerate(now.axes, 1)),
            risen(now.presses, before.presses),
            risen(now.releases, before.releases),
            Quaternion(w=turn.w, x=turn.x, y=turn.y, z=turn.z)
            if now.HasField("orientation")
            else None,
            np.array([place.x, place.y, place.z]) if now.HasField("position") else None,
        )


class Pendant:
    """Get one from `Robot.pendant`. Each change returns whether a phone is there to show it."""

    def __init__(self, channel: Channel, name: str) -> None:
        self._channel, self._stub, self._name = channel, channel.pendant, name
        self._last: pb.PendantState | None = None

    async def read(self) -> PendantState:
        """Return the controls, with the edges since this object last read them."""
        request = pb.GetPendantRequest(name=self._name)
        now = (await self._channel.call(self._stub.GetPendant, request)).state
        before, self._last = self._last or now, now
        return PendantState._from(now, before)

    async def watch(self) -> AsyncGenerator[PendantState, None]:
        """Yield the controls now and on each change. A slow reader misses no edge."""
        channel, request = self._channel, pb.WatchPendantRequest(name=self._name)
        before = None
        states = newest(channel, self._stub.WatchPendant, request, lambda r: ([r.state], 0), 1)
        async with aclosing(states):
            async for now, _ in states:
                yield PendantState._from(now, before or now)
                before = now

    async def wait_for(self, *buttons: int) -> int:
        """Return the next of these buttons, or of any, to be pressed."""
        wanted = {_number(each) for each in buttons or range(1, 9)}
        async with aclosing(self.watch()) as states:
            while not (pressed := (await anext(states)).pressed & wanted):
                pass
        return min(pressed)

    async def set_button(
        self,
        number: int,
        *,
        label: str | None = None,
        toggle: bool | None = None,
        indicator: bool | None = None,
    ) -> bool:
        """Label a button, make it a toggle or momentary, or light its ring. None is no change."""
        button = pb.PendantButton(label=label, toggle=toggle, indicator=indicator)
        return await self._set(buttons={_number(number): button})

    async def set_axis(
        self,
        number: int,
        *,
        label: str | None = None,
        snap: float | None = None,
        value: float | None = None,
    ) -> bool:
        """Label an axis, say where it goes when let go, or move it. None is no change.

        With a `snap` of NaN, a slider stays where it is left.
        """
        axis = pb.PendantAxis(label=label, snap=snap, value=value)
        return await self._set(axes={_number(number): axis})

    async def set_layout(
        self, layout: str | PathLike[str] | Sequence[Mapping[str, Any]] | None
    ) -> bool:
        """Lay it out by a Mobile IO file, or a list of such widgets; or with None, as usual."""
        if isinstance(layout, str | PathLike):
            given = pb.PendantLayout(content=file_content(layout), file_name=Path(layout).name)
        else:
            lines = ",\n".join(json.dumps(each) for each in layout or ())
            given = pb.PendantLayout(content=b"" if layout is None else f"[{lines}]".encode())
        return await self._set(layout=given)

    async def set_led(self, colour: str | None) -> bool:
        """Colour its edge and its LED, as "#rrggbb" or by a name such as "green". None is off."""
        return await self._set(led=colour or "")

    async def add_text(self, text: str) -> bool:
        """Add a line to the text display."""
        return await self._set(add_text=[str(text)])

    async def clear_text(self) -> bool:
        """Empty the text display."""
        return await self._set(clear_text=True)

    async def vibrate(self) -> bool:
        """Vibrate, where the phone's browser can."""
        return await self._set(vibrate=True)

    async def reset(self) -> bool:
        """Put the layout, controls, text and LED back as they were at the start."""
        return await self._set(reset=True)

    async def _set(self, **changes: Any) -> bool:
        request = pb.SetPendantRequest(name=self._name, **changes)
        return (await self._channel.call(self._stub.SetPendant, request)).connected


def _number(number: int) -> int:
    if number not in range(1, 9):
        raise Invalid(f"a pendant has no control {number!r}; they are numbered from 1 to 8")
    return int(number)
