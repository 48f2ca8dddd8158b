"""Joysticks: reading them, and turning one into a velocity."""
