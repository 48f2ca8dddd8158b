"""Where to start again when the seed leads nowhere."""

from collections.abc import Iterator

import numpy as np

from motiond._arrays import Floats, clip
from motiond._work import Work
from motiond.ik._objectives import TipObjective
from motiond.ik._problem import METRES_PER_RADIAN, Problem
from motiond.model._model import one_turn

_TABLE_SIZE, _AT_ONCE = 4096, 64
_FROM_THE_TABLE, _MOST_TABLES = 30, 4


def prepare(problem: Problem) -> Work[bool]:
    """Tabulate where the tips are in a fixed sample of poses, once for each kind of problem.

    Return whether that had to be done now.
    """
    chain, model = problem.chain, problem.chain.model
    if not problem.tips or _kind(problem) in chain.tables:
        return False
    low, high = one_turn(model.lower[chain.joints], model.upper[chain.joints])
    random, base = np.random.default_rng(0), chain.base(np.clip(0.0, model.lower, model.upper))
    width = sum(len(part) for tip in problem.tips for part in _target(tip))
    samples, halves = np.empty((_TABLE_SIZE, len(low))), np.empty(_TABLE_SIZE, np.float32)
    # Single precision, as reading the table is most of the cost of a restart.
    table, poses = (
        np.empty((width, _TABLE_SIZE), np.float32),
        np.empty((_AT_ONCE, len(problem.tips), 12)),
    )
    for first in range(0, _TABLE_SIZE, _AT_ONCE):
        yield
        rows = slice(first, first + _AT_ONCE)
        samples[rows] = random.uniform(low, high, (_AT_ONCE, len(low)))
        for row, x in enumerate(samples[rows]):
            chain.place(x, base)
            poses[row] = chain.poses()
            if row % 16 == 15:
                yield
        columns = []
        for index, tip in enumerate(problem.tips):
            axes = poses[:, index, 3:].reshape(-1, 3, 3)
            turned = axes[:, :, :2].reshape(-1, 6) if tip._axis is None else axes @ tip._axis[0]
            columns += _features(tip, poses[:, index, :3], turned)
        table[:, rows] = np.concatenate(columns, axis=1).T
        halves[rows] = (table[:, rows] ** 2).sum(axis=0) / 2
    if len(chain.tables) >= _MOST_TABLES:
        chain.tables.clear()
    chain.tables[_kind(problem)] = samples, table, halves
    return True


def restarts(problem: Problem, limits: tuple[Floats, Floats]) -> Iterator[Floats]:
    """Yield poses whose tips are nearest to the targets, then random ones; always the same."""
    if problem.tips:
        samples, table, halves = problem.chain.tables[_kind(problem)]
        wanted = np.concatenate([part for tip in problem.tips for part in _target(tip)])
        distances = halves - wanted.astype(np.float32).dot(table)
        for _ in range(_FROM_THE_TABLE):
            distances[nearest := distances.argmin()] = np.inf
            yield clip(samples[nearest], problem.lower, problem.upper)
    random, (low, high) = np.random.default_rng(1), one_turn(*limits)
    while True:
        yield random.uniform(low, high)


def _kind(problem: Problem) -> object:
    return tuple(
        (tip._position is None, tip._undo is None, tip._axis and tip._axis[0].tobytes())
        for tip in problem.tips
    )


def _target(tip: TipObjective) -> list[Floats]:
    nothing = np.empty(0)
    turned = nothing if tip._rotation is None else tip._rotation[:, :2].ravel()
    position = nothing if tip._position is None else tip._position
    return _features(tip, position, turned if tip._axis is None else tip._axis[1])


def _features(tip: TipObjective, position: Floats, turned: Floats) -> list[Floats]:
    turns = tip._undo is not None or tip._axis is not None
    return [position] * (tip._position is not None) + [turned * METRES_PER_RADIAN] * turns
