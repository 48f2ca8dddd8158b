"""From a config file or a bare description to a checked robot. Internal to the daemon."""
