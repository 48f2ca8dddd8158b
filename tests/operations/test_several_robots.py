"""Two daemons on one machine, as docs/remote.md describes them."""

import asyncio
import json
import os
import re
import shlex
from contextlib import ExitStack

import pytest

from motiond.config.robot import load_robot
from motiond.runtime.neighbours import among_neighbours
from motiond_client import connect
from tests.support.processes import REPOSITORY, daemon, motiond
from tests.support.robots import hinge, write_config

ON_SERVOS = "buses: {x: {driver: feetech, options: {port: /dev/null}}}"


@pytest.mark.exhaustive
async def test_the_commands_on_the_page_keep_two_robots_apart(tmp_path):
    page = (REPOSITORY / "docs/remote.md").read_text()
    lines = re.search(r"```sh\n(.*?)```", page, re.S)[1].replace(" &", "").splitlines()
    text = write_config(tmp_path, "rate: 50", hinge("a")).read_text()
    addresses, said = {}, ""
    with ExitStack() as stack:
        for _, command, *words in (shlex.split(line, comments=True) for line in lines):
            if command == "serve":
                config, _, address, *more = words
                (tmp_path / config).write_text(text)
                server = stack.enter_context(daemon(config, *more, cwd=tmp_path))
                addresses[address] = server.address
            else:
                said += motiond(command, *(addresses.get(word, word) for word in words)).stdout
        assert said.startswith("enabled\nchain (simulated): disabled\n")
        assert "another motiond" not in server.stderr()
        for address in addresses.values():
            async with connect(address) as robot:
                await robot.start_log("same")
    logs = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("same*"))
    assert logs == ["logs/left/same.mcap", "logs/right/same.mcap"]


@pytest.mark.exhaustive
async def test_two_that_share_a_log_folder_overwrite_nothing(tmp_path):
    options = "--rate", 50, "--log-dir", tmp_path
    with daemon(*options) as one, daemon(*options) as other:
        async with connect(one.address) as left, connect(other.address) as right:
            paths = await asyncio.gather(left.start_log("same"), right.start_log("same"))
            ends = await asyncio.gather(left.stop_log(), right.stop_log())
    assert sorted(os.path.basename(path) for path in paths) == ["same-2.mcap", "same.mcap"]
    assert [os.path.getsize(path) for path in paths] == [end.size for end in ends]


def warning(caplog, first, second):
    caplog.clear()
    with among_neighbours(first), among_neighbours(second):
        return caplog.text


def test_real_arms_that_share_a_config_are_warned_of_its_offsets(tmp_path, caplog):
    path = write_config(tmp_path, ON_SERVOS)
    (copy := tmp_path / "twin.yaml").write_text(path.read_text())
    real, rehearsal = load_robot(path), load_robot(path, driver="sim")
    assert f"keeps its offsets in {real.offsets_file} too" in warning(caplog, real, real)
    assert not warning(caplog, real, load_robot(copy))
    assert not warning(caplog, real, rehearsal)
    assert not warning(caplog, rehearsal, rehearsal)


def test_robots_that_share_a_gamepad_are_warned(tmp_path, caplog):
    def driven_by(device):
        section = {"device": device, "drive": {"joints": {"a": {"axis": 0}}}, "enable": {"on": 9}}
        return load_robot(write_config(tmp_path, f"joystick: {json.dumps(section)}"))

    left, right = (driven_by(f"{side}_{os.getpid()}") for side in ("left", "right"))
    assert "one pad would move both robots" in warning(caplog, left, left)
    assert not warning(caplog, left, right)
