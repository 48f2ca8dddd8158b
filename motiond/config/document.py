"""A YAML file as plain data, with the line of everything in it.

Every value stays text until a schema says what it is. So YAML's guesses never apply: `1e-3` is a
number where one is wanted, and `on` or `1` is a name where a name is.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from motiond._names import suggest
from motiond._settings import Section
from motiond._text.yaml import CORE, MERGE, read_yaml
from motiond.errors import FileError, Invalid
from motiond_client.errors import Unsupported

Key = tuple[str | int, ...]
_Section = TypeVar("_Section", bound=Section)

_NULL = f"{CORE}null"
# Those that YAML gives by itself, to what it takes a value for.
_PLAIN_TAG = re.compile(f"{CORE}(null|bool|int|float|str|timestamp|value|merge|seq|map)")
_INFINITIES = {".inf": "inf", "+.inf": "inf", "-.inf": "-inf"}
_EXPECTED = {
    "model_type": "keys and values, one on each line",
    "dict_type": "keys and values, one on each line",
    "list_type": "a list, like [a, b]",
    "tuple_type": "a list, like [a, b]",
    "string_type": "a name",
    "path_type": "a path",
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def path_of(key: Key) -> str:
    """Return a key as users would write it."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


class Document:
    """The data of one file; or no data, to stand in for the config that a bare robot lacks.

    Attributes:
        aliases: For a file in another format, its own key for each of ours.
    """

    def __init__(self, path: Path, *, empty: bool = False) -> None:
        self.path = path
        self._lines: dict[Key, int] = {}
        self.aliases: dict[Key, Key] = {}
        root = None if empty else read_yaml(path)[1]
        self.data = None if root is None else self._convert(root, ())

    def error(self, key: Key, problem: str) -> FileError:
        """Return an error that points at a key, or at the nearest one above it that exists."""
        for length in range(len(key), 0, -1):
            if key[:length] in self.aliases:
                key = self.aliases[key[:length]]
                break
        known = (key[:length] for length in range(len(key), -1, -1) if key[:length] in self._lines)
        if (nearest := next(known, None)) is None:
            return FileError(self.path, None, problem)
        return FileError(self.path, self._lines[nearest], f"{path_of(key)}: {problem}".lstrip(": "))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Blame this key for any complaint raised inside."""
        try:
            yield
        except FileError:
            raise
        except (Invalid, Unsupported) as error:
            raise self.error(key, str(error)) from None

    def parse(self, schema: type[_Section], data: object, key: Key = ()) -> _Section:
        """Return the data found at `key` as a section, or raise its earliest problem."""
        try:
            return schema.model_validate(data, context=self.path)
        except ValidationError as failure:
            errors = [self._explain(key, details) for details in failure.errors()]
            raise min(errors, key=lambda error: error.line or 0) from None

    def _explain(self, base: Key, details: ErrorDetails) -> FileError:
        key, kind, context = (*base, *details["loc"]), details["type"], details.get("ctx", {})
        value = details["input"]
        given = repr(value[:60]) if isinstance(value, str) else "this"
        if kind == "unknown_key":
            return self.error((*key, context["key"]), f"unknown key; {context['advice']}")
        if kind == "missing":
            return self.error(key[:-1], f"{key[-1]!r} is missing; add it")
        if kind == "value_error":
            return self.error(key, str(context["error"]))
        if kind == "literal_error":
            choices = re.findall(r"'([^']*)'", context["expected"])
            return self.error(key, f"{given} is not a choice; {suggest(str(value), choices)}")
        if kind in _EXPECTED:
            return self.error(key, f"{given} should be {_EXPECTED[kind]}")
        return self.error(
            key, re.sub(r"^(Input|String|List|Value)", lambda _: given, details["msg"])
        )

    def _convert(self, node: yaml.Node, key: Key) -> object:
        self._lines.setdefault(key, node.start_mark.line + 1)
        if not _PLAIN_TAG.fullmatch(node.tag):
            tag = node.tag.replace(CORE, "!!")[:60]
            raise self.error(key, f"the tag {tag} is not read; write the value alone, like 45deg")
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            data = {}
            for name, (line, value) in self._entries(node).items():
                self._lines[(*key, name)] = line
                data[name] = self._convert(value, (*key, name))
            return data
        if node.tag == f"{CORE}float":
            return _INFINITIES.get(node.value.lower(), node.value)
        return None if node.tag == _NULL else node.value

    def _entries(self, node: yaml.Node) -> dict[str, tuple[int, yaml.Node]]:
        """Return a mapping's keys with their lines and values, those merged by `<<` included."""
        if not isinstance(node, yaml.MappingNode):
            raise FileError(self.path, node.start_mark.line + 1, "<< needs keys and values")
        merged: dict[str, tuple[int, yaml.Node]] = {}
        own: dict[str, tuple[int, yaml.Node]] = {}
        for name, value in node.value:
            if name.tag == MERGE:
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = self._entries(source) | merged
            else:
                own[name.value] = name.start_mark.line + 1, value
        return merged | own


class Request(Document):
    """Settings that came in a call, and so have a subject in place of a file, and no lines."""

    def __init__(self, subject: str) -> None:
        super().__init__(Path(subject), empty=True)

    def error(self, key: Key, problem: str) -> FileError:
        return FileError(self.path, None, f"{path_of(key)}: {problem}".lstrip(": "))
