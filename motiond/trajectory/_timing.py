"""Gives a curve through waypoints the times that were asked for, or ones that the limits allow."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._work import Work, pieces
from motiond.trajectory._min_jerk import smoothest
from motiond.trajectory._survey import Survey, survey

_VALUES_AT_ONCE = 1200
_SPARE = 1.02
"""Times of our own choosing are this much longer than the least."""
_SHORTEST_SPAN, _SHORTEST_LEAD_IN, _REFINEMENTS = 1e-3, 0.25, 4


@dataclass(frozen=True)
class Timed:
    """A curve within the limits: how long each segment takes, and its terms."""

    spans: Floats
    terms: Floats


class Timer:
    """Fits curves to `states`, of shape (3, joints, waypoints), whose first is the start.

    `first` is the number by which users know the waypoint after that.
    """

    def __init__(self, states: Floats, joints: Joints, first: int) -> None:
        self._states, self._joints, self._first = states, joints, first

    def as_asked(self, spans: Floats) -> Work[Survey]:
        """Return the curve with these times, whether it is allowed or not."""
        terms = yield from smoothest(spans, self._states, _VALUES_AT_ONCE // len(self._joints))
        return (yield from survey(spans, terms, self._joints))

    def stretched(self, spans: Floats) -> Work[Timed]:
        """Slow all of it by one factor. If only the way to its start is too quick, slow that."""
        way = np.nan_to_num(np.abs(self._states[0, :, 1] - self._states[0, :, 0]))
        lead_in = max(_rest_to_rest(way, self._joints), _SHORTEST_LEAD_IN)
        longer = (
            np.concatenate(([lead_in * factor], spans[1:]))
            for factor in (1, 2)
            if len(spans) > 1 and lead_in * factor > spans[0]
        )
        best = yield from self._quickest([spans, *longer], least=1.0)
        return self._scaled(best, 1.0)

    def chosen(self) -> Work[Timed]:
        """Return it with the best of several guesses at its times, refined a little."""
        lengths = yield from self._lengths()
        best = last = yield from self._quickest(_guesses(lengths), least=0.0)
        for _ in range(_REFINEMENTS if len(lengths) > 1 else 0):
            slowing = np.maximum(last.slowing, last.slowing.max() * 0.3) + 1e-12
            last = yield from self.as_asked(last.spans * np.sqrt(slowing / slowing.max()))
            best = min(best, last, key=lambda each: _cost(each, 0.0))
        return self._scaled(best, 0.0)

    def _quickest(self, choices: Iterable[Floats], least: float) -> Work[Survey]:
        best = None
        for spans in choices:
            found = yield from self.as_asked(spans)
            if best is None or _cost(found, least) < _cost(best, least):
                best = found
            if least and found.is_allowed:
                break
        assert best is not None
        return best

    def _scaled(self, best: Survey, least: float) -> Timed:
        if best.outside:
            raise best.refusal(self._first)
        return Timed(best.spans * _factor(best, least), best.terms)

    def _lengths(self) -> Work[Floats]:
        """Return the time that each segment would take at top speed, kept off zero."""
        positions, count = self._states[0], self._states.shape[2]
        lengths = np.zeros(count - 1)
        for row, speed in zip(positions, self._joints.velocity, strict=True):
            given = np.flatnonzero(row == row)
            whole = row if len(given) == count else np.interp(np.arange(count), given, row[given])
            for start, end in pieces(count - 1, 20_000):
                steps = np.abs(np.diff(whole[start : end + 1])) / speed
                np.maximum(lengths[start:end], steps, out=lengths[start:end])
                yield
        return np.maximum(lengths, float(lengths.mean()) * 0.02 + 1e-9)


def _guesses(lengths: Floats) -> Iterator[Floats]:
    """Yield times that suit sparse corners, dense paths and even recordings."""
    if len(lengths) == 1:
        yield np.ones(1)
        return
    for power, easing in ((0.5, 0), (0.5, 0.5), (1, 0.1), (1, 0.5), (0, 0), (0, 0.1)):
        way = np.concatenate(([0], np.cumsum(lengths**power)))
        way /= way[-1]
        # From rest, distance grows with the cube of time.
        yield np.diff(way + easing * (np.cbrt(way) - np.cbrt(1 - way))) * len(lengths)


def _factor(found: Survey, least: float) -> float:
    slowing = float(found.slowing.max())
    if slowing <= least:
        return least if least else _SHORTEST_SPAN / float(found.spans.sum())
    return max(slowing * _SPARE, _SHORTEST_SPAN / float(found.spans.sum()))


def _cost(found: Survey, least: float) -> tuple[bool, float]:
    return found.outside is not None, float(found.spans.sum()) * _factor(found, least)


def _rest_to_rest(way: Floats, joints: Joints) -> float:
    """Return the least time of one quintic from rest to rest."""
    times = (
        1.875 * way / joints.velocity,
        np.sqrt(5.7735 * way / joints.acceleration),
        np.cbrt(60 * way / joints.jerk),
    )
    return float(np.max(times)) * _SPARE
