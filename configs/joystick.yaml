# No robot: a gamepad as a filter in front of some other controller. `motiond serve joystick`.
version: 1
joystick:
  preset: gamepad
