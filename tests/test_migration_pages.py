"""Every name of ours on the migration pages exists. Theirs are in the tables' first columns."""

import ast
import inspect
import pkgutil
import re
import typing
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from motiond.cli.app import app
from motiond.config.robot import load
from motiond.config.schema import Config
from motiond_client import MotiondError
from motiond_client.v1 import actuator_pb2, joystick_pb2

DOCS = Path(__file__).parents[1] / "docs"
LIBRARY = ("model", "ik", "trajectory", "transmission", "motion", "log")
# The class of each variable that the pages use.
VARIABLES = {
    "robot": "Robot",
    "robot.gripper": "Gripper",
    "actuators": "Actuators",
    "joysticks": "Joysticks",
    "pendant": "Pendant",
    "stream": "CommandStream",
    "goal": "Goal",
    "feedback": "Feedback",
    "syncer": "JointSyncer",
    "gear": "Transmission",
    "model": "Model",
    "builder": "ModelBuilder",
    "curve": "motiond.trajectory.Trajectory",
    "log": "Log",
}


def ours(text):
    return re.findall(r"`([^`]+)`", re.sub(r"(?m)^\|[^|]*\|", "", text))


@cache
def public():
    modules = map(import_module, (*(f"motiond.{each}" for each in LIBRARY), "motiond_client"))
    return {name: getattr(module, name) for module in modules for name in module.__all__}


@cache
def data_of(kind):
    """Return the attributes that instances get, beyond those of the class."""
    names = set()
    for base in (each for each in kind.__mro__ if each.__module__.startswith("motiond")):
        nodes = ast.walk(ast.parse(inspect.getsource(base)))
        stored = (n for n in nodes if isinstance(n, ast.Attribute) and type(n.ctx) is ast.Store)
        names |= {*inspect.get_annotations(base), *(node.attr for node in stored)}
    return names


def find(path):
    owner, _, name = path.rpartition(".")
    if not owner:
        if name in VARIABLES:
            return find(VARIABLES[name])
        return import_module(name) if name.startswith("motiond") else public()[name]
    if inspect.ismodule(parent := find(owner)):
        return pkgutil.resolve_name(path)
    assert hasattr(parent, name) or name in data_of(parent)
    return find(VARIABLES[path]) if path in VARIABLES else getattr(parent, name, None)


def check_python(span):
    call = ast.parse(span, mode="eval").body
    if not isinstance(call, ast.Call):
        assert isinstance(call, ast.Name | ast.Attribute)
        find(span)
        return
    path = ast.unparse(call.func)
    signature = inspect.signature(function := find(path))
    extra = {each.arg: each.value for each in call.keywords if each.arg not in signature.parameters}
    given = dict.fromkeys(each.arg for each in call.keywords)
    signature.bind(*["self"] * ("self" in signature.parameters), *call.args, **given)
    if path == "joysticks.configure":
        joystick_pb2.JoystickSettings(**{k: ast.literal_eval(v) for k, v in extra.items()})
    elif path == "robot.set_plugin":
        (plugin,) = entry_points(group="motiond.plugins", name=call.args[0].value)
        assert extra.keys() <= plugin.load().Options.model_fields.keys()
    elif extra:
        (options,) = typing.get_args(typing.get_type_hints(function)[[*signature.parameters][-1]])
        assert extra.keys() <= options.__annotations__.keys()


def sections_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [each for part in typing.get_args(annotation) for each in sections_in(part)]


def check_config_key(path):
    sections = [Config]
    for key in (key for key in path.split(".") if key != "NAME"):
        (field,) = (each.model_fields[key] for each in sections if key in each.model_fields)
        sections = sections_in(field.annotation)


def check_actuator_field(path):
    first, *rest = path.split(".")
    kinds = actuator_pb2.ActuatorReadings, actuator_pb2.ActuatorInfo, actuator_pb2.ActuatorSettings
    field = {each.name: each for kind in kinds for each in kind.DESCRIPTOR.fields}[first]
    assert all(name in field.message_type.fields_by_name for name in rest)


def check_command(words):
    command = typer.main.get_command(app)
    for word in words:
        if word.startswith("--"):
            assert any(word in each.opts for each in command.params)
        elif hasattr(command, "commands"):
            command = command.commands[word]
        else:
            load(word)


def exists(span):
    try:
        if span.startswith("motiond "):
            check_command(span.split()[1:])
        elif span.startswith('"'):
            check_actuator_field(span.strip('"'))
        elif span.endswith(":"):
            check_config_key(span[:-1])
        else:
            check_python(span)
    except (AssertionError, AttributeError, KeyError, TypeError, ValueError, MotiondError):
        return False
    return True


@pytest.mark.parametrize("page", ["migrating.md", "migrating-hebi.md"])
def test_our_names_exist(page):
    spans = set(ours((DOCS / page).read_text()))
    assert len(spans) > 100
    assert sorted(span for span in spans if not exists(span)) == []


def test_names_that_do_not_are_noticed():
    wrong = [
        *("StateRemapper", "robot.send()", "robot.gripper.shut()", "feedback.voltage"),
        *("robot.lerp(target, speed=1)", "robot.enable(now)", "motiond.plugins.ArmPlugin"),
        *('robot.set_plugin("impedance", kq=1)', 'joysticks.configure(enable={"off": 1})'),
        *('"position.kq"', '"volts"', "groups.NAME.macs:", "motiond log tail"),
        *("motiond serve --drivers", "motiond serve nothing"),
    ]
    assert [span for span in wrong if exists(span)] == []
