"""The spoilt fields that mean something, and so need not be refused."""

import re

from tests.faults.wire import PROTO_FILES

_LEFT_OUT = {"absent", "empty", "item empty"}
_UP = {"large", "huge"}
_ANY_TEXT = {"empty", "unknown", "control", "long"}
_BY_FIELD = {
    # A stop is a stop.
    "EmergencyStopRequest.note": _ANY_TEXT | {"vast", "not text"},
    # Caps, bounds and counts that are merely generous.
    "(WatchFeedback|WatchDesired)Request.rate|TipTargets.tip_speed": _UP,
    "Waypoints.repeat|StartLogRequest.decimation": _UP,
    r"LoopSettings.(max_(target|output|limit)|i_clamp)": _UP | {"inf"},
    r"LoopSettings.min_(target|output|limit)": {"-huge", "-inf"},
    r"(Jam|SlowDown|Push|PushFrame|DropFeedback|MotionStop)Request.duration": _UP | {"inf"},
    "AdjustTimingRequest.feedback_rates": {"item large", "item huge", "item inf", "empty"},
    # NaN is free, or no change.
    "Waypoints.(positions|velocities|accelerations)|GripperPath.states": {"item nan"},
    "PendantAxis.snap": {"nan"},
    # Any number or text will do.
    "Command.id|Goal.epoch": {"zero", "huge"},
    "ActuatorSettings.control_strategy": {"zero"},
    "ActuatorSettings.user_numbers": {"item large", "item huge", "item -huge"},
    "ActuatorSettings.user_text|SetPendantRequest.add_text": {f"item {how}" for how in _ANY_TEXT},
    r"Pendant(Button|Axis).label|JoystickSettings.device": _ANY_TEXT - {"long"},
    r"ActuatorSettings.(name|family)|(StartLog|SaveRecent)Request.name": {"unknown"},
    r"\w+.file_name|(\w+Pendant|SupplyJoystick)Request.name": _ANY_TEXT,
    "RenameJoystickRequest.new_name": _ANY_TEXT - {"empty"},
    # Lists of any length, and sets.
    "SupplyJoystickRequest.(axes|buttons)|SetPendantRequest.add_text": {"repeated", "short"},
    r"\w+.readings|StartLogRequest.channels": {"repeated"},
    # Each of these is one of several, or all of its own fields may be left out.
    r"Command.(position|velocity|effort)|Goal.(hold|relax|free_drive)|JointTargets.positions"
    r"|Waypoints.(grippers|forever|repeat)|TipTarget.(orientation|axis)|TipSpeeds.twists"
    r"|Command.tip_twists|\w+.actuators|LookupRequest.\w+|SetSettingsRequest.settings"
    r"|LoopSettings.\w+|(VectorMapping|AxisMapping|EnableButtons|CoordinateButtons).\w+"
    r"|SetJoystickSettingsRequest.settings|IkLimits.\w+|AdjustOffsetsRequest.\w+"
    r"|GetJacobianRequest.positions|SaveRecentRequest.name|SetPluginRequest.options|(Struct|Value).\w+"
    r"|SetPendantRequest.(buttons|axes|add_text)"
    r"|Supply(Joystick|Pendant)Request.(buttons|axes|orientation|position)": _LEFT_OUT,
}


def _with_documented_absence():
    """Yield each field whose comment, or its message's, says what it means to leave it out."""
    text = "\n".join(path.read_text() for path in PROTO_FILES)
    for above, message, body in re.findall(r"((?://.*\n)+)message (\w+) \{\n((?: .*\n)+)", text):
        for comment, field in re.findall(r"((?: *//.*\n)+).* (\w+) = \d+;", body):
            if re.search(r"[Aa]bsent|Empty:", above + comment):
                yield f"{message}.{field}"


_OPTIONAL = frozenset(_with_documented_absence())


def is_meant(request, spoilt):
    """Return whether the API gives a meaning to what has been done to a good request."""
    if spoilt.how in _LEFT_OUT and spoilt.field in _OPTIONAL:
        return True
    if getattr(getattr(request, "command", None), "clamp", False) and re.fullmatch(
        r"Command.(position|velocity) item (large|-?huge)", f"{spoilt.field} {spoilt.how}"
    ):
        return True
    return any(
        spoilt.how in hows and re.fullmatch(fields, spoilt.field)
        for fields, hows in _BY_FIELD.items()
    )
