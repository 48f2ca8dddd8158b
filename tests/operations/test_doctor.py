import json
import os
import resource
import time

import pytest

from motiond.cli.doctor import _verdict
from motiond.config.robot import load_robot
from motiond.runtime import machine, trial
from motiond.runtime.controller import Controller
from motiond.runtime.stats import LoopSummary
from tests.support.processes import motiond
from tests.support.robots import hinge, write_config

CPU, VERSION, GROUP = "sys/devices/system/cpu/cpu0", "proc/sys/kernel/version", "sys/fs/cgroup"
GOVERNOR, IDLE = f"{CPU}/cpufreq/scaling_governor", f"{CPU}/cpuidle/state3"
CLOCK = "sys/devices/system/clocksource/clocksource0/current_clocksource"
TIMER, CAN = "sys/bus/usb-serial/devices/ttyUSB0/latency_timer", "sys/class/net/can0"
DYNAMIC = {VERSION: "#1 SMP PREEMPT_DYNAMIC Debian"}


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


def by_topic(examined):
    return {topic: (found, advice) for topic, found, advice in examined.findings()}


@pytest.mark.parametrize(
    ("files", "topic", "found", "advice"),
    [
        ({VERSION: "#1 SMP PREEMPT_RT"}, "kernel preemption", "real-time", None),
        ({VERSION: "#1 SMP PREEMPT Debian"}, "kernel preemption", "full", None),
        ({VERSION: "#1 SMP"}, "kernel preemption", "none", "PREEMPT_RT"),
        (DYNAMIC, "kernel preemption", "at boot", "preempt=full"),
        (DYNAMIC | {"proc/cmdline": "ro preempt=full"}, "kernel preemption", "full", None),
        (
            DYNAMIC
            | {"proc/cmdline": "preempt=full", "sys/kernel/debug/sched/preempt": "(none) full"},
            "kernel preemption",
            "none",
            "preempt=full",
        ),
        ({GOVERNOR: "powersave"}, "CPU governor", "powersave", "--governor performance"),
        ({GOVERNOR: "performance"}, "CPU governor", "performance", None),
        ({f"{IDLE}/latency": 890, f"{IDLE}/disable": 0}, "idle states", "890 us", "idle-set"),
        ({f"{IDLE}/latency": 890, f"{IDLE}/disable": 1}, "idle states", None, None),
        ({CLOCK: "hpet"}, "clock source", "hpet", "dmesg"),
        ({CLOCK: "tsc"}, "clock source", "tsc", None),
        (
            {
                "proc/self/cgroup": "0::/a/b",
                f"{GROUP}/a/b/cpu.max": "max 100000",
                f"{GROUP}/a/cpu.max": "50000 100000",
                f"{GROUP}/cpu.max": "200000 100000",
            },
            "CPU quota",
            "0.5 processors",
            "--cpuset-cpus",
        ),
        (
            {
                "proc/self/cgroup": "4:cpu,cpuacct:/docker/unseen",
                f"{GROUP}/cpu,cpuacct/cpu.cfs_quota_us": 150000,
                f"{GROUP}/cpu,cpuacct/cpu.cfs_period_us": 100000,
            },
            "CPU quota",
            "1.5 processors",
            "--cpuset-cpus",
        ),
        ({"proc/self/cgroup": "0::/", f"{GROUP}/cpu.max": "max 100000"}, "CPU quota", None, None),
        ({"dev/ttyUSB0": "", TIMER: 16}, "/dev/ttyUSB0", "16 ms", f"sudo tee /{TIMER}"),
        ({"dev/ttyUSB0": "", TIMER: 1}, "/dev/ttyUSB0", "1 ms", None),
        ({f"{CAN}/type": 280, f"{CAN}/flags": "0x40080"}, "can0", "down", "ip link set can0 up"),
        ({f"{CAN}/type": 280, f"{CAN}/flags": "0x40081"}, "can0", "up", None),
    ],
)
def test_a_setting_gets_advice_only_if_it_needs_it(tmp_path, files, topic, found, advice):
    write(tmp_path, files)
    findings = by_topic(machine.Machine(tmp_path))
    if found is None:
        assert topic not in findings
    else:
        assert found in findings[topic][0]
        assert advice in findings[topic][1] if advice else findings[topic][1] is None


def test_load_and_stolen_time_are_those_of_the_trial(tmp_path):
    write(tmp_path, {"proc/stat": "cpu 5000 0 0 5000 0 0 0 0 0 0"})
    examined = machine.Machine(tmp_path)
    write(tmp_path, {"proc/stat": "cpu 5080 0 5 5005 0 0 0 10 0 0"})
    findings = by_topic(examined)
    assert findings["processors"][0].startswith("85% busy")
    assert "10.0%" in findings["virtual machine"][0]
    assert all(findings[topic][1] for topic in ("processors", "virtual machine"))


def test_a_user_with_no_rights_is_told_how_to_get_each(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    write(tmp_path, {"dev/ttyACM0": "", "dev/input/by-id/pad-event-joystick": ""})
    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2**23, 2**23))
    findings = by_topic(machine.Machine(tmp_path))
    assert "rtprio 99" in findings["real-time priority"][1]
    assert findings["locked memory"][0] == "up to 8 MiB"
    assert "memlock unlimited" in findings["locked memory"][1]
    assert all("usermod -aG" in findings[topic][1] for topic in ("/dev/ttyACM0", "joystick"))


def test_asking_about_priority_leaves_it_as_it_was():
    before = os.sched_getscheduler(0)
    machine.Machine().findings()
    assert os.sched_getscheduler(0) == before


@pytest.mark.parametrize(
    ("wanted", "most", "tried", "verdict"),
    [
        (1000, 9000, [1000, 2000, 4000], "holds 1000 Hz, and up to 4000."),
        (300, 300, [300, 500], "holds 300 Hz."),
        (1000, 300, [1000, 500, 200], "holds 200 Hz, and not 1000"),
        (100, 0, [100, 50], "does not hold even 50 Hz"),
    ],
)
async def test_the_search_ends_at_the_edge(wanted, most, tried, verdict):
    async def attempt(rate):
        missed = 9 if rate <= most else 10
        return trial.Trial(rate, LoopSummary(1000 - missed, missed, *[0.0] * 6))

    trials = await trial.search(wanted, attempt)
    assert [each.rate for each in trials] == tried
    assert verdict in _verdict(trials)


async def test_a_trial_moves_the_robot_and_sees_a_slow_tick(tmp_path, monkeypatch, caplog):
    step, seen = Controller.step, []

    def slow(*arguments):
        time.sleep(0.025)
        seen.append((snapshot := step(*arguments)).board[0, 0])
        return snapshot

    monkeypatch.setattr(Controller, "step", slow)
    monkeypatch.setattr(trial.gc, "freeze", lambda: None)
    robot = load_robot(write_config(tmp_path, "rate: 100", hinge("a")), driver="imitation")
    while len(set(seen)) < 2:
        result = await trial.run_trial(robot, 0.2)
        assert result.missed > 0.4
        assert result.loop.compute_p50 >= 0.025
    assert not caplog.records


def test_the_command_times_a_real_arm_with_no_bus_and_writes_nothing(tmp_path):
    environment = os.environ | {"HOME": str(tmp_path), "XDG_STATE_HOME": str(tmp_path)}
    result = motiond("doctor", "so101", "--seconds", 0.1, "--json", env=environment, cwd=tmp_path)
    report = json.loads(result.stdout)
    first = report["trials"][0]
    assert (report["wanted_rate"], first["rate"], result.stderr) == (200, 200, "")
    assert first["loop"]["ticks"] + first["loop"]["missed"] >= 19
    assert result.returncode == (0 if first["holds"] else 1)
    assert report["findings"][0]["topic"] == "real-time priority"
    assert not list(tmp_path.iterdir())


@pytest.mark.exhaustive
def test_the_report_for_people_and_bad_input():
    assert motiond("doctor", "--seconds", 0.1).stdout.splitlines()[-1].startswith("This machine")
    for bad in (["--seconds", "nan"], ["--seconds", 0], ["--rate", 1], ["nothing"]):
        result = motiond("doctor", *bad)
        assert (result.returncode, result.stderr[:9]) == (2, "motiond: ")
