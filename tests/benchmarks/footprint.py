import time

import numpy as np

from tests.benchmarks.report import judge
from tests.support.processes import daemon


def start(options):
    """from running `motiond serve` to its listening line"""
    times = []
    for _ in range(options.rounds):
        began = time.perf_counter()
        with daemon():
            times.append(time.perf_counter() - began)
    judge("start to ready, median", np.median(times), 1.5, " s")
