"""IK on the wall clock."""

import math
import time

from numpy.typing import ArrayLike

from motiond._arrays import finite_array
from motiond._work import finished
from motiond.errors import Invalid
from motiond.ik._objectives import Objective
from motiond.ik._search import Budget, IkResult, Search
from motiond.model import Model


def solve_ik(
    model: Model,
    seed: ArrayLike,
    *objectives: Objective,
    timeout: float = 0.02,
    max_restarts: int | None = None,
    position_tolerance: float = 1e-4,
    orientation_tolerance: float = 1e-3,
) -> IkResult:
    """Find positions within the model's limits that meet the objectives.

    It starts from the seed, so that the answer stays near it. If that leads nowhere, it starts
    again from other poses, always in the same order: the same call gives the same answer, unless
    time runs out. Joints that no objective concerns keep their seed.

    Args:
        seed: A position for each of the model's joints.
        timeout: Seconds after which no new start is tried. The first call that needs a restart
            for a frame takes some 20 ms longer, to make a table of good ones.
        max_restarts: At most so many starts after the seed. With 0 it never leaves its branch.
        position_tolerance, orientation_tolerance: What counts as reached [m, rad].
    """
    if not timeout >= 0 or (timeout == math.inf and max_restarts is None):
        raise Invalid(f"the timeout is {timeout}; give seconds, or with infinity, max_restarts")
    budget = Budget(time.perf_counter, timeout, math.inf if max_restarts is None else max_restarts)
    start = finite_array(seed, (len(model.joints),), "seed")
    search = Search(model, start, objectives, (position_tolerance, orientation_tolerance))
    return finished(search.run(budget))
