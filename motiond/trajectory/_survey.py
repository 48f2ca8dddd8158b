"""How near a curve of quintics comes to the limits, between its waypoints too."""

from dataclasses import dataclass

import numpy as np

from motiond._arrays import Floats, any_set
from motiond._joints import Joints
from motiond._work import Work, pieces
from motiond.trajectory._quintics import basis
from motiond_client.errors import OutOfLimits

# Between 65 Chebyshev points, a quartic exceeds its greatest sample by less than 0.5%.
_SHARES, _UNSEEN = (1 - np.cos(np.linspace(0, np.pi, 65))) / 2, 1.005
_SAMPLING = basis(_SHARES).transpose(1, 0, 2).reshape(-1, 6)
_ORDERS = np.arange(1, 4)[:, None]
_RATES = ("velocity", "acceleration", "jerk")
_ROUNDING, _COLUMNS_AT_ONCE = 1e-9, 96


@dataclass(frozen=True)
class Survey:
    """The findings on one curve.

    Attributes:
        slowing: For each segment, the factor on its time that would just meet the rate limits.
        outside: The first segment to pass a position limit, with the joint and its position.
    """

    spans: Floats
    terms: Floats
    joints: Joints
    slowing: Floats
    outside: tuple[int, int, float] | None

    @property
    def is_allowed(self) -> bool:
        """Whether the curve keeps every limit as it is."""
        return self.outside is None and self.slowing.max() <= 1

    def refusal(self, first: int) -> OutOfLimits:
        """Return what is wrong. The first segment leads to the waypoint with this number."""
        joints = self.joints
        if self.outside:
            segment, index, value = self.outside
            limit = min(max(value, joints.lower[index]), joints.upper[index])
            what = f"overshoot to {joints.show(index, value)}"
            advice = f"{joints.show(index, limit)}; add a waypoint there, or give a velocity of 0"
        else:
            segment = int(self.slowing.argmax())
            some = slice(segment, segment + 1)
            peaks, limits = _peaks(_sample(self.terms[some]), self.spans[some]), _limits(joints)
            factors = (peaks[:, 0] / limits) ** (1 / _ORDERS)
            order, index = divmod(int(factors.argmax()), len(joints))
            value, limit = peaks[order, 0, index], limits[order, index]
            what = f"need a {_RATES[order]} of {joints.show(index, value, order + 1)}"
            what = what.replace("a acc", "an acc")
            advice = (
                f"{joints.show(index, limit, order + 1)}; "
                f"allow {self.slowing[segment] * 1.005:.3g} times as long, or let it be stretched"
            )
        name, waypoint = joints.names[index], first + segment
        return OutOfLimits(
            f"on the way to waypoint {waypoint}, {name!r} would {what}, and its limit is {advice}",
            joint=name,
            value=value,
            limit=limit,
            waypoint=waypoint,
        )


def survey(spans: Floats, terms: Floats, joints: Joints) -> Work[Survey]:
    """Check a curve. A joint that starts outside its limits may go no further out."""
    lower, upper = np.minimum(joints.lower, terms[0, 0]), np.maximum(joints.upper, terms[0, 0])
    limits, slowing, outside = _limits(joints)[:, None], np.empty(len(spans)), None
    for start, end in pieces(len(spans), _COLUMNS_AT_ONCE // len(joints)):
        samples = _sample(terms[start:end])
        shares = (_peaks(samples, spans[start:end]) / limits).max(axis=2)
        slowing[start:end] = (shares ** (1 / _ORDERS)).max(axis=0)
        if outside is None and (found := _first_outside(samples, lower, upper)):
            outside = start + found[0], found[1], found[2]
        yield
    return Survey(spans, terms, joints, slowing, outside)


def _limits(joints: Joints) -> Floats:
    return np.array([joints.velocity, joints.acceleration, joints.jerk])


def _sample(terms: Floats) -> Floats:
    """Return four derivatives by a segment's own time: shape (4, samples, segments, joints)."""
    samples: Floats = _SAMPLING.dot(terms.transpose(1, 0, 2).reshape(6, -1))
    return samples.reshape(4, len(_SHARES), len(terms), -1)


def _peaks(samples: Floats, spans: Floats) -> Floats:
    """Return bounds on the three rates, with shape (3, segments, joints)."""
    sizes = np.abs(samples[1:])
    # A rate that is greatest where a segment starts is known exactly, and may be at its limit.
    peaks = sizes[:, 1:].max(axis=1)
    peaks = np.where(peaks <= sizes[:, 0], sizes[:, 0] * (1 - 1e-6), peaks * _UNSEEN)
    scaled: Floats = peaks / (spans**_ORDERS)[..., None]
    return scaled


def _first_outside(samples: Floats, lower: Floats, upper: Floats) -> tuple[int, int, float] | None:
    low, high = samples[0].min(axis=0), samples[0].max(axis=0)
    doubt = (high - low) * 0.01
    if not any_set((low - doubt < lower) | (high + doubt > upper)):
        return None
    # Where it turns between two samples, a parabola says how far it got.
    position, slope, bend = samples[:3]
    step = -slope / np.where(bend == 0, np.inf, bend)
    turned = _SHARES[:, None, None] + step
    near = (np.abs(step) < 0.015) & (turned > 1e-3) & (turned < 1 - 1e-3)
    position = position + np.where(near, slope * step / 2, 0)
    low, high = position.min(axis=0), position.max(axis=0)
    if not any_set(out := (low < lower - _ROUNDING) | (high > upper + _ROUNDING)):
        return None
    segment, index = divmod(int(out.argmax()), len(lower))
    furthest = high if high[segment, index] > upper[index] + _ROUNDING else low
    return segment, index, float(furthest[segment, index])
