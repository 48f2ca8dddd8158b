# Continuous and sliding joints and a gripper driven by effort, on two buses, of which one is
# slow. A stop switches it off.
version: 1
description: turret.urdf
extra_joints: [claw]
tips: [head]
joints:
  tilt: {position: [-1, 1]}
  claw: {position: [0, 1], velocity: 3, effort: 2}
poses:
  ready: {pan: 0, tilt: 0.3, reach: 0.1, spin: 0}
start_pose: ready
grippers:
  claw: {open_effort: 0.5, close_effort: -1}
buses:
  body: {driver: sim, actuators: [pan, tilt, reach]}
  head: {driver: sim, rate: 100}
safety: {on_stop: "off"}
joystick:
  preset: gamepad
  drive: {speed_scale: 1, joints: {pan: {axis: 0}, tilt: {axis: 1}, reach: {axis: 3}}}
