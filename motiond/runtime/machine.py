"""What about this machine disturbs a control loop, and what to change. It only reads."""

import os
import pwd
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from motiond.drivers._devices import access_advice
from motiond.runtime.realtime import may_take_priority

PRIORITY = 80
_CAP_IPC_LOCK, _IFF_UP, _ARPHRD_CAN = 1 << 14, 1, "280"
_MOST_STOLEN, _MOST_BUSY, _SLOWEST_WAKING = 0.02, 0.8, 100
_LIMITS = (
    "add `{user} - {item} {value}` to /etc/security/limits.conf and log in again; "
    "for Docker, `--ulimit {item}={docker}`"
)


class Finding(NamedTuple):
    """One fact. It has advice only if something should be changed."""

    topic: str
    found: str
    advice: str | None = None


class Machine:
    """Make it before a measurement and ask it afterwards: it compares the processors' counts."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root
        self._times = self._processor_times()

    def findings(self) -> list[Finding]:
        """Return all that can be told. What this machine does not show is left out."""
        checks = (
            self._priority,
            self._memory,
            self._kernel,
            self._governor,
            self._idle_states,
            self._clock_source,
            self._load,
            self._quota,
            self._serial_ports,
            self._can_links,
            self._joysticks,
        )
        return [finding for check in checks for finding in check()]

    def _priority(self) -> Iterator[Finding]:
        if may_take_priority(PRIORITY):
            yield Finding("real-time priority", f"{PRIORITY} is allowed")
        else:
            advice = _LIMITS.format(user=_user(), item="rtprio", value=99, docker=99)
            yield Finding("real-time priority", f"{PRIORITY} is not allowed", advice)

    def _memory(self) -> Iterator[Finding]:
        limit = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0]
        powers = re.search(r"CapEff:\s*(\w+)", self._read("proc/self/status"))
        if limit == resource.RLIM_INFINITY or (powers and int(powers[1], 16) & _CAP_IPC_LOCK):
            yield Finding("locked memory", "no limit")
        else:
            advice = _LIMITS.format(user=_user(), item="memlock", value="unlimited", docker=-1)
            advice = f"for `realtime.lock_memory`, {advice}"
            yield Finding("locked memory", f"up to {limit / 2**20:.4g} MiB", advice)

    def _kernel(self) -> Iterator[Finding]:
        if not (version := self._read("proc/sys/kernel/version")):
            return
        advice = "install a low-latency or PREEMPT_RT kernel"
        if re.search(r"PREEMPT[_ ]RT", version):
            yield Finding("kernel preemption", "real-time")
        elif "PREEMPT_DYNAMIC" in version:
            in_use = re.findall(r"\((\w+)\)", self._read("sys/kernel/debug/sched/preempt"))
            mode = in_use or re.findall(r"\bpreempt=(\w+)", self._read("proc/cmdline"))[-1:]
            found = mode[0] if mode else "chosen at boot, and left to the distribution"
            advice = "add `preempt=full` to the kernel's command line"
            yield Finding("kernel preemption", found, None if mode == ["full"] else advice)
        elif "PREEMPT" in version:
            yield Finding("kernel preemption", "full")
        else:
            yield Finding("kernel preemption", "none, or only voluntary", advice)

    def _governor(self) -> Iterator[Finding]:
        paths = self._root.glob("sys/devices/system/cpu/cpu[0-9]*/cpufreq/scaling_governor")
        if governors := sorted({self._read(path) for path in paths} - {""}):
            advice = "run `sudo cpupower frequency-set --governor performance`"
            is_best = governors == ["performance"]
            yield Finding("CPU governor", ", ".join(governors), None if is_best else advice)

    def _idle_states(self) -> Iterator[Finding]:
        states = self._root.glob("sys/devices/system/cpu/cpu[0-9]*/cpuidle/state*")
        used = [self._read(s / "latency") for s in states if self._read(s / "disable") == "0"]
        if latencies := [int(each) for each in used if each.isdecimal()]:
            advice = f"run `sudo cpupower idle-set --disable-by-latency {_SLOWEST_WAKING + 1}`"
            found = f"waking takes up to {max(latencies)} us"
            yield Finding(
                "idle states", found, advice if max(latencies) > _SLOWEST_WAKING else None
            )

    def _clock_source(self) -> Iterator[Finding]:
        if name := self._read("sys/devices/system/clocksource/clocksource0/current_clocksource"):
            advice = (
                "it is slow to read; see why the kernel gave up a better: `dmesg | grep -i tsc`"
            )
            is_slow = name in ("hpet", "acpi_pm", "jiffies")
            yield Finding("clock source", name, advice if is_slow else None)

    def _load(self) -> Iterator[Finding]:
        spent = [
            now - then for now, then in zip(self._processor_times(), self._times, strict=False)
        ]
        if len(spent) < 8 or not (total := sum(spent)):
            return
        *_, idle, waiting, _, _, stolen = (each / total for each in spent)
        busy = max(1 - idle - waiting - stolen, 0)
        advice = "stop other programs, or set `realtime.priority` in the config"
        found = f"{busy:.0%} busy, this trial included"
        yield Finding("processors", found, advice if busy > _MOST_BUSY else None)
        if stolen or re.search(r"\bhypervisor\b", self._read("proc/cpuinfo")):
            advice = "no setting inside it helps; give it cores of its own, or use a real machine"
            found = f"its host took {stolen:.1%} of the time"
            yield Finding("virtual machine", found, advice if stolen > _MOST_STOLEN else None)

    def _quota(self) -> Iterator[Finding]:
        if cores := min(self._quotas(), default=None):
            advice = (
                "once it is spent, the loop is frozen for the rest of the quota's period; "
                "use `--cpuset-cpus` or `AllowedCPUs=` in place of `--cpus` or `CPUQuota=`"
            )
            yield Finding("CPU quota", f"{cores:.3g} processors", advice)

    def _quotas(self) -> Iterator[float]:
        """Yield that of this process's control group and of each above it, in either version."""
        for line in self._read("proc/self/cgroup").splitlines():
            _, controllers, group = line.split(":", 2)
            for each in (own := Path(group.lstrip("/")), *own.parents):
                folder = Path("sys/fs/cgroup", controllers, each)
                older = (self._read(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
                if limit := re.fullmatch(
                    r"(\d+) (\d+)", self._read(folder / "cpu.max") or " ".join(older)
                ):
                    yield int(limit[1]) / int(limit[2])

    def _serial_ports(self) -> Iterator[Finding]:
        for path in sorted([*self._root.glob("dev/ttyACM*"), *self._root.glob("dev/ttyUSB*")]):
            topic = f"/dev/{path.name}"
            if os.access(path, os.R_OK | os.W_OK):
                yield Finding(topic, "you may use it")
            else:
                yield Finding(topic, "you may not use it", access_advice(str(path)))
            file = f"sys/bus/usb-serial/devices/{path.name}/latency_timer"
            if timer := self._read(file):
                advice = (
                    "motiond asks for 1 ms when it opens the port; if the bus is still slow, "
                    f"run `echo 1 | sudo tee /{file}`"
                )
                found = f"its USB latency timer is {timer} ms"
                yield Finding(topic, found, None if timer in ("0", "1") else advice)

    def _can_links(self) -> Iterator[Finding]:
        for link in sorted(self._root.glob("sys/class/net/*")):
            if self._read(link / "type") != _ARPHRD_CAN:
                continue
            if int(self._read(link / "flags") or "0", 16) & _IFF_UP:
                yield Finding(link.name, "up")
            else:
                advice = f"run `sudo ip link set {link.name} up type can bitrate 1000000`"
                yield Finding(link.name, "down", f"{advice}, or with your motors' rate")

    def _joysticks(self) -> Iterator[Finding]:
        for path in sorted(self._root.glob("dev/input/by-id/*-event-joystick")):
            if os.access(path, os.R_OK):
                yield Finding("joystick", f"you may read {path.name}")
            else:
                yield Finding("joystick", f"you may not read {path.name}", access_advice(str(path)))

    def _processor_times(self) -> list[int]:
        """Return user, nice, system, idle, iowait, irq, softirq and steal, as in proc(5)."""
        return [int(word) for word in self._read("proc/stat").split()[1:9]]

    def _read(self, path: str | Path) -> str:
        with suppress(OSError):
            return (self._root / path).read_text(errors="replace").strip()
        return ""


def _user() -> str:
    with suppress(KeyError):
        return pwd.getpwuid(os.getuid()).pw_name
    return "USER"
