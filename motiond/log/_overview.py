"""What `motiond log info` says of a file."""

from typing import Any

import numpy as np

from motiond.log._log import Log


def overview(log: Log) -> dict[str, Any]:
    """Return plain data, without holding all the ticks. Times count from the log's start."""
    count = skipped = missing = 0
    ends: list[float] = []
    last = np.empty(0, dtype=np.int64)
    for block in log.blocks():
        steps = np.diff(np.concatenate((last, block.tick))) // log.decimation
        missing, last = missing + int(np.maximum(steps - 1, 0).sum()), block.tick[-1:]
        count, skipped = count + len(block.tick), skipped + int(block.skipped.sum())
        ends = [*(ends or block.time)[:1], block.time[-1]]
    others = [*log.desired.time[:1], *log.desired.time[-1:], *(each.time for each in log.events)]
    others += [*log.readings.time[:1], *log.readings.time[-1:]]
    ends = ends or [min(others, default=0.0), max(others, default=0.0)]
    return {
        "robot": log.name,
        "joints": list(log.joints),
        "files": [str(path) for path in log.paths],
        "reason": log.reason,
        "complete": log.complete,
        "began": log.date(ends[0]).isoformat(" ", "seconds") if ends[0] else None,
        "seconds": float(ends[1] - ends[0]),
        "rate": log.rate / log.decimation,
        "ticks": count,
        "missed": missing,
        "skipped": skipped,
        "desired": len(log.desired.time),
        "readings": len(log.readings.time),
        "events": [each._asdict() | {"time": each.time - ends[0]} for each in log.events],
    }
