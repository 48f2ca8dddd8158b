"""Rotation, the budget and slow disks."""

import threading
from pathlib import Path

import numpy as np
import pytest

from motiond.log import load_log
from motiond.recorder import file, job
from tests.support.recording import Recording
from tests.support.rig import Rig


@pytest.fixture
def rig():
    return Rig()


def used(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_a_long_log_goes_on_in_new_files_and_reads_as_one(rig, tmp_path):
    (tmp_path / "run.part2.mcap").write_text("someone else's")
    info = Recording(rig, tmp_path, file_size=100_000).run(3).finish()
    log = load_log(info["path"])
    assert info["files"] == len(log.paths) > 3
    assert max(path.stat().st_size for path in log.paths) < 200_000
    np.testing.assert_array_equal(log.position[-100:], rig.positions()[-100:])
    assert (len(log.tick), info["missed"], log.complete) == (3000, 0, True)
    assert load_log(log.paths[2]).paths == log.paths[2:]
    assert (tmp_path / "run.part2.mcap").read_text() == "someone else's"


def test_at_the_budget_only_flight_recordings_make_way(rig, tmp_path):
    (tmp_path / "flight_of_a_drone.mcap").write_text("another program's")
    for name in ("mine", "flight_1", "flight_2"):
        Recording(rig, tmp_path, name).run(1).finish()
    recording = Recording(rig, tmp_path, budget=1_500_000).run(6)
    info, log = recording.finish(), load_log(tmp_path / "run.mcap")
    left = sorted(path.stem for path in tmp_path.iterdir())
    assert left == ["flight_2", "flight_of_a_drone", "mine", "run"]
    assert 900_000 < used(tmp_path) <= 1_500_000
    assert (log.complete, len(log.tick)) == (False, info["total"] - info["missed"])
    assert info["missed"] > 0
    assert ["budget of 1.5 MB is used up" in each for each in recording.complaints] == [True]
    assert Recording(rig, tmp_path, "flight_3", budget=600_000).run(1).finish()["missed"] == 0
    assert not (tmp_path / "flight_2.mcap").exists()


def test_damage_in_the_middle_costs_only_its_chunk(rig, tmp_path):
    data = bytearray((path := Path(Recording(rig, tmp_path).run(4).finish()["path"])).read_bytes())
    ticks = load_log(path).tick
    data[len(data) // 2 : len(data) // 2 + 50] = bytes(50)
    path.write_bytes(data)
    log = load_log(path)
    assert 0.9 * len(ticks) < len(log.tick) < len(ticks)
    assert (log.tick[0], log.tick[-1], log.complete) == (ticks[0], ticks[-1], False)


def test_or_if_asked_the_oldest_logs_do_but_never_one_that_is_being_written(rig, tmp_path):
    Recording(rig, tmp_path, "old").run(1).finish()
    other = Recording(rig, tmp_path, "open").run(0.3)
    settings = {"budget": 1_200_000, "file_size": 200_000, "delete_oldest": True}
    info = Recording(rig, tmp_path, **settings).run(8).finish()
    assert (info["missed"], used(tmp_path) <= 1_200_000) == (0, True)
    assert not (tmp_path / "old.mcap").exists()
    assert len(load_log(other.finish()["path"]).tick) == 300


def test_a_slow_disk_counts_what_it_misses_and_keeps_nobody_waiting(rig, tmp_path, monkeypatch):
    add, disk = file.LogFile.add, threading.Event()
    monkeypatch.setattr(file.LogFile, "add", lambda *batch: disk.wait() and add(*batch))
    monkeypatch.setattr(job, "_MOST_WAITING", 200_000)
    recording = Recording(rig, tmp_path)
    try:
        for _ in range(20):
            recording.job.put(recording.batch())
        assert recording.job.info()["missed"] >= 1500
    finally:
        disk.set()
    info = recording.finish()
    assert len(load_log(info["path"]).tick) == 2000 - info["missed"]
    assert "too slow" in info["error"]
