"""Clients, an operator, a joystick and bad luck. Each act is a generator of its waits [s]."""

import itertools
from contextlib import suppress

import numpy as np

from motiond.config.plugins import retuned
from motiond.drivers._sim import Disturbance
from motiond.joystick.reading import Reading
from motiond.rpc.commands import command_of
from motiond.rpc.requests import plan_of
from motiond.runtime import messages as m
from motiond.runtime.claims import JOYSTICK
from motiond_client.errors import Estopped, MotiondError
from motiond_client.v1 import motion_pb2 as pb
from tests.campaign.wishes import Wishes
from tests.support.rig import Wild

_OWNERS = ("alice", "alice", "bob", "carol")
_ENABLE, _SLOW, _GRIPPER, _ESTOP, _POSE = 10, 9, 0, 1, 3
_DISTURBANCES = ("jam", "jam", "push", "push", "slow", "place", "drop_feedback", "motion_stop")
_OPTIONS = {
    "gravity": [{}, {}, {"payload": {"mass": 0.3}}, {"payload": None}],
    "wrench": [{"force": [0, 5, -10]}, {"force": [900, 0, 0], "torque": [0, 90, 0]}],
    "impedance": [{"position_loop": False}, {"position_loop": False}, {"position_loop": True}],
}


class Cast:
    """Holds what the acts of one episode share.

    Attributes:
        periods: How many the next tick is to be after the last.
        goals: All that clients have asked for.
        streams: The ids of those that their clients have left open.
        poisoned: Whether a motion has been given NaN on purpose.
    """

    def __init__(self, stage, scene, random):
        self._stage, self._random, self._joints = stage, random, stage.joints
        self._submit, self._tally = stage.loop.submit, stage.ledger.tally
        self._wishes, self._numbers = Wishes(stage, random, scene.calm), itertools.count()
        self.periods, self.goals, self.streams = 1, [], set()
        self.poisoned = self._holding_pad = False
        self._acts = {self._goal: 26, self._stream: 12, self._cancel: 5, self._pause: 4}
        self._acts |= {self._joystick: 2, self._estop: 1, self._switch: 1.5, self._late_ticks: 3}
        if not scene.calm:
            self._acts |= {self._wild: 5, self._plugin: 6, self._dropout: 3}
            self._acts |= {self._disturbance: 7 * (scene.driver == "sim")}

    def act(self):
        """Return any one."""
        return self._random.choices([*self._acts], [*self._acts.values()])[0]()

    def operator(self):
        """Get the robot going again whenever it has stopped, which may be while it is braking."""
        while True:
            self.recover()
            yield self._random.uniform(0.01, 0.4)

    def recover(self):
        status = self._stage.loop.latest.status
        if status.cause:
            self._submit(m.Reset())
        if not status.powered:
            self._submit(m.Enable())

    def _who(self):
        return self._random.choice(_OWNERS), self._random.random() < 0.6

    def _goal(self):
        random = self._random
        if (kind := random.choice(self._wishes.goals)) == "free_drive" and random.random() < 0.7:
            self._submit(m.ChangePlugin("gravity", {"enabled": True, "ramp_time": 0.05}))
        try:
            plan = plan_of(self._wishes.goal(kind), self._stage.robot)
        except MotiondError as error:
            self._tally["goals", kind, error.reason] += 1
            return
        self.goals.append(goal := self._stage.goals.start(plan, *self._who()))
        if goal.endless and random.random() < 0.5:
            yield random.uniform(0, 1)
            self._stage.goals.cancel(goal, "it has had its turn")

    def _wild(self):
        """A motion that respects nothing, as the others leave the guard little to do."""
        random, columns = self._random, self._wishes.columns()
        noise, joints = np.random.default_rng(random.getrandbits(32)), self._joints.select(columns)
        aim, hard = noise.normal(size=len(columns)) * 10, random.choice([0.05, 3])
        shake, poison = random.choice([0, 0, 10]), []

        def want(state):
            state.set_mode(wild.indices, effort=True)
            state.wanted_position[columns] = aim + shake * noise.normal(size=len(columns))
            state.wanted_effort[columns] = hard * joints.effort * noise.normal(size=len(columns))
            for row, value in poison:
                getattr(state, row)[columns[0]] = value

        wild = Wild(self._stage.rig, want, joints.names)
        self.goals.append(goal := self._stage.goals.start(wild, random.choice(_OWNERS), True))
        poisoning = random.random() < 0.3
        yield random.uniform(0.02, 0.2 if poisoning else 1.5)
        if poisoning:
            row = random.choice(["wanted_position", "wanted_effort"])
            poison.append((row, random.choice([np.nan, np.nan, np.nan, np.inf, -np.inf])))
            self.poisoned = True
            yield 0.02
        self._stage.goals.cancel(goal, "it has had its turn")

    def _stream(self):
        """Send commands, on a stream or one by one. Then close it, or just fall silent."""
        random, wishes, (owner, preempt) = self._random, self._wishes, self._who()
        id = f"stream {next(self._numbers)}" if random.random() < 0.7 else None
        if id:
            self.streams.add(id)
            self._submit(m.OpenStream(id, owner))
        for _ in range(random.randint(1, 2)):
            kind, aims = random.choice(wishes.commands), (wishes.columns(), wishes.tips())
            interval, message = random.choice([0.01, 0.03, 0.1, 0.3]), None

            def count(reply, kind=kind):
                self._tally["commands", kind, reply.error.reason if reply.error else "OK"] += 1

            for _ in range(random.randint(1, 5 if interval > 0.1 else 12)):
                if message is None or "chunk" in kind or random.random() < 0.3:
                    message = wishes.command(kind, *aims)
                command, _ = command_of(message, self._stage.robot, self._stage.now, 0.25)
                self._submit(m.Steer(id, owner, command, preempt), count)
                yield interval * random.uniform(0.5, 1.5)
        if id and random.random() < 0.6:
            self.streams.remove(id)
            self._submit(m.End(id, None))

    def _cancel(self):
        """Cancel a goal, which may still be being planned, or have ended."""
        running = [goal for goal in self.goals if not goal.done]
        if goals := running or self.goals[-1:]:
            self._stage.goals.cancel(self._random.choice(goals), "the campaign said so")
        yield 0

    def _pause(self):
        random, running = self._random, [goal for goal in self.goals if not goal.done]
        for goal in ([goal for goal in running if goal.kind == "follow"] or running)[-1:]:
            for _ in range(3):
                override = random.choice([None, 0, random.random(), 1])
                self._submit(m.Adjust(goal.id, random.random() < 0.4, override))
                yield random.uniform(0, 0.3)

    def _estop(self):
        self._submit(m.Stop(Estopped("stopped")))
        if self._random.random() < 0.3:
            self._submit(m.Reset())
        yield 0

    def _switch(self):
        random = self._random
        for _ in range(random.randint(1, 3)):
            some = np.array(self._wishes.columns())
            requests = m.Enable(), m.Disable(), m.Reset(), m.Clear(None), m.Clear(some)
            self._submit(random.choice(requests))
            if random.random() < 0.5:
                yield 0.02

    def _late_ticks(self):
        for _ in range(self._random.randint(1, 6)):
            self.periods = self._random.choice([2, 2, 3, 5, 20, round(1 / self._stage.period)])
            self._tally["mishaps", "late tick", ""] += 1
            yield self._random.uniform(0.001, 0.05)

    def _plugin(self):
        random, plugins = self._random, self._stage.loop.latest.status.plugins
        config = random.choice([*plugins, plugins[0]]).config
        changes = {"enabled": random.random() < 0.6, "ramp_time": random.choice([0, 0.05, 0.5])}
        options = random.choice(_OPTIONS.get(config.type, [{}]))
        if config.type == "effort_offset":
            column = self._wishes.columns()[0]
            offset = self._joints.effort[column] * random.choice([0.05, -1])
            options = {"offset": {self._joints.names[column]: offset}}
        with suppress(MotiondError):
            changes |= retuned(config, options) if options else {}

        def count(reply):
            self._tally["plugins", config.type, reply.error.reason if reply.error else "OK"] += 1

        self._submit(m.ChangePlugin(config.name, changes), count)
        yield random.uniform(0.3, 3)
        if config.type != "gravity":
            self._submit(m.ChangePlugin(config.name, {"enabled": False}))

    def _dropout(self):
        """Lose the readings of one actuator or of a whole bus, or only their velocities."""
        random, tap = self._random, self._random.choice(self._stage.taps)
        column = random.randrange(len(tap.driver.setup.actuators))
        lost = random.choice([np.s_[:, column], np.s_[:, column], np.s_[:], np.s_[1:]])
        tap.lost = lost, self._stage.now + random.choice([0.01, 0.04, 0.08, 0.15, 0.5])
        self._tally["mishaps", "dropout", ""] += 1
        yield 0

    def _disturbance(self):
        random, uses = self._random, self._stage.loop.latest.status.uses
        column = random.choice([j for j, use in enumerate(uses) if use] or range(len(uses)))
        kind = random.choice(_DISTURBANCES)
        place = self._wishes.position(column)
        push = self._joints.effort[column] * random.uniform(-1, 1) * random.choice([0.3, 2])
        value = {"push": push, "place": place, "slow": random.uniform(0.01, 0.5)}.get(kind, 0.0)
        longest = 1.5 if kind in ("jam", "slow") else 0.3
        self._submit(m.Disturb({column: Disturbance(kind, value, random.uniform(0.01, longest))}))
        self._tally["mishaps", kind, ""] += 1
        if kind == "jam" and random.random() < 0.5:
            # Most motions wait for a jammed joint. This one does not.
            aim = {self._joints.names[column]: self._wishes.position(column) + 1}
            message = pb.Command(position=aim, clamp=True)
            command, _ = command_of(message, self._stage.robot, self._stage.now, 1.0)
            self._submit(m.Steer(None, random.choice(_OWNERS), command, preempt=True))
        yield 0

    def _joystick(self):
        """Plug a pad in and drive. Then let go of it, unplug it, or lose its link."""
        if self._holding_pad:
            return
        random, stage, self._holding_pad = self._random, self._stage, True
        devices, interval = stage.joysticks.devices, max(stage.period, 0.005)
        reading = rest = Reading("pad", (0.0,) * 8, (False,) * 15, standard=True)
        pad, ending = devices.add(rest, stage.now), random.choice(["let go", "unplugged", "silent"])
        self._tally["joystick", ending, ""] += 1
        for phase in ("plugged in", *["driving"] * random.randint(1, 4), ending):
            if phase == "driving":
                chances = {_ENABLE: 0.9, _SLOW: 0.2, _GRIPPER: 0.2, _POSE: 0.2, _ESTOP: 0.04}
                buttons = tuple(random.random() < chances.get(each, 0) for each in range(15))
                axes = tuple(random.choice([0, 1, random.uniform(-1, 1)]) for _ in range(8))
                reading = rest._replace(axes=axes, buttons=buttons)
            elif phase == "unplugged":
                devices.remove(pad)
            seconds = {"plugged in": 0.02, "driving": random.uniform(0.05, 0.4)}.get(phase, 0.3)
            until = stage.now + seconds
            while stage.now < until:
                if phase != "silent":
                    devices.update(pad, rest if phase == "let go" else reading, stage.now)
                stage.joysticks.step(stage.now, interval)
                uses = stage.loop.latest.status.uses
                if any(use and use.owner == JOYSTICK for use in uses):
                    self._tally["joystick steps", "with joints", ""] += 1
                yield interval
        stage.joysticks.step(stage.now, interval)
        devices.remove(pad)
        self._holding_pad = False
