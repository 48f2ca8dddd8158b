"""Runs the fault campaign that docs/safety.md explains, one seed after another."""

import argparse
import itertools
import logging
import os
import sys
import time
import traceback
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.campaign.episode import run_episode
from tests.campaign.report import describe, gaps

_ENOUGH_TO_REACH_ALL, _MOST_FAILURES, _NEWS_EVERY = 500_000, 20, 500_000


def attempt(seed):
    """Return an episode's tally, its processor time, and its failure as text."""
    began = time.process_time()
    try:
        return run_episode(seed), time.process_time() - began, None
    except Exception as error:
        calls = 0 if isinstance(error, AssertionError) else None
        return Counter(), 0.0, "".join(traceback.format_exception(error, limit=calls))


def in_order(first_seed, processes):
    """Yield the result of each seed, so that the outcome is the same on any number of cores."""
    seeds = itertools.count(first_seed)
    if processes == 1:
        yield from map(attempt, seeds)
    pool = ProcessPoolExecutor(processes, initializer=logging.disable, initargs=[logging.WARNING])
    try:
        ahead = deque(pool.submit(attempt, next(seeds)) for _ in range(4 * processes))
        for seed in seeds:
            yield ahead.popleft().result()
            ahead.append(pool.submit(attempt, seed))
    finally:
        pool.shutdown(cancel_futures=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.campaign", description=__doc__)
    parser.add_argument("--ticks", type=int, default=10_000_000, help="run at least this many")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="one for each core")
    options = parser.parse_args()
    if min(options.ticks, options.processes, options.seed + 1) < 1:
        parser.error("give at least one tick and one process, and a seed from 0 up")

    tally, seconds, failures, ticks = Counter(), 0.0, 0, 0
    results = in_order(options.seed, 1 if options.ticks == 1 else options.processes)
    for seed in itertools.count(options.seed):
        reached, spent, failure = next(results)
        tally.update(reached)
        before, ticks, seconds = ticks, tally["ticks", "all", ""], seconds + spent
        if failure:
            failures += 1
            print(failure, flush=True)
        if ticks >= options.ticks or failures >= min(options.ticks, _MOST_FAILURES):
            break
        if ticks // _NEWS_EVERY > before // _NEWS_EVERY:
            print(f"{ticks:,} ticks by seed {seed}", flush=True)
    results.close()

    if ticks:
        print(*describe(tally), f"processor time: {seconds / ticks * 1e6:.0f} µs a tick", sep="\n")
    missed = gaps(tally) if ticks >= _ENOUGH_TO_REACH_ALL else []
    for each in missed:
        print(f"never reached: {each}")
    print(f"seeds {options.seed} to {seed}: {failures} failed")
    return 1 if failures or missed else 0


if __name__ == "__main__":
    # The joystick's complaints would bury the report.
    logging.disable(logging.WARNING)
    sys.exit(main())
