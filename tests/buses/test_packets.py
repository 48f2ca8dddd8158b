"""The three wire formats, against the makers' examples and against noise."""

import math
import random

import pytest
from pytest import approx

from motiond.drivers import _mit as mit
from motiond.drivers._servos import packets as p
from motiond.drivers._servos.tables import DYNAMIXEL, FEETECH, GOAL_SPEED
from motiond.emulators.damiao import Motor
from motiond.emulators.framing import Protocol2, Scs
from motiond.errors import Invalid

F, D, DM4310 = FEETECH.codec, DYNAMIXEL.codec, mit.Ranges(12.5, 30, 10)
MOVE = FEETECH.goal.pack(2048) + bytes(2) + GOAL_SPEED.pack(1000)
GOAL = DYNAMIXEL.goal.pack
SERVO = {F: Scs(), D: Protocol2()}


@pytest.mark.parametrize(
    ("codec", "made", "text"),
    [
        (F, F.request(p.Packet(1, p.PING)), "FF FF 01 02 01 FB"),
        (F, F.read(1, 56, 2), "FF FF 01 04 02 38 02 BE"),
        (F, F.write(1, 42, MOVE), "FF FF 01 09 03 2A 00 08 00 00 E8 03 D5"),
        (F, F.sync_read([1, 2], 56, 8), "FF FF FE 06 82 38 08 01 02 36"),
        (
            F,
            F.sync_write(42, dict.fromkeys([1, 2, 3, 4], MOVE)),
            "FF FF FE 20 83 2A 06 01 00 08 00 00 E8 03 02 00 08 00 00 E8 03 03 00 08 00 00 E8 03 "
            "04 00 08 00 00 E8 03 58",
        ),
        (D, D.request(p.Packet(1, p.PING)), "FF FF FD 00 01 03 00 01 19 4E"),
        (D, D.read(1, 132, 4), "FF FF FD 00 01 07 00 02 84 00 04 00 1D 15"),
        (D, D.write(1, 116, GOAL(512)), "FF FF FD 00 01 09 00 03 74 00 00 02 00 00 CA 89"),
        (D, D.sync_read([1, 2], 132, 4), "FF FF FD 00 FE 09 00 82 84 00 04 00 01 02 CE FA"),
        (
            D,
            D.sync_write(116, {1: GOAL(150), 2: GOAL(170)}),
            "FF FF FD 00 FE 11 00 83 74 00 04 00 01 96 00 00 00 02 AA 00 00 00 82 87",
        ),
        (D, D.write(1, 116, GOAL(-131073)), "FF FF FD 00 01 0A 00 03 74 00 FF FF FD FD FF 23 E5"),
    ],
)
def test_requests(codec, made, text):
    assert made == bytes.fromhex(text)
    (request,) = SERVO[codec].requests(bytearray(b"\xff\0" + made))
    assert codec.request(p.Packet(*request)) == made


@pytest.mark.parametrize(
    ("codec", "text", "id", "data"),
    [
        (F, "FF FF 01 02 00 FC", 1, b""),
        (F, "FF FF 01 04 00 18 05 DD", 1, FEETECH.position.pack(1304)),
        (F, "FF FF 01 0A 00 00 08 00 00 00 00 79 1E 55", 1, b"\0\x08\0\0\0\0\x79\x1e"),
        (F, "FF FF 02 0A 00 FF 07 00 00 00 00 77 23 53", 2, b"\xff\x07\0\0\0\0\x77\x23"),
        (D, "FF FF FD 00 01 07 00 55 00 06 04 26 65 5D", 1, DYNAMIXEL.model.pack(1030) + b"\x26"),
        (D, "FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0", 1, GOAL(166)),
        (D, "FF FF FD 00 01 04 00 55 00 A1 0C", 1, b""),
        (D, "FF FF FD 00 02 08 00 55 00 1F 08 00 00 BA BE", 2, GOAL(2079)),
    ],
)
def test_replies(codec, text, id, data):
    assert SERVO[codec].status(id, 0, data) == bytes.fromhex(text)
    assert codec.unpack(bytearray.fromhex(text), 8) == ([p.Packet(id, 0, data)], False)


def test_feetechs_signs_stand_beside_the_magnitude():
    assert (GOAL_SPEED.pack(-100), GOAL_SPEED.of(b"\x64\x80", 46)) == (b"\x64\x80", -100)
    assert FEETECH.offset.pack(-1733) == (2048 + 1733).to_bytes(2, "little")


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0, 0, 0, 0, 0), "7F FF 7F F0 00 00 07 FF"),
        ((0, 0, 0, 1, 0), "7F FF 7F F0 00 33 37 FF"),
        ((1, 0, 20, 0.5, 0), "8A 3C 7F F0 A3 19 97 FF"),
        ((-1, 2, 20, 0.5, -1.5), "75 C2 88 80 A3 19 96 CC"),
    ],
)
def test_damiao_commands(values, text):
    assert DM4310.command(*values) == bytes.fromhex(text)
    (motor := Motor(1)).hear(1, bytes.fromhex(text))
    assert motor._command == approx(values, abs=0.015, rel=0.005)


def test_damiao_feedback_and_the_ends_of_its_ranges():
    frame, rest = bytes.fromhex("11 7F FF 7F F7 FF 1E 1E"), mit.Feedback(1, mit.ON, 0, 0, 0, 30, 30)
    assert DM4310.of_feedback(frame) == approx(rest, abs=0.01)
    assert Motor(1).hear(1, mit.ENABLE)[:7] == frame[:7]
    for effort in (9.98, 9.986, 9.99, 9.996, 1e9):
        assert not DM4310.command(1e9, 1e9, 1e9, 1e9, effort).startswith(b"\xff" * 7)
    with pytest.raises(Invalid):
        DM4310.command(math.nan, 0, 0, 0, 0)


def packets_from(codec, stream, rng):
    buffer, found = bytearray(), []
    while stream:
        size = rng.randint(1, 30)
        buffer, stream = buffer + stream[:size], stream[size:]
        found += codec.unpack(buffer, 8)[0]
        assert len(buffer) < 40
    return found


@pytest.mark.parametrize("codec", [F, D], ids=["feetech", "dynamixel"])
@pytest.mark.parametrize("seed", range(10))
def test_w4_no_noise_no_flipped_bit_and_no_cut_makes_a_packet(codec, seed):
    rng = random.Random(seed)
    assert packets_from(codec, rng.randbytes(50_000), rng) == []
    for _ in range(20):
        data = bytes(rng.choice([0xFF, 0xFD, 0, rng.randrange(256)]) for _ in range(8))
        whole = SERVO[codec].status(*(packet := p.Packet(rng.randrange(253), 0, data)))
        assert packets_from(codec, whole, rng) == [packet]
        for size in range(len(whole)):
            assert packets_from(codec, whole[:size], rng) == []
        for bit in range(8 * len(whole)):
            wrong = (int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole))
            # The line takes only the length that it asked for, which an 8-bit sum needs.
            assert [each for each in packets_from(codec, wrong, rng) if len(each.data) == 8] == []


@pytest.mark.parametrize("codec", [F, D], ids=["feetech", "dynamixel"])
@pytest.mark.parametrize("seed", range(10))
def test_w4_it_finds_its_way_back_after_rubbish(codec, seed):
    rng = random.Random(seed)
    sent = [p.Packet(id, 0, rng.randbytes(8)) for id in range(20)]
    stream = b"".join(
        rng.choice([rng.randbytes(9), b"\xff", b"\xff\xff\xfd", SERVO[codec].status(*each)[:4]])
        + SERVO[codec].status(*each)
        for each in sent
    )
    assert packets_from(codec, stream + bytes(30), rng) == sent


def test_any_bytes_are_feedback_within_the_ranges_or_nothing():
    rng = random.Random(0)
    for _ in range(5000):
        found = DM4310.of_feedback(data := rng.randbytes(rng.randint(0, 9)))
        assert (found is None) == (len(data) != 8)
        assert not found or all(abs(x) <= most for x, most in zip(found[2:5], DM4310, strict=True))
