"""Some of a robot's joints, or all: their goals, their streams and their feedback."""

import asyncio
import inspect
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing

from motiond_client._actuators import Actuators
from motiond_client._channel import Channel
from motiond_client._goals import Goals
from motiond_client._stream import CommandStream
from motiond_client._types import Feedback, JointNames, Limits, names_of
from motiond_client._watch import watch
from motiond_client.errors import Invalid, UnknownJoint
from motiond_client.v1 import feedback_pb2, motion_pb2, robot_pb2


class Group(Goals):
    """A `Robot`, or a `Robot.view`. Units are SI, and arrays are in the order of `joints`.

    Joint values are a dict for some of the joints, or a sequence for all of them. Where a method
    speaks of all the joints, those of a view are meant.

    Attributes:
        joints: The joints' names.
        sliding: The names of those that slide, and so are in metres and newtons.
        limits: Their limits.
        poses: Their part of the config's named poses.
        actuators: What drives them.
    """

    def __init__(
        self, channel: Channel, description: robot_pb2.DescribeResponse, only: Sequence[str] = ()
    ) -> None:
        known = {joint.name: joint for joint in description.joints}
        groups = {group.name: tuple(group.joints) for group in description.groups}
        for index, name in enumerate(only):
            if name not in known:
                choices = ", ".join([*known, *groups])
                raise UnknownJoint(f"there is no joint {name!r}; choose from {choices}", joint=name)
            if name in only[:index]:
                raise Invalid(f"{name!r} is named twice; name each joint once", joint=name)
        self._channel, self._call, self._only = channel, channel.call, list(only)
        self.joints = JointNames(only or known, groups)
        self.joints.confined = bool(only)
        joints = [known[name] for name in self.joints]
        self.sliding = frozenset(j.name for j in joints if j.kind == robot_pb2.JOINT_KIND_PRISMATIC)
        self.limits = Limits._from(joints)
        self.poses = {
            pose.name: {
                name: pose.positions[name] for name in self.joints if name in pose.positions
            }
            for pose in description.poses
        }
        own = list(dict.fromkeys(name for joint in joints for name in joint.actuators))
        self.actuators = Actuators(channel, description.buses, self.joints, own if only else [])
        self._handlers: set[asyncio.Task[None]] = set()

    def __repr__(self) -> str:
        return f"<Group of {', '.join(self.joints)}>"

    async def feedback(
        self, joints: Sequence[str] | None = None, *, tips: Sequence[str] | None = None
    ) -> Feedback:
        """Return the latest tick, for these joints or for all, with the poses of these tips."""
        request = feedback_pb2.GetFeedbackRequest(joints=self._names(joints), tips=names_of(tips))
        response = await self._call(self._channel.feedback.GetFeedback, request)
        return Feedback._from(response.feedback, tuple(response.joints), request.tips, 0)

    def watch(
        self,
        rate: float | None = None,
        joints: Sequence[str] | None = None,
        *,
        tips: Sequence[str] | None = None,
        buffer: int = 1000,
    ) -> AsyncGenerator[Feedback, None]:
        """Yield feedback at a rate [Hz], or on every tick.

        A reader who falls more than `buffer` samples behind loses the oldest, as
        `Feedback.dropped` then says. With `buffer=1` it always gets the newest.
        """
        request = feedback_pb2.WatchFeedbackRequest(
            joints=self._names(joints), tips=names_of(tips), rate=rate
        )
        return watch(self._channel, request, buffer)

    async def ready(self, joints: Sequence[str] | None = None) -> tuple[bool, set[str]]:
        """Return whether these joints, or all, have fresh feedback, and those that have not."""
        request = motion_pb2.CheckReadyRequest(joints=self._names(joints))
        response = await self._call(self._channel.motion.CheckReady, request)
        return response.ready, set(response.missing)

    async def clear(self, joints: Sequence[str] | None = None) -> None:
        """Set the command of these joints, or of all idle ones, to where their sensors are."""
        request = motion_pb2.ClearRequest(joints=self._names(joints))
        await self._call(self._channel.motion.Clear, request)

    def stream(
        self, *, lifetime: float | None = None, clamp: bool = False, preempt: bool = False
    ) -> CommandStream:
        """Return a stream of commands, for `async with`.

        Args:
            lifetime: Seconds after which a joint with no newer command brakes.
            clamp: Whether to clamp values beyond the limits, and not refuse them.
            preempt: Whether to take joints from another client.
        """
        defaults = motion_pb2.Command(lifetime=lifetime, clamp=clamp, preempt=preempt)
        return CommandStream(self._channel, self.joints, defaults)

    def add_feedback_handler(
        self, handler: Callable[[Feedback], object], rate: float | None = None
    ) -> asyncio.Task[None]:
        """Call a function, or await a coroutine, with each sample of `watch(rate)`.

        Cancel the task to remove it. If the handler raises or the link is lost, the task ends with
        that error, and asyncio logs it.
        """

        async def run() -> None:
            async with aclosing(self.watch(rate)) as samples:
                async for sample in samples:
                    if inspect.isawaitable(result := handler(sample)):
                        await result

        def on_end(task: asyncio.Task[None]) -> None:
            self._handlers.discard(task)
            if not task.cancelled() and (error := task.exception()):
                context = {"message": f"the feedback handler {handler!r} has ended"}
                task.get_loop().call_exception_handler({**context, "exception": error})

        self._handlers.add(task := self._channel.spawn(run()))
        task.add_done_callback(on_end)
        return task

    def clear_feedback_handlers(self) -> None:
        """Remove all that were added here."""
        for task in self._handlers:
            task.cancel()
