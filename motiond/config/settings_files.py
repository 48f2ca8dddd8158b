"""HEBI's gains and safety files: a list for each setting, with an item for each actuator."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from motiond._names import suggest
from motiond._text.xml import Tag, parse_xml
from motiond._work import Work
from motiond.config.document import Document, Key, path_of
from motiond.drivers._settings import GAINS, LOOPS, Settings, Values, nested
from motiond.errors import FileError, Invalid

Kind = Literal["gains", "safety"]
_ROOTS: dict[str, Kind] = {"group_gains": "gains", "group_safety": "safety", "safety": "safety"}
# From where a list stands in a file, to the settings that it is for.
_PLACES: dict[Kind, dict[str, tuple[str, ...]]] = {
    "gains": {"control_strategy": ("control_strategy",)}
    | {f"{loop}.{gain}": (f"{loop}.{gain}",) for loop in LOOPS for gain in GAINS},
    "safety": {
        "mstop.strategy": ("mstop_strategy",),
        "position.limit_strategy": ("position.min_limit_strategy", "position.max_limit_strategy"),
    }
    | {f"{loop}.{end}_limit": (f"{loop}.{end}_limit",) for loop in LOOPS for end in ("min", "max")},
}
_OLDER_WORDS = {"off": "motor_off", "hold": "motor_hold"}
_UNSET = ("nan", "-nan", "+nan")


def read_settings(
    text: str, path: Path, count: int | None = None
) -> Work[tuple[Kind, list[Values]]]:
    """Return a file's kind, and its settings for each actuator. One item may serve all `count`."""
    root = parse_xml(text, path)
    if root.name not in _ROOTS:
        raise root.error(
            f"this should start with <group_gains> or <group_safety>, not <{root.name}>"
        )
    if (version := root.attributes.get("version", "1.0.0")).split(".")[0] != "1":
        raise root.error(f"this motiond reads version 1 of these files, not {version}")
    places, lists = _PLACES[kind := _ROOTS[root.name]], dict[str, tuple[Tag, list[str]]]()
    for place, tag in _leaves(root, places):
        if place in lists:
            raise tag.error(f"<{tag.name}> is already on line {lists[place][0].line}; keep one")
        lists[place] = tag, tag.content.replace("\u2212", "-").lower().split()
    size = count or max((len(words) for _, words in lists.values()), default=0)
    given: list[Values] = [{} for _ in range(size)]
    for place, (tag, words) in lists.items():
        if len(words) not in (0, 1, size):
            raise tag.error(
                f"<{tag.name}> has {len(words)} items; give 1, or one for each of {size}"
            )
        for values, word in zip(given, words * size, strict=False):
            if word not in _UNSET:
                word = _OLDER_WORDS.get(word, word) if place.endswith("strategy") else word
                values |= dict.fromkeys(places[place], word)
    lines = {key: tag.line for place, (tag, _) in lists.items() for key in places[place]}
    for number, each in enumerate(given):
        yield
        given[number] = _Item(path, lines, number).parse(Settings, nested(each)).flat()
    return kind, given


def has_any(kind: Kind, values: Values) -> bool:
    """Return whether a file of this kind would hold any of these settings."""
    return any(keys[0] in values for keys in _PLACES[kind].values())


def write_settings(kind: Kind, settings: Mapping[str, Values]) -> str:
    """Return the text of a file for these actuators. A number that one lacks is written as nan."""
    groups: dict[str, list[str]] = {}
    for place, keys in _PLACES[kind].items():
        for name, values in settings.items():
            if len({values.get(key) for key in keys}) > 1:
                raise Invalid(f"the two limits of {name!r} differ in strategy; a file has only one")
        items = [values.get(keys[0]) for values in settings.values()]
        if any(item is not None for item in items):
            group, _, tag = place.rpartition(".")
            groups.setdefault(group, []).append(f"<{tag}>{' '.join(map(_word, items))}</{tag}>")
    lines = groups.pop("", [])
    for group, inner in groups.items():
        lines += [f"<{group}>", *(f"  {line}" for line in inner), f"</{group}>"]
    version = ' version="1.0.0"' if kind == "safety" else ""
    body = "".join(f"  {line}\n" for line in lines)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<group_{kind}{version}>\n{body}</group_{kind}>\n'
    )


class _Item(Document):
    """One actuator's column of a file."""

    def __init__(self, path: Path, lines: Mapping[str, int], number: int) -> None:
        super().__init__(path, empty=True)
        self._line_of, self._number = lines, number + 1

    def error(self, key: Key, problem: str) -> FileError:
        lines = (line for name, line in self._line_of.items() if name.startswith(path_of(key)))
        where = f"{path_of(key)}, item {self._number}"
        return FileError(self.path, next(lines, None), f"{where}: {problem}")


def _leaves(root: Tag, places: Sequence[str] | Mapping[str, Any]) -> Iterator[tuple[str, Tag]]:
    def known(tag: Tag, prefix: str) -> str:
        below = (place.removeprefix(prefix) for place in places if place.startswith(prefix))
        if tag.name not in (names := dict.fromkeys(name.partition(".")[0] for name in below)):
            raise tag.error(f"unknown element <{tag.name}>; {suggest(tag.name, names)}")
        return prefix + tag.name

    for outer in root.children:
        if (place := known(outer, "")) in places:
            yield place, outer
        for inner in outer.children:
            yield known(inner, f"{place}."), inner


def _word(value: object) -> str:
    if isinstance(value, float):
        return (
            f"{value:g}"
            if not math.isfinite(value) or float(f"{value:g}") == value
            else repr(value)
        )
    return "nan" if value is None else str(int(value) if isinstance(value, bool) else value)
