"""A small file that would take for ever, or all the memory, is refused by line.

Most of these stand for 2**30 things or more, so that to finish at all is the proof.
"""

import os

import pytest

from motiond._text import xml
from motiond.errors import FileError
from motiond.model import _xacro, load_model, parse_model
from tests.files.formats import FORMATS

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'
HRDF = '<robot version="1.6.0">{}</robot>'
WORLD = "<mujoco><worldbody>{}</worldbody></mujoco>"


def doubling(first, step, count=30):
    """Return `first`, and then steps of which each uses the one before it twice."""
    return first + "".join(step.replace("@", str(n + 1)).replace("#", str(n)) for n in range(count))


def files(name, last, step, count):
    """Return files of which each names the next."""
    chain = {name.format(n): step.replace("@", name.format(n + 1)) for n in range(count)}
    return chain | {name.format(count): last}


ENTITIES = doubling('<!ENTITY e0 "lol">', '<!ENTITY e@ "&e#;&e#;">')
BY_SYNTAX = {
    (".xml", ".urdf", ".xacro", ".hrdf"): {
        "entities": (f"<!DOCTYPE a [{ENTITIES}]><a>&e30;</a>", "entities and DTDs are not read"),
        "outer entity": ('<!DOCTYPE a [<!ENTITY e SYSTEM "sizes.yaml">]><a>&e;</a>', "entities"),
        "outer DTD": ('<!DOCTYPE a SYSTEM "sizes.yaml"><a b="1&e;"/>', "entities and DTDs"),
        "defaults": ('<!DOCTYPE a [<!ATTLIST a b CDATA "long">]><a/>', "entities and DTDs"),
        "nesting": ("<a>" * 100_000, "nested more than 200 deep"),
    },
    (".yaml",): {
        "aliases": (doubling("a0: &a0 [x]\n", "a@: &a@ [*a#, *a#]\n"), "more than 50000 values"),
        "merges": (doubling("a0: &a0 {x: 1}\n", "a@: &a@ {<<: [*a#, *a#]}\n"), "nested|50000"),
        "alias loop": ("a: &a [*a]", "cannot contain itself"),
        "alias nesting": (doubling("a0: &a0 x\n", "a@: &a@ [*a#]\n", 40), "more than 30 deep"),
        "nesting": ("- " * 100_000, "nested more than 30 deep"),
    },
    (".json",): {
        "nesting": ("[" * 100_000, "nested more than 30 deep"),
        "digits": ('{"a": ' + "9" * 100_000 + "}", "more than 100 digits"),
    },
}


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        pytest.param(format, *case, id=f"{name}-{kind}")
        for suffixes, cases in BY_SYNTAX.items()
        for name, format in FORMATS.items()
        if format.file.endswith(suffixes)
        for kind, case in cases.items()
    ],
)
def test_by_syntax(samples, write, format, text, message):
    write(format.file, text)
    # A package.xml that cannot be read names no package.
    problem = rf"{format.file}:\d+: .*({message})"
    with pytest.raises(FileError, match="not in any folder" if "package" in problem else problem):
        format.read(samples)


MACROS = doubling(
    '<xacro:macro name="m0"/>', '<xacro:macro name="m@"><xacro:m#/><xacro:m#/></xacro:macro>'
)
PROPERTIES = doubling(
    '<xacro:property name="p0" value="lol"/>', '<xacro:property name="p@" value="${p#}${p#}"/>', 40
)
BLOCKS = doubling(
    '<xacro:property name="b0"><a/></xacro:property>',
    '<xacro:property name="b@">' + '<xacro:insert_block name="b#"/>' * 2 + "</xacro:property>",
)
ATTACHING = (
    '<mujoco><asset><model name="m" file="@"/></asset><worldbody><body name="b">'
    '<attach model="m" body="b" prefix="l"/><attach model="m" body="b" prefix="r"/>'
    "</body></worldbody></mujoco>"
)
DESCRIPTIONS = {
    "a macro calls itself": (
        {"0.xacro": XACRO.format('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>')},
        "calls itself without end",
    ),
    "properties go in a circle": (
        {"0.xacro": XACRO.format('<xacro:property name="p" value="${p}"/><a b="${p}"/>')},
        "circular",
    ),
    "macros double": ({"0.xacro": XACRO.format(MACROS + "<xacro:m30/>")}, "expands to more"),
    "properties double": ({"0.xacro": XACRO.format(PROPERTIES + "${p40}")}, "expands to more"),
    "blocks double": (
        {"0.xacro": XACRO.format(BLOCKS + '<xacro:insert_block name="b30"/>')},
        "expands to more",
    ),
    "xacro includes go in a circle": (
        files(
            "{}.xacro",
            *(XACRO.format(f'<xacro:include filename="{name}"/>') for name in ("0.xacro", "@")),
            1,
        ),
        "includes itself",
    ),
    "xacro includes double": (
        files("{}.xacro", XACRO.format(""), XACRO.format('<xacro:include filename="@"/>' * 2), 30),
        "expands to more",
    ),
    "HRDF includes go in a circle": (
        files(
            "{}.hrdf", *(HRDF.format(f'<include path="{name}"/>') for name in ("0.hrdf", "@")), 1
        ),
        "0.hrdf -> 1.hrdf -> 0.hrdf",
    ),
    "HRDF includes double": (
        files("{}.hrdf", HRDF.format(""), HRDF.format('<include path="@"/>' * 4), 15),
        "too many includes",
    ),
    "HRDF nests through includes": (
        files(
            "{}.hrdf",
            HRDF.format(""),
            HRDF.format(
                '<rigid-body mass="0"><output>' * 90
                + '<include path="@"/>'
                + "</output></rigid-body>" * 90
            ),
            15,
        ),
        "nested too deeply|at most",
    ),
    "MJCF includes go in a circle": (
        files(
            "{}.xml",
            *(f'<mujoco><include file="{name}"/></mujoco>' for name in ("./0.xml", "@")),
            1,
        ),
        "already included",
    ),
    "MJCF models go in a circle": (
        files("{}.xml", ATTACHING.replace("@", "0.xml"), ATTACHING, 1),
        "nested more than",
    ),
    "MJCF models double": (
        files(
            "{}.xml",
            WORLD.format('<body name="b"/>'),
            ATTACHING.replace(
                '<attach model="m" body="b" prefix="l"/>',
                '<attach model="m" body="b" prefix="l"/>' * 30,
            ),
            6,
        ),
        "at most 1000 links",
    ),
    "too many MJCF models": (
        files("{}.xml", "<mujoco/>", "<mujoco>" + '<model file="@"/>' * 100 + "</mujoco>", 5),
        "at most 100 models",
    ),
    "MJCF replicas": (
        {"0.xml": WORLD.format('<replicate count="100">' * 5 + "<body/>" + "</replicate>" * 5)},
        "at most",
    ),
    "an MJCF composite": (
        {"0.xml": WORLD.format('<flexcomp name="f" type="grid" count="1024 1024 1024"/>')},
        "at most 1000 links",
    ),
    "too many links": (
        {"0.urdf": "<robot>" + "".join(f'<link name="{n}"/>' for n in range(1001)) + "</robot>"},
        "at most 1000 links",
    ),
    "too many elements": ({"0.urdf": "<robot>" + "<a/>" * 100_000}, r"more than \d+ elements"),
}


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize(("texts", "message"), DESCRIPTIONS.values(), ids=DESCRIPTIONS)
def test_descriptions(write, monkeypatch, texts, message, whole):
    if not whole:
        monkeypatch.setattr(_xacro, "_MOST_ELEMENTS", 2000)
        monkeypatch.setattr(xml, "MOST_ELEMENTS", 2000)
    first, *_ = [write(name, text) for name, text in texts.items()]
    with pytest.raises(FileError, match=rf"\d\.\w+:1: .*({message})"):
        load_model(first)


def test_a_pipe_that_nobody_writes_to_is_not_waited_for(tmp_path):
    os.mkfifo(path := tmp_path / "robot.urdf")
    with pytest.raises(FileError, match="no element found"):
        load_model(path)


def test_the_memory_that_mjcf_asks_for_is_not_taken():
    model = parse_model("""<mujoco><size memory="1T" nkey="1000000000" nuser_geom="1000000000"/>
        <custom><numeric name="n" size="1000000000"/></custom>
        <asset><hfield name="h" nrow="40000" ncol="40000" size="1 1 1 1"/></asset>
        <worldbody><geom type="hfield" hfield="h"/>
          <body><joint name="a"/><geom size="1" user="1 2"/></body>
        </worldbody></mujoco>""")
    assert model.joints == ("a",)
