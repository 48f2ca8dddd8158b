"""XML elements that know their file and line, so that every complaint can name them."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from motiond._text import read_text
from motiond.errors import FileError, Invalid

MOST_ELEMENTS, LARGEST_MEGABYTES = 100_000, 16
_DEEPEST, _LARGEST_NUMBER = 200, 1e12


@dataclass
class Tag:
    """One element. Attribute values are stripped of stray spaces."""

    name: str
    attributes: dict[str, str]
    path: Path
    line: int
    children: list["Tag"] = field(default_factory=list)
    content: str = ""

    @property
    def has_text(self) -> bool:
        """Whether it has anything but spaces between its children."""
        return bool(self.content.strip())

    def error(self, problem: str) -> FileError:
        """Return an error that points here."""
        return FileError(self.path, self.line, problem)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Point any complaint raised inside at this element."""
        try:
            yield
        except FileError:
            raise
        except Invalid as error:
            raise self.error(str(error)) from None

    def walk(self) -> Iterator["Tag"]:
        """Yield this element and all below it, in document order."""
        waiting = [self]
        while waiting:
            yield (tag := waiting.pop())
            waiting += reversed(tag.children)

    def all(self, tag: str) -> list["Tag"]:
        """Return the direct children with this tag."""
        return [child for child in self.children if child.name == tag]

    def find(self, tag: str) -> "Tag | None":
        """Return the first direct child with this tag."""
        return next((child for child in self.children if child.name == tag), None)

    def child(self, tag: str) -> "Tag":
        """Return the first direct child with this tag, or an empty one in this one's place."""
        return self.find(tag) or Tag(tag, {}, self.path, self.line)

    def text(self, attribute: str) -> str:
        """Return an attribute that must be there."""
        if not (value := self.attributes.get(attribute)):
            raise self.error(f'<{self.name}> needs {attribute}="..."')
        return value

    def numbers(self, attribute: str, default: tuple[float, ...]) -> tuple[float, ...]:
        """Return as many finite numbers as the default has."""
        if not (text := self.attributes.get(attribute)):
            return default
        try:
            values = tuple(float(word) for word in text.replace("\u2212", "-").split())
        except ValueError:
            values = ()
        # Infinity is a fair way to write "no limit", which is where the default is infinite.
        if len(values) != len(default) or any(
            not math.isfinite(value) and value != usual
            for value, usual in zip(values, default, strict=True)
        ):
            wanted = "a number" if len(default) == 1 else f"{len(default)} numbers"
            hint = ", with a point for decimals and no commas" if "," in text else ""
            raise self.error(f'<{self.name}> {attribute}="{text[:80]}" should be {wanted}{hint}')
        if math.isfinite(default[0]) and max(map(abs, values)) > _LARGEST_NUMBER:
            raise self.error(f'<{self.name}> {attribute}="{text[:80]}" is too large for a robot')
        return values

    def number(self, attribute: str, default: float) -> float:
        """Return one number."""
        return self.numbers(attribute, (default,))[0]


def read_xml(path: Path) -> Tag:
    """Return a file's root element."""
    return parse_xml(read_text(path, LARGEST_MEGABYTES), path)


def parse_xml(text: str, path: Path) -> Tag:
    """Return the root element. Prefixes stay part of a name, whether declared or not."""
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack, numbers = [(Tag("", {}, path, 1), list[str]())], itertools.count(1)

    def start(tag: str, attributes: dict[str, str]) -> None:
        stripped = {name: value.strip() for name, value in attributes.items()}
        element = Tag(tag, stripped, path, parser.CurrentLineNumber + skipped)
        stack[-1][0].children.append(element)
        stack.append((element, []))
        if len(stack) > _DEEPEST:
            raise element.error(f"elements are nested more than {_DEEPEST} deep")
        if next(numbers) > MOST_ELEMENTS:
            raise element.error(f"more than {MOST_ELEMENTS} elements; is it the right file?")

    def end(_: str) -> None:
        element, pieces = stack.pop()
        element.content = "".join(pieces)

    def doctype(_: str, system: str | None, public: str | None, declares: int) -> None:
        # Entities and default attributes multiply, and those of another file would be left blank.
        if system or public or declares:
            problem = "entities and DTDs are not read; remove <!DOCTYPE>, and write values in full"
            raise FileError(path, parser.CurrentLineNumber + skipped, problem)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: stack[-1][1].append(data)
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body.replace("\xa0", " ").encode(errors="surrogatepass"), True)
    except expat.ExpatError as error:
        problem = f"not valid XML: {expat.ErrorString(error.code)}"
        raise FileError(path, error.lineno + skipped, problem) from None
    return stack[0][0].children[0]
