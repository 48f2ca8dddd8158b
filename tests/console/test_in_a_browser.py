"""The pages in Chromium, against a real daemon."""

import asyncio
import json
import math
import signal
from pathlib import Path

import pytest
from playwright.async_api import expect
from pytest import approx

from motiond_client import Quaternion, connect
from tests.support.browser import PHONE, console, launched
from tests.support.data import HEBI_FOLDER
from tests.support.robots import hinge, write_config
from tests.support.waiting import at_rest, eventually, until

expect.set_options(timeout=20_000)
SMALL = {"viewport": {"width": 1120, "height": 760}}
HIDE = """Object.defineProperty(document, "hidden", {value: %s, configurable: true});
document.dispatchEvent(new Event("visibilitychange"))"""
# The drawing has a test of its own. In software it would take both processors from the others.
NO_WEBGL = "delete WebGL2RenderingContext.prototype.createProgram"


@pytest.fixture
async def visit():
    problems = []

    async def visit(link, options=SMALL, script=NO_WEBGL):
        page = await (await browser.new_context(**options)).new_page()
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda it: "//127.0.0.1:" in it.url or problems.append(it.url))
        await page.add_init_script(script)
        await page.goto(link)
        return page

    async with launched() as browser:
        yield visit
    assert not problems


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def hold(page, name):
    await expect(button(page, name)).to_be_enabled()
    await button(page, name).hover()
    await page.mouse.down()


async def state_is(page, word):
    await expect(page.locator("#state")).to_have_text(word)


async def test_enable_jog_stop_and_reset(site, robot, visit):
    page = await visit(site.link())
    await state_is(page, "disabled")
    assert site.operator not in page.url
    await expect(button(page, "jog base up")).to_be_disabled()
    await button(page, "Enable").click()
    await hold(page, "jog base up")
    await until(robot, lambda now: now.position[0] > 0.1)
    await expect(page.locator(".owner").first).to_contain_text("console at 127.0.0.1")
    await page.mouse.up()
    shown = f"{math.degrees((await at_rest(robot)).position_command[0]):.1f}"[:-1]
    await expect(page.locator(".joint .value").first).to_contain_text(shown[:-1])
    await expect(page.locator(".heat").first).to_have_text("30")

    await hold(page, "jog base down")
    await until(robot, lambda now: now.velocity_command[0] < 0)
    await page.keyboard.press("Escape")
    await expect(page.locator("#notice")).to_contain_text("emergency stop by console at")
    await page.mouse.up()
    await button(page, "Reset").focus()
    await page.keyboard.press("Space")
    await button(page, "Disable").click()
    await until(robot, lambda now: math.isnan(now.position_command[0]))
    await state_is(page, "stopped")
    await button(page, "Reset").click()
    await state_is(page, "disabled")
    await page.set_viewport_size(PHONE["viewport"])
    await page.locator("#logs").scroll_into_view_if_needed()
    await expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    await page.locator("#stop").click()
    await eventually(robot.status, lambda now: now.state == "estopped")


@pytest.mark.parametrize("how", ["closed", "hidden", "let go, with another button down"])
async def test_the_robot_brakes_when_the_page_goes_in_mid_jog(site, robot, visit, how):
    await robot.enable()
    page = await visit(site.link())
    await page.get_by_label("Speed").fill("5")
    await hold(page, "jog base up")
    await until(robot, lambda now: now.velocity_command[0] > 0.1)
    if how in ("closed", "hidden"):
        await (page.close() if how == "closed" else page.evaluate(HIDE % "true"))
    else:
        await page.mouse.down(button="middle")
        await page.mouse.up()
    assert (await at_rest(robot)).position[0] < 1.5
    assert (await robot.status()).state == "enabled"


async def test_the_tip_poses_gripper_plugins_and_logs(site, robot, visit):
    await robot.enable()
    page, before = await visit(site.link()), (await robot.fk())["tool"].position
    await hold(page, "jog the tip along +z")
    await eventually(robot.fk, lambda now: now["tool"].position[2] > before[2] + 0.02)
    await page.mouse.up()
    await at_rest(robot)
    assert (await robot.fk())["tool"].position[:2] == approx(before[:2], abs=0.003)
    await hold(page, "go to rest")
    await until(robot, lambda now: now.position[1] < 0.2)
    await page.mouse.up()
    assert (await at_rest(robot)).position[1] > robot.poses["rest"]["shoulder"] + 0.1
    await button(page, "Open").click()
    await expect(page.locator(".gripper")).to_contain_text("100% open")
    await page.get_by_label("gravity").click()
    await expect(page.get_by_label("gravity")).to_be_checked()
    assert (await robot.plugins())["gravity"].enabled

    await button(page, "Start log").click()
    await button(page, "Stop log").click()
    await expect(button(page, "Start log")).to_be_visible()
    log = Path((await robot.log_info()).path)
    async with page.expect_download() as download:
        await button(page, log.name).click()
    assert Path(await (await download.value).path()).read_bytes() == log.read_bytes()
    await expect(page.locator("#timing b").first).to_contain_text("s")


async def test_no_token_another_site_and_a_watcher_move_nothing(site, robot, visit):
    page = await visit(site.root)
    await expect(page.locator("#notice")).to_contain_text("no valid token")
    await expect(page.locator("h1")).to_have_text("motiond")

    await page.route("http://127.0.0.1:1234/", lambda route: route.fulfill(body="elsewhere"))
    await page.goto("http://127.0.0.1:1234/")
    attempt = """(url) => new Promise((done) => {
        const socket = new WebSocket(url);
        socket.onopen = socket.onerror = (event) => done(event.type)})"""
    assert await page.evaluate(attempt, f"ws{site.root[4:]}/link") == "error"

    await robot.enable()
    await page.goto(site.link(token=site.observer))
    await state_is(page, "enabled")
    assert await page.evaluate(attempt, f"ws{site.root[4:]}/link") == "open"
    await expect(button(page, "jog base up")).to_be_disabled()
    await page.keyboard.press("Space")
    await eventually(robot.status, lambda now: now.state == "estopped")


async def test_a_lost_link_shows_nothing_as_live_and_a_stop_waits_for_it(site, robot, visit):
    await robot.enable()
    page = await visit(site.link())
    await expect(elbow := page.locator(".joint .value .live").nth(2)).to_have_text("70.0")
    site.server.process.send_signal(signal.SIGSTOP)
    try:
        await state_is(page, "no link")
        assert set(await page.locator(".live").all_inner_texts()) == {"–"}  # noqa: RUF001
        await expect(page.locator("#view canvas")).to_be_hidden()
        await page.locator("#stop").click()
        await expect(page.locator("#unsent")).to_contain_text("has not reached the robot")
    finally:
        site.server.process.send_signal(signal.SIGCONT)
    await state_is(page, "stopped")
    await expect(elbow).to_have_text("70.0")


async def test_names_and_messages_stay_text_and_the_drawing_has_a_ghost(tmp_path, visit):
    name = "<img src=x onerror=alert(1)>"
    config = write_config(
        tmp_path, f'rate: 100\nposes: {{"{name}": {{b: 1}}}}', hinge(name), hinge("b")
    )
    (urdf := tmp_path / "robot.urdf").write_text(
        urdf.read_text().replace(name, name.replace("<", "&lt;").replace(">", "&gt;"))
    )

    async def amber():
        import matplotlib.image

        await page.locator("#view canvas").screenshot(path=tmp_path / "view.png")
        pixels = matplotlib.image.imread(tmp_path / "view.png")[50:]
        return (pixels[..., 0] - pixels[..., 2] > 0.15).sum(), (pixels[..., :3] > 0.4).all(2).sum()

    with console(config) as site:
        async with connect(site.address, owner=name) as robot:
            page = await visit(site.link(), script="")
            await expect(page.locator(".joint .name").first).to_have_text(name)
            await robot.enable()
            at_first, _ = await eventually(amber, lambda found: found[1] > 1000)
            await robot.lerp({name: 1.9, "b": 1}, speed_scale=0.001).detach()
            await eventually(amber, lambda found: found[0] > at_first + 500)
            await expect(page.locator(".owner").first).to_have_text(name)
            await robot.estop(name)
            await expect(page.locator("#notice")).to_contain_text(f"by {name} ({name})")
            assert await page.locator("img").count() == 0
            await robot.pendant().set_button(1, label=name)
            await robot.pendant().add_text(name)
            await page.goto(site.link("pendant"))
            await expect(page.locator("#b1")).to_contain_text(name)
            await expect(page.locator("#text")).to_have_text(name)
            assert await page.locator("img").count() == 0


class Fingers:
    """Real touch events, several at once."""

    def __init__(self, page, session):
        self._page, self._session, self._points = page, session, []

    async def put(self, selector, x=0.5, y=0.5):
        box = await self._page.locator(selector).bounding_box()
        point = {"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}
        self._points.append(point | {"id": len(self._points)})
        await self._send("touchStart")

    async def lift(self):
        self._points.clear()
        await self._send("touchEnd")

    async def _send(self, kind):
        event = {"type": kind, "touchPoints": self._points}
        await self._session.send("Input.dispatchTouchEvent", event)


@pytest.fixture
async def phone(site, robot, visit):
    page = await visit(site.link("pendant"), PHONE, "navigator.vibrate = () => (window.shaken = 1)")
    await expect(page.locator("#b8")).to_be_visible()
    return page, Fingers(page, await page.context.new_cdp_session(page))


async def test_a_program_reads_and_sets_the_pendant(robot, phone):
    (page, fingers), pendant = phone, robot.pendant()
    waiting = asyncio.create_task(pendant.wait_for(5, 6))
    await pendant.set_button(6, label="Record", toggle=True, indicator=True)
    await expect(page.locator("#b6.lit.toggle")).to_contain_text("Record")
    await page.locator("#b6").tap()
    assert await waiting == 6
    await fingers.put("#b7")
    await fingers.put("#a1", 0.88, 0.12)
    await fingers.put("#a5", 0.5, 0.97)
    state = await eventually(pendant.read, lambda now: now.axes[5])
    assert [number for number, on in state.buttons.items() if on] == [6, 7]
    assert [state.axes[number] for number in (1, 2, 5)] == [1, 1, -1]
    await fingers.lift()
    state = await eventually(pendant.read, lambda now: not (now.buttons[7] or now.axes[1]))
    assert (state.buttons[6], state.axes[5]) == (True, -1)

    assert await pendant.set_axis(6, label="Speed", value=0.5)
    await expect(page.locator("#a6")).to_have_attribute("aria-valuenow", "0.5")
    await pendant.set_led("green")
    await expect(page.locator("body")).to_have_attribute("style", "--led: #00ff00;")
    await pendant.vibrate()
    await eventually(lambda: page.evaluate("window.shaken"), bool)
    tilt = "(it) => dispatchEvent(new DeviceOrientationEvent('deviceorientation', it))"
    await page.evaluate(tilt, {"alpha": 90, "beta": 30, "gamma": 10})
    turns = [
        Quaternion.from_rpy(**{k: math.radians(v)}).to_matrix()
        for k, v in (("yaw", 90), ("roll", 30), ("pitch", 10))
    ]
    state = await eventually(pendant.read, lambda now: now.orientation)
    assert state.orientation.to_matrix() == approx(turns[0] @ turns[1] @ turns[2])

    await page.evaluate(HIDE % "true")
    state = await eventually(pendant.read, lambda now: not now.connected)
    assert (any(state.buttons.values()), state.axes[5], state.orientation) == (False, 0, None)
    await page.evaluate(HIDE % "false")
    await eventually(pendant.read, lambda now: now.connected)
    await pendant.reset()
    await expect(page.locator("#b6")).to_have_text("B6")


async def test_the_pendant_drives_the_tip_until_its_screen_is_locked(robot, phone):
    (page, fingers), before = phone, (await robot.fk())["tool"].position
    await button(page, "Enable").tap()
    await state_is(page, "enabled")
    await expect(page.locator("#b1")).to_contain_text("Hold to drive")
    await fingers.put("#b1")
    await fingers.put("#a7", 0.3, 0.5)
    await eventually(robot.fk, lambda now: now["tool"].position[1] > before[1] + 0.01)
    await page.evaluate(HIDE % "true")
    stopped = await at_rest(robot)
    await page.evaluate(HIDE % "false")
    await eventually(robot.pendant().read, lambda now: now.connected)
    later = await until(robot, lambda now: now.time > stopped.time + 1)
    assert later.position_command.tolist() == stopped.position_command.tolist()


async def test_hebis_layouts_render_with_every_widget_in_reach(robot, phone):
    page, paths = phone[0], sorted((HEBI_FOLDER / "layouts").glob("*.json"))
    if not paths:
        pytest.skip("HEBI's samples are absent")
    await page.set_viewport_size({"width": 800, "height": 370})
    reached = """() => [...document.querySelectorAll(".button, .knob")].every((it) => {
        const box = it.getBoundingClientRect();
        const top = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
        return top?.closest(".widget") === it.closest(".widget")})"""
    for path in paths:
        await robot.pendant().set_layout(path)
        await robot.pendant().add_text(f"[{path.name}]")
        await expect(page.locator("#text")).to_contain_text(f"[{path.name}]")
        widgets = json.loads(path.read_text())
        shown = await page.locator(".widget").all_text_contents()
        for widget, text in zip(widgets, shown, strict=True):
            label = widget["parameters"].get("text") or widget["parameters"]["text2"]
            assert widget["type"] == "led" or "".join(label) in text
        assert await page.evaluate(reached), path.name
