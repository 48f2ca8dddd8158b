import re
import time

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from pytest import approx

from motiond.rpc.credentials import Credentials
from motiond.rpc.exporter import Exporter
from motiond.rpc.exposition import MEANINGS, render
from motiond.rpc.metrics import of_robot
from motiond.runtime.stats import LoopStats
from tests.operations.deployed import parsed
from tests.support.emulators import Emulator, config_for, running
from tests.support.processes import REPOSITORY


def test_a_histogram_counts_every_tick_up_to_and_including_each_bound():
    stats = LoopStats()
    for late in (0.0, 1e-4, 1.01e-4, 0.003, 7.0):
        stats.add(1, late, 0.0)
    name = "motiond_loop_lateness_seconds"
    page = parsed(render([(name, {}, stats.lateness.buckets())]))
    bounds = "2.5e-05", "0.0001", "0.00015", "0.002", "0.005", "1", "+Inf"
    assert [page[f"{name}_bucket", bound] for bound in bounds] == [1, 2, 3, 3, 4, 4, 5]
    assert (page[f"{name}_count"], page[f"{name}_sum"]) == (5, approx(7.003201))


def test_any_name_survives_as_a_label():
    name = 'a "b"\\n\nü{},'
    samples = [("motiond_bus_up", {"bus": name}, True), ("motiond_loop_ticks_total", {}, 2**50 + 1)]
    assert parsed(render(samples)) == {
        ("motiond_bus_up", name): 1,
        "motiond_loop_ticks_total": 2**50 + 1,
    }


async def test_a_bus_shows_its_missing_replies_and_its_loss(tmp_path):
    def page():
        return parsed(render(of_robot(robot.daemon)))

    with Emulator("feetech", tmp_path) as emulator:
        async with running(config_for(emulator, tmp_path)) as robot:
            await robot.cycles(3)
            assert page()["motiond_bus_up", "x"] == 1
            assert page()["motiond_bus_cycle_seconds_count", "x"] == robot.stats.cycles
            before = robot.stats.missing
            emulator.obey("mute 2")
            await robot.until(lambda: page()["motiond_bus_missing_replies_total", "x"] > before)
            emulator.obey("unplug")
            await robot.until(lambda: page()["motiond_bus_up", "x"] == 0)


async def test_old_figures_are_never_served():
    exporter, request = Exporter(Credentials(), 0), make_mocked_request("GET", "/metrics")
    samples = [("motiond_loop_ticks_total", {}, 5)]
    exporter.latest = time.monotonic() + 100, samples
    assert parsed((await exporter.scrape(request)).text) == {"motiond_loop_ticks_total": 5}
    exporter.latest = time.monotonic() - 3.1, samples
    with pytest.raises(web.HTTPServiceUnavailable):
        await exporter.scrape(request)


def test_the_manual_and_the_alerts_name_the_metrics_that_there_are():
    page = (REPOSITORY / "docs/deploy.md").read_text()
    rows = page.partition("| `motiond_…`")[2].partition("\n\n")[0].splitlines()[2:]
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert {f"motiond_{name}" for name in listed} == {n for n in MEANINGS if "motiond" in n}
    alerts = (REPOSITORY / "deploy/alerts.yml").read_text()
    used = re.findall(r"\b(motiond_\w+?)(?:_bucket|_count)?\b", alerts + page)
    assert set() < set(used) <= MEANINGS.keys()
