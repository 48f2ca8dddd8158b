import ast
import asyncio
import inspect
import os
import subprocess
import sys
from contextlib import AsyncExitStack, suppress

import numpy as np
import pytest

from motiond_client import connect
from tests.manual.pages import blocks, pages_with, write_arm
from tests.support.processes import REPOSITORY, daemon, motiond
from tests.support.robots import hinge, write_config
from tests.support.waiting import until

EXAMPLES = sorted(REPOSITORY.glob("clients/python/examples/*.py"))
WITH_A_WRIST = """
transmissions: [{joint: elbow, actuator: elbow_motor}]
groups: {wrist: [wrist_pitch, wrist_roll]}
"""


class Enough(Exception):
    """Ends a loop that is meant to go on for ever."""


def policy_of_three_steps():
    steps = iter(range(3))

    def policy(position):
        if next(steps, None) is None:
            raise Enough
        return np.tile(position, (5, 1))

    return policy


def run_program(*arguments, address):
    environment = os.environ | {"MOTIOND_ADDRESS": address}
    command = [sys.executable, *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize("page", pages_with("python"))
async def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    code, arguments, address, robot = blocks(page, "python"), [], "", None
    names = {"asyncio": asyncio, "np": np, "connect": connect, "policy": policy_of_three_steps()}
    monkeypatch.chdir(REPOSITORY if page == "library" else tmp_path)
    if page == "actuators":
        arguments = [write_arm(tmp_path, WITH_A_WRIST)]
    if page == "access":
        assert motiond("credentials", "access").returncode == 0
        monkeypatch.chdir("access")
        arguments = ["--credentials", tmp_path / "access" / "daemon"]
        monkeypatch.setenv("MOTIOND_CREDENTIALS", "operator")
    async with AsyncExitStack() as stack:
        if any("robot." in block for block in code):
            address = stack.enter_context(daemon(*arguments)).address
            names["robot"] = robot = await stack.enter_async_context(connect(address))
            await robot.enable()
            await robot.move("ready")
        for block in code:
            for written in ("127.0.0.1:50051", "robot.local:50051"):
                block = block.replace(written, address)
            if "import connect" in block:
                run_program("-c", block, address=address)
                continue
            compiled = compile(block, page, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
            with suppress(Enough):
                if inspect.iscoroutine(running := eval(compiled, names)):
                    await running
            names["robot"] = robot
        ending = "fault" if page == "drivers" else "enabled"  # It trips an actuator's own stop.
        assert robot is None or (await robot.status()).state == ending


async def test_the_plugin_is_found_by_its_entry_point(tmp_path):
    (tmp_path / "my_package.py").write_text(blocks("arm", "python")[-1])
    (info := tmp_path / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[motiond.plugins]\nfriction = my_package:Friction\n")
    config = write_config(tmp_path, "plugins: {friction: {ramp_time: 0}}", hinge("a"))
    with daemon(config, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as server:
        async with connect(server.address) as robot:
            await robot.enable()
            await robot.set_plugin("friction", viscous=2)
            await robot.speed({"a": 0.1}).started()
            await until(robot, lambda feedback: feedback.effort_command[0] == pytest.approx(0.2))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs(example):
    with daemon("hexapod" if "hexapod" in example.stem else "desk_arm") as server:
        assert run_program(example, address=server.address)
