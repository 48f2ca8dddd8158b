"""The public names and signatures are those in public_api.txt.

After a change that is meant, refresh it with `.venv/bin/python tests/test_public_api.py`.
"""

import ast
import inspect
import re
from difflib import unified_diff
from enum import Enum
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Unpack, get_args, get_origin

from pydantic import BaseModel

SNAPSHOT = Path(__file__).with_name("public_api.txt")
MANUAL = Path(__file__).parents[1] / "docs" / "library.md"
# Only motiond makes these, so how it does is no promise.
HANDED_OUT = {
    "motiond.drivers": "BusSetup",
    "motiond.ik": "IkResult Objective Residual",
    "motiond.log": "Desired Event Log Readings Ticks Waypoints",
    "motiond.model": "Element Model",
    "motiond.motion": "Step",
    "motiond.plugins": "PluginSetup RobotState",
    "motiond.trajectory": "Trajectory",
}
# Of the clients' classes, it is the other way round: users make only these, and the errors.
MADE_BY_CLIENTS = {"Aim", "BodyState", "Pose", "Quaternion", "Twist"}
PROTOCOLS = re.compile(r"__(a?(enter|exit|iter|next)|await|call|len|getitem|add|sub|mul|matmul)__")


def public_modules():
    """Return those in the first column of the manual's table."""
    return re.findall(r"^\| `(motiond[\w.]*)` \|", MANUAL.read_text(), re.MULTILINE)


def signature(function):
    """Annotations are left out, as they print differently with each Python and numpy."""
    parameters = inspect.signature(function).parameters.values()
    bare = [
        each.replace(annotation=each.empty)
        for each in parameters
        if each.name not in ("self", "_cls")
    ]
    text = str(inspect.Signature(bare))
    for each in parameters:
        if get_origin(each.annotation) is Unpack:
            keys = sorted(get_args(each.annotation)[0].__annotations__)
            text += f"  # {each.name}: {', '.join(keys)}"
    return text


def function_line(name, function):
    return f"{'async ' * inspect.iscoroutinefunction(function)}def {name}{signature(function)}"


@cache
def classes_in(module):
    tree = ast.parse(Path(import_module(module).__file__).read_text())
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}


def names_of(kind):
    """Yield what a class defines, declares or assigns to `self`."""
    yield from (*vars(kind), *inspect.get_annotations(kind))
    for node in ast.walk(classes_in(kind.__module__)[kind.__name__]):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", None) == "self":
            yield node.attr


def is_error(kind):
    return issubclass(kind, Exception)


def members(kind, hidden_bases):
    if issubclass(kind, Enum):
        yield from (f"{each.name} = {each.value!r}" for each in kind)
        return
    for name in sorted({name for each in (kind, *hidden_bases) for name in names_of(each)}):
        if name.startswith("_") and not PROTOCOLS.fullmatch(name):
            continue
        value = getattr(kind, name, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield function_line(name, value)
        else:
            yield f"{name} = {value!r}" if name == "reason" and is_error(kind) else name


def is_made_by_users(module, name, kind):
    if module.startswith("motiond_client"):
        return name in MADE_BY_CLIENTS or is_error(kind)
    return name not in HANDED_OUT.get(module, "").split()


def class_lines(module, name, kind, public):
    ours = [each for each in kind.__mro__[1:] if each.__module__.startswith("motiond")]
    inherited = {base for each in ours if each in public for base in each.__mro__}
    hidden = [each for each in ours if each not in inherited]
    bases = [
        each.__name__
        for direct in (kind, *hidden)
        for each in direct.__bases__
        if each in public or issubclass(each, Exception | tuple) or each is BaseModel
    ]
    yield f"class {name}({', '.join(bases)})".removesuffix("()")
    if issubclass(kind, BaseModel):
        return
    if is_made_by_users(module, name, kind):
        for maker in ("__new__", "__init__"):
            if any(maker in vars(each) for each in (kind, *hidden)):
                yield f"    {function_line(maker, getattr(kind, maker))}"
    yield from (f"    {line}" for line in members(kind, hidden))


def described():
    exported = {
        module.__name__: {name: getattr(module, name) for name in sorted(module.__all__)}
        for module in map(import_module, public_modules())
    }
    public = {each for names in exported.values() for each in names.values() if callable(each)}
    lines = []
    for module, names in exported.items():
        lines += ["", f"# {module}", ""]
        for name, value in names.items():
            if inspect.isclass(value):
                lines += class_lines(module, name, value, public)
            else:
                lines.append(function_line(name, value) if inspect.isfunction(value) else name)
    return lines[1:]


def test_the_public_api_is_as_it_was():
    refresh = "if that is meant, run `.venv/bin/python tests/test_public_api.py`"
    changes = unified_diff(SNAPSHOT.read_text().splitlines(), described(), lineterm="")
    assert not (shown := "\n".join(changes)), f"it has changed; {refresh}\n{shown}"


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(described()) + "\n")
