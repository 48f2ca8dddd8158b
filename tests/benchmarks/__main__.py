"""Runs the benchmarks that docs/performance.md explains."""

import argparse
import os
import tempfile

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
state = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ["XDG_STATE_HOME"] = state.name

from tests.benchmarks import (  # noqa: E402
    buses,
    console,
    crowd,
    flood,
    footprint,
    hebi,
    ik,
    latency,
    lateness,
    logs,
    memory,
    policy,
    rates,
    refusals,
    tick,
    upload,
)
from tests.benchmarks.report import stolen_time  # noqa: E402

BENCHMARKS = {
    "tick": tick.run,
    "arm": hebi.arm,
    "trajectory": hebi.trajectory,
    "upload": upload.run,
    "policy": policy.run,
    "ik": ik.run,
    "lateness": lateness.run,
    "wide": rates.wide,
    "fast": rates.fast,
    "watched": rates.fast_and_watched,
    "solving": lateness.while_solving,
    "logging": logs.writing,
    "loading": logs.loading,
    "bus": buses.cycling,
    "mute": buses.mute,
    "latency": latency.run,
    "console": console.run,
    "flood": flood.run,
    "crowd": crowd.run,
    "refusals": refusals.run,
    "start": footprint.start,
    "memory": memory.run,
}

parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
parser.add_argument("--rounds", type=int, default=7, help="how often to alternate (7)")
parser.add_argument("--minutes", type=float, default=10, help="how long to watch memory (10)")
options = parser.parse_args()
if unknown := set(options.names) - set(BENCHMARKS):
    parser.error(f"there is no benchmark {min(unknown)!r}; choose from {', '.join(BENCHMARKS)}")
for name in options.names or BENCHMARKS:
    print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
    with stolen_time():
        BENCHMARKS[name](options)
