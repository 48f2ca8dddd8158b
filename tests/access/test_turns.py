import asyncio
from types import SimpleNamespace

import pytest

from motiond.rpc.turns import BURST, HEAD_START, SHARE, SPACING, Turns


@pytest.fixture
def world(monkeypatch):
    """Turns on a made-up clock, which moves only in `pass_time`."""
    world = SimpleNamespace(now=0.0, worked=0.0, served=[], due=[])
    world.turns = turns = Turns(lambda: world.now, lambda: world.worked)
    monkeypatch.setattr(turns, "_look_again", lambda: world.due.append(turns._give))
    return world


async def call(world, name, cost):
    await world.turns.take(name)
    world.served.append(name)
    world.worked += cost


async def pass_time(world, milliseconds, load=0.0):
    for _ in range(milliseconds):
        world.now, world.worked = world.now + 0.001, world.worked + load * 0.001
        due, world.due = world.due, []
        for each in due:
            each()
        for _ in range(3):
            await asyncio.sleep(0)


@pytest.fixture
async def flood(world):
    async def run(name):
        while True:
            await call(world, name, 0.0005)
            await asyncio.sleep(0)

    names = [*range(16), *["greedy"] * 100]
    tasks = [asyncio.create_task(run(name)) for name in names]
    yield tasks
    for task in tasks:
        task.cancel()


async def test_with_time_to_spare_nobody_waits(world):
    for _ in range(1000):
        world.now += 0.0002
        await asyncio.wait_for(call(world, "a", 0.0001), 5)
    assert not world.due


async def test_a_flood_gets_only_the_spare_time_and_shares_it_by_caller(world, flood):
    await pass_time(world, 1000, load=0.25)
    assert world.worked == pytest.approx(SHARE, abs=3 * BURST)
    assert world.served[100:].count("greedy") == pytest.approx(world.served[100:].count(3), abs=1)


async def test_a_loop_with_no_time_to_spare_still_answers_and_a_newcomer_goes_first(world, flood):
    await pass_time(world, 200, load=0.9)
    flood[0].cancel()
    world.served.clear()
    newcomer = asyncio.create_task(call(world, "newcomer", 0))
    await asyncio.sleep(0)
    await pass_time(world, 90, load=0.9)
    assert newcomer.done()
    assert world.served[0] == "newcomer"
    assert 150 * 0.090 <= len(world.served) <= 0.090 / SPACING


async def test_callers_who_are_always_new_starve_nobody(world):
    async def come_and_go():
        while True:
            await call(world, object(), 0.0005)
            await asyncio.sleep(0)

    await call(world, "regular", 0)
    tasks = [asyncio.create_task(come_and_go()) for _ in range(16)]
    await pass_time(world, 50, load=0.9)
    tasks.append(regular := asyncio.create_task(call(world, "regular", 0)))
    await pass_time(world, round(HEAD_START * 1000) + 50, load=0.9)
    served = regular.done()
    for task in tasks:
        task.cancel()
    assert served
