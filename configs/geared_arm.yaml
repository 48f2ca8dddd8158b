# The desk arm with a differential wrist and a reversed, geared elbow: `motiond serve geared_arm`.
version: 1
name: geared_arm
description: desk_arm.urdf
tips: [tool]

groups:
  wrist: [wrist_pitch, wrist_roll]
  arm: [base, shoulder, elbow, forearm_roll, wrist]

transmissions:
  - {joint: elbow, actuator: elbow_motor, reduction: 50, offset: 0.1, reversed: true}

# Turning together, the two motors pitch the wrist. Turning against each other, they roll it.
couplings:
  - {joints: [wrist_pitch, wrist_roll], actuators: [wrist_left, wrist_right], reduction: 2}

poses:
  upright: {arm: 0}
  ready: {arm: 0, shoulder: 20deg, elbow: 70deg, wrist_pitch: 60deg}

grippers:
  gripper: {open: 35mm, closed: 0}
