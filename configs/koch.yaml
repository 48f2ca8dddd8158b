# A Koch 1.1 follower on Dynamixel servos with the IDs 1 to 6. It has run only against the emulator.
# docs/dynamixel.md goes from the cable to the first move; `--driver sim` needs no arm.
version: 1
description: koch.urdf
rate: 200
tips: [tool]

buses:
  arm:
    driver: dynamixel
    options: {port: /dev/ttyACM0, calibration: ~/.config/motiond/koch.json}

# A gripper that squeezes at full torque for long overheats.
actuators:
  gripper: {settings: {effort: {max_output: 0.5}}}

groups:
  arm: [shoulder_pan, shoulder_lift, elbow_flex, wrist_flex, wrist_roll]

poses:
  middle: {arm: 0}

grippers:
  gripper: {open: 1.1, closed: 0}

# Small servos give way by some degrees under load.
syncer: {interpolation_delta: 9deg, on_target_delta: 5deg}
