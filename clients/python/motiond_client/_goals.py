"""The ways to start a goal."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack

from numpy.typing import ArrayLike

from motiond_client._channel import Channel
from motiond_client._geometry import Axes, TipTarget, Twist, target_messages, twist_messages
from motiond_client._goal import Goal
from motiond_client._paths import JointRows, numbers, rates_of, table_of, tip_paths
from motiond_client._types import JointNames, JointValues, by_name
from motiond_client.errors import Invalid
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
    """The part of `Group` that starts goals."""

    _channel: Channel
    _only: list[str]
    """The joints of a view, for where naming none would mean all of the robot's."""
    joints: JointNames
    poses: Mapping[str, Mapping[str, float]]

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
        return start_goal(
            self._channel, "speed", {"velocities": named, "duration": duration}, options
        )

    def follow(
        self,
        times: ArrayLike | None = None,
        positions: JointRows | None = None,
        velocities: JointRows | None = None,
        accelerations: JointRows | None = None,
        *,
        joints: Sequence[str] | None = None,
        tips: Mapping[str, Sequence[TipTarget]] | None = None,
        relative: Axes | None = None,
        grippers: Mapping[str, ArrayLike] | None = None,
        too_fast: Literal["stretch", "refuse"] = "stretch",
        repeat: int | Literal["forever"] = 1,
        speed_scale: float | None = None,
        speed_override: float | None = None,
        **options: Unpack[GoalOptions],
    ) -> Goal:
        """Start through waypoints on the curve with the least jerk, and end at rest.

        Args:
            times: Seconds from now for each waypoint; or None, for as soon as the limits allow.
            positions, velocities, accelerations: A row for each waypoint, which may be a dict or
                the name of a pose; or a dict of columns. None or NaN leaves a value free.
            joints: Whose the columns of an array are, if not all the joints'.
            tips: For each tip, a target at each waypoint.
            relative: Makes each of those a change from the one before, in these axes.
            grippers: For each gripper, the state to take on the way to each waypoint.
            too_fast: What to do if the limits do not allow the times.
            repeat: How often to go through.
            speed_scale: The fraction of the speed limits to plan with.
            speed_override: What `Goal.set_speed_override` begins at.
        """
        if too_fast not in ("stretch", "refuse"):
            raise Invalid(f"too_fast is {too_fast!r}; give 'stretch' or 'refuse'")
        if not isinstance(grippers, Mapping | None):
            raise Invalid('give the states of each gripper by name, as in {"gripper": [0, 1]}')
        when = [] if times is None else numbers(times, "times", 1).tolist()
        if times is not None and not when:
            raise Invalid("times is empty; give one for each waypoint, or None to have them chosen")
        fields: dict[str, object] = {
            "times": when,
            "tips": tip_paths(tips, relative),
            "grippers": {
                name: motion_pb2.GripperPath(states=numbers(states, "gripper states", 1).tolist())
                for name, states in (grippers or {}).items()
            },
            "too_fast": f"TOO_FAST_{too_fast.upper()}",
            "speed_scale": speed_scale,
            "speed_override": speed_override,
        }
        fields |= {"forever": True} if repeat == "forever" else {"repeat": repeat}
        names: list[str] = []
        if positions is not None:
            names, table = table_of(positions, "positions", self.joints.chosen(joints), self.poses)
            fields |= {"joints": names, "positions": table.ravel().tolist()}
        for what, rows in (("velocities", velocities), ("accelerations", accelerations)):
            fields[what] = rates_of(rows, what, JointNames(names, self.joints.groups))
        return start_goal(self._channel, "follow", fields, options)

    def free_drive(
        self,
        joints: Sequence[str] | None = None,
        *,
        damping: float | None = None,
        preempt: bool = False,
    ) -> Goal:
        """Float these joints, or all but grippers, to be moved by hand until this is cancelled.

        It needs the plugin "gravity". `damping` is the fraction of its effort limit with which a
        joint resists at its speed limit.
        """
        fields = {"joints": self._names(joints), "damping": damping}
        return start_goal(self._channel, "free_drive", fields, GoalOptions(preempt=preempt))

    def hold(self, joints: Sequence[str] | None = None, *, preempt: bool = False) -> Goal:
        """Brake these joints, or all, and keep their position. It takes up relaxed ones too."""
        fields = {"joints": self._names(joints)}
        return start_goal(self._channel, "hold", fields, GoalOptions(preempt=preempt))

    def relax(
        self,
        joints: Sequence[str] | None = None,
        *,
        decelerate: bool = False,
        preempt: bool = False,
    ) -> Goal:
        """Switch these joints off, or all, until a motion takes them. With no brakes, they fall."""
        fields = {"joints": self._names(joints), "decelerate": decelerate}
        return start_goal(self._channel, "relax", fields, GoalOptions(preempt=preempt))

    def exert(
        self,
        efforts: JointValues,
        *,
        duration: float | None = None,
        preempt: bool = False,
        detached: bool = False,
    ) -> Goal:
        """Apply efforts with the position loops off, for `duration` seconds or until cancelled."""
        fields = {"efforts": by_name(efforts, self.joints), "duration": duration}
        options = GoalOptions(preempt=preempt, detached=detached)
        return start_goal(self._channel, "exert", fields, options)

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
            "joints": self._names(joints),
        }
        return start_goal(self._channel, "speed_tips", fields, options)

    def reattach(self, id: str) -> Goal:
        """Return a goal by its id, whoever started it, to await or to cancel."""
        return Goal(self._channel, id, detached=True)

    def _names(self, joints: Sequence[str] | None) -> list[str]:
        return self._only if joints is None else list(self.joints.chosen(joints))

    def _to_target(
        self,
        kind: str,
        target: JointValues | str,
        relative: bool,
        speed_scale: float | None,
        options: GoalOptions,
    ) -> Goal:
        fields: dict[str, object] = {"relative": relative, "speed_scale": speed_scale}
        if isinstance(target, str) and self._only and target in self.poses and not relative:
            target = self.poses[target]
        if isinstance(target, str):
            return start_goal(self._channel, kind, fields | {"pose": target}, options)
        return start_goal(
            self._channel, kind, fields | {"positions": by_name(target, self.joints)}, options
        )

    def _to_tips(self, kind: str, targets: Mapping[str, TipTarget], options: TipOptions) -> Goal:
        fields = {
            "targets": target_messages(targets, options.pop("relative", None)),
            "joints": self._names(options.pop("joints", None)),
            "speed_scale": options.pop("speed_scale", None),
            "tip_speed": options.pop("tip_speed", None),
        }
        return start_goal(self._channel, kind, fields, options)


def start_goal(
    channel: Channel, kind: str, fields: Mapping[str, object], options: GoalOptions
) -> Goal:
    """Start a goal from the fields of its motion."""
    if unknown := options.keys() - GoalOptions.__optional_keys__:
        raise TypeError(f"{kind}() got an unexpected keyword argument {min(unknown)!r}")
    preempt, detached = options.pop("preempt", False), options.pop("detached", False)
    motion: dict[str, Any] = {kind: {**fields, "options": options} if options else fields}
    try:
        request = motion_pb2.Goal(preempt=preempt, **motion)
    except (TypeError, ValueError) as error:
        raise Invalid(f"an argument of this {kind} goal is of the wrong kind: {error}") from None
    return Goal(channel, request, detached)
