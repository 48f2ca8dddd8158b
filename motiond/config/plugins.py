"""The plugins that a config asks for, and changes to their options while the daemon runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from motiond._registry import find
from motiond.config.buses import BusConfig, require_effort
from motiond.config.document import Document, Key, Request
from motiond.config.schema import Config, PluginSection
from motiond.errors import Invalid, MotiondError
from motiond.motion._limbs import Limbs
from motiond.plugins import Plugin, PluginSetup
from motiond.plugins._stack import PluginConfig, require_gravity

_ALWAYS_THERE, _AT_A_TIP = ("gravity", "dynamics", "effort_offset"), ("wrench", "impedance")


def resolve_plugins(
    document: Document, config: Config, limbs: Limbs, buses: Sequence[BusConfig]
) -> tuple[PluginConfig, ...]:
    """Return the config's plugins; then, switched off, each of our own kinds that it lacks."""
    sections = dict(config.plugins)
    used = {*sections, *(section.type for section in sections.values())}
    for name in (*_ALWAYS_THERE, *_AT_A_TIP * bool(limbs.tips)):
        if name not in used:
            sections[name] = PluginSection(enabled=False)
    imus = {
        actuator.name: bus.setup._mechanism.housing(index)
        for bus in buses
        for index, actuator in enumerate(bus.setup.actuators)
        if bus.driver.has_imus
    }
    start = buses[0].setup._mechanism.start
    shared = PluginSetup(
        limbs.model, limbs.tips, 1 / config.rate, limbs.in_model, limbs.joints, start, imus
    )
    plugins = []
    for name, section in sections.items():
        with document.at("plugins", name, *["type"] * bool(section.type)):
            kind = find("plugin", type_name := section.type or name, Plugin)
        # A copy has scratch space of its own.
        plugin = _make(
            document, ("plugins", name, "options"), kind, replace(shared), section.options
        )
        settings = section.enabled, section.ramp_time, section.options
        plugins.append(PluginConfig(name, type_name, *settings, plugin))
    for each in plugins:
        with document.at("plugins", each.name):
            require_gravity(plugins, each)
            if each.enabled:
                require_arm_effort(buses, each.name)
    return tuple(plugins)


def require_arm_effort(buses: Sequence[BusConfig], plugin: str) -> None:
    """Refuse a plugin unless every joint but the grippers' takes an effort."""
    arm = np.flatnonzero(~buses[0].setup._mechanism.joints.gripper)
    require_effort(buses, arm.tolist(), f"the plugin {plugin!r}")


def retuned(config: PluginConfig, options: Mapping[str, object]) -> dict[str, object]:
    """Return the fields of a plugin's config that change when some of its options do."""
    given, old = {**config.given, **options}, config.plugin
    request = Request(f"the plugin {config.name!r}")
    return {"given": given, "plugin": _make(request, (), type(old), old.setup, given)}


def _make(
    document: Document, key: Key, kind: type[Plugin], setup: PluginSetup, given: object
) -> Plugin:
    options = document.parse(kind.Options, given, key)
    with document.at(*key):
        try:
            return kind(setup, options)
        except Exception as error:
            ours = isinstance(error, MotiondError)
            raise Invalid(str(error) if ours else f"{kind.__name__} raised {error!r}") from None
