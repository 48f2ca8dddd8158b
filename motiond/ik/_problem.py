"""Damped least squares within limits, on MuJoCo's own routines, one iteration at a time."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from motiond._arrays import Floats
from motiond._spatial import swing
from motiond._work import Work
from motiond.ik._objectives import CustomObjective, Residual, TipObjective
from motiond.model._chain import Chain

METRES_PER_RADIAN = 0.2
"""The distance that counts as much as a radian, at equal weights."""
# Damping in proportion to the error keeps far steps short, and vanishes on arrival.
_DAMPING, _LEAST_DAMPING = 0.04, 1e-10


class Problem:
    """Requirements on the joints of one chain, which has a frame for each of `tips`.

    Attributes:
        tips: May be replaced by others of the same kinds and weights.
        lower, upper: The limits of the chain's joints.
        unbounded: May be set while all of those are infinite, which makes a step quicker.
        enough: A cost at which every requirement is sure to be met.
    """

    def __init__(
        self,
        chain: Chain,
        tips: Sequence[TipObjective],
        customs: Sequence[CustomObjective],
        positions: Floats,
        limits: tuple[Floats, Floats],
        tolerances: tuple[float, float],
    ) -> None:
        self.chain, self.tips, self._customs = chain, tips, customs
        self._positions, self._base = positions, chain.base(positions)
        self.lower, self.upper = limits
        self._tolerances, self.unbounded = tolerances, False
        weights: list[float] = []
        self.enough = math.inf
        self._scale = max(each.weight for each in (*tips, *customs)) if tips or customs else 1.0
        for tip in tips:
            turns = tip._undo is not None or tip._axis is not None
            linear = (tip._position is not None) * tip.weight
            angular = turns * tip._orientation_weight * METRES_PER_RADIAN
            for weight, tolerance in zip((linear, angular), tolerances, strict=True):
                weights += [(weight / self._scale) ** 2] * 3
                self.enough = min(self.enough, weights[-1] * tolerance**2 or math.inf)
        for each in customs:
            self.enough = min(
                self.enough, (each.weight / self._scale * (each._tolerance or 0)) ** 2
            )
        self._weights = np.array(weights)
        self._errors = errors = np.zeros(len(weights))
        self._halves = [
            (errors[at : at + 3], errors[at + 3 : at + 6]) for at in range(0, len(errors), 6)
        ]
        self._custom_errors: list[Floats] = []
        self._with_axes = [index for index, tip in enumerate(tips) if tip._axis]
        self._turn = np.empty(4)
        size = len(chain.joints)
        self._hessian, self._scratch = np.empty((size, size)), np.empty((size, size + 7))
        self._damping = np.empty(size)
        self._diagonal = self._hessian.reshape(-1)[:: size + 1]

    def whole(self, x: Floats) -> Floats:
        """Return the positions of all the model's joints."""
        positions = self._positions.copy()
        positions[self.chain.joints] = x
        return positions

    def poses_at(self, x: Floats) -> Floats:
        """Return the tips' poses, as `Chain.poses` does."""
        self.chain.place(x, self._base)
        return self.chain.poses()

    def evaluate(self, x: Floats) -> float:
        """Return the weighted sum of squared errors."""
        cost, chain = 0.0, self.chain
        if self._customs:
            # First, as they may use the model's scratch space themselves.
            self._custom_errors = [each._errors(self.whole(x)) for each in self._customs]
            for each, errors in zip(self._customs, self._custom_errors, strict=True):
                cost += errors.dot(errors) * (each.weight / self._scale) ** 2
        chain.place(x, self._base)
        for index, tip in enumerate(self.tips):
            linear, angular = self._halves[index]
            if tip._position is not None:
                np.subtract(chain.positions[index], tip._position, out=linear)
            if tip._undo is not None:
                mujoco.mju_mulQuat(self._turn, chain.quaternions[index], tip._undo)
                mujoco.mju_quat2Vel(angular, self._turn, 1.0)
            elif tip._axis is not None:
                angular[:] = swing(tip._axis[1], chain.rotations[index].dot(tip._axis[0]))
        self._weighted: Floats = self._errors * self._weights
        return cost + float(self._weighted.dot(self._errors))

    def linearised(self) -> tuple[Floats, Floats]:
        """Return the tips' weighted Jacobian and errors where `evaluate` has just been called."""
        roots = np.sqrt(self._weights)
        return self._jacobian() * roots[:, None], self._errors * roots

    def step(self, x: Floats, damping: float, extra: tuple[Floats, Floats] | None = None) -> Floats:
        """Return a better x than that just evaluated. `extra` adds to the Hessian and gradient."""
        hessian, jacobian = self._hessian, self._jacobian()
        mujoco.mju_sqrMatTD(hessian, jacobian, self._weights)
        gradient = self._weighted.dot(jacobian)
        if self._customs:
            for each, errors in zip(self._customs, self._custom_errors, strict=True):
                rows = each._jacobian(self.whole(x), errors)[:, self.chain.joints]
                hessian += rows.T.dot(rows) * (each.weight / self._scale) ** 2
                gradient += errors.dot(rows) * (each.weight / self._scale) ** 2
        if extra is not None:
            hessian += extra[0]
            gradient += extra[1]
        self._damping.fill(damping)
        self._diagonal += self._damping
        if self.unbounded:
            mujoco.mju_cholFactor(hessian, _LEAST_DAMPING)
            mujoco.mju_cholSolve(gradient, hessian, gradient)
            better: Floats = x - gradient
            return better
        change = np.zeros(len(x))
        mujoco.mju_boxQP(
            change, self._scratch, None, hessian, gradient, self.lower - x, self.upper - x
        )
        change += x
        return change

    def descend(
        self, x: Floats, most: int, slow: float, patience: int = 2
    ) -> Work[tuple[Floats, float]]:
        """Return the best x and its cost, within `most` iterations.

        It gives up after `patience` iterations that fail to cut the best cost to `slow` of it.
        """
        best, least, damping = x, math.inf, _DAMPING
        for _ in range(most):
            cost = self.evaluate(x)
            if cost <= self.enough:
                return x, cost
            if cost > least * slow:
                patience -= 1
            if cost < least:
                best, least = x, cost
            else:
                damping *= 10
            if patience <= 0:
                break
            if x is not best:
                x, cost = best, self.evaluate(best)
            x = self.step(x, damping * cost + _LEAST_DAMPING)
            yield
        return best, least

    def residuals(self, x: Floats | None) -> tuple[list[Residual], bool]:
        """Return those of the tips and then of the customs, and whether all are met.

        None means the x that was last evaluated.
        """
        if x is not None:
            self.evaluate(x)
        found = [
            Residual(math.hypot(*a.tolist()), math.hypot(*b.tolist())) for a, b in self._halves
        ]
        near, aligned = self._tolerances
        met = all(each.position <= near and each.orientation <= aligned for each in found)
        for each, errors in zip(self._customs, self._custom_errors, strict=True):
            found.append(Residual(error=math.hypot(*errors)))
            met &= found[-1].error <= (each._tolerance or 0)
        return found, met

    def _jacobian(self) -> Floats:
        jacobian = self.chain.jacobian()
        for index in self._with_axes:
            if (tip := self.tips[index])._axis is not None:
                # Turning about the axis itself changes nothing.
                axis, rows = (
                    self.chain.rotations[index].dot(tip._axis[0]),
                    jacobian[6 * index + 3 :][:3],
                )
                rows -= axis[:, None] * axis.dot(rows)
        return jacobian
