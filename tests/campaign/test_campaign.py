"""A short campaign, and the proof that a campaign can fail."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest

from motiond.motion._hold import Holder
from motiond.runtime.claims import Claims
from motiond.runtime.controller import Controller
from motiond.runtime.messages import Ended
from motiond.safety.guard import Guard
from motiond.safety.interlock import Interlock
from tests.campaign.__main__ import main
from tests.campaign.episode import run_episode
from tests.campaign.ledger import Violation
from tests.campaign.report import gaps
from tests.campaign.scenes import scene_of

QUICK = {"name": "turret", "driver": "imitation", "rate": 100, "calm": False}


def seeds_where(**wanted):
    for seed in itertools.count():
        if wanted.items() <= scene_of(seed)._asdict().items():
            yield seed


@pytest.mark.timeout(600)
def test_a_short_campaign_breaks_no_rule_and_reaches_everything():
    tally = run_episode(next(seeds_where(rate=1000, driver="imitation", calm=True)))
    # A slow rate gives the most acts for each tick.
    for count, seed in enumerate(itertools.islice(seeds_where(rate=100), 100), start=1):
        tally += run_episode(seed)
        if count >= 16 and not gaps(tally):
            break
    assert not gaps(tally)


def test_a_seed_runs_the_same_way_whatever_came_before_it():
    first, second = itertools.islice(seeds_where(**QUICK), 2)
    tally = run_episode(first)
    assert run_episode(second) != tally
    assert run_episode(first) == tally


def test_a_campaign_that_sat_in_a_fault_would_not_pass(monkeypatch):
    monkeypatch.setattr("tests.campaign.cast.Cast.recover", lambda _: None)
    missed = gaps(run_episode(next(seeds_where(**QUICK))))
    assert {"70% of ticks enabled", "50% of ticks moving"} <= set(missed)


def lax(limit, loosen):
    """Return the breakage of a guard that has one limit slightly wrong."""
    make = Guard.__init__

    def made(self, joints, *rest):
        make(self, replace(joints, **{limit: loosen(getattr(joints, limit))}), *rest)

    return Guard, "__init__", made


def nothing(*_):
    return None


def coast(self, state):
    wanted = state.commanded_position + state.commanded_velocity * self._period
    np.copyto(state.wanted_position, wanted, where=self._released)


def jump_to_sensor(self, state, indices, keep_direction=False):
    state.set_mode(indices)
    state.seat(indices)


def always_preempt(self, indices, owner, preempt, rivals=Claims._rivals):
    return rivals(self, indices, owner, True)


def end_twice(self, id, error, end=Claims.end):
    end(self, id, error)
    self._events.extend(each for each in self._events[-1:] if isinstance(each, Ended))


def succeed_in_silence(self, id, error, end=Claims.end):
    before = len(self._events)
    end(self, id, error)
    if error is None:
        del self._events[before:]


BREAKAGES = {
    "a position limit 1 mrad out": ("position", *lax("lower", lambda lower: lower - 0.001)),
    "0.05% too much speed": ("velocity", *lax("velocity", lambda most: most * 1.0005)),
    "1% too much acceleration": ("acceleration", *lax("acceleration", lambda most: most * 1.01)),
    "0.05% too much effort": ("effort", *lax("effort", lambda most: most * 1.0005)),
    "NaN gets through": ("finite", Guard, "_replace_non_finite", nothing),
    "a cancel jumps to the sensor": ("continuity|acceleration", Holder, "take", jump_to_sensor),
    "nothing brakes": ("still", Holder, "_want", coast),
    "disabling leaves it on": ("still", Controller, "_switch_off", nothing),
    "motions begin in a stop": ("still", Interlock, "require_enabled", nothing),
    "the last owner drives on": ("one owner", Claims, "_evict", nothing),
    "anyone takes a joint": ("one owner", Claims, "_rivals", always_preempt),
    "goals end twice": ("one ending", Claims, "end", end_twice),
    "success is never told": ("one ending", Claims, "end", succeed_in_silence),
    "a stop ends no goal": ("one ending|still", Claims, "end_all", nothing),
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_campaign_catches(breakage, monkeypatch):
    rule, *patch = BREAKAGES[breakage]
    monkeypatch.setattr(*patch)
    with pytest.raises(Violation, match=f"^({rule}): "):
        list(map(run_episode, itertools.islice(seeds_where(**QUICK), 50)))


def test_the_campaign_catches_motions_that_leave_their_limits_to_the_guard(monkeypatch):
    monkeypatch.setattr(Holder, "_want", nothing)
    with pytest.raises(Violation, match="^planned: "):
        list(map(run_episode, itertools.islice(seeds_where(**QUICK | {"calm": True}), 20)))


def test_a_failure_gives_its_seed_and_a_command_that_replays_it(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["campaign", *arguments])
        return main(), capsys.readouterr().out

    seed = next(seeds_where(**QUICK))
    with monkeypatch.context() as broken:
        broken.setattr(Holder, "_want", coast)
        with pytest.raises(Violation) as caught:
            run_episode(seed)
        where, command = caught.value.__notes__
        assert where.startswith(f"seed {seed}, turret in imitation at 100 Hz")
        arguments = command.strip().removeprefix("python -m tests.campaign").split()
        code, output = run(*arguments)
        assert code == 1
        assert str(caught.value) in output
    code, output = run(*arguments)
    assert code == 0
    assert output.endswith(f"seeds {seed} to {seed}: 0 failed\n")
