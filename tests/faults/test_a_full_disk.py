"""A real disk, a small one, which fills up while the robot works."""

import shutil
from pathlib import Path

import pytest

import motiond_client as client
from motiond.log import load_log
from motiond_client import connect
from tests.faults.namespaces import on_a_small_disk
from tests.support.processes import MOTIOND, serving
from tests.support.robots import write_config
from tests.support.waiting import eventually


def fill(path):
    with pytest.raises(OSError, match="No space left"):
        path.write_bytes(bytes(3_000_000))


async def test_the_robot_carries_on_nothing_saved_is_lost_and_the_log_resumes(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    config = write_config(folder, "rate: 250\nlogs: {recent: 1s}\noffsets_file: offsets.yaml")
    words = "serve", config, "--listen", "127.0.0.1:0", "--log-dir", folder / "logs"
    with serving(*on_a_small_disk(folder, "2m"), *MOTIOND, *words) as server:
        disk = Path(f"/proc/{server.process.pid}/root{folder}")
        async with connect(server.address) as robot:
            offsets = await robot.actuators.offsets({"a": 0.01})
            saved = {path: path.read_bytes() for path in disk.iterdir() if path.is_file()}
            path = await robot.start_log()
            fill(disk / "ballast")

            with pytest.raises(client.MotiondError, match="No space left on device") as caught:
                await robot.actuators.offsets({"a": 0.02})
            assert caught.value.reason != "INTERNAL"
            assert await robot.actuators.offsets() == offsets
            assert {path: path.read_bytes() for path in saved} == saved

            await robot.enable()
            await robot.lerp({"a": 0.3})
            info = await eventually(robot.log_info, lambda info: info.missed > 50)
            assert info.active
            assert f"to {folder / 'logs'}: No space left on device; free some space" in info.error
            with pytest.raises(client.LogFailed, match="cannot write"):
                await robot.save_recent()
            await robot.lerp({"a": 0.0})

            (disk / "ballast").unlink()
            await eventually(robot.log_info, lambda info: info.files == 2)
            info = await robot.stop_log()
            assert (await robot.status()).state == "enabled"
        shutil.copytree(disk / "logs", tmp_path / "logs")
        assert "Traceback" not in server.stderr()
    log = load_log(tmp_path / "logs" / Path(path).name)
    # The batch that filled the disk counts as missed, though some of it may be there.
    assert info.total - info.missed <= len(log.tick) + len(log.events) < info.total
    assert sorted((tmp_path / "logs").iterdir()) == sorted(log.paths)
