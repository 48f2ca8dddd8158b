# The desk arm over a floor and in a box, with limits that are short of its stops.
version: 1
description: ../../../configs/desk_arm.urdf
tips: [tool]
joints:
  base: {position: [-1, 2]}
  elbow: {position: [-1.5, 1.8]}
  gripper: {acceleration: 0.5m/s2}
poses:
  ready: {base: 0, shoulder: 20deg, elbow: 70deg, forearm_roll: 0, wrist_pitch: 60deg}
start_pose: ready
grippers:
  gripper: {open: 35mm, closed: 0}
keep_out:
  floor: 0
  workspace: {min: [-0.4, -0.5, 0], max: [0.6, 0.5, 1.2]}
joystick: {preset: gamepad, drive: {}}
