"""A curve of one quintic from each waypoint to the next."""

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, all_set, frozen
from motiond.errors import Invalid

# From (p0, h v0, h^2 a0, p1, h v1, h^2 a1) to the coefficients of a time that runs from 0 to 1.
_COEFFICIENTS = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)
_POWERS = np.arange(6)
_FACTORS = np.cumprod([np.ones(6), _POWERS, _POWERS - 1, _POWERS - 2], axis=0)
_LOWERED = np.maximum(_POWERS - np.arange(4)[:, None], 0)


def basis(shares: Floats) -> Floats:
    """Return for each share of a segment the 4 x 6 matrix from its terms to four derivatives."""
    matrices: Floats = _FACTORS * shares[..., None, None] ** _LOWERED
    return matrices


def segment_ends(states: Floats, spans: Floats) -> Floats:
    """Return each segment's (0, h v0, h^2 a0, p1 - p0, h v1, h^2 a1).

    `states` has shape (3, joints, waypoints). Positions count from each segment's own start, so
    that a short segment far from zero loses no digits.
    """
    scales = (spans ** np.arange(3)[:, None])[:, None]
    ends = np.concatenate([states[..., :-1] * scales, states[..., 1:] * scales])
    ends[3] -= ends[0]
    ends[0] = 0
    return ends


def terms_of(states: Floats, spans: Floats) -> Floats:
    """Return the coefficients between these states, with shape (segments, 6, joints)."""
    terms = np.tensordot(_COEFFICIENTS, segment_ends(states, spans), 1)
    terms[0] = states[0, :, :-1]
    return terms.transpose(2, 0, 1)


class Trajectory:
    """Positions as a function of time, continuous through acceleration. Get one from `min_jerk`.

    Attributes:
        times: The waypoints' times [s].
        duration: From the first of those to the last.
    """

    def __init__(self, times: Floats, terms: Floats, single: bool) -> None:
        self.times, self.duration = frozen(times), float(times[-1] - times[0])
        self._spans, self._terms, self._single = np.diff(times), terms, single

    def __repr__(self) -> str:
        return f"<Trajectory of {len(self.times)} waypoints over {self.duration:g} s>"

    def state(self, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the position, velocity and acceleration at a time, or with a row for each of many.

        Before the start and after the end, it gives the state at that end.
        """
        when = np.asarray(t, dtype=np.float64)
        if not all_set(np.atleast_1d(when == when)):
            raise Invalid("the time is NaN; give seconds")
        when = np.minimum(np.maximum(when, self.times[0]), self.times[-1])
        segment = self.times[1:-1].searchsorted(when, "right")
        span = self._spans[segment]
        matrices = basis((when - self.times[segment]) / span)[..., :3, :]
        rows = (matrices / span[..., None, None] ** _POWERS[:3, None]) @ self._terms[segment]
        joints = 0 if self._single else slice(None)
        return rows[..., 0, joints], rows[..., 1, joints], rows[..., 2, joints]
