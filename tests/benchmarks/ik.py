import time

import numpy as np

from motiond._spatial import rotation_vector
from motiond.ik import PoseObjective, solve_ik
from motiond.model import load_model
from tests.benchmarks.report import judge, show
from tests.support.data import URDF_FOLDER

ARMS = {"ur5e": ("base_link", "tool0"), "panda": ("panda_link0", "panda_link8")}
COUNT, BUDGET = 1000, 0.005


def is_solved(model, tip, target, positions):
    """Judge both solvers alike, and neither by its own word."""
    if (
        positions is None
        or (positions < model.lower - 1e-9).any()
        or (positions > model.upper + 1e-9).any()
    ):
        return False
    pose = model.fk(positions, tip)
    angle = np.linalg.norm(rotation_vector(pose[:3, :3] @ target[:3, :3].T))
    return np.linalg.norm(pose[:3, 3] - target[:3, 3]) <= 1e-4 and angle <= 1e-3


def compare(name, base, tip):
    import optik

    model = load_model(path := URDF_FOLDER / f"{name}.urdf")
    rival = optik.Robot.from_urdf_file(str(path), base, tip)
    rival.set_parallelism(1)
    # Its cost is the sum of squared errors, so these weights make that our two tolerances.
    config = optik.SolverConfig(
        solution_mode="speed", max_time=BUDGET, tol_f=1e-8, angular_weight=[0.1] * 3
    )
    plain = optik.SolverConfig(solution_mode="speed", max_time=BUDGET, tol_f=1e-8)

    def ours(target, seed):
        return solve_ik(model, seed, PoseObjective(tip, target), timeout=BUDGET).positions

    def theirs(settings):
        return lambda target, seed: (rival.ik(settings, target.tolist(), seed.tolist()) or [None])[
            0
        ]

    solvers = {
        "motiond": ours,
        "optik-py": theirs(plain),
        "optik-py, angle weighted": theirs(config),
    }
    solve_ik(model, model.upper, PoseObjective(tip, np.diag([1.0, -1, -1, 1])), timeout=BUDGET)
    results = {label: [] for label in solvers}
    for goal, seed in np.random.default_rng(0).uniform(
        model.lower, model.upper, (COUNT, 2, len(model.joints))
    ):
        target = model.fk(goal, tip)
        for label, solve in solvers.items():
            began = time.perf_counter()
            positions = solve(target, seed)
            took = time.perf_counter() - began
            found = None if positions is None else np.array(positions)
            results[label].append((took, is_solved(model, tip, target, found)))
    means = {label: np.mean(rows, axis=0) for label, rows in results.items()}
    for label, (took, solved) in means.items():
        show(f"{name}, {label}", f"{solved:.1%} solved, mean {took * 1e6:.0f} us")
    took, solved = means.pop("motiond")
    judge(f"{name}, not solved", 100 * (1 - solved), 0.2001, "%")
    judge(
        f"{name}, mean time against optik-py's better",
        took / min(t for t, _ in means.values()),
        1,
        "x",
    )


def run(options):
    """1000 random reachable poses from random seeds, in 5 ms, to 1e-4 m and 1e-3 rad"""
    if not URDF_FOLDER.exists():
        show("skipped", f"it needs ur5e.urdf and panda.urdf in {URDF_FOLDER}")
        return
    for name, (base, tip) in ARMS.items():
        compare(name, base, tip)
