# The desk arm with a reversed gear, a doubled joint and a differential, and with no keep-out.
version: 1
description: ../../../configs/desk_arm.urdf
tips: [tool]
joints:
  base: {position: [-1, 2]}
  wrist_roll: {position: [-2, 2]}
poses:
  ready: {base: 0, shoulder: 20deg, elbow: 70deg, forearm_roll: 0, wrist_pitch: 60deg}
start_pose: ready
transmissions:
  - {joint: elbow, actuator: elbow_motor, reduction: 50, offset: 0.1, reversed: true}
  - {joint: shoulder, actuator: left}
  - {joint: shoulder, actuator: right, reversed: true}
couplings:
  - {joints: [wrist_pitch, wrist_roll], actuators: [wrist_a, wrist_b], reduction: 2}
grippers:
  gripper: {open: 35mm, closed: 0}
keep_out: {self_collision: false}
plugins:
  gravity: {ramp_time: 0.2s}
joystick: {preset: gamepad, drive: {}}
