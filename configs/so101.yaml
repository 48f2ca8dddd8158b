# An SO-101 follower on Feetech servos with the IDs 1 to 6. It has run only against the emulator.
# docs/feetech.md goes from the cable to the first move; `--driver sim` needs no arm.
version: 1
description: so101.urdf
rate: 200
tips: [tool]

buses:
  arm:
    driver: feetech
    options: {port: /dev/ttyACM0, calibration: ~/.config/motiond/so101.json}

# A gripper that squeezes at full torque for long overheats.
actuators:
  gripper: {settings: {effort: {max_output: 0.5}}}

groups:
  arm: [shoulder_pan, shoulder_lift, elbow_flex, wrist_flex, wrist_roll]

poses:
  middle: {arm: 0}

grippers:
  gripper: {open: 1.5, closed: -0.17}

# These servos give way by up to 3 degrees under load, and have about 1 of backlash.
syncer: {interpolation_delta: 9deg, on_target_delta: 5deg}
