"""The curve through waypoints with the least integral of squared jerk."""

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Flags, Floats, all_set, any_set, finite_array
from motiond._work import Work, finished, pieces
from motiond.errors import Invalid
from motiond.trajectory._quintics import Trajectory, segment_ends, terms_of
from motiond.trajectory._tridiagonal import solve_tridiagonal

# A segment of length h with ends x = (p0, h v0, h^2 a0, p1, h v1, h^2 a1) costs x' K x / h^5.
_COST = np.array(
    [
        [720.0, 360, 60, -720, 360, -60],
        [360, 192, 36, -360, 168, -24],
        [60, 36, 9, -60, 24, -3],
        [-720, -360, -60, 720, -360, 60],
        [360, 168, 24, -360, 192, -36],
        [-60, -24, -3, 60, -36, 9],
    ]
)
_ORDERS = np.array([0, 1, 2, 0, 1, 2])
_IDENTITY = np.eye(3)[..., None, None]
_SHORTEST, _LONGEST = 1e-6, 1e9
_PIECE = 1024
"""With more segments than this at a time, the arrays outgrow the processor's cache."""


def min_jerk(
    times: ArrayLike,
    positions: ArrayLike,
    velocities: ArrayLike | None = None,
    accelerations: ArrayLike | None = None,
) -> Trajectory:
    """Return the smoothest curve through waypoints, in time proportional to their number.

    Each array has a row for each waypoint and a column for each joint; or for one joint, may be
    flat. NaN or None leaves a value free. Velocities or accelerations that are not given at all
    are zero at both ends, and free in between.

    Raises:
        Invalid: A value is infinite, the times do not increase, or a joint is given too little
            to have one smoothest curve. The message says where.
    """
    if np.ndim(times) != 1 or np.size(times) < 2:
        raise Invalid("times should be two or more numbers, one for each waypoint")
    when = checked_times(times)
    given = _table(positions, "positions", len(when), None)
    ends_at_rest = np.full(given.shape, np.nan)
    ends_at_rest[[0, -1]] = 0
    tables = [given] + [
        ends_at_rest if values is None else _table(values, name, len(when), given.shape)
        for name, values in (("velocities", velocities), ("accelerations", accelerations))
    ]
    states = np.ascontiguousarray(np.reshape(tables, (3, len(when), -1)).transpose(0, 2, 1))
    _require_determined(when, np.isnan(states))
    return Trajectory(when, finished(smoothest(np.diff(when), states, _PIECE)), given.ndim == 1)


def smoothest(spans: Floats, states: Floats, piece: int) -> Work[Floats]:
    """Return the terms of each segment's quintic, working on `piece` segments at a time.

    `states` has shape (3, joints, waypoints), with NaN for free, and must determine the curve.
    """
    count, given = len(spans), ~np.isnan(states[0])
    first_given = states[0, np.arange(len(given)), given.argmax(axis=1)]
    blank = np.zeros((3, len(given), 1))
    blank[0, :, 0] = first_given
    free, shared = np.empty(states.shape, dtype=np.bool_), True
    for start, end in pieces(count + 1, 8 * piece):
        free[..., start:end] = some = np.isnan(states[..., start:end])
        shared = shared and all_set(some == some[:, :1])
        yield
    # As a rule all joints leave the same values free, and can then share the matrix.
    pattern = free[:, :1] if shared else free
    piece = piece if shared else piece // 3
    # The free values are found as a correction to a first guess.
    guess, gradient = np.empty_like(states), np.empty_like(states)
    diagonal, upper = np.empty((2, 3, 3, pattern.shape[1], count + 1))
    for start, end in pieces(count + 1, piece):
        first, last = max(start - 1, 0), min(end, count)
        near, own = slice(first, last + 1), slice(start - first, end - first)
        guess[..., near] = np.where(free[..., near], blank, states[..., near])
        powers = spans[first:last] ** np.arange(-5.0, 0)[:, None]
        ends = segment_ends(guess[..., near], spans[first:last])
        pull = np.tensordot(_COST, ends, 1) * powers[_ORDERS][:, None]
        gradient[..., start:end] = _at_waypoints(pull[:3], pull[3:])[..., own]
        gradient[..., start:end] *= free[..., start:end]
        yield
        cost = (_COST[..., None] * powers[_ORDERS[:, None] + _ORDERS])[:, :, None]
        some, blocks = pattern[..., near], _at_waypoints(cost[:3, :3], cost[3:, 3:])
        # A value that is given gets a row and a column of the identity, and so no correction.
        diagonal[..., start:end] = np.where(some[:, None] & some, blocks, _IDENTITY)[..., own]
        upper[..., first:last] = cost[:3, 3:] * (some[:, None, :, :-1] & some[..., 1:])
        yield
    yield from solve_tridiagonal(diagonal, upper[..., :-1], gradient, piece)
    terms = np.empty((count, 6, len(given)))
    for start, end in pieces(count, piece):
        solved = guess[..., start : end + 1] - gradient[..., start : end + 1]
        terms[start:end] = terms_of(solved, spans[start:end])
        yield
    return terms


def _at_waypoints(starts: Floats, ends: Floats) -> Floats:
    """Add up what the segments on either side give each waypoint."""
    total = np.zeros((*starts.shape[:-1], starts.shape[-1] + 1))
    total[..., :-1] = starts
    total[..., 1:] += ends
    return total


def _require_determined(times: Floats, free: Flags) -> None:
    """A parabola has no jerk, so what is given must rule out adding any."""
    for joint in np.flatnonzero((~free[0]).sum(axis=1) < 3):
        t = (times - times[0]) / (times[-1] - times[0])
        one, zero = np.ones(len(t)), np.zeros(len(t))
        rows = np.array([[one, t, t * t], [zero, one, 2 * t], [zero, zero, one]]).transpose(0, 2, 1)
        known = rows[~free[:, joint]]
        if len(known) < 3 or np.linalg.matrix_rank(known, tol=1e-9) < 3:
            what = (
                "a position"
                if free[0, joint].all()
                else "another position, velocity or acceleration"
            )
            raise Invalid(
                f"joint {joint} has too many free values for one smoothest curve; give it {what}"
            )


def checked_times(times: ArrayLike) -> Floats:
    """Return times that are finite and increase, or raise where they do not."""
    when = finite_array(times, np.shape(times), "times")
    spans = np.diff(when)
    if not all_set(usable := (spans >= _SHORTEST) & (spans <= _LONGEST)):
        index = int(usable.argmin()) + 1
        raise Invalid(
            f"times[{index}] is {when[index]:g}, after {when[index - 1]:g}; "
            f"each must be later than the last, by {_SHORTEST:g} to {_LONGEST:g} s"
        )
    return when


def _table(values: ArrayLike, name: str, rows: int, shape: tuple[int, ...] | None) -> Floats:
    try:
        table = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise Invalid(f"{name} should be numbers, with as many in each row") from None
    if (
        table.ndim not in (1, 2)
        or len(table) != rows
        or not table.size
        or shape not in (None, table.shape)
    ):
        wanted = shape or f"({rows}, joints)"
        raise Invalid(f"{name} has shape {table.shape}; give a row for each waypoint: {wanted}")
    if any_set(infinite := np.isinf(table)):
        index = np.argwhere(infinite)[0].tolist()
        raise Invalid(
            f"{name}{index} is {table[tuple(index)]}; give a finite number, or NaN for free"
        )
    return table
