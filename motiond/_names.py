"""What to say of a name that is wrong."""

from collections.abc import Iterable
from difflib import get_close_matches

from motiond_client.errors import Invalid

_MOST_CHOICES_SHOWN = 16


def require_distinct(names: Iterable[str]) -> None:
    """Refuse a list with a name in it twice, which is most often a slip for another."""
    seen = set()
    for name in names:
        if name in seen:
            raise Invalid(f"{name[:80]!r} is named twice; name each once")
        seen.add(name)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return the end of a sentence about a wrong name: the nearest right one, or all of them."""
    choices = list(choices)
    if not choices:
        return "there is none to choose from"
    folded = {choice.lower(): choice for choice in choices}
    name = name[:100].lower()
    containing = [choice for choice in folded if name and name in choice]
    nearest = containing if len(containing) == 1 else get_close_matches(name, folded, n=1)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    more = len(choices) - _MOST_CHOICES_SHOWN
    shown = ", ".join(choices[:_MOST_CHOICES_SHOWN])
    return f"choose from {shown}" + (f" and {more} more" if more > 0 else "")
