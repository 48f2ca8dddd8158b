"""What a plugin implements. Register it under the entry point group `motiond.plugins`."""

from motiond._settings import Section as Options
from motiond.plugins._base import Plugin, PluginSetup, RobotState

__all__ = ["Options", "Plugin", "PluginSetup", "RobotState"]
