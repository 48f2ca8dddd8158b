"""The hebi driver, on hebi-py's imitation group. `make test-hebi` runs these, with numpy 1.26.

The real lookup broadcasts, so it is replaced for every test here.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from motiond.drivers._settings import ALL_READINGS
from motiond.runtime import messages as m
from motiond.runtime.actuators import Patience
from motiond.testing import check_drivers
from motiond_client import errors
from tests.support.emulators import PATIENT, running
from tests.support.robots import write_config

hebi = pytest.importorskip("hebi", reason="hebi-py has an environment of its own: make test-hebi")


class Group:
    """The imitation group, with what it lacks: a position while it is off, and info."""

    def __init__(self, size):
        real, rest = hebi.util.create_imitation_group(size), np.full(size, 0.2)
        vars(self).update(real=real, rest=rest, sent=[], told=[], mute=False)

    def __getattr__(self, name):
        return getattr(self.real, name)

    def __setattr__(self, name, value):
        setattr(self.real, name, value)

    def send_command(self, command):
        self.sent.append(np.array([command.position, command.velocity, command.effort]))
        np.copyto(self.rest, command.position, where=np.isfinite(command.position))

    def get_next_feedback(self, **options):
        (echo := hebi.GroupCommand(self.size)).position = self.rest
        if self.sent:
            _, echo.velocity, echo.effort = self.sent[-1]
        self.real.send_command(echo)
        self.real.send_feedback_request()
        feedback = self.real.get_next_feedback(**options)
        return None if self.mute else feedback

    def send_command_with_acknowledgement(self, command, **options):
        self.told.append(command)
        return self.real.send_command_with_acknowledgement(command, **options) and not self.mute

    def request_info(self, timeout_ms):
        raise AssertionError("a real actuator's answer to this has none of the user's numbers")

    def request_info_extra(self, timeout_ms):
        return None if self.mute else hebi.GroupInfo(self.size)


@pytest.fixture(autouse=True)
def network(monkeypatch, tmp_path):
    def entry(number, name):
        address = f"02:00:{hash(tmp_path) % 256:02x}:00:00:{number:02x}"
        return SimpleNamespace(
            name=name, family="Arm", mac_address=address, is_stale=name == "gone"
        )

    def group(addresses, timeout_ms):
        lookup.groups.append(Group(len(addresses)))
        lookup.addresses = addresses
        return lookup.groups[-1]

    entries = [entry(*each) for each in enumerate(["c", "spare", "a", "b", "gone"])]
    lookup = SimpleNamespace(entrylist=entries, get_group_from_macs=group, groups=[])
    monkeypatch.setattr(hebi, "Lookup", lambda interfaces: lookup)
    return lookup


def config(folder, body=""):
    return write_config(folder, f"buses: {{x: {{driver: hebi}}}}\nrate: 100\n{PATIENT}\n{body}")


async def test_it_conforms(tmp_path):
    assert np.__version__.startswith("1.26")
    assert "actuators follow positions" in await check_drivers(config(tmp_path))


async def test_commands_and_feedback_pass_through_and_nothing_is_sent_while_disabled(
    tmp_path, network
):
    body = "plugins: {effort_offset: {ramp_time: 0, options: {offset: {b: 2}}}}"
    async with running(config(tmp_path, body)) as robot:
        (group,) = network.groups
        assert [address[-1] for address in network.addresses] == ["2", "3", "0"]
        assert (group.command_lifetime, group.feedback_frequency) == (250, 0)
        await robot.cycles(10)
        assert group.sent == []
        await robot.enable()
        await robot.lerp(0.5, 0, 0)
        assert group.sent[0][0] == approx([0.2] * 3)
        assert robot.daemon.loop.latest.board[[0, 2], [0, 1]] == approx([0.5, 2], abs=0.01)
        await robot.ask(m.Disable())
        await robot.cycles(10)
        assert [np.isnan(each).all() for each in group.sent[-2:]] == [False, True]


async def test_settings_info_and_readings_pass_through(tmp_path, network):
    settings = """{control_strategy: 3, position: {kp: 5, d_on_error: true, max_limit: 1, max_limit_strategy: motor_off},
      effort: {min_limit: -4}, mstop_strategy: motor_hold, name: new, led: "#102030", io: {a1: 1, b2: 0.5}, user_numbers: {3: 7}}"""  # noqa: E501
    async with running(config(tmp_path, f"actuators: {{b: {{settings: {settings}}}}}")) as robot:
        (told,) = network.groups[0].told
        b = told[1]
        assert (b.control_strategy, b.position_kp, b.position_d_on_error, b.name) == (
            3,
            5,
            True,
            "new",
        )
        assert (b.position_limit_max, b.effort_limit_min, b.user_settings_float3) == (1, -4, 7)
        assert (b.max_position_limit_strategy, b.mstop_strategy, b.led.color.g) == (2, 2, 0x20)
        assert (b.io.a.get_int(1), b.io.b.get_float(2)) == (1, 0.5)
        assert np.isnan(told[0].position_kp)
        actuators = robot.daemon.actuators
        (handle,) = handles = actuators.choose(["b"])
        assert (await actuators.settings(handles, Patience()))["b"]["mstop_strategy"] == "disabled"
        assert (await actuators.info(handles, Patience()))["b"]["calibration_state"] == "normal"
        await actuators.save(handles, Patience())
        assert network.groups[0].told[-1].save_current_settings.tolist() == [False, True, False]
        with actuators.wanting(ALL_READINGS):
            await robot.cycles(3)
            readings = actuators.readings(handle, ALL_READINGS)
        assert (readings["voltage"], readings["temperature_state"]) == (24, "normal")
        assert np.isnan(readings["orientation"]).all()
        assert set(ALL_READINGS) - set(readings) == set()
        assert readings["transmit_time"] <= readings["receive_time"]


async def test_a_group_that_goes_quiet_faults_and_is_found_again(tmp_path, network):
    async with running(
        config(tmp_path, "actuators: {a: {settings: {position: {kp: 9}}}}")
    ) as robot:
        await robot.enable()
        network.groups[0].__dict__["mute"] = True
        await robot.until(lambda: robot.stats.reconnections)
        assert robot.cause.details["cause"] == "STALE_FEEDBACK"
        assert network.groups[1].told[0][0].position_kp == 9
        await robot.reset()
        await robot.lerp(0, 0, 0)


async def test_a_missing_module_and_a_second_daemon_are_refused(tmp_path, network):
    async with running(config(tmp_path)):
        with pytest.raises(errors.Busy, match="in use"):
            async with running(config(tmp_path)):
                pass
    with pytest.raises(errors.NotFound, match="cannot find 'a'.*Arm/spare"):
        async with running(config(tmp_path, "lookup_timeout: 0.1\nactuators: {a: {family: Leg}}")):
            pass
