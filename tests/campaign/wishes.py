"""Random goals and commands, as the messages that clients send. Some are out of range."""

import numpy as np

from motiond._arrays import POSITION
from motiond_client._geometry import Pose, Twist, target_messages, twist_messages
from motiond_client._paths import tip_paths
from motiond_client.v1 import motion_pb2 as pb

_STIFF_GOALS = (
    *("lerp", "asap", "unsafe", "move", "speed", "follow", "follow", "follow", "grip", "hold"),
    *("lerp_tips", "asap_tips", "unsafe_tips", "speed_tips"),
)
_LOOSE_GOALS = ("free_drive", "relax", "exert")
_STIFF_COMMANDS = ("position", "velocity", "both", "chunk", "target", "twist", "tip chunk")
_LOOSE_COMMANDS = ("effort", "position and effort")
GOALS, COMMANDS = _STIFF_GOALS + _LOOSE_GOALS, _STIFF_COMMANDS + _LOOSE_COMMANDS


class Wishes:
    """Unless `calm`, they include those that turn a position loop off."""

    def __init__(self, stage, random, calm):
        self._stage, self._random, self._joints = stage, random, stage.joints
        self.goals, self.commands = (_STIFF_GOALS, _STIFF_COMMANDS) if calm else (GOALS, COMMANDS)
        self._grippers = [each.name for each in stage.robot.grippers if each.ends or not calm]

    def columns(self):
        size = len(self._joints)
        count = self._random.choice([1, 1, 2, 3, self._random.randint(1, size)])
        return self._random.sample(range(size), count)

    def tips(self):
        tips = self._stage.robot.limbs.tips
        return self._random.sample(tips, self._random.randint(1, min(len(tips), 2)))

    def goal(self, kind):
        random, columns = self._random, self.columns()
        names, choice = [self._joints.names[each] for each in columns], random.choice
        duration = choice([None, random.uniform(0.01, 1.5), random.uniform(0.01, 0.3)])
        options = {"stall_timeout": choice([0.3, 5]), "strict_sensor_sync": random.random() < 0.1}
        pace = {"speed_scale": choice([0.4, 1, 1]), "options": options}
        match kind:
            case "lerp" | "asap" | "unsafe" | "move":
                motion = {"positions": self._by_name(self.position, columns), **pace}
                if random.random() < 0.1:
                    motion = {"pose": next(iter(self._stage.robot.poses), "none"), **pace}
            case "speed":
                motion = {"velocities": self._by_name(self._speed, columns), "duration": duration}
            case "speed_tips":
                motion = {"twists": self._twists(self.tips()), "duration": duration}
            case "lerp_tips" | "asap_tips" | "unsafe_tips":
                steps = {tip: self._vector(0.08) for tip in self.tips()}
                motion = {"targets": target_messages(steps, choice(["world", "tool"])), **pace}
            case "follow":
                motion = self._waypoints(columns, names) | pace
            case "grip":
                action = choice([{"toggle": True}, {"state": random.random()}, {"state": 1}])
                motion = {"gripper": choice(self._grippers or ["none"]), **action}
            case "exert":
                motion = {"efforts": self._by_name(self._effort, columns), "duration": duration}
            case "relax":
                motion = {"joints": names, "decelerate": random.random() < 0.5}
            case "hold" | "free_drive":
                motion = {"joints": choice([names, names, []])}
        return pb.Goal(**{kind: motion})

    def command(self, kind, columns, tips):
        random, fields = self._random, {}
        if kind in ("position", "both", "position and effort"):
            fields["position"] = self._by_name(self.position, columns)
        if kind in ("velocity", "both"):
            fields["velocity"] = self._by_name(self._speed, columns)
        if "effort" in kind:
            fields["effort"] = self._by_name(self._effort, columns)
        if kind == "twist":
            fields["tip_twists"] = self._twists(tips)
        if kind == "target":
            fields["tip_targets"] = target_messages({tip: self._near(tip) for tip in tips}, None)
        if "chunk" in kind:
            times = self._times()
            chunk = {"times": times, "since": self._stage.now - random.uniform(0, 0.2)}
            if kind == "chunk":
                chunk["joints"] = [self._joints.names[each] for each in columns]
                chunk["positions"] = [self.position(each) for _ in times for each in columns]
            else:
                chunk["tips"] = tip_paths({tip: [self._near(tip) for _ in times] for tip in tips})
            fields["chunk"] = chunk
        lifetime = random.choice([None, None, random.uniform(0.005, 1.5)])
        return pb.Command(**fields, lifetime=lifetime, clamp=random.random() < 0.7)

    def _waypoints(self, columns, names):
        random, times = self._random, self._times()
        motion = {"times": times if random.random() < 0.6 else None}
        motion |= random.choice([{}, {}, {}, {"repeat": 2}, {"forever": True}])
        motion["speed_override"] = random.choice([0.3, 1, 1])
        if random.random() < 0.25:
            steps = {tip: [self._vector(0.05) for _ in times] for tip in self.tips()}
            motion["tips"] = tip_paths(steps, "world")
        else:
            motion["joints"] = names
            motion["positions"] = [self.position(each) for _ in times for each in columns]
        if self._grippers and random.random() < 0.2:
            motion["grippers"] = {self._grippers[0]: {"states": [random.random() for _ in times]}}
        return motion

    def _times(self):
        random = self._random
        steps = [random.uniform(0.01, 0.7) for _ in range(random.randint(1, 5))]
        return np.cumsum(steps) * random.choice([0.1, 1])

    def _by_name(self, value, columns):
        return {self._joints.names[each]: value(each) for each in columns}

    def position(self, column):
        """Return a position nearby or anywhere; now and then at a limit, or just past one."""
        random, here = self._random, self._stage.loop.latest.board[POSITION, column]
        lower, upper = self._joints.lower[column], self._joints.upper[column]
        lower, upper = (lower, upper) if np.isfinite(upper - lower) else (-7, 7)
        if (luck := random.random()) < 0.1:
            return random.choice([lower, upper]) * (1.05 if luck < 0.01 else 1)
        if luck < 0.3:
            return random.uniform(lower, upper)
        return min(max(here + random.uniform(-0.08, 0.08) * (upper - lower), lower), upper)

    def _speed(self, column):
        return self._share() * self._joints.velocity[column]

    def _effort(self, column):
        return self._share() * self._joints.effort[column] * self._random.choice([0.02, 0.1, 1])

    def _share(self):
        random = self._random
        if random.random() < 0.02:
            return 1.5
        return random.choice([-1, 0, 1, *(random.uniform(-1, 1) for _ in range(4))])

    def _vector(self, size):
        size *= self._random.choice([0.3, 1])
        return np.array([self._random.uniform(-size, size) for _ in range(3)])

    def _twists(self, tips):
        choice = self._random.choice
        turn, axes = choice([None, self._vector(1.5)]), choice(["world", "tool"])
        return twist_messages({tip: Twist(self._vector(0.4), turn, axes) for tip in tips})

    def _near(self, tip):
        pose = self._stage.rig.tip(tip, self._stage.loop.latest.board[POSITION]).copy()
        pose[:3, 3] += self._vector(0.08)
        return Pose.from_matrix(pose) if self._random.random() < 0.3 else pose[:3, 3]
