# The left arm of an OpenArm, on Damiao motors with the IDs 1 to 7. It has run only against the
# emulator. docs/damiao.md goes from the cable to the first move; `--driver sim` needs no arm.
# For gravity compensation, name the maker's URDF here: it has the masses.
version: 1
description: openarm.urdf
rate: 250
tips: [tool]

buses:
  arm:
    driver: damiao
    options: {port: can0}

groups:
  arm: [joint1, joint2, joint3, joint4, joint5, joint6, joint7]

poses:
  hanging: {arm: 0}

# With no gravity compensation it sags, which must not count as a push.
syncer: {interpolation_delta: 10deg, on_target_delta: 8deg}

# The motors go limp without the daemon.
shutdown: {action: park, pose: hanging}
