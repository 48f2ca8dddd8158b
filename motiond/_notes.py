"""Assumptions made while reading a robot, each said once however many joints it concerns."""

_MOST_NAMES_SHOWN = 6


class Notes:
    """Collects the subjects of each assumption."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, assumption: str, subject: str) -> None:
        """Record that `assumption` was made about one joint or link."""
        self._subjects.setdefault(assumption, {})[subject] = None

    def sentences(self) -> tuple[str, ...]:
        """Return one line for each assumption."""
        return tuple(f"{text}: {_listed([*names])}" for text, names in self._subjects.items())


def _listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES_SHOWN + 1:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_NAMES_SHOWN])} and {len(names) - _MOST_NAMES_SHOWN} more"
