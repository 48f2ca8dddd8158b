"""What a daemon takes from its machine as it starts."""

import pytest

from motiond_client import connect
from tests.support.processes import daemon, motiond
from tests.support.robots import write_config


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "unix:{}/robot.sock"])
async def test_s2_a_second_daemon_exits_and_leaves_the_first_alone(tmp_path, listen):
    with daemon(listen=listen.format(tmp_path)) as first:
        second = motiond("serve", "--listen", first.address)
        assert (second.returncode, second.stdout) == (1, "")
        assert "another motiond is already there" in second.stderr
        async with connect(first.address) as robot:
            assert await robot.enable() == "enabled"


async def test_a_socket_left_by_a_killed_daemon_is_taken_over(tmp_path):
    for _ in range(2):
        with daemon(listen=f"unix:{tmp_path}/robot.sock") as server:
            async with connect(server.address) as robot:
                assert (await robot.status()).state == "disabled"


async def test_realtime_options_say_whether_they_took_effect(tmp_path):
    with daemon(write_config(tmp_path, "realtime: {cpu: 4000}")) as server:
        async with connect(server.address) as robot:
            (option,) = (await robot.status()).realtime
    assert (option.option, option.applied) == ("cpu 4000", False)
    assert option.detail
