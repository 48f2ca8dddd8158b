"""The metrics that there are, and Prometheus's text format for them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
Buckets = tuple[tuple[float, ...], list[int], float]
"""A histogram's upper bounds, its count up to each and beyond the last, and its sum."""
Sample = tuple[str, dict[str, str], float | Buckets]
"""A name from `MEANINGS`, labels, and a value."""

MEANINGS = {
    "motiond_info": "The robot's name and the daemon's version.",
    "motiond_state": "1 for the state that the robot is in, and 0 for the others.",
    "motiond_stops_total": "Emergency stops and faults, by cause.",
    "motiond_realtime_applied": "Whether each real-time option of the config is in effect.",
    "motiond_loop_period_seconds": "The time between two deadlines.",
    "motiond_loop_ticks_total": "Ticks that ran.",
    "motiond_loop_missed_ticks_total": "Deadlines that passed with no tick.",
    "motiond_loop_lateness_seconds": "From the first deadline not yet served to the tick.",
    "motiond_loop_compute_seconds": "How long a tick took.",
    "motiond_bus_up": "Whether the bus's device can be reached.",
    "motiond_bus_cycle_seconds": "How long an exchange with the actuators took.",
    "motiond_bus_missing_replies_total": "Times that an actuator did not answer.",
    "motiond_bus_damaged_replies_total": "Replies that made no sense.",
    "motiond_bus_reconnections_total": "Times that the bus came back after being lost.",
    "motiond_goals_running": "Goals that are being planned or run.",
    "motiond_goals_total": "Goals that ended or that the loop refused, by kind and result.",
    "motiond_log_writer_up": "Whether the process that writes logs is answering.",
    "motiond_log_active": "Whether a log is being written.",
    "motiond_log_entries": "Entries that were due in the current or last log.",
    "motiond_log_missed_entries": "Entries that the current or last log lost.",
    "motiond_log_size_bytes": "The size of the current or last log.",
    "motiond_log_folder_size_bytes": "The size of all logs in the folder.",
    "motiond_log_folder_budget_bytes": "What they may grow to.",
    "process_start_time_seconds": "When the daemon began to serve, since the Unix epoch.",
    "process_cpu_seconds_total": "The daemon's processor time, without its children's.",
    "process_resident_memory_bytes": "The daemon's resident memory.",
    "process_open_fds": "The daemon's open file descriptors.",
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def render(samples: Iterable[Sample]) -> str:
    """Return a page. A name that ends in `_total` is a counter's."""
    families: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, labels, value in samples:
        if isinstance(value, tuple):
            families[name, "histogram"] += _histogram(name, labels, value)
        else:
            kind = "counter" if name.endswith("_total") else "gauge"
            families[name, kind].append(_line(name, labels, value))
    return "".join(
        f"# HELP {name} {MEANINGS[name]}\n# TYPE {name} {kind}\n{''.join(lines)}"
        for (name, kind), lines in families.items()
    )


def _histogram(name: str, labels: dict[str, str], buckets: Buckets) -> list[str]:
    bounds, counts, total = buckets
    lines = [
        _line(f"{name}_bucket", labels | {"le": _number(bound)}, count)
        for bound, count in zip((*bounds, math.inf), itertools.accumulate(counts), strict=True)
    ]
    return [
        *lines,
        _line(f"{name}_sum", labels, total),
        _line(f"{name}_count", labels, sum(counts)),
    ]


def _line(name: str, labels: dict[str, str], value: float) -> str:
    pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
    return f"{name}{{{pairs}}} {_number(value)}\n" if pairs else f"{name} {_number(value)}\n"


def _number(value: float) -> str:
    return "+Inf" if value == math.inf else repr(float(value)).removesuffix(".0")
