"""The curve through waypoints with the least integral of squared jerk."""

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Flags, Floats, all_set, any_set, finite_array
from motiond.errors import Invalid
from motiond.trajectory._quintics import Trajectory, segment_ends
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
_SHORTEST, _LONGEST = 1e-6, 1e9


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
    when = _checked_times(times)
    given = _table(positions, "positions", len(when), None)
    ends_at_rest = np.full(given.shape, np.nan)
    ends_at_rest[[0, -1]] = 0
    tables = [given] + [
        ends_at_rest if values is None else _table(values, name, len(when), given.shape)
        for name, values in (("velocities", velocities), ("accelerations", accelerations))
    ]
    states = np.ascontiguousarray(np.reshape(tables, (3, len(when), -1)).transpose(0, 2, 1))
    free = np.isnan(states)
    _require_determined(when, free)
    return Trajectory(when, _solved(np.diff(when), states, free), given.ndim == 1)


def _solved(spans: Floats, states: Floats, free: Flags) -> Floats:
    """Fill in the free values, as a correction to a first guess."""
    guess = np.where(free, 0.0, states)
    first_given = states[0, np.arange(states.shape[1]), free[0].argmin(axis=1)]
    np.copyto(guess[0], first_given[:, None], where=free[0])

    powers = spans ** np.arange(-5.0, 0)[:, None]
    pull = np.tensordot(_COST, segment_ends(guess, spans), 1) * powers[_ORDERS][:, None]
    gradient = np.zeros_like(guess)
    gradient[..., :-1] = pull[:3]
    gradient[..., 1:] += pull[3:]

    cost = (_COST[..., None] * powers[_ORDERS[:, None] + _ORDERS])[:, :, None]
    diagonal = np.zeros((3, 3, 1, len(spans) + 1))
    diagonal[..., :-1] = cost[:3, :3]
    diagonal[..., 1:] += cost[3:, 3:]
    # As a rule all joints leave the same values free, and can then share the matrix.
    pattern = free[:, :1] if all_set(free == free[:, :1]) else free
    # A value that is given gets a row and a column of the identity, and so no correction.
    diagonal = np.where(pattern[:, None] & pattern, diagonal, np.eye(3)[..., None, None])
    upper = cost[:3, 3:] * (pattern[:, None, :, :-1] & pattern[..., 1:])
    return guess - solve_tridiagonal(diagonal, upper, gradient * free)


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


def _checked_times(times: ArrayLike) -> Floats:
    if np.ndim(times) != 1 or np.size(times) < 2:
        raise Invalid("times should be two or more numbers, one for each waypoint")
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
