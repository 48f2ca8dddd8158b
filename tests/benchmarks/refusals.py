import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks import upload
from tests.benchmarks.report import show
from tests.faults.bench import CONFIG, LARGEST, WITH_FIELDS, Bench
from tests.faults.meanings import is_meant
from tests.faults.spoiling import spoilt
from tests.support.processes import serving
from tests.support.robots import write_desk_arm

SMALL = 100_000


def cost(bench, name, data):
    """Return the least of three tries [ms], which leaves out what the daemon does now and then."""
    waits = []
    for _ in range(3):
        upload.longest_wait(bench.server)
        bench.outcome(name, data)
        time.sleep(0.002)
        waits.append(upload.longest_wait(bench.server) / 1e3)
    return min(waits)


def costs(bench):
    """Yield the size, cost and description of each way to spoil each field."""
    tried = set()
    for name in WITH_FIELDS:
        if name == "EmergencyStop":
            continue
        bench.prepare(name)
        for request in bench.requests(name):
            for each in spoilt(request, LARGEST):
                if each[:2] not in tried and not is_meant(request, each):
                    tried.add(each[:2])
                    yield len(each.data), cost(bench, name, each.data), f"{each.field} {each.how}"


def run(options):
    """the most processor time between two ticks while a bad request is refused"""
    with tempfile.TemporaryDirectory() as folder:
        robot = write_desk_arm(Path(folder), CONFIG), "--rate", 1000, "--listen", "127.0.0.1:0"
        with serving(sys.executable, "-m", upload.__name__, "serve", *robot) as server:
            bench = Bench(server)
            good = [cost(bench, "GetStatus", b"") for _ in range(20)]
            bad = list(costs(bench))
            bench.close()
    show("a good GetStatus", f"{np.median(good):.2f} ms")
    for label, large in (("up to 100 kB", False), ("up to 8 MiB", True)):
        some = sorted(each[1:] for each in bad if (each[0] > SMALL) == large)
        figures = " / ".join(
            map("{:.2f}".format, np.percentile([t for t, _ in some], [50, 99, 100]))
        )
        show(f"{len(some)} of {label}, p50 / p99 / most", f"{figures} ms  ({some[-1][1]})")
