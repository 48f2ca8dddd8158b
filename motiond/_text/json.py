"""JSON whose objects know their lines, so that every complaint can name one."""

import json
import re
from pathlib import Path
from typing import Any

from motiond.errors import FileError

_DEEPEST, _LONGEST_NUMBER = 30, 100
_TOKEN = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[][{}:\n]|\d+')


class Object(dict[str, Any]):
    """Has the line on which it starts, and the line of each key."""

    line: int
    lines: dict[str, int]


def parse_json(text: str, path: Path) -> Any:
    """Return the data, with an `Object` for each object. A repeated key is refused."""
    text = "\n".join(line.strip() for line in text.replace("\xa0", " ").split("\n"))
    places = iter(_places(text, path))

    def located(pairs: list[tuple[str, Any]]) -> Object:
        found = Object(pairs)
        found.line, *lines = next(places)
        found.lines = {}
        for (key, _), line in zip(pairs, lines, strict=True):
            if key in found.lines:
                problem = f"{key[:60]!r} is already on line {found.lines[key]}; keep one"
                raise FileError(path, line, problem)
            found.lines[key] = line
        return found

    try:
        return json.loads(text, object_pairs_hook=located)
    except json.JSONDecodeError as error:
        raise FileError(path, error.lineno, f"not valid JSON: {error.msg}") from None


def _places(text: str, path: Path) -> list[list[int]]:
    """Return the lines of each object's start and keys, in the order in which the objects end."""
    ended, begun, line = list[list[int]](), [[1]], 1
    for match in _TOKEN.finditer(text):
        if (token := match[0]) == "\n":
            line += 1
        elif token in ("{", "["):
            begun.append([line])
            if len(begun) > _DEEPEST + 1:
                raise FileError(path, line, f"brackets are nested more than {_DEEPEST} deep")
        elif token == ":":
            begun[-1].append(line)
        elif token in ("}", "]") and len(begun) > 1:
            lines = begun.pop()
            ended += [lines] if token == "}" else []
        elif token[0] != '"' and len(token) > _LONGEST_NUMBER:
            raise FileError(path, line, f"a number has more than {_LONGEST_NUMBER} digits")
    return ended
