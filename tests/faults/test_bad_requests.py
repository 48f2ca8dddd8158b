"""Every field of every call, spoilt in every way, against a real daemon."""

import pytest
from pytest import approx

from motiond_client.v1.common_pb2 import STATE_ESTOPPED
from tests.faults.bench import CONFIG, LARGE, LARGEST, WITH_FIELDS, Bench
from tests.faults.good_requests import good_requests
from tests.faults.meanings import is_meant
from tests.faults.spoiling import fields_in, fields_of, spoilt
from tests.faults.wire import METHODS, request_for
from tests.support.processes import daemon
from tests.support.robots import write_desk_arm

REFUSALS = {
    *("INVALID", "UNKNOWN_JOINT", "UNKNOWN_GOAL", "NOT_FOUND"),
    *("OUT_OF_LIMITS", "UNREACHABLE", "TOO_MUCH"),
}
# The one request of RobotService with a field is never refused.
SERVICES = sorted(
    {METHODS[name].containing_service.name for name in WITH_FIELDS} - {"RobotService"}
)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    with daemon(write_desk_arm(folder, CONFIG), "--log-dir", folder / "logs") as server:
        bench = Bench(server)
        yield bench
        bench.close()
        assert "Traceback" not in server.stderr(), server.stderr().partition("Traceback")[2]


def test_the_good_requests_use_every_field_of_every_call():
    good = good_requests("goal", 1, 1.0, "log")
    assert sorted(good) == sorted(WITH_FIELDS)
    used = {
        each
        for name in good
        for fields in good[name]
        for each in fields_in(request_for(name, fields))
    }
    assert {each for name in good for each in fields_of(METHODS[name].input_type)} - used == set()


@pytest.mark.parametrize("in_full", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.timeout(900)
def test_a_bad_request_is_refused_and_changes_nothing(bench, service, in_full):
    """In full, a field is spoilt in every request that has it, and at the largest size."""
    names = [name for name in WITH_FIELDS if METHODS[name].containing_service.name == service]
    bench.prepare(names[0])
    before, wrong, tried = bench.state(), [], set()
    for name in names:
        for request in bench.requests(name):
            for each in spoilt(request, LARGEST if in_full else LARGE):
                if (in_full or each[:2] not in tried) and not is_meant(request, each):
                    tried.add(each[:2])
                    reason, message = bench.outcome(name, each.data)
                    if reason not in REFUSALS or not 10 < len(message.encode()) <= 600:
                        wrong.append(f"{name}, {each.field} {each.how}: {reason} {message}")
    assert not wrong, "\n".join(wrong)
    assert bench.state() == before
    # Or all of those could have been refused for some other reason.
    for name in names:
        for index, request in enumerate(bench.requests(name)):
            # The last good one may be in its way, and that watch needs something to tell.
            if name == "WatchMotions" or bench.outcome(name, request.SerializeToString()).message:
                bench.prepare(name)
                again = list(bench.requests(name))[index].SerializeToString()
                assert bench.outcome(name, again) == ("OK", ""), request


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "name", [name for name in WITH_FIELDS if name not in ("ExecuteGoal", "WatchMotions")]
)
@pytest.mark.timeout(600)
def test_an_odd_request_that_has_a_meaning_crashes_nothing(bench, name):
    bench.prepare(name)
    for request in bench.requests(name):
        for each in (each for each in spoilt(request, LARGE) if is_meant(request, each)):
            reason, message = bench.outcome(name, each.data)
            assert reason in {"OK", "NOT_ENABLED", *REFUSALS}, (each.field, each.how, message)
            cause = bench.ask("GetStatus").status.cause
            assert cause.details.get("cause") not in ("INTERNAL", "TASK_DIED", "NON_FINITE")
            if name in ("RunGoal", "StartGoal", "RenameJoystick") or cause.reason:
                bench.prepare(name)
    bench.restore()


def test_bytes_that_are_no_request_are_refused_by_every_call(bench):
    bench.restore()
    before = bench.state()
    for name in METHODS.keys() - {"EmergencyStop"}:
        for data in (b"\x0a\x7f", b"\xff" * LARGE):
            assert bench.outcome(name, data).reason == "INVALID", name
    assert bench.state() == before


@pytest.mark.parametrize("name", [name for name in METHODS if METHODS[name].client_streaming])
def test_a_stream_ends_with_its_reason_however_soon_it_goes_wrong(bench, name):
    bench.restore()
    good = next(bench.requests(name)).SerializeToString()
    assert bench.outcome(name).reason == "OK"
    for count in (1, 2, 20):
        assert bench.outcome(name, *[good] * count, b"\xff").reason == "INVALID"


def test_a_stop_is_a_stop_whatever_is_wrong_with_it(bench):
    bench.restore()
    (request,) = bench.requests("EmergencyStop")
    for each in spoilt(request, LARGEST):
        assert bench.outcome("EmergencyStop", each.data).reason == "OK"
        status = bench.ask("GetStatus").status
        assert (status.state, len(status.cause.message) < 200) == (STATE_ESTOPPED, True)
        bench.ask("Reset")


def test_refused_requests_use_up_no_pendant_names(bench):
    for number in range(17):
        for name in ("SetPendant", "SupplyPendant"):
            axes = {9: {} if name == "SetPendant" else 0.5}
            request = request_for(name, {"name": f"p{number}", "axes": axes})
            assert bench.outcome(name, request.SerializeToString()).reason == "INVALID"


def test_large_requests_that_make_sense_are_taken(bench):
    bench.restore()
    goal = {"follow": {"joints": ["base"], "positions": [0.1] * 20_000, "times": range(1, 20_001)}}
    assert bench.ask("StartGoal", goal=goal).status.duration == approx(20_000)
