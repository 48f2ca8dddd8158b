"""Requests that the bundled arm takes, which between them use every field of every call."""

GAINS = b"<group_gains><control_strategy>3</control_strategy></group_gains>"
LAYOUT = b'[{"id": "b1", "type": "button", "x": 0, "y": 0, "width": 0.2, "height": 0.2}]'
PAD = "pad"
"""A joystick of this name must be there."""

_SMALL, _UNTURNED = {"x": 0.001, "y": 0.001, "z": 0.001}, {"w": 1, "x": 1e-9, "y": 1e-9, "z": 1e-9}
_NUDGE = {"position": _SMALL, "orientation": _UNTURNED, "relative": "AXES_WORLD"}
_POINT = {"position": {"x": 0.3, "y": 0.01, "z": 0.3}, "axis": {"x": 0.5, "z": -0.9}}
_TWIST = {"linear": _SMALL, "angular": _SMALL, "axes": "AXES_TOOL"}
_ARM = ["base", "shoulder", "elbow", "forearm_roll", "wrist_pitch", "wrist_roll"]
_SYNC = {
    "options": {
        "interpolation_delta": 0.1,
        "on_target_delta": 0.05,
        "sliding_interpolation_delta": 0.005,
        "sliding_on_target_delta": 0.002,
        "stall_timeout": 5,
        "strict_sensor_sync": True,
        "tip_interpolation_delta": 0.04,
        "tip_on_target_delta": 0.01,
        "tip_interpolation_angle": 0.2,
        "tip_on_target_angle": 0.1,
    }
}
_JOINTS = {"positions": {"base": 0.01}, "speed_scale": 0.9}
_TIPS = {"targets": {"tool": _NUDGE}, "joints": _ARM, "speed_scale": 0.9, "tip_speed": 0.5}
_BASE = {"joints": ["base"]}
_FOLLOW = {
    **_BASE,
    "times": [0.1, 0.2],
    "positions": [0.001, 0.002],
    "velocities": [0.01, 0],
    "accelerations": [0.01, 0],
    "grippers": {"gripper": {"states": [0.99, 1]}},
    "too_fast": "TOO_FAST_STRETCH",
    "repeat": 1,
    "speed_scale": 0.9,
    "speed_override": 0.9,
}
_GOALS = [
    {"lerp": _JOINTS | _SYNC, "preempt": True},
    {"asap": _JOINTS | {"relative": True}},
    {"unsafe": _JOINTS},
    {"move": _JOINTS | {"pose": "ready"}},
    {"speed": {"velocities": {"base": 0.05}, "duration": 0.1} | _SYNC},
    {"lerp_tips": _TIPS | _SYNC},
    {"asap_tips": {"targets": {"tool": _NUDGE}}},
    {"unsafe_tips": {"targets": {"tool": _POINT}}},
    {"speed_tips": {"twists": {"tool": _TWIST}, "joints": _ARM, "duration": 0.1} | _SYNC},
    {"follow": _FOLLOW | _SYNC},
    {"follow": {"tips": {"tool": {"targets": [_NUDGE] * 2}}, "times": [1, 2], "forever": True}},
    {"grip": {"gripper": "gripper", "state": 0.99, "stall_timeout": 5}},
    {"grip": {"toggle": True}},
    {"free_drive": _BASE | {"damping": 0.1}},
    {"hold": _BASE},
    {"relax": _BASE | {"decelerate": True}},
    {"exert": {"efforts": {"base": 0.01}, "duration": 0.1}},
]
_CHUNK = {"times": [0.1, 0.2], "joints": ["base"], "positions": [0.001, 0.002]}
_COMMANDS = [
    {"position": {"base": 0.01}, "lifetime": 0.1, "id": 7, "preempt": True},
    {"position": {"base": 0.01}, "velocity": {"base": 0.01}, "effort": {"base": 0.01}},
    {"velocity": {"base": 0.01}},
    {"effort": {"base": 0.01}},
    {"chunk": _CHUNK},
    {"chunk": {"times": [0.1, 0.2], "tips": {"tool": {"targets": [_POINT] * 2}}}},
    {"tip_targets": {"tool": _NUDGE}},
    {"tip_twists": {"tool": _TWIST}},
    {"position": {"base": 0.01}, "velocity": {"elbow": 0.01}, "clamp": True},
]

_ACTUATORS = {"actuators": ["base"], "patience": {"attempts": 2, "timeout": 5}}
_LOOP = {
    **dict.fromkeys(["kp", "ki", "kd", "feed_forward", "dead_zone", "i_clamp", "punch"], 0.01),
    **dict.fromkeys(["min_target", "min_output", "min_limit"], -20),
    **dict.fromkeys(["max_target", "max_output", "max_limit"], 20),
    **dict.fromkeys(["target_lowpass", "output_lowpass"], 1),
    "d_on_error": True,
}
_SETTINGS = {
    "control_strategy": 3,
    "position": _LOOP | dict.fromkeys(["min_limit_strategy", "max_limit_strategy"], "spring"),
    "velocity": {"kp": 0.01},
    "effort": {"kp": 0.01},
    "mstop_strategy": "motor_hold",
    "name": "base",
    "family": "sim",
    "reference_position": 0,
    "reference_effort": 0,
    "spring_constant": 100,
    "accel_includes_gravity": True,
    "led": "#102030",
    "io": {"a1": 1},
    "user_numbers": {"1": 1},
    "user_text": {"1": "mine"},
}
_AXIS = {"axis": 0, "offset": 0.1, "scale": 0.5}
_JOYSTICK = {
    "device": "other",
    "linear": {"x": _AXIS, "y": {"axis": 1}, "z": {"axis": 2}},
    "angular": {"x": {"axis": 3}},
    "enable": {"on": 0, "slow": 1, "toggle": 2},
    "coords": {"intrinsic": 3, "world": 4, "toggle": 5},
    "intrinsic": True,
    "dead_zone": 0.2,
    **dict.fromkeys(["drag", "amax", "awmax", "slow", "timeout"], 2),
}
_RATES = ["velocity", "angular_velocity", "acceleration", "angular_acceleration"]
_REFERENCE = {
    "time": 1,
    "intrinsic": True,
    "orientation": _UNTURNED,
    **dict.fromkeys(["position", *_RATES], _SMALL),
    **{f"{name}_covariance": [0.1] * 6 for name in ["position", *_RATES]},
    "orientation_covariance": [0.1] * 10,
    "orientation_position_covariance": [0.1] * 12,
}
_DISPLAY = {
    "name": "phone",
    "reset": True,
    "layout": {"content": LAYOUT, "file_name": "mine.json"},
    "buttons": {1: {"label": "Go", "toggle": True, "indicator": True}},
    "axes": {3: {"label": "Up", "snap": 0, "value": 0.5, "lower": -1, "upper": 1}},
    "led": "green",
    "clear_text": True,
    "add_text": ["hello"],
    "vibrate": True,
}


def good_requests(goal, epoch, now, log):
    """Return them by the call's name, given a goal that has ended, and what else is true now.

    A call whose request has no fields needs none.
    """
    goals = [{"goal": each} for each in [{"hold": _BASE, "epoch": epoch}, *_GOALS]]
    late = {"chunk": _CHUNK | {"since": now, "times": [8, 9]}, "lifetime": 10}
    commands = [{"command": each} for each in [*_COMMANDS, late]]
    by_id, briefly = [{"id": goal}], {"duration": 0.001}
    readings = {"actuators": ["base"], "readings": ["voltage"]}
    feedback = _BASE | {"tips": ["tool"]}
    return {
        "EmergencyStop": [{"note": "why"}],
        "GetFeedback": [feedback],
        "WatchFeedback": [feedback | {"rate": 100}],
        "RunGoal": goals,
        "ExecuteGoal": goals[:2],
        "StartGoal": goals[:2],
        "WatchGoal": by_id,
        "GetGoal": by_id,
        "CancelGoal": by_id,
        "DetachGoal": by_id,
        "AdjustGoal": [{"id": goal, "paused": True, "speed_override": 0.5}],
        "WatchMotions": [{"running": True}],
        "SendCommand": commands,
        "StreamCommands": [each | {"acknowledge": True} for each in commands],
        "Clear": [_BASE],
        "CheckReady": [_BASE],
        "ForwardKinematics": [{"positions": {"base": 0.1}, "frames": ["tool"]}],
        "GetJacobian": [{"positions": {"base": 0.1}, "frame": "tool"}],
        "InverseKinematics": [
            {
                "targets": {"tool": _NUDGE},
                "seed": {"base": 0.1},
                "weights": {"tool": 2},
                "posture": {"base": 0.1},
                "joints": _ARM,
                "timeout": 0.001,
                "position_tolerance": 0.001,
                "orientation_tolerance": 0.01,
            }
        ],
        "SetIkLimits": [{"limits": {"lower": {"base": -2}, "upper": {"base": 2}}}],
        "SetPlugin": [
            {
                "name": "wrench",
                "enabled": False,
                "ramp_time": 0.01,
                "options": {"force": [0.1, 0, 0]},
                "wait": True,
            }
        ],
        "Lookup": [
            {"names": ["base"], "timeout": 0.001, "rescan": True},
            {"addresses": ["main:1"], "timeout": 0.001},
            {"connected_to": "base", "family": "sim", "timeout": 0.001},
        ],
        "GetActuatorInfo": [_ACTUATORS],
        "GetSettings": [_ACTUATORS],
        "SetSettings": [{"settings": {"base": _SETTINGS}, "patience": _ACTUATORS["patience"]}],
        "ImportSettings": [_ACTUATORS | {"content": GAINS, "file_name": "gains.xml"}],
        "ExportSettings": [_ACTUATORS | {"kind": "SETTINGS_FILE_KIND_GAINS"}],
        "SaveSettings": [_ACTUATORS],
        "Reboot": [_ACTUATORS],
        "GetReadings": [readings],
        "WatchReadings": [readings | {"rate": 100}],
        "AdjustOffsets": [{"positions": {"base": 0.001}, "offsets": {"elbow": 0.001}}],
        "AdjustTiming": [{"command_lifetime": 0.3, "feedback_rates": {"main": 200}}],
        "Jam": [_BASE | briefly],
        "SlowDown": [{"fractions": {"base": 0.5}} | briefly],
        "Push": [{"efforts": {"base": 0.01}} | briefly],
        "PushFrame": [{"frame": "tool", "force": _SMALL, "torque": _SMALL} | briefly],
        "DropFeedback": [_BASE | briefly],
        "MotionStop": [_BASE | briefly],
        "Place": [{"positions": {"base": 0.001}}],
        "Release": [_BASE],
        "RenameJoystick": [{"name": PAD, "new_name": PAD}],
        "SupplyJoystick": [{"name": "more", "axes": [0.5], "buttons": [True], "standard": True}],
        "SetJoystickSettings": [{"settings": _JOYSTICK}],
        "SetReference": [{"state": _REFERENCE, "lifetime": 0.01}],
        "WatchDesired": [{"rate": 100}],
        "GetPendant": [{"name": "phone"}],
        "WatchPendant": [{"name": "phone"}],
        "SetPendant": [_DISPLAY],
        "SupplyPendant": [
            {
                "name": "phone",
                "buttons": [1],
                "axes": {1: 0.5},
                "orientation": _UNTURNED,
                "position": _SMALL,
            }
        ],
        "StartLog": [
            {"name": "run", "decimation": 2, "channels": ["events"]},
            {"readings": ["voltage"], "readings_rate": 5},
        ],
        "SaveRecent": [{"name": "lately"}],
        "ReadLog": [{"name": log}],
    }
