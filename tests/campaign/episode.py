"""One seed: a robot, some dozens of acts, the wait for it all to end, and the verdict."""

import asyncio
import heapq
import itertools
import random
import warnings
from contextlib import suppress

from motiond.runtime import messages as m
from motiond_client.errors import Stalled
from tests.campaign.cast import Cast
from tests.campaign.ledger import Violation, require
from tests.campaign.limits import Tape
from tests.campaign.report import MOST_TRIMMED
from tests.campaign.scenes import scene_of
from tests.campaign.stage import Stage

_ACTS, _PAUSES = 60, (0, 0, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6)
_LONGEST_GOAL = 200
_OUR_OWN_FAULTS = {"INTERNAL", "TASK_DIED", "PLUGIN", "ACTUATOR_LIMIT", "NON_FINITE"}


def run_episode(seed):
    """Return the tally of what was reached, or raise with a note on how to see that again."""
    try:
        with (
            warnings.catch_warnings(action="error", category=RuntimeWarning),
            asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
        ):
            return runner.run(_run(seed))
    except Exception as error:
        error.add_note(f"seed {seed}, {scene_of(seed)}. To replay it:")
        error.add_note(f"    python -m tests.campaign --seed {seed} --ticks 1")
        raise


async def _run(seed):
    scene, luck = scene_of(seed), random.Random(seed)
    stage = Stage(scene, luck)
    cast, tally = Cast(stage, scene, luck), stage.ledger.tally
    try:
        await _play(stage, cast, luck)
        await _wind_down(stage, cast)
    finally:
        await stage.supervisor.close()
        # A bad command comes before whatever it has led to, so it is the one to report.
        (tape := Tape(stage)).judge()

    _judge_needless(scene, cast, tape, tally)
    enabled, moving = tape.counts()
    for kind, count in {"all": stage.ticks, "enabled": enabled, "moving": moving}.items():
        tally["ticks", kind, ""] = count
    tally["episodes", scene.name, scene.driver] = 1
    return tally


def _judge_needless(scene, cast, tape, tally):
    """Raise for a fault, a stall or work of the guard's that nothing had called for."""
    causes = {cause for topic, cause, _ in tally if topic == "stops"} - {"ESTOPPED"}
    needless = causes if scene.calm else causes & _OUR_OWN_FAULTS
    needless -= {"NON_FINITE"} if cast.poisoned else set()
    require(not needless, "no needless fault", f"it faulted with {needless}")
    if scene.calm:
        stalls = [goal.error for goal in cast.goals if isinstance(goal.error, Stalled)]
        require(not stalls or scene.driver == "sim", "no needless fault", stalls)
        trims = tape.trims()
        tally.update({("calm steps at the guard", why, ""): count for why, count in trims.items()})
        trimmed = trims["trimmed"] / trims.total()
        require(trimmed < MOST_TRIMMED, "planned", f"the guard trimmed {trimmed:.1%} of the steps")


async def _play(stage, cast, luck):
    """Tick until every act is over."""
    starts = itertools.accumulate((luck.choice(_PAUSES) for _ in range(_ACTS)), initial=stage.now)
    order = itertools.count()
    due = [
        (start, next(order), cast.act() if i else cast.operator()) for i, start in enumerate(starts)
    ]
    while len(due) > 1:
        while due[0][0] < stage.now + stage.period / 2:
            *_, act = heapq.heappop(due)
            with suppress(StopIteration):
                heapq.heappush(due, (stage.now + next(act), next(order), act))
        periods, cast.periods = cast.periods, 1
        await stage.tick(periods)


async def _wind_down(stage, cast):
    """Cancel only what has no end. All else must end by itself, and silent streams let go."""
    for goal in cast.goals:
        if goal.endless:
            stage.goals.cancel(goal, "the episode is over")
    deadline = stage.now + _LONGEST_GOAL
    while True:
        goals = *cast.goals, *stage.ledger.unfinished.values()
        running = [goal for goal in goals if not goal.done]
        for goal in running:
            if goal.kind == "follow":
                stage.loop.submit(m.Adjust(goal.id, False, 1.0))
        for _ in range(round(0.1 / stage.period)):
            await stage.tick()
        if not (running or any(uses := stage.loop.latest.status.uses)):
            break
        if stage.now > deadline:
            left = [goal.kind for goal in running] or {use.kind for use in uses if use}
            raise Violation("one ending", f"{left} had not ended after {_LONGEST_GOAL} s")
    for id in sorted(cast.streams):
        stage.loop.submit(m.End(id, None))
    await stage.tick()
    stage.ledger.close()
