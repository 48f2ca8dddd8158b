"""From a seed to an answer: the seed first, then restarts, then the preferences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from motiond._arrays import Flags, Floats, all_set, clip
from motiond._work import Work
from motiond.errors import Invalid
from motiond.ik._objectives import (
    CustomObjective,
    JointLimitObjective,
    Objective,
    Residual,
    TipObjective,
    require_size,
)
from motiond.ik._problem import Problem
from motiond.ik._restarts import prepare, restarts
from motiond.model import Model
from motiond.model._chain import chain_of, independent_groups, joints_moving

# An attempt is dropped once two iterations have each left this much of its cost.
_SLOW, _MOST_ITERATIONS = 0.55, 40
_PREFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class IkResult:
    """What IK found.

    Attributes:
        success: Whether every requirement is met within its tolerance.
        positions: All the model's joints, within their limits. If it failed, the best it found.
        residuals: By how much each objective is missed, in the order given.
        restarts: How many starts it took after the seed.
    """

    success: bool
    positions: Floats
    residuals: tuple[Residual, ...]
    restarts: int

    @property
    def position_error(self) -> float:
        """The greatest distance of a tip from its target [m]."""
        return max(residual.position for residual in self.residuals)

    @property
    def orientation_error(self) -> float:
        """The greatest angle of a tip from its target [rad]."""
        return max(residual.orientation for residual in self.residuals)


class Budget:
    """How long a search may go on, by some clock, and how often it may restart."""

    def __init__(
        self, clock: Callable[[], float], seconds: float, restarts: float = math.inf
    ) -> None:
        self._clock, self._seconds, self.restarts = clock, seconds, restarts
        self.renew()

    def renew(self) -> None:
        """Start counting from now."""
        self._deadline = self._clock() + self._seconds

    def expired(self) -> bool:
        """Return whether the time is up."""
        return self._clock() >= self._deadline


class Search:
    """One call of IK. Limbs that share no joint are solved apart, which is far quicker."""

    def __init__(
        self,
        model: Model,
        seed: Floats,
        objectives: Sequence[Objective],
        tolerances: tuple[float, float],
        limits: tuple[Floats, Floats] | None = None,
    ) -> None:
        if not objectives or not all(isinstance(each, Objective) for each in objectives):
            raise Invalid("give one or more objectives, such as PoseObjective(frame, pose)")
        if not all(1e-9 <= tolerance <= 1e3 for tolerance in tolerances):
            raise Invalid(f"the tolerances are {tolerances}; each must be from 1e-9 to 1000")
        self._objectives, self._restarts = objectives, 0
        self._lower, self._upper = lower, upper = _limits(
            model, objectives, *(limits or (model.lower, model.upper))
        )
        self._seed = clip(seed, lower, upper)
        tips = [each for each in objectives if isinstance(each, TipObjective)]
        others = [each for each in objectives if isinstance(each, CustomObjective)]
        others = [o for o in others if not (isinstance(o, JointLimitObjective) and o._strict)]
        self._customs = [each for each in others if each._tolerance is not None]
        self._preferences = [each for each in others if each._tolerance is None]

        uses = [joints_moving(model, tip.frame) for tip in tips]
        if others:
            groups = [(tips, frozenset(range(len(seed))))]
        elif len(tips) == 1:
            groups = [(tips, uses[0])]
        else:
            groups = [
                ([tips[index] for index in group], frozenset().union(*(uses[i] for i in group)))
                for group in independent_groups(uses)
            ]
        self._problems, spans = [], (upper - lower).tolist()
        locked = [index for index, span in enumerate(spans) if span < 1e-9]
        for members, joints in groups:
            chain = chain_of(model, [tip.frame for tip in members], joints.difference(locked))
            low, high = lower[chain.joints], upper[chain.joints]
            # A joint with a whole turn of range has no limit that a turn back cannot mend.
            low[free := chain.turning & (high - low > 2 * math.pi - 1e-9)] = -math.inf
            high[free] = math.inf
            problem = Problem(chain, members, self._customs, self._seed, (low, high), tolerances)
            problem.unbounded = not others and all_set(free)
            self._problems.append(problem)

    def run(self, budget: Budget) -> Work[IkResult]:
        """Search, and return the best that was found."""
        positions, success = self._seed.copy(), True
        residuals: dict[int, Residual] = {}
        for problem in self._problems:
            joints = problem.chain.joints
            x = seed = self._seed[joints]
            limits = self._lower[joints], self._upper[joints]
            if self._customs or self._preferences:
                # Their functions need not repeat with each turn.
                problem.lower, problem.upper = limits
            arrived = False
            if len(x):
                x, arrived = yield from self._solve(problem, limits, budget)
            if not self._customs:
                x = turned_toward(seed, x, problem.chain.turning, *limits)
            found, met = problem.residuals(None if arrived else x)
            if met and self._preferences and len(x):
                x = yield from self._prefer(problem, x, budget)
                found, met = problem.residuals(x)
            positions[joints], success = clip(x, *limits), success and met
            residuals |= zip(map(id, (*problem.tips, *self._customs)), found, strict=True)
        for each in self._preferences:
            residuals[id(each)] = Residual(error=math.hypot(*each._errors(positions)))
        ordered = tuple(residuals.get(id(each)) or Residual() for each in self._objectives)
        return IkResult(success, positions, ordered, self._restarts)

    def _solve(
        self, problem: Problem, limits: tuple[Floats, Floats], budget: Budget
    ) -> Work[tuple[Floats, bool]]:
        """Return the best x, and whether it was good enough, and so the last to be evaluated."""
        best, least = yield from problem.descend(
            self._seed[problem.chain.joints], _MOST_ITERATIONS, _SLOW
        )
        if least > problem.enough and budget.restarts > 0:
            if (yield from prepare(problem)):
                budget.renew()
            for count, start in enumerate(restarts(problem, limits)):
                if count >= budget.restarts or budget.expired():
                    break
                self._restarts += 1
                x, cost = yield from problem.descend(start, _MOST_ITERATIONS, _SLOW)
                # Among misses that are much the same, the one from the seed is the nearest.
                if cost < least * 0.9 or cost <= problem.enough:
                    best, least = x, cost
                if least <= problem.enough:
                    break
        if least > problem.enough:
            best, least = yield from problem.descend(best, _MOST_ITERATIONS, 0.9999, patience=6)
        return best, least <= problem.enough

    def _prefer(self, problem: Problem, x: Floats, budget: Budget) -> Work[Floats]:
        """Slide along the requirements toward the preferences, for as long as that helps."""
        heaviest, caution = max(each.weight for each in self._preferences), 0.1
        weights = [each.weight / heaviest for each in self._preferences]

        def errors_at(point: Floats) -> tuple[list[Floats], Floats]:
            parts = [each._errors(problem.whole(point)) for each in self._preferences]
            return parts, np.concatenate([w * e for w, e in zip(weights, parts, strict=True)])

        parts, errors = errors_at(x)
        for _ in range(_MOST_ITERATIONS):
            each_one = zip(weights, self._preferences, parts, strict=True)
            slopes = [w * each._jacobian(problem.whole(x), part) for w, each, part in each_one]
            rows = np.concatenate(slopes)[:, problem.chain.joints]
            problem.evaluate(x)
            pull = rows.T.dot(rows) * _PREFERENCE, errors.dot(rows) * _PREFERENCE
            trial = problem.step(x, caution * _PREFERENCE, pull)
            if np.abs(trial - x).max() < 1e-4:
                break
            trial, cost = yield from problem.descend(trial, 10, _SLOW)
            new_parts, new_errors = errors_at(trial)
            if cost <= problem.enough and new_errors.dot(new_errors) < errors.dot(errors):
                x, parts, errors, caution = trial, new_parts, new_errors, max(caution / 3, 1e-3)
            else:
                caution *= 5
            if budget.expired():
                break
        return x


def _limits(
    model: Model, objectives: Sequence[Objective], lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    for each in objectives:
        if isinstance(each, JointLimitObjective) and each._strict:
            require_size(each._lower, len(lower), "each limit")
            lower, upper = np.maximum(lower, each._lower), np.minimum(upper, each._upper)
            if not all_set(possible := lower <= upper):
                index = int(possible.argmin())
                raise Invalid(
                    f"the limits given for {model.joints[index]!r} leave it nowhere to be: "
                    f"its own are {model.lower[index]:g} to {model.upper[index]:g}",
                    joint=model.joints[index],
                )
    return lower, upper


def turned_toward(seed: Floats, x: Floats, turning: Flags, lower: Floats, upper: Floats) -> Floats:
    """Shift each turning joint by the whole turns that bring it nearest the seed, within limits."""
    shifted = x.tolist()
    rows = zip(seed.tolist(), turning.tolist(), lower.tolist(), upper.tolist(), strict=True)
    for index, (near, turns, low, high) in enumerate(rows):
        if turns:
            value = near + math.remainder(shifted[index] - near, math.tau)
            value += math.tau * ((value < low - 1e-9) - (value > high + 1e-9))
            shifted[index] = value if low - 1e-9 <= value <= high + 1e-9 else shifted[index]
    return np.array(shifted)
