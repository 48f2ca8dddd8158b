"""What stands between any motion and the actuators. Internal to the daemon."""
