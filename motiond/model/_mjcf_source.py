"""Gathers an MJCF file and those that it names, so that MuJoCo is given only checked text."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import mujoco

from motiond._text.xml import MOST_ELEMENTS, Tag, read_xml
from motiond.errors import FileError
from motiond.model._tree import MOST_LINKS

_DEEPEST, _MOST_PARTS, _MOST_MODELS = 200, 20_000, 100
_NO_RANGE = -math.inf, math.inf
# MuJoCo would take NaN and infinity for these.
_FINITE = re.compile(
    "pos|quat|euler|axisangle|xyaxes|zaxis|axis|fromto|size|offset|ref|polycoef"
    "|mass|density|diaginertia|fullinertia|damping|frictionloss|gear|gainprm"
)
_KINDS = dict.fromkeys(("body", "composite", "flexcomp"), "link") | {"joint": "joint"}


class Source:
    """Each element goes on a line of its own, whose number then leads back to where it was."""

    def __init__(self, root: Tag) -> None:
        self._root, self._origins = root, list[Tag]()
        self._included = {os.path.realpath(root.path)}
        self._models: dict[str, bytes] = {}
        # MuJoCo makes copies, and these count them: elements, and those that are bodies or joints.
        self._size, self._largest_model = Counter[str](), Counter[str]()
        self._text = self._document(root, 0)

    def spec(self) -> mujoco.MjSpec:
        """Return it as MuJoCo reads it, or raise ValueError."""
        return mujoco.MjSpec.from_string(self._text, self._models)

    def blame(self, error: Exception) -> FileError:
        """Return MuJoCo's complaint as one about the file and line that were written."""
        problem = " ".join(str(error).split())
        line = re.search(r"\bline (\d{1,9})\b", problem)
        problem = re.sub(r",? line \d+\b", "", problem)
        if line and 0 < int(line[1]) <= len(self._origins):
            return self._origins[int(line[1]) - 1].error(problem)
        return FileError(self._root.path, None, problem)

    def _document(self, root: Tag, depth: int) -> str:
        """Return a model's text. It starts as many lines down as all before it have used."""
        before = len(self._origins)
        return "\n" * before + "".join(self._pieces(root, root.path.parent, 1, depth))

    def _pieces(self, tag: Tag, folder: Path, copies: int, depth: int) -> Iterator[str]:
        if depth > _DEEPEST:
            raise tag.error(f"elements and files are nested more than {_DEEPEST} deep")
        if tag.name == "include":
            for child in self._read(tag, folder).children:
                yield from self._pieces(child, folder, copies, depth + 1)
            return
        # These only ask for memory, and for any amount of it.
        if tag.name in ("size", "custom"):
            return
        attributes, lines = dict(tag.attributes), len(self._origins)
        if tag.name == "hfield" and "file" not in attributes:
            attributes |= {"nrow": "1", "ncol": "1", "elevation": "0"}
        if tag.name == "model" and "file" in attributes:
            attributes["file"] = self._add_model(tag, folder, depth)
        for key in filter(_FINITE.fullmatch, attributes):
            tag.numbers(key, (0,) * len(attributes[key].split()))
        # MuJoCo takes a backward range for none at all.
        if tag.name == "joint" and (ends := tag.numbers("range", _NO_RANGE))[0] > ends[1]:
            raise tag.error(f"the range {ends[0]:g} to {ends[1]:g} is backwards; swap its ends")
        copies = self._count(tag, copies)
        yield "\n" * (len(self._origins) - lines)
        self._origins.append(tag)
        written = (f" {key}={quoteattr(value)}" for key, value in attributes.items())
        yield f"<{tag.name}{''.join(written)}>\n".replace("\u2212", "-")
        for child in tag.children:
            yield from self._pieces(child, folder, copies, depth + 1)
        yield f"</{tag.name}>"

    def _add_model(self, tag: Tag, folder: Path, depth: int) -> str:
        """Read a model that may be attached, and return the name by which MuJoCo will find it."""
        outer, included, self._size = self._size, self._included, Counter()
        self._included = {os.path.realpath(tag.path)}
        text = self._document(self._read(tag, folder), depth + _DEEPEST // 8)
        if len(self._models) == _MOST_MODELS:
            raise tag.error(f"a robot may be made of at most {_MOST_MODELS} models")
        self._models[name := f"model{len(self._models)}.xml"] = text.encode()
        self._largest_model |= self._size
        self._size, self._included = outer, included
        return name

    def _read(self, tag: Tag, folder: Path) -> Tag:
        name = tag.text("file").replace("\\", "/")
        path = folder / name if os.path.exists(folder / name) else tag.path.parent / name
        if not os.path.exists(path):
            raise tag.error(f"there is no file {path} to include")
        if (real := os.path.realpath(path)) in self._included:
            raise tag.error(f"{name} is already included; MJCF allows each file once")
        self._included.add(real)
        return read_xml(path)

    def _count(self, tag: Tag, copies: int) -> int:
        """Count an element's copies, and return how many there are of each of its children."""
        if tag.name in ("replicate", "composite", "flexcomp"):
            for count in re.findall(r"\d+", tag.attributes.get("count", ""))[:3]:
                copies *= max(int(count[:18]), 1)
        if tag.name == "attach":
            self._size.update({kind: each * copies for kind, each in self._largest_model.items()})
        self._size["element"] += copies
        self._size[_KINDS.get(tag.name, "")] += copies
        for kind, most in (("link", MOST_LINKS), ("joint", MOST_LINKS), ("element", _MOST_PARTS)):
            if self._size[kind] > most:
                raise tag.error(f"a robot may have at most {most} {kind}s")
        if len(self._origins) > MOST_ELEMENTS:
            raise tag.error(f"its files have more than {MOST_ELEMENTS} elements")
        return copies
