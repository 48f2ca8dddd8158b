"""Renames and shapes joint states on their way out and on their way in."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from motiond.errors import Invalid
from motiond.transmission._messages import JointState
from motiond.transmission._shapers import Affine, Shaper


class Remapper:
    """`map` shapes and then renames; `unmap` renames back and then shapes. It changes no input.

    Args:
        name_map: The outside name of each joint that has another.
        unname_map: The joint that each outside name is a reading of. By default, the reverse.
        state_map, unstate_map: The shapers for each way, both by the joint's own name.
    """

    def __init__(
        self,
        name_map: Mapping[str, str] | None = None,
        unname_map: Mapping[str, str] | None = None,
        state_map: Mapping[str, Shaper] | None = None,
        unstate_map: Mapping[str, Shaper] | None = None,
    ) -> None:
        self.name_map, reverse = dict(name_map or {}), _reversed(name_map or {})
        self.unname_map = reverse if unname_map is None else dict(unname_map)
        _reversed(self.unname_map)
        self.state_map, self.unstate_map = dict(state_map or {}), dict(unstate_map or {})

    def map(self, states: Iterable[JointState]) -> list[JointState]:
        """Return states as they are to be sent. Joints that it does not know pass unchanged."""
        shaped = (self.state_map.get(state.name, Shaper()).shape(state) for state in states)
        return [replace(state, name=self.name_map.get(state.name, state.name)) for state in shaped]

    def unmap(self, states: Iterable[JointState]) -> list[JointState]:
        """Return states that were received, in the joints' own terms."""
        named = (replace(each, name=self.unname_map.get(each.name, each.name)) for each in states)
        return [self.unstate_map.get(state.name, Shaper()).shape(state) for state in named]

    def simplify(self, joints: Iterable[str]) -> "Remapper":
        """Return a remapper for only these joints."""
        kept = set(joints)
        return Remapper(
            {joint: name for joint, name in self.name_map.items() if joint in kept},
            {name: joint for name, joint in self.unname_map.items() if joint in kept},
            {joint: each for joint, each in self.state_map.items() if joint in kept},
            {joint: each for joint, each in self.unstate_map.items() if joint in kept},
        )

    def with_offsets(self, offsets: Mapping[str, float]) -> "Remapper":
        """Return a remapper in which each of these positions means what zero did in this one."""
        outward, inward = dict(self.state_map), dict(self.unstate_map)
        for joint, offset in offsets.items():
            shift = Affine(offset=offset)
            outward[joint] = outward.get(joint, Shaper())(Shaper(shift))
            inward[joint] = Shaper(shift.inverse())(inward.get(joint, Shaper()))
        return Remapper(self.name_map, self.unname_map, outward, inward)


def _reversed(names: Mapping[str, str]) -> dict[str, str]:
    reverse: dict[str, str] = {}
    for old, new in names.items():
        if reverse.setdefault(new, old) != old:
            raise Invalid(f"both {reverse[new]!r} and {old!r} would become {new!r}; keep one")
    return reverse
