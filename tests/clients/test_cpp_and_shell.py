"""The C++ example, which `make -C clients/cpp` builds, and the manual's calls by reflection."""

import json
import re
import sys
from pathlib import Path

from pytest import approx

from motiond_client import connect
from tests.clients.support import built, run
from tests.manual.pages import blocks
from tests.support.processes import REPOSITORY
from tests.support.tools import lacking


def from_the_manual(word, server):
    (script,) = [block for block in blocks("languages", "sh") if word in block]
    assert "127.0.0.1:50051" in script
    return script.replace("127.0.0.1:50051", server.address)


async def test_the_cpp_example(server):
    example = built(REPOSITORY / "clients" / "cpp" / "build" / "example")
    said = run("sh", "-ec", from_the_manual("example", server)).stdout
    assert float(re.search(r"100%\nelbow is at (\S+)\n", said)[1]) == approx(0.3, abs=0.01)
    assert re.search(r"refused with UNKNOWN_JOINT: .+\n(.*\n)*  joint = no such joint\n", said)
    assert run(example, server.address, "elbow", "99", code=1).stderr.startswith("OUT_OF_LIMITS: ")
    assert "usage" in run(example, server.address, "elbow", "1deg", code=2).stderr
    async with connect(server.address) as robot:
        assert (await robot.view(["elbow"]).feedback()).position == approx([0.3], abs=0.01)


def test_calls_from_the_shell(server):
    if not (buf := Path(sys.executable).with_name("buf")).exists():
        lacking("there is no buf: `make lint` installs it")
    script = f'PATH="{buf.parent}:$PATH"\n{from_the_manual("buf curl", server)}'
    answers = re.findall(r"^\{$.*?^\}$", run("sh", "-ec", script).stdout, re.S | re.M)
    enabled, goal, command, seen = map(json.loads, answers)
    assert enabled["state"] == "STATE_ENABLED"
    assert (goal["status"]["phase"], goal["status"]["owner"]) == ("GOAL_PHASE_SUCCEEDED", "me")
    assert int(command["acknowledgement"]["tick"]) > 0
    assert seen["feedback"]["position"] == approx([0.1], abs=0.01)
