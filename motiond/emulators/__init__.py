"""Actuators behind a pseudo-terminal, which speak their makers' protocols."""
