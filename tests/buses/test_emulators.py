"""The makers' own clients, against our emulators."""

import time

import dynamixel_sdk as dxl
import rustypot
import scservo_sdk as scs
from pytest import approx

from tests.support.emulators import Emulator


def eventually(read, wanted):
    deadline = time.monotonic() + 20
    while (found := read()) != wanted and time.monotonic() < deadline:
        time.sleep(0.02)
    assert found == wanted


def test_dynamixel_sdk(tmp_path):
    with Emulator("dynamixel", tmp_path) as emulator:
        port, sdk = dxl.PortHandler(emulator.path), dxl.PacketHandler(2.0)
        assert port.setBaudRate(1_000_000)
        eventually(lambda: sdk.ping(port, 2), (1020, 0, 0))
        eventually(lambda: sdk.broadcastPing(port)[0], dict.fromkeys([1, 2, 3], [1020, 45]))  # noqa: RUF024
        write, read = dxl.GroupSyncWrite(port, sdk, 116, 4), dxl.GroupSyncRead(port, sdk, 132, 4)
        for id, goal in ((1, 1500), (3, 2500)):
            eventually(lambda id=id: sdk.write1ByteTxRx(port, id, 64, 1), (0, 0))
            write.addParam(id, list(goal.to_bytes(4, "little")))
            read.addParam(id)
        eventually(lambda: sdk.write1ByteTxRx(port, 1, 11, 4), (0, 7))
        assert write.txPacket() == 0
        eventually(
            lambda: [read.txRxPacket(), read.getData(1, 132, 4), read.getData(3, 132, 4)],
            [0, 1500, 2500],
        )
        eventually(lambda: sdk.read4ByteTxRx(port, 2, 132), (2048, 0, 0))
        assert port.setBaudRate(57_600)
        assert sdk.ping(port, 2)[1] == dxl.COMM_RX_TIMEOUT
        port.closePort()


def test_feetechs_sdk(tmp_path):
    with Emulator("feetech", tmp_path) as emulator:
        sdk = scs.sms_sts(port := scs.PortHandler(emulator.path))
        assert port.setBaudRate(1_000_000)
        eventually(lambda: sdk.ping(2), (777, 0, 0))
        for id, goal in ((1, 1500), (3, 2500)):
            sdk.SyncWritePosEx(id, goal, 1000, 0)
        assert sdk.groupSyncWrite.txPacket() == 0
        eventually(lambda: [sdk.ReadPos(id)[0] for id in (1, 2, 3)], [1500, 2048, 2500])
        eventually(lambda: sdk.WritePosEx(2, 100, 1000, 0), (0, 0))
        assert sdk.ReadSpeed(2)[0] < 0
        port.closePort()


def test_rustypot(tmp_path):
    with Emulator("feetech", tmp_path) as emulator:
        client = rustypot.Sts3215PyController(emulator.path, 1_000_000, 2.0)
        assert client.ping(1)
        client.sync_write_goal_position([1, 2], [0.5, -0.5])
        eventually(
            lambda: client.sync_read_present_position([1, 2]), approx([0.5, -0.5], abs=0.003)
        )
