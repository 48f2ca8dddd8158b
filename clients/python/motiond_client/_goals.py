"""The ways to start a goal."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from motiond_client._channel import Channel
from motiond_client._geometry import Axes, TipTarget, Twist, target_messages, twist_messages
from motiond_client._goal import Goal
from motiond_client._types import JointValues, by_name, names_of
from motiond_client.v1 import motion_pb2


class GoalOptions(TypedDict, total=False):
    """Keywords that every goal takes. Those left out are the config's.

    Attributes:
        preempt: Take the joints from another client.
        detached: Carry on after this connection ends.
        interpolation_delta: How far the command of a turning joint may lead its sensor [rad].
        on_target_delta: How near its target a turning joint must end [rad].
        sliding_interpolation_delta, sliding_on_target_delta: The same for sliding joints [m].
        tip_interpolation_delta, tip_on_target_delta: The same for tips [m].
        tip_interpolation_angle, tip_on_target_angle: The same for their orientations [rad].
        stall_timeout: How long to wait for a joint before failing with `Stalled` [s].
        strict_sensor_sync: If a joint was moved from outside, raise `SensorSync` and move
            nothing, in place of warning and starting from its sensor.
    """

    preempt: bool
    detached: bool
    interpolation_delta: float
    on_target_delta: float
    sliding_interpolation_delta: float
    sliding_on_target_delta: float
    tip_interpolation_delta: float
    tip_on_target_delta: float
    tip_interpolation_angle: float
    tip_on_target_angle: float
    stall_timeout: float
    strict_sensor_sync: bool


class TipOptions(GoalOptions, total=False):
    """More keywords, for goals with tip targets.

    Attributes:
        relative: Makes the targets changes from the last command, in "world" or "tool" axes.
        joints: The only joints that may move.
        speed_scale: The fraction of the joints' speed limits to use.
        tip_speed: The most speed of any tip [m/s].
    """

    relative: Axes | None
    joints: Sequence[str]
    speed_scale: float
    tip_speed: float


class Goals:
    """The part of `Robot` that starts goals."""

    _channel: Channel
    joints: tuple[str, ...]

    def lerp(
        self,
        target: JointValues | str,
        *,
        relative: bool = False,
        speed_scale: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """Start along a straight line in joint space. If one joint lags, all wait.

        Args:
            target: Positions, or the name of a pose.
            relative: Whether the positions are offsets from the last command.
            speed_scale: The fraction of the speed limits to use.
        """
        return self._to_target("lerp", target, relative, speed_scale, options)

    def move(
        self,
        target: JointValues | str,
        *,
        relative: bool = False,
        speed_scale: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """As `lerp`, but as quickly as the jerk limit too allows. A blocked joint faults."""
        return self._to_target("move", target, relative, speed_scale, options)

    def asap(
        self,
        target: JointValues | str,
        *,
        relative: bool = False,
        speed_scale: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """As `lerp`, but each joint goes as fast as it can, and waits only for its own sensor."""
        return self._to_target("asap", target, relative, speed_scale, options)

    def unsafe(
        self,
        target: JointValues | str,
        *,
        relative: bool = False,
        speed_scale: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """As `asap`, but the command never waits: a blocked joint faults the robot."""
        return self._to_target("unsafe", target, relative, speed_scale, options)

    def speed(
        self,
        velocities: JointValues,
        *,
        duration: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """Run joints in step at these velocities, for `duration` seconds or until cancelled.

        When one reaches a position limit, all stop and the goal raises `OutOfLimits`.
        """
        named = by_name(velocities, self.joints)
        return self._start("speed", {"velocities": named, "duration": duration}, options)

    def lerp_tips(
        self,
        targets: Mapping[str, TipTarget],
        **options: Unpack[TipOptions],
    ) -> Goal:
        """Start tips along straight lines, turning the shortest way. If one lags, all wait.

        The whole way is planned first, and the goal raises `Unreachable` if it cannot be gone.
        """
        return self._to_tips("lerp_tips", targets, options)

    def asap_tips(
        self,
        targets: Mapping[str, TipTarget],
        **options: Unpack[TipOptions],
    ) -> Goal:
        """As `lerp_tips`, but limbs that share no joint wait only for themselves."""
        return self._to_tips("asap_tips", targets, options)

    def unsafe_tips(
        self,
        targets: Mapping[str, TipTarget],
        **options: Unpack[TipOptions],
    ) -> Goal:
        """As `asap_tips`, but the command never waits: a blocked joint faults the robot."""
        return self._to_tips("unsafe_tips", targets, options)

    def speed_tips(
        self,
        twists: Mapping[str, Twist],
        *,
        duration: float | None = None,
        joints: Sequence[str] | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """Run tips in step at these twists, for the way that `duration` gives, or until cancelled.

        When one reaches the edge of its workspace, all stop and the goal raises `Unreachable`.
        """
        fields = {
            "twists": twist_messages(twists),
            "duration": duration,
            "joints": names_of(joints),
        }
        return self._start("speed_tips", fields, options)

    def reattach(self, id: str) -> Goal:
        """Return a goal by its id, whoever started it, to await or to cancel."""
        return Goal(self._channel, id, detached=True)

    def _to_target(
        self,
        kind: str,
        target: JointValues | str,
        relative: bool,
        speed_scale: float | None,
        options: GoalOptions,
    ) -> Goal:
        fields: dict[str, object] = {"relative": relative, "speed_scale": speed_scale}
        if isinstance(target, str):
            return self._start(kind, fields | {"pose": target}, options)
        return self._start(kind, fields | {"positions": by_name(target, self.joints)}, options)

    def _to_tips(self, kind: str, targets: Mapping[str, TipTarget], options: TipOptions) -> Goal:
        fields = {
            "targets": target_messages(targets, options.pop("relative", None)),
            "joints": names_of(options.pop("joints", None)),
            "speed_scale": options.pop("speed_scale", None),
            "tip_speed": options.pop("tip_speed", None),
        }
        return self._start(kind, fields, options)

    def _start(self, kind: str, fields: Mapping[str, object], options: GoalOptions) -> Goal:
        if unknown := options.keys() - GoalOptions.__optional_keys__:
            raise TypeError(f"{kind}() got an unexpected keyword argument {min(unknown)!r}")
        preempt, detached = options.pop("preempt", False), options.pop("detached", False)
        motion: dict[str, Any] = {kind: {**fields, "options": options}}
        return Goal(self._channel, motion_pb2.Goal(preempt=preempt, **motion), detached)
