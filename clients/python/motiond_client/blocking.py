"""The client without `await`, for scripts and notebooks. Start with `connect`.

Each class here waits on its namesake in `motiond_client`, which has its attributes and the
meaning of every argument. A method that starts a goal returns when the goal has succeeded, or with
`wait=False` as soon as it has begun. Any thread may call.
"""

import asyncio
import atexit
import os
from collections.abc import AsyncIterable, Callable, Coroutine, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from numpy.typing import ArrayLike

import motiond_client as aio
from motiond_client._portal import Portal, on_a_thread

__all__ = [
    "Actuators",
    "CommandStream",
    "Goal",
    "Gripper",
    "Group",
    "Joysticks",
    "Pendant",
    "Robot",
    "Sim",
    "connect",
]

_Inner = TypeVar("_Inner")
_Result = TypeVar("_Result")
_Arguments = ParamSpec("_Arguments")
_portal = Portal()


class _Twin(Generic[_Inner]):
    def __init__(self, inner: _Inner) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._inner, name)

    def __dir__(self) -> Iterable[str]:
        return {*super().__dir__(), *(name for name in dir(self._inner) if name[0] != "_")}

    def __repr__(self) -> str:
        return repr(self._inner)


def _waits(
    method: Callable[Concatenate[Any, _Arguments], Coroutine[Any, Any, _Result]],
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    @wraps(method)
    def call(self: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return _portal.run(partial(method, self._inner, *args, **kwargs))

    return call


def _stops(
    method: Callable[Concatenate[Any, _Arguments], Coroutine[Any, Any, _Result]],
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    """As `_waits`, but Ctrl-C ends only the waiting."""

    @wraps(method)
    def call(self: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return _portal.start(partial(method, self._inner, *args, **kwargs)).result()

    return call


def _yields(
    method: Callable[Concatenate[Any, _Arguments], AsyncIterable[_Result]],
) -> Callable[Concatenate[Any, _Arguments], Iterator[_Result]]:
    @wraps(method)
    def call(
        self: Any, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Iterator[_Result]:
        return _portal.iterate(method(self._inner, *args, **kwargs))

    return call


def _moves(method: Callable[..., aio.Goal]) -> Callable[..., "Goal"]:
    @wraps(method)
    def call(self: Any, /, *args: Any, wait: bool = True, **kwargs: Any) -> Goal:
        async def run() -> Goal:
            goal = method(self._inner, *args, **kwargs)
            await (goal if wait else goal.started())
            return Goal(goal)

        return _portal.run(run)

    return call


def _on_the_loop(action: Callable[[], _Result]) -> _Result:
    async def run() -> _Result:
        return action()

    return _portal.run(run)


class Goal(_Twin[aio.Goal]):
    """A motion that has begun."""

    def wait(self, timeout: float | None = None) -> None:
        """Return when the sensors are on target, or raise why not.

        Ctrl-C cancels a goal that is not detached, and so does a timeout, which then raises
        `TimeoutError`.
        """
        _portal.run(lambda: asyncio.wait_for(self._inner, None if self.done() else timeout))

    def done(self) -> bool:
        """Return whether it has ended, for whatever reason."""
        return self._inner.done()

    updates = _yields(aio.Goal.updates)
    cancel = _stops(aio.Goal.cancel)
    detach = _waits(aio.Goal.detach)
    pause = _stops(aio.Goal.pause)
    resume = _waits(aio.Goal.resume)
    set_speed_override = _waits(aio.Goal.set_speed_override)


class CommandStream(_Twin[aio.CommandStream]):
    """Get one from `with robot.stream() as stream`. Leaving brakes its joints."""

    send = _waits(aio.CommandStream.send)
    send_chunk = _waits(aio.CommandStream.send_chunk)


class Gripper(_Twin[aio.Gripper]):
    """Found at `Robot.gripper`, or in `Robot.grippers`."""

    open = _moves(aio.Gripper.open)
    close = _moves(aio.Gripper.close)
    set = _moves(aio.Gripper.set)
    toggle = _moves(aio.Gripper.toggle)
    state = _waits(aio.Gripper.state)


class Actuators(_Twin[aio.Actuators]):
    """Found at `Robot.actuators`."""

    lookup = _waits(aio.Actuators.lookup)
    info = _waits(aio.Actuators.info)
    settings = _waits(aio.Actuators.settings)
    configure = _waits(aio.Actuators.configure)
    load_file = _waits(aio.Actuators.load_file)
    export = _waits(aio.Actuators.export)
    save = _waits(aio.Actuators.save)
    reboot = _waits(aio.Actuators.reboot)
    readings = _waits(aio.Actuators.readings)
    watch = _yields(aio.Actuators.watch)
    offsets = _waits(aio.Actuators.offsets)
    calibrate = _waits(aio.Actuators.calibrate)
    timing = _waits(aio.Actuators.timing)


class Joysticks(_Twin[aio.Joysticks]):
    """Found at `Robot.joysticks`."""

    list = _waits(aio.Joysticks.list)
    watch = _yields(aio.Joysticks.watch)
    rename = _waits(aio.Joysticks.rename)
    settings = _waits(aio.Joysticks.settings)
    configure = _waits(aio.Joysticks.configure)
    set_reference = _waits(aio.Joysticks.set_reference)
    desired = _waits(aio.Joysticks.desired)
    watch_desired = _yields(aio.Joysticks.watch_desired)

    @contextmanager
    def supply(
        self, name: str, *, standard: bool = False
    ) -> Iterator[Callable[[ArrayLike, Iterable[object]], str]]:
        """Be a joystick within `with ... as send`, by `send(axes, buttons)`."""
        with _portal.enter(self._inner.supply(name, standard=standard)) as send:
            yield lambda axes, buttons: _portal.run(partial(send, axes, buttons))


class Pendant(_Twin[aio.Pendant]):
    """Get one from `Robot.pendant`."""

    read = _waits(aio.Pendant.read)
    watch = _yields(aio.Pendant.watch)
    wait_for = _waits(aio.Pendant.wait_for)
    set_button = _waits(aio.Pendant.set_button)
    set_axis = _waits(aio.Pendant.set_axis)
    set_layout = _waits(aio.Pendant.set_layout)
    set_led = _waits(aio.Pendant.set_led)
    add_text = _waits(aio.Pendant.add_text)
    clear_text = _waits(aio.Pendant.clear_text)
    vibrate = _waits(aio.Pendant.vibrate)
    reset = _waits(aio.Pendant.reset)


class Sim(_Twin[aio.Sim]):
    """Found at `Robot.sim`."""

    jam = _waits(aio.Sim.jam)
    slow_down = _waits(aio.Sim.slow_down)
    push = _waits(aio.Sim.push)
    push_frame = _waits(aio.Sim.push_frame)
    drop_feedback = _waits(aio.Sim.drop_feedback)
    motion_stop = _waits(aio.Sim.motion_stop)
    place = _waits(aio.Sim.place)
    release = _waits(aio.Sim.release)


class Group(_Twin[aio.Group]):
    """A `Robot`, or a `Robot.view`."""

    def __init__(self, inner: aio.Group) -> None:
        super().__init__(inner)
        self.actuators = Actuators(inner.actuators)

    lerp = _moves(aio.Group.lerp)
    move = _moves(aio.Group.move)
    asap = _moves(aio.Group.asap)
    unsafe = _moves(aio.Group.unsafe)
    speed = _moves(aio.Group.speed)
    follow = _moves(aio.Group.follow)
    free_drive = _moves(aio.Group.free_drive)
    hold = _moves(aio.Group.hold)
    relax = _moves(aio.Group.relax)
    exert = _moves(aio.Group.exert)
    lerp_tips = _moves(aio.Group.lerp_tips)
    asap_tips = _moves(aio.Group.asap_tips)
    unsafe_tips = _moves(aio.Group.unsafe_tips)
    speed_tips = _moves(aio.Group.speed_tips)
    feedback = _waits(aio.Group.feedback)
    watch = _yields(aio.Group.watch)
    ready = _waits(aio.Group.ready)
    clear = _waits(aio.Group.clear)

    def reattach(self, id: str) -> Goal:
        """Return a goal by its id, whoever started it, to wait for or to cancel."""
        return _moves(aio.Group.reattach)(self, id, wait=False)

    @contextmanager
    def stream(
        self, *, lifetime: float | None = None, clamp: bool = False, preempt: bool = False
    ) -> Iterator[CommandStream]:
        """Open a stream of commands, for `with`."""
        stream = self._inner.stream(lifetime=lifetime, clamp=clamp, preempt=preempt)
        with _portal.enter(stream):
            yield CommandStream(stream)

    def add_feedback_handler(
        self, handler: Callable[[aio.Feedback], object], rate: float | None = None
    ) -> Future[None]:
        """Call a function with each sample, on another thread. Cancel the future to remove it."""

        async def run() -> None:
            with on_a_thread(handler) as call:
                await self._inner.add_feedback_handler(call, rate)

        return _portal.start(run)

    def clear_feedback_handlers(self) -> None:
        """Remove all that were added here."""
        _on_the_loop(self._inner.clear_feedback_handlers)


class Robot(Group):
    """Get one from `connect`. Leaving its `with` closes it, as does the end of the program."""

    _inner: aio.Robot

    def __init__(self, inner: aio.Robot) -> None:
        super().__init__(inner)
        self.grippers = {name: Gripper(each) for name, each in inner.grippers.items()}
        self.joysticks, self.sim = Joysticks(inner.joysticks), Sim(inner.sim)
        self._process = os.getpid()
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    enable = _waits(aio.Robot.enable)
    disable = _stops(aio.Robot.disable)
    estop = _stops(aio.Robot.estop)
    reset = _waits(aio.Robot.reset)
    status = _waits(aio.Robot.status)
    watch_status = _yields(aio.Robot.watch_status)
    fk = _waits(aio.Robot.fk)
    jacobian = _waits(aio.Robot.jacobian)
    ik = _waits(aio.Robot.ik)
    set_ik_limits = _waits(aio.Robot.set_ik_limits)
    ik_limits = _waits(aio.Robot.ik_limits)
    plugins = _waits(aio.Robot.plugins)
    set_plugin = _waits(aio.Robot.set_plugin)
    start_log = _waits(aio.Robot.start_log)
    stop_log = _waits(aio.Robot.stop_log)
    log_info = _waits(aio.Robot.log_info)
    save_recent = _waits(aio.Robot.save_recent)
    list_logs = _waits(aio.Robot.list_logs)
    read_log = _yields(aio.Robot.read_log)

    @property
    def gripper(self) -> Gripper:
        """The robot's only gripper."""
        return self.grippers[self._inner.gripper.name]

    def view(self, joints: Sequence[str]) -> Group:
        """Return some joints, or a named group, with arrays in their own order."""
        return Group(self._inner.view(joints))

    def pendant(self, name: str = "") -> Pendant:
        """Return the usual phone pendant, or another by name."""
        return Pendant(self._inner.pendant(name))

    @contextmanager
    def watch_motions(self) -> Iterator[Iterator[aio.MotionBegan | aio.MotionEnded]]:
        """Open the beginnings and ends of anyone's goals, for `with` and then `for`."""
        with _portal.enter(self._inner.watch_motions()) as events:
            yield _portal.iterate(events)

    def close(self) -> None:
        """Disconnect. Streams and goals end and brake, except for detached goals."""
        atexit.unregister(self.close)
        if os.getpid() == self._process:
            _portal.run(self._inner.close)


def connect(
    address: str | None = None,
    token: str | None = None,
    *,
    credentials: str | os.PathLike[str] | None = None,
    owner: str | None = None,
    timeout: float = 5.0,
) -> Robot:
    """Connect to a daemon, as `motiond_client.connect` does."""
    connection = aio.connect(address, token, credentials=credentials, owner=owner, timeout=timeout)
    return Robot(_portal.run(connection.__aenter__))
