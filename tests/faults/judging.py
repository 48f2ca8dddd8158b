"""What the joints were told, judged on the loop's own clock and not on the wall's."""

import numpy as np

from motiond.log import load_log

MADE_UP = 3
"""The most periods that one tick covers, after some were missed."""
_ROUNDING = 1e-9


async def judged_log(robot):
    """End the log, check that it keeps to the limits, and return it."""
    log = load_log(await robot.stop_log())
    assert_within_limits(log, robot.limits, log.rate)
    return log


def assert_within_limits(log, limits, rate):
    """Neither the position nor the velocity command jumps, whatever time has passed."""
    commanded = np.isfinite(log.position_command).all(axis=1)
    position, velocity = log.position_command[commanded], log.velocity_command[commanded]
    assert np.ptp(position, axis=0).max() > 0, "nothing moved"
    ticks = np.diff(log.tick[commanded].astype(int))
    spans = np.minimum(np.diff(log.time[commanded]), ticks * MADE_UP / rate)[:, None] + _ROUNDING
    assert ((limits.lower <= position) & (position <= limits.upper)).all()
    assert (np.abs(np.diff(position, axis=0)) <= limits.velocity * spans).all()
    assert (np.abs(np.diff(velocity, axis=0)) <= limits.acceleration * spans).all()


def is_holding(log, ticks=10):
    """Return whether it ends with one and the same position command, and no velocity."""
    position, velocity = log.position_command[-ticks:], log.velocity_command[-ticks:]
    return len(position) == ticks and (position == position[-1]).all() and not velocity.any()


def travel_since(log, time):
    """Return how far each joint was sent after a time."""
    return np.ptp(log.position_command[log.time >= time], axis=0)
