"""A client that follows a sine, late and unevenly, on a rig's made-up clock."""

import numpy as np

from tests.support.rig import Rig

AMPLITUDE, FREQUENCY = 0.4, 0.5


def sine(t):
    """It starts from rest at zero."""
    return AMPLITUDE * (1 - np.cos(2 * np.pi * FREQUENCY * t))


def follow_sine(how, rate=30, jitter=0.02, delay=0.0, seconds=6, driver="sim", seed=0):
    """Return the rig, and its lag [s], its RMS error [rad] and speed ripple [rad/s] at that lag.

    Each message is made at an even rate, and arrives `delay` and up to `jitter` seconds later.
    """
    rig, rng = Rig(driver=driver), np.random.default_rng(seed)
    stream = rig.open_stream()
    start, first = rig.now, len(rig.history)
    for made in np.arange(0, seconds, 1 / rate):
        arrival = made + delay + rng.uniform(0, jitter)
        while rig.now - start < arrival:
            rig.step()
        if how == "targets":
            rig.send(stream, position={"base": sine(made)})
        else:
            ahead = np.arange(1, 17) / 30
            since = start + made if how == "stamped chunks" else None
            rig.chunk(ahead, {"base": sine(made + ahead)}, stream, since)
    t = np.arange(1, len(rig.history) - first + 1)[1000:] * rig.period
    measured = rig.positions()[first + 1000 :, 0]
    lags = np.arange(-0.02, 0.4, 0.0005)
    lag = lags[np.argmin([np.square(measured - sine(t - each)).sum() for each in lags])]
    error = measured - sine(t - lag)
    return rig, lag, np.sqrt(np.square(error).mean()), np.diff(error).std() / rig.period
