"""Reads the logs that the daemon writes."""

from motiond.log._log import Desired, Event, Log, Ticks, load_log
from motiond.log._readings import Readings
from motiond.log._replay import Waypoints

__all__ = ["Desired", "Event", "Log", "Readings", "Ticks", "Waypoints", "load_log"]
