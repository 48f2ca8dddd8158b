import os
import re

import pytest

from motiond.cli.app import command_line
from motiond.config.robot import load
from tests.manual.pages import blocks, commands, pages_with, write_arm
from tests.support.processes import daemon, motiond
from tests.support.robots import hinge, urdf_text

PARTS = urdf_text(("finger", "prismatic", hinge("")[2]), hinge("spool")).replace("link0", "tool")
PARTS = PARTS.replace("link1", "cable").replace("link2", "claw").split("\n", 2)[2][:-9]
# These wait for a person, and have tests of their own.
INTERACTIVE = ("serve", "watch", "demo")


@pytest.mark.parametrize("page", [page for page in pages_with("sh") if commands(page)])
def test_every_command_exists_and_takes_its_arguments(page):
    for words in commands(page):
        command = command_line()
        while words and words[0] in getattr(command, "commands", ()):
            command = command.commands[words.pop(0)]
        assert not (words and hasattr(command, "commands") and words[0][0] != "-"), words
        context = command.make_context("motiond", [], resilient_parsing=True)
        context.resilient_parsing = False
        _, unused, _ = command.make_parser(context).parse_args(words)
        assert not unused


@pytest.mark.parametrize("page", ["README", "tips", "actuators", "logs"])
def test_the_commands_for_a_simulated_arm_run(page, tmp_path):
    (folder := tmp_path / "daemon").mkdir()
    config = write_arm(folder, "groups: {wrist: [wrist_pitch, wrist_roll]}")
    (tmp_path / "my_arm.urdf").write_text((folder / "my_arm.urdf").read_text())
    before = [["enable"], ["move", "ready"]] if page in ("tips", "logs") else []
    with daemon(config, "--log-dir", folder) as server:
        environment, file = os.environ | {"MOTIOND_ADDRESS": server.address}, ""
        for words in before + commands(page):
            if words[0] not in INTERACTIVE:
                words = [file if word == "FILE" else word for word in words]
                result = motiond(*words, env=environment, cwd=tmp_path)
                assert result.returncode == 0, (words, result.stderr)
                file = file or "".join(re.findall(r"/\S+\.mcap", result.stdout)[:1])


@pytest.mark.parametrize("page", pages_with("yaml"))
def test_every_config_loads(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_module.py").write_text("def newtons(effort): return effort")
    (tmp_path / "gains.xml").write_text(
        "<group_gains><position><kp>1</kp></position></group_gains>"
    )
    for count, _ in enumerate(written := blocks(page, "yaml"), 1):
        assert load(str(write_arm(tmp_path, *written[:count], parts=PARTS))).joints
