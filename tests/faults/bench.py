"""A daemon that is ready for any request."""

import itertools
import time
from pathlib import Path
from queue import SimpleQueue

from motiond.rpc.quotas import LARGEST_MESSAGE
from tests.faults.good_requests import PAD, good_requests
from tests.faults.wire import METHODS, Wire, request_for

LARGE, LARGEST = 150_000, LARGEST_MESSAGE - 2000
CONFIG = """
rate: 250
grippers: {gripper: {open: 35mm, closed: 0}}
plugins: {gravity: {ramp_time: 0}}
logs: {recent: 100ms}
"""
WITH_FIELDS = [name for name, method in METHODS.items() if method.input_type.fields]
SETTINGS = ["ListPlugins", "GetSettings", "GetIkLimits", "GetJoystickSettings", "AdjustTiming"]
SETTINGS += ["AdjustOffsets", "ListJoysticks"]


class Bench(Wire):
    """A daemon with a joystick, a log and a goal for requests to name."""

    def __init__(self, server):
        super().__init__(server.address)
        self.server, self.pad = server, SimpleQueue()
        self.pad.put(request_for("SupplyJoystick", {"name": PAD}).SerializeToString())
        self._supplying = self.open("SupplyJoystick", iter(self.pad.get, None), timeout=None)
        next(self._supplying)
        self._log = Path(self.ask("SaveRecent").info.path).name
        start = self.ask("GetFeedback")
        self._start = dict(zip(start.joints, start.feedback.position, strict=True))
        self._settings = self.ask("GetSettings").settings

    def restore(self):
        """Undo whatever good requests have done to the robot."""
        for call in ("Disable", "Release", "Reset", "StopLog", "SetIkLimits"):
            self.ask(call)
        if self.ask("GetSettings").settings != self._settings:
            self.ask("SetSettings", settings=self._settings)
        self.ask("Place", positions=self._start)
        if (name := self.ask("ListJoysticks").joysticks[0].name) != PAD:
            self.ask("RenameJoystick", name=name, new_name=PAD)
        self.ask("Enable")
        self._goal = self.ask("ExecuteGoal", goal={"hold": {}}).status

    def prepare(self, name):
        """Leave the robot in a state in which only the request itself can be wrong."""
        self.restore()
        if METHODS[name].containing_service.name == "ActuatorService":
            self.ask("Disable")
        elif name == "WatchMotions":
            self.ask("StartGoal", goal={"speed": {"velocities": {"base": 0.01}, "duration": 99}})

    def requests(self, name):
        """Yield the good requests of a call, each as of the time that it is taken."""
        for index in itertools.count():
            good = good_requests(self._goal.id, self._goal.epoch, time.monotonic(), self._log)
            if index == len(good[name]):
                return
            yield request_for(name, good[name][index])

    def state(self):
        """Return all that a request could change."""
        status, feedback = self.ask("GetStatus").status, self.ask("GetFeedback").feedback
        state = {name: self.ask(name) for name in SETTINGS}
        for joystick in state["ListJoysticks"].joysticks:
            joystick.ClearField("lost")
        logs = [each.name for each in self.ask("ListLogs").files if "flight" not in each.name]
        state |= {
            "status": (status.state, status.cause, status.joints),
            "commands": (feedback.position_command, feedback.velocity_command, feedback.command_id),
            "pendant": self.ask("GetPendant", name="phone"),
            "logs": (sorted(logs), self.ask("GetLogInfo").info.active),
        }
        # As text, so that NaN equals itself.
        return {key: str(value) for key, value in state.items()}

    def close(self):
        self.pad.put(None)
        self.channel.close()
