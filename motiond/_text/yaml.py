"""YAML as nodes, which know their lines, once it is known to be safe to walk."""

import re
from pathlib import Path
from typing import Any

import yaml

from motiond._text import read_text
from motiond.errors import FileError

CORE = "tag:yaml.org,2002:"
MERGE = f"{CORE}merge"
_MOST_VALUES, _DEEPEST = 50_000, 30
_BACKSLASH = "a backslash in double quotes starts an escape; use single quotes"
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff]")


def read_yaml(path: Path) -> tuple[str, yaml.Node | None]:
    """Return a file's text and its root. A repeated key is refused, as are runaway aliases."""
    # Editors leave tabs and no-break spaces at line ends, where YAML refuses or keeps them.
    text = "\n".join(line.rstrip() for line in read_text(path).replace("\xa0", " ").split("\n"))
    try:
        return text, _Composer(text, path).root()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        problem = ", ".join(filter(None, [error.context, error.problem]))
        if "'\\t'" in problem:
            problem = "a tab is not allowed here; use spaces"
        elif "escape" in problem:
            problem = _BACKSLASH
        raise FileError(path, line, f"not valid YAML: {problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise FileError(path, line, "not valid YAML: it has a control character") from None


class _Composer(yaml.SafeLoader):
    """Measures each node as it would be with its aliases written out."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path, self._values, self._depth, self._deepest = path, 0, 0, 0
        self._sizes: dict[yaml.Node, tuple[int, int]] = {}

    def root(self) -> yaml.Node | None:
        try:
            return self.get_single_node()
        except FileError:
            raise
        except (OverflowError, ValueError):
            raise self._error(
                self.line, "not valid YAML: an escape or a number is too large"
            ) from None

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        line, before, outside = event.start_mark.line, self._values, self._deepest
        values = height = 1
        if isinstance(event, yaml.AliasEvent) and event.anchor in self.anchors:
            if self.anchors[event.anchor] not in self._sizes:
                raise self._error(line, f"*{event.anchor} cannot contain itself")
            values, height = self._sizes[self.anchors[event.anchor]]
        self._values, self._deepest = before + values, self._depth + height
        if self._values > _MOST_VALUES:
            raise self._error(line, f"more than {_MOST_VALUES} values, counting those of aliases")
        if self._deepest > _DEEPEST:
            raise self._error(line, f"values are nested more than {_DEEPEST} deep")
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if node is not None and node not in self._sizes:
            self._check(node)
            self._sizes[node] = self._values - before, self._deepest - self._depth
        self._deepest = max(self._deepest, outside)
        return node

    def _check(self, node: yaml.Node) -> None:
        if isinstance(node, yaml.ScalarNode):
            # Or aliases could multiply one long text.
            self._values += len(node.value) // 100
            if _UNPRINTABLE.search(node.value):
                raise self._error(node.start_mark.line, _BACKSLASH)
        lines: dict[str, int] = {}
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            line = key.start_mark.line
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(line, "a key should be a name")
            if key.value in lines and key.tag != MERGE:
                problem = f"{key.value[:60]!r} is already on line {lines[key.value] + 1}; keep one"
                raise self._error(line, problem)
            lines[key.value] = line

    def _error(self, lines_before: int, problem: str) -> FileError:
        return FileError(self._path, lines_before + 1, problem)
