"""The servos on one line, register by register."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager

from motiond._work import pieces
from motiond.drivers._servos.line import Line
from motiond.drivers._servos.packets import REBOOT, Packet
from motiond.drivers._servos.tables import Register, Series
from motiond.errors import Invalid
from motiond_client.errors import NoAcknowledgement

PATIENCE, _ATTEMPTS, _SCANNED_AT_ONCE, _EEPROM_TIME = 0.02, 6, 16, 0.02


class Chain:
    """Whatever is meant for one servo is tried several times, and then raises NoAcknowledgement."""

    def __init__(self, series: Series, port: str, baud: int, patience: float = PATIENCE) -> None:
        self.series, self.codec = series, series.codec
        self.line = Line(port, baud, series.codec, patience)

    async def block(self, id: int, address: int, size: int, attempts: int = _ATTEMPTS) -> bytes:
        """Return a part of a servo's table."""
        for _ in range(attempts):
            replies = await self.line.ask(self.codec.read(id, address, size), [id], size)
            if id in replies and replies[id].data:
                return replies[id].data
        problem = f"ID {id} on {self.line.path} does not answer; check its power and cable"
        raise NoAcknowledgement(problem, actuator=id)

    async def table(self, id: int) -> bytes:
        """Return all of it that is in use."""
        parts = pieces(self.series.size, 50)
        return b"".join([await self.block(id, start, end - start) for start, end in parts])

    async def read(self, id: int, register: Register) -> int:
        """Return one value."""
        return register.of(await self.block(id, *register[:2]), register.address)

    async def write(self, id: int, register: Register, value: int) -> None:
        """Change one value, and read it back: a servo may be set not to acknowledge."""
        for _ in range(_ATTEMPTS):
            await self.line.ask(
                self.codec.write(id, register.address, register.pack(value)), [id], 0
            )
            if (found := await self.read(id, register)) == value:
                return
        raise Invalid(f"ID {id} keeps {found} in register {register.address}, and refuses {value}")

    async def reboot(self, id: int) -> None:
        """Have one restart."""
        await self.line.ask(self.codec.request(Packet(id, REBOOT)), [id], 0)

    async def survey(self, ids: Iterable[int]) -> dict[int, int]:
        """Return the model number of each of these that is there."""
        model, asked, found = self.series.model, list(ids), dict[int, int]()
        for start, end in pieces(len(asked), _SCANNED_AT_ONCE):
            requests = {id: self.codec.read(id, *model[:2]) for id in asked[start:end]}
            replies = (await self.line.ask_each(requests, model.size)).values()
            found |= {each.id: model.of(each.data, model.address) for each in replies if each.data}
        return found

    @asynccontextmanager
    async def unlocked(self, ids: Sequence[int]) -> AsyncIterator[None]:
        """Switch these off, and have what is written meanwhile kept through a loss of power."""
        for id in ids:
            await self.write(id, self.series.torque, 0)
        await self.set_lock(ids, False)
        yield
        await self.set_lock(ids, True)

    async def set_lock(self, ids: Sequence[int], locked: bool) -> None:
        """Open or close the lock on the lasting registers, where there is one."""
        for id in ids:
            if self.series.lock:
                await self.write(id, self.series.lock, locked)

    async def rename(self, id: int, new: int, baud: int) -> None:
        """Give a servo another ID and rate. The line is left at that rate."""
        series, line = self.series, self.line
        await self.write(id, series.torque, 0)
        await self.set_lock([id], False)
        await self.write(id, series.delay, 0)
        # It may answer under either ID, and at either rate.
        await line.ask(self.codec.write(id, series.id.address, bytes([new])), [id, new], 0)
        await asyncio.sleep(_EEPROM_TIME)
        await line.ask(
            self.codec.write(new, series.baud.address, bytes([series.bauds[baud]])), [new], 0
        )
        await asyncio.sleep(_EEPROM_TIME)
        line.set_baud(baud)
        await self.read(new, series.id)
        await self.set_lock([new], True)
