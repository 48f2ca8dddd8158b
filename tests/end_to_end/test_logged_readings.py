"""The actuators' further readings, from a running daemon into a log and out again."""

import asyncio
import csv
import io

import numpy as np
import pytest
from pytest import approx

from motiond.log import load_log
from motiond.log._export import write_csv, write_npz
from motiond.log._overview import overview
from motiond_client import Invalid, connect
from tests.support.processes import daemon
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with daemon("--rate", 200, "--log-dir", tmp_path_factory.mktemp("logs")) as running:
        yield running
        assert "Traceback" not in running.stderr(), running.stderr()


@pytest.fixture
async def robot(server):
    async with connect(server.address) as robot:
        yield robot


async def logged(robot, entries):
    await eventually(robot.log_info, lambda info: info.total >= entries)
    return load_log(await robot.stop_log())


async def test_a_log_has_what_the_actuators_report_and_exports_it(robot, tmp_path):
    await robot.actuators.configure({"elbow": {"led": "#00ff00", "io": {"b2": 0.5}}})
    await robot.start_log(channels=["readings"], readings_rate=100, decimation=10**6)
    log, live = await logged(robot, 5), await robot.actuators.readings()
    readings, elbow = log.readings, robot.actuators.names.index("elbow")
    values = readings.values
    assert (readings.actuators, len(log.tick)) == (robot.actuators.names, 0)
    assert overview(log)["readings"] == len(readings.time) >= 5
    assert np.diff(readings.time).min() > 0
    assert values["voltage"][-1] == approx([each["voltage"] for each in live.values()])
    assert values["accelerometer"][-1, elbow] == approx(live["elbow"]["accelerometer"], abs=0.5)
    turn = live["elbow"]["orientation"]
    assert values["orientation"][-1, elbow] == approx([turn.w, turn.x, turn.y, turn.z], abs=0.01)
    assert (values["led"][0, elbow], values["mstop_triggered"].max()) == ("#00ff00", 0)
    assert (values["io.b2"][0, elbow], np.isnan(values["io.b2"][0]).sum()) == (0.5, 6)

    write_csv(log, "readings", (tmp_path / "a.csv").open("wb"))
    rows = list(csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text("utf-8-sig"))))
    assert [float(row["gyro.elbow.z"]) for row in rows] == values["gyro"][:, elbow, 2].tolist()
    assert (rows[0]["led.elbow"], rows[0]["io.b2.base"]) == ("#00ff00", "")
    write_npz(log, file := io.BytesIO())
    arrays = np.load(io.BytesIO(file.getvalue()))
    assert (arrays["readings_led"] == values["led"]).all()
    assert tuple(arrays["actuators"]) == readings.actuators


@pytest.mark.parametrize("ending", ["stop_log", "start_log"])
async def test_only_those_named_are_sampled_and_only_while_their_log_runs(robot, ending):
    path = await robot.start_log(channels=["events"], readings=["voltage"], readings_rate=100)
    await eventually(robot.log_info, lambda info: info.total >= 3)
    await getattr(robot, ending)()
    ended = (await robot.feedback()).time
    await eventually(robot.feedback, lambda feedback: feedback.time > ended + 0.1)
    assert load_log(await robot.save_recent()).readings.time[-1] <= ended
    await eventually(lambda: asyncio.to_thread(load_log, path), lambda log: log.complete)
    assert list(load_log(path).readings.values) == ["voltage"]


async def test_a_bad_request_is_refused_and_leaves_the_running_log_alone(robot):
    path = await robot.start_log(channels=["events"], readings=["voltage"], readings_rate=100)
    for options, message in [
        ({"readings": ["voltge"]}, "did you mean 'voltage'"),
        ({"readings": ["gyro"], "readings_rate": 101}, "up to 100 Hz"),
        ({"readings": ["gyro"], "readings_rate": 0}, "above zero"),
        ({"readings": ["gyro"], "readings_rate": np.nan}, "above zero"),
        ({"readings_rate": 5}, "none to log"),
    ]:
        with pytest.raises(Invalid, match=message):
            await robot.start_log(**options)
    log = await logged(robot, (await robot.log_info()).total + 5)
    assert (str(log.paths[0]), list(log.readings.values)) == (path, ["voltage"])
