# A six-joint arm with a gripper, in simulation. `motiond serve` runs it when given no robot.
version: 1
description: desk_arm.urdf
rate: 1000
tips: [tool]

joints:
  gripper: {acceleration: 0.5m/s2}

poses:
  upright: {base: 0, shoulder: 0, elbow: 0, forearm_roll: 0, wrist_pitch: 0, wrist_roll: 0}
  ready: {base: 0, shoulder: 20deg, elbow: 70deg, forearm_roll: 0, wrist_pitch: 60deg, wrist_roll: 0}
  rest: {base: 0, shoulder: -45deg, elbow: 130deg, forearm_roll: 0, wrist_pitch: 20deg, wrist_roll: 0}
  open: {gripper: 35mm}
  closed: {gripper: 0}

grippers:
  gripper: {open: 35mm, closed: 0}

buses:
  arm:
    driver: sim
