"""The running daemon: the tick, and the tasks around it. Internal to the daemon."""
