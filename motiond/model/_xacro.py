"""Expands xacro with the `xacro` library, in place of ROS, keeping each element's file and line."""

import builtins
import io
import os
import re
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ErrorString, ExpatError

from motiond._names import suggest
from motiond._text import read_text
from motiond._text.xml import LARGEST_MEGABYTES, Tag, parse_xml
from motiond._text.yaml import read_yaml
from motiond.errors import FileError, Invalid
from motiond.model._packages import Packages, not_found

# A package that is absent stands for this folder, which is an error only if something is read
# from it. Most are named only for meshes or for Gazebo.
_ABSENT = "/absent-package/"
_ORIGIN = "motiond-origin"
_MOST_ELEMENTS, _MOST_CHARACTERS = 30_000, 2 * LARGEST_MEGABYTES << 20
# What these cost, beside an element that is expanded.
_INCLUDE, _COPIED_ELEMENT = 20, 0.2
_lock = threading.Lock()


def expand_xacro(
    text: str, path: Path, packages: Packages, arguments: Mapping[str, str] | None
) -> Tag:
    """Return the URDF that a xacro document stands for."""
    import xacro
    from xacro import substitution_args

    sources, budget = _Sources(), _Budget()
    usual_path, usual_text, usual_all = xacro.abs_filename_spec, xacro.eval_text, xacro.eval_all

    def locate(spec: str) -> str:
        return str(packages.locate(spec, Path()) if "://" in spec else usual_path(spec))

    def parse(_: None, name: str) -> minidom.Document:
        if not os.path.exists(name):
            xacro.filestack.pop()
            raise xacro.XacroException(f"there is no file {name}", exc=FileNotFoundError())
        if xacro.filestack.count(name) > 1 and len(xacro.filestack) > 50:
            raise xacro.XacroException(f"{name} includes itself")
        included = read_text(Path(name), LARGEST_MEGABYTES)
        budget.spend(_INCLUDE + included.count("<") * _COPIED_ELEMENT, len(included))
        return sources.parse(included, Path(name))

    def open_yaml(name: str) -> io.StringIO:
        if not os.path.exists(name):
            raise xacro.XacroException(f"there is no file {name}")
        return io.StringIO(read_yaml(Path(name))[0])

    def eval_text(written: str, symbols: object) -> object:
        value = usual_text(written, symbols)
        budget.spend(characters=len(value) if isinstance(value, str) else 0)
        return value

    def eval_all(node: minidom.Element, macros: object, symbols: object) -> None:
        copied = () if node.parentNode else node.getElementsByTagName("*")
        budget.spend(elements=1 + len(copied) * _COPIED_ELEMENT)
        usual_all(node, macros, symbols)

    with (
        _lock,
        _replaced(xacro, parse=parse, open=open_yaml, abs_filename_spec=locate, all_includes=[]),
        _replaced(xacro, eval_text=eval_text, eval_all=eval_all),
        _replaced(
            substitution_args, _eval_find=lambda name: str(packages.find(name) or _ABSENT + name)
        ),
    ):
        xacro.init_stacks(str(path))
        document = sources.parse(text, path)
        try:
            xacro.process_doc(
                document, mappings={name: str(value) for name, value in (arguments or {}).items()}
            )
        except Exception as error:
            raise sources.blame(error) from None
    for name in (arguments or {}).keys() - sources.arguments:
        raise FileError(
            path, None, f"it has no argument {name!r}; {suggest(name, sorted(sources.arguments))}"
        )
    assert document.documentElement is not None
    return sources.convert(document.documentElement)


@contextmanager
def _replaced(module: Any, **values: object) -> Iterator[None]:
    before = {name: vars(module).get(name, getattr(builtins, name, None)) for name in values}
    vars(module).update(values)
    try:
        yield
    finally:
        vars(module).update(before)


class _Budget:
    """Stops macros, includes and properties that multiply each other."""

    def __init__(self) -> None:
        self._elements, self._characters = 0.0, 0

    def spend(self, elements: float = 0, characters: int = 0) -> None:
        self._elements += elements
        self._characters += characters
        if self._elements > _MOST_ELEMENTS or self._characters > _MOST_CHARACTERS:
            raise Invalid(
                f"it expands to more than {_MOST_ELEMENTS} elements or {_MOST_CHARACTERS >> 20} MB"
            )


class _Sources:
    """Remembers where each element was written, through all the copying that xacro does."""

    def __init__(self) -> None:
        self.arguments: set[str] = set()
        self._tags: list[Tag] = []
        self._directives: dict[minidom.Element, Tag] = {}

    def parse(self, text: str, path: Path) -> minidom.Document:
        tags = list(parse_xml(text, path).walk())
        try:
            document = minidom.parseString(text.replace("\xa0", " ").lstrip())
        except ExpatError as error:
            hint = 'does <robot> have xmlns:xacro="http://www.ros.org/wiki/xacro"?'
            problem = f"not valid XML: {ErrorString(error.code)}; {hint}"
            raise FileError(path, error.lineno, problem) from None
        for tag, element in zip(tags, document.getElementsByTagName("*"), strict=True):
            if tag.name.startswith("xacro:"):
                # To a macro, another attribute would be another parameter.
                self._directives[element] = tag
                for name, value in tag.attributes.items():
                    if value:
                        element.setAttribute(name, value)
            else:
                element.setAttribute(_ORIGIN, str(len(self._tags)))
                self._tags.append(tag)
        self.arguments.update(
            tag.attributes.get("name", "") for tag in tags if tag.name == "xacro:arg"
        )
        self.arguments.update(re.findall(r"""\barg[ (]+["']?([\w.-]+)["']?\s*\)""", text))
        # Nothing in these is read, so nothing that they need should have to be there.
        for block in document.getElementsByTagName("gazebo"):
            while block.firstChild:
                block.removeChild(block.firstChild)
        return document

    def convert(self, element: minidom.Element) -> Tag:
        origin = self._origin(element) or self._tags[0]
        attributes = {name: value.strip() for name, value in element.attributes.items()}
        inside = [self.convert(c) for c in element.childNodes if isinstance(c, minidom.Element)]
        return Tag(element.tagName, attributes, origin.path, origin.line, inside)

    def blame(self, error: Exception) -> FileError:
        """Return an error at the innermost element that xacro was working on."""
        cause: BaseException = error
        while wrapped := getattr(cause, "exc", None):
            cause = wrapped
        if isinstance(cause, FileError):
            return cause
        nodes = [frame.f_locals.get("node") for frame, _ in traceback.walk_tb(error.__traceback__)]
        tags = (self._origin(node) for node in reversed(nodes) if isinstance(node, minidom.Element))
        where = next(filter(None, tags), self._tags[0])
        if absent := re.search(rf"{_ABSENT}([^/\s]+)", str(error)):
            return where.error(str(not_found(absent[1])))
        if isinstance(cause, RecursionError):
            return where.error("a macro or an include calls itself without end")
        problem = " ".join(str(cause if isinstance(cause, Invalid) else error).split())
        hint = (
            "; give it under `xacro_args` in a config" if "substitution argument" in problem else ""
        )
        return where.error(f"xacro: {problem}{hint}")

    def _origin(self, element: minidom.Element) -> Tag | None:
        number = element.getAttribute(_ORIGIN)
        return self._tags[int(number)] if number else self._directives.get(element)
