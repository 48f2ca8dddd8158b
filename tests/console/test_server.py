"""The console's process, as any HTTP client sees it."""

import asyncio
import os
import signal
import ssl
import subprocess
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import pytest
import segno

from motiond._network import Endpoint
from motiond.console.site import Site, qr_code
from motiond_client import Busy, Invalid
from motiond_client.v1.pendant_pb2 import SupplyPendantRequest
from tests.support.browser import console, links_of
from tests.support.processes import MOTIOND, children, daemon, motiond
from tests.support.waiting import at_rest, eventually, moving


class Page:
    def __init__(self, socket):
        self.socket, self.seen = socket, 0

    async def beat(self):
        self.seen = (await self.socket.receive_json())["beat"]

    async def send(self, **message):
        await self.socket.send_json({"seen": self.seen} | message)

    async def call(self, method, request=None, **more):
        """Return the response, or the reason for there being none."""
        await self.send(id=1, method=method, request=request or {}, **more)
        response = None
        while "end" not in (answer := await self.socket.receive_json()):
            self.seen, response = answer.get("beat", self.seen), answer.get("response", response)
        return answer["error"]["reason"] if answer["error"] else response


@asynccontextmanager
async def opened(root, token, **options):
    async with (
        aiohttp.ClientSession() as http,
        http.ws_connect(f"{root}/link", **options) as socket,
    ):
        await socket.send_str(token)
        await (page := Page(socket)).beat()
        yield page


async def test_other_origins_hosts_and_tokens_are_refused(site):
    port = site.root.rpartition(":")[2]
    rebound = {"Host": f"evil.example:{port}", "Origin": f"http://evil.example:{port}"}
    origins = ("http://evil.example", "null", "http://127.0.0.1:1", f"{site.root}.evil.example")
    async with aiohttp.ClientSession() as http:
        for headers in (rebound, {"Host": rebound["Host"]}, *({"Origin": it} for it in origins)):
            assert (await http.get(site.root, headers=headers)).status == 403
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await http.ws_connect(f"{site.root}/link", headers=headers)
        for token in ("", site.operator[:-1], "é", '{"id": 1, "method": "Robot/Enable"}'):
            async with http.ws_connect(f"{site.root}/link", origin=site.root) as socket:
                await socket.send_str(token)
                assert (await socket.receive())[:2] == (aiohttp.WSMsgType.CLOSE, 4401)
        page = await http.get(site.root, headers={"Host": f"localhost:{port}"})
        assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
        for path, status in (("console/..%2f..%2fserver.py", 404), ("log/guess", 403)):
            assert (await http.get(f"{site.root}/{path}")).status == status


async def test_the_link_for_watching_can_only_read_and_stop(site, robot):
    async with opened(site.root, site.observer) as page:
        assert await page.call("Robot/Enable") == "FORBIDDEN"
        assert await page.call("Pendant/SupplyPendant") == "FORBIDDEN"
        assert await page.call("Robot/EmergencyStop") == {"state": "STATE_ESTOPPED"}
        assert await page.call("Robot/close") == "INVALID"
        assert await page.call("Feedback/GetFeedback", {"joints": 3}) == "INVALID"


async def test_a_command_that_was_held_up_is_dropped_but_a_stop_never_is(site, robot):
    async with opened(site.root, site.operator) as page:
        assert await page.call("Robot/Enable", seen=page.seen - 2) == "STALE"
        assert (await robot.status()).state == "disabled"
        assert await page.call("Robot/EmergencyStop", seen=-60) == {"state": "STATE_ESTOPPED"}


async def test_a_page_that_freezes_loses_its_goal(site, robot):
    await robot.enable()
    async with opened(site.root, site.operator) as page:
        goal = {"goal": {"speed": {"velocities": {"base": 0.1}}}}
        await page.send(id=1, method="Motion/ExecuteGoal", request=goal)
        await moving(robot)
        assert (await at_rest(robot)).position[0] < 1


async def test_logs_are_listed_and_fetched_but_nothing_else_in_reach(site, robot, tmp_path):
    path = Path((await robot.save_recent("über 'it'")).path)
    (path.parent / "link.mcap").symlink_to(__file__)
    assert path.name in (names := [each.name for each in await robot.list_logs()])
    assert "link.mcap" not in names
    with pytest.raises(Invalid, match="there is no log 'link.mcap'"):
        await anext(robot.read_log("link.mcap"))
    assert motiond("log", "get", path.name, "--address", site.address, cwd=tmp_path).returncode == 0
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    for name, statuses in ((path.name, [200, 403]), (f"../{path.parent.name}/{path.name}", [404])):
        async with opened(site.root, site.observer) as page, aiohttp.ClientSession() as http:
            url = f"{site.root}/{(await page.call('Console/Download', name))['path']}"
            for status in statuses:
                answer = await http.get(url)
                assert (answer.status, await answer.read() == path.read_bytes()) == (
                    status,
                    status == 200,
                )


async def test_it_is_a_process_of_its_own_that_is_restarted_and_ends_with_the_daemon(tmp_path):
    motiond("credentials", tmp_path / "c", "--mutual")
    tls = ssl.create_default_context(cafile=tmp_path / "c" / "observer" / "ca.crt")
    with console("--credentials", tmp_path / "c" / "daemon", "--rate", 100) as site:
        assert site.root.startswith("https://")
        for _ in range(2):
            async with opened(site.root, site.operator, ssl=tls) as page:
                assert (await page.call("Robot/Describe"))["role"] == "ROLE_OPERATOR"
            (child,) = children(site.server.process.pid, "motiond.console")
            os.kill(child, signal.SIGKILL) if _ == 0 else site.server.process.terminate()
        assert site.server.process.wait(20) == 0
        assert not Path(f"/proc/{child}").exists()
        assert site.operator not in site.server.stderr()
        assert "Traceback" not in site.server.stderr()


async def test_the_command_serves_any_daemon_with_its_callers_role(tmp_path):
    motiond("credentials", tmp_path / "c")
    with daemon("--credentials", tmp_path / "c" / "daemon", "--rate", 100) as server:
        words = "console", "--address", server.address, "--credentials", tmp_path / "c" / "observer"
        with subprocess.Popen([*MOTIOND, *words], stdout=subprocess.PIPE, text=True) as process:
            try:
                root, operator, _ = links_of(process)
                async with opened(root, operator) as page:
                    assert await page.call("Robot/Enable") == "FORBIDDEN"
                taken = motiond("serve", "--listen", "127.0.0.1:0", "--console", root[7:])
                assert "the console cannot listen" in taken.stderr
            finally:
                process.kill()


def test_on_a_network_it_shows_the_pendants_link_as_a_code():
    site = Site(Endpoint("192.0.2.7", 8080))
    link = f"http://192.0.2.7:8080/pendant#token={site.operator}"
    assert site.announcement(with_code=True).endswith(qr_code(link))
    lines = [line.split("m")[1].removesuffix("\x1b[0") for line in qr_code(link).split("\n")]
    drawn = [[cell in marks for cell in line] for line in lines for marks in ("▀█", "▄█")]
    matrix = segno.make_qr(link, error="l").matrix
    assert [row[4:-4] for row in drawn[4:-5]] == [[*map(bool, row)] for row in matrix]


async def test_a_phone_that_goes_quiet_is_released_and_can_be_replaced(site, robot):
    async def touch(page, *buttons):
        await page.send(id=1, method="Pendant/SupplyPendant", request={"buttons": buttons})

    pendant, watcher = robot.pendant(), robot.pendant()
    await asyncio.gather(pendant.read(), watcher.read())
    async with opened(site.root, site.operator) as first:
        for buttons in ((), (5,), (), (6,)):
            await touch(first, *buttons)
        await eventually(watcher.read, lambda now: 6 in now.released)
        state = await pendant.read()
        assert (state.pressed, state.released, any(state.buttons.values())) == (
            {5, 6},
            {5, 6},
            False,
        )
        async with opened(site.root, site.operator) as second:
            await touch(second)
            while "response" not in await second.socket.receive_json():
                pass
            assert list(await robot.joysticks.list()) == ["pendant"]
            assert await first.call("") in ("PREEMPTED", "STALE")


async def test_a_second_phone_waits_for_the_first_and_names_keep_them_apart(robot):
    channel = robot._channel

    async def touches(name):
        while True:
            yield SupplyPendantRequest(name=name)
            await asyncio.sleep(0.01)

    async def supply(name):
        call = channel.pendant.SupplyPendant(touches(name), metadata=channel.metadata)
        async with channel.errors_of(call):
            return call, await call.read()

    await robot.pendant("left").set_led("blue")
    calls = [await supply("left"), await supply("")]
    assert [answer.display.led for _, answer in calls] == ["#0000ff", ""]
    with pytest.raises(Busy, match="left is open in alice"):
        await supply("left")


async def test_a_stop_has_the_last_word_over_a_reset_that_was_under_way(site, robot):
    async with opened(site.root, site.operator) as page:
        for _ in range(15):
            for id in range(10, 20):
                await page.send(id=id, method="Robot/GetStatus", request={})
            await page.send(id=2, method="Robot/Reset", request={})
            await page.send(id=3, method="Robot/EmergencyStop", request={})
            ended = 0
            while ended < 12:
                answer = await page.socket.receive_json()
                page.seen, ended = answer.get("beat", page.seen), ended + ("end" in answer)
            assert (await robot.status()).state == "estopped"
    await robot.reset()
    await robot.enable()
    # This reset waits for the goal to be answered, so the stop surely passes it.
    work = robot.lerp_tips({"tool": (2, 0, 0)}), robot.reset(), robot.estop()
    assert (await asyncio.gather(*work, return_exceptions=True))[2] == "estopped"
    assert (await robot.status()).state == "estopped"


async def test_watching_pendants_uses_up_no_names(robot):
    watches = [robot.pendant(f"x{number}").watch() for number in range(20)]
    assert not any([(await anext(each)).connected for each in watches])
    await robot.pendant("x3").set_axis(5, value=0.5)
    assert (await anext(watches[3])).axes[5] == 0.5
