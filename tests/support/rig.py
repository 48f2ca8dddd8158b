"""The real tick on a made-up clock, with every snapshot kept."""

import itertools
from dataclasses import replace

import numpy as np

from motiond._state import OUTPUT
from motiond._work import finished
from motiond.config.plugins import retuned
from motiond.config.robot import Robot, load_robot
from motiond.drivers._sim import Disturbance, TipPush
from motiond.motion._base import Motion, Planner, Unrouted
from motiond.motion._command import Command
from motiond.motion._goals import SyncPlan
from motiond.motion._syncing import SyncOptions
from motiond.motion._tip_goals import TipRequest
from motiond.rpc.commands import command_of
from motiond.rpc.requests import plan_of
from motiond.runtime import messages as m
from motiond.runtime.actuators import handles_of
from motiond.runtime.bus import Bus, Direct
from motiond.runtime.controller import Controller
from motiond.runtime.vetting import Vetted
from motiond_client.errors import Cancelled, Estopped
from motiond_client.v1 import motion_pb2 as pb


class Rig:
    def __init__(
        self, source=None, *, driver="sim", rate=None, enable=True, make_driver=None, keep_out=False
    ):
        loaded = isinstance(source, Robot)
        robot = source if loaded else load_robot(source, driver=driver, rate=rate)
        self.robot = robot = robot if keep_out else replace(robot, contacts=None)
        self.joints, self.period = robot.joints, robot.period
        self.drivers = [(make_driver or bus.driver)(bus.setup) for bus in robot.buses]
        self.buses = [Bus(each, Direct(each)) for each in self.drivers]
        self.controller = Controller(robot, self.buses)
        self._handles = handles_of(robot, self.drivers)
        for name, values in robot.settings.items():
            self.configure(name, values)
        self.now, self.history = 100.0, []
        self.replies, self.results, self.progress, self.warning = {}, {}, {}, None
        self.outlook = None
        self._ids = itertools.count(1)
        self.step()
        if enable:
            self.ask(m.Enable())

    def step(self, periods=1):
        self.now += self.period * periods
        self.last = snapshot = self.controller.step(self.now, periods)
        self.history.append(snapshot.board)
        for event in snapshot.events:
            if isinstance(event, m.Reply):
                self.replies[event.ticket] = event
            elif isinstance(event, m.Progress):
                self.progress.setdefault(event.id, []).append(event.fraction)
                self.outlook = event.outlook or self.outlook
            elif isinstance(event, m.Ended):
                assert event.id not in self.results, "a goal ended twice"
                self.results[event.id] = event.error

    def run(self, seconds):
        for _ in range(round(seconds / self.period)):
            self.step()

    def ask(self, request):
        ticket = self.controller.submit(request)
        self.step()
        _, error, self.warning = self.replies.pop(ticket)
        if error:
            raise error

    def plan(self, kind, targets, stall_timeout=5.0, relative=False, **options):
        if kind.endswith("_tips"):
            return self._plan_tips(kind, targets, stall_timeout, **options)
        indices = self.joints.indices(targets)
        values = np.array(list(targets.values()), dtype=float)
        joints = self.joints.select(indices)
        return SyncPlan(
            kind, indices, joints, values, SyncOptions(stall_timeout, **options), relative
        )

    def _plan_tips(self, kind, targets, stall_timeout, lead=None, tip_speed=None, **options):
        usual, tolerance = self.robot.tip_deltas
        settings = SyncOptions(stall_timeout, **options), lead or usual, tolerance
        request = TipRequest(
            kind, self.robot.limbs, self.joints, targets, *settings, None, tip_speed
        )
        return self.prepare(request)

    def prepare(self, request):
        if not isinstance(request, Planner):
            return request
        commanded = np.where(np.isnan(self.commanded()), self.position(), self.commanded())
        sensed = np.where(self.last.status.compliant, commanded, self.position())
        velocity = np.nan_to_num(self.commanded_velocity())
        return finished(request.prepare(sensed, commanded, velocity))

    def goal(self, late=0.0, owner="alice", **motion):
        """Start a goal from its message as the daemon does, `late` seconds after planning it."""
        request = plan_of(pb.Goal(**motion), self.robot)
        if self.robot.contacts:
            request = Vetted(request, self.robot.contacts, self.joints)
        plan, id = self.prepare(request), f"goal {next(self._ids)}"
        self.run(late)
        self.ask(m.StartGoal(id, owner, plan))
        return id

    def follow(self, times, columns, late=0.0, **fields):
        rows = np.array(list(columns.values()), dtype=float).T.ravel()
        fields |= {"times": times, "joints": list(columns), "positions": rows}
        return self.goal(late, follow=fields)

    def chunk(self, times, columns, stream=None, since=None, tips=None, **fields):
        rows = np.array(list(columns.values()), dtype=float).T.ravel()
        chunk = pb.Chunk(times=times, since=since, joints=list(columns), positions=rows, tips=tips)
        command, stale = command_of(pb.Command(chunk=chunk, **fields), self.robot, self.now, 0.25)
        self.ask(m.Steer(stream, "alice", command))
        return stale

    def configure(self, actuator, values):
        """Send settings to a simulated actuator, which never has to be waited for."""
        _, driver, index, _ = self._handles[actuator]
        finished(driver.write_settings(index, values).__await__())

    def reading(self, actuator, name):
        _, driver, index, _ = self._handles[actuator]
        if name in (basic := ("position", "velocity", "effort")):
            return driver.read(self.now)[basic.index(name), index]
        return driver.read_more(index, [name])[name]

    def plugin(self, name):
        return next(each for each in self.last.status.plugins if each.config.name == name)

    def set_plugin(self, name, enabled=True, ramp_time=0.1, wait=True, **options):
        changes = retuned(self.plugin(name).config, options) if options else {}
        self.ask(m.ChangePlugin(name, {"enabled": enabled, "ramp_time": ramp_time, **changes}))
        while wait and self.plugin(name).phase == "ramping":
            self.step()

    def push_frame(self, frame, force=(0, 0, 0), torque=(0, 0, 0)):
        push = TipPush(
            self.robot.model._body(frame), np.array(force, float), np.array(torque, float)
        )
        self.ask(m.Disturb({0: Disturbance("carry")}, push))

    def tip(self, frame, positions=None):
        """Return a frame's pose for these positions, or else for the commanded ones."""
        whole = self.robot.limbs.whole(self.commanded() if positions is None else positions)
        return self.robot.model.fk(whole, frame)

    def start(self, kind, targets, owner="alice", preempt=False, **options):
        id = f"goal {next(self._ids)}"
        self.ask(m.StartGoal(id, owner, self.plan(kind, targets, **options), preempt))
        return id

    def finish(self, id, within=30):
        """Run until a goal or stream ends, and raise its error if it has one."""
        deadline = self.now + within
        while id not in self.results:
            assert self.now < deadline, f"{id} is still running after {within} s"
            self.step()
        if self.results[id]:
            raise self.results[id]

    def go(self, kind, targets, **options):
        self.finish(self.start(kind, targets, **options))

    def cancel(self, id):
        self.ask(m.End(id, Cancelled("cancelled")))

    def estop(self):
        self.ask(m.Stop(Estopped("stopped")))

    def open_stream(self, owner="alice"):
        id = f"stream {next(self._ids)}"
        self.ask(m.OpenStream(id, owner))
        return id

    def command(self, lifetime=0.25, id=0, clamp=False, tips=(), **fields):
        values = np.full((3, len(self.joints)), np.nan)
        for row, field in enumerate(("position", "velocity", "effort")):
            for name, value in fields.get(field, {}).items():
                values[row, self.joints.index(name)] = value
        indices = np.flatnonzero(~np.isnan(values).all(axis=0))
        wanted = {target.frame: target for target in tips}
        limbs = self.robot.limbs.apart(list(wanted))
        steered = tuple((limb, [wanted[frame] for frame in limb.chain.frames]) for limb in limbs)
        indices = np.concatenate([indices, *(limb.indices for limb in limbs)])
        return Command(values, indices, self.now, self.now + lifetime, id, clamp, steered)

    def send(self, stream, owner="alice", preempt=False, **command):
        self.ask(m.Steer(stream, owner, self.command(**command), preempt))

    def disturb(self, kind, joint, value=0.0, duration=np.inf):
        self.ask(m.Disturb({self.joints.index(joint): Disturbance(kind, value, duration)}))

    @property
    def state(self):
        return self.last.status.state

    @property
    def cause(self):
        return self.last.status.cause

    def _row(self, row, joint):
        return self.last.board[row, slice(None) if joint is None else self.joints.index(joint)]

    def position(self, joint=None):
        return self._row(0, joint)

    def velocity(self, joint=None):
        return self._row(1, joint)

    def commanded(self, joint=None):
        return self._row(OUTPUT.start, joint)

    def commanded_velocity(self, joint=None):
        return self._row(OUTPUT.start + 1, joint)

    def commanded_effort(self, joint=None):
        return self._row(OUTPUT.start + 2, joint)

    def commands(self):
        return np.array(self.history)[:, OUTPUT.start]

    def positions(self):
        return np.array(self.history)[:, 0]

    def assert_smooth(self, jerk=False):
        """Check the commanded positions alone, by differences, against every limit."""
        joints, commands = self.joints, self.commands()
        found = next(row for row in commands if not np.isnan(row).any())
        assert not (commands < np.minimum(joints.lower, found)).any()
        assert not (commands > np.maximum(joints.upper, found)).any()
        limits = [joints.velocity, joints.acceleration, joints.jerk][: 3 if jerk else 2]
        for order, limit in enumerate(limits, start=1):
            rates = np.nan_to_num(np.abs(np.diff(commands, order, axis=0))) / self.period**order
            assert (rates / limit).max() < 1.001, f"derivative {order} is over its limit"


class Wild(Unrouted, Motion):
    """A goal, and its own plan, that does whatever a function does to the state."""

    kind, endless = "wild", True

    def __init__(self, rig, want, joints=None):
        self.indices, self._want = rig.joints.indices(joints or rig.joints.names), want

    def begin(self, state, period):
        return self

    def step(self, state, now):
        self._want(state)
        return False
