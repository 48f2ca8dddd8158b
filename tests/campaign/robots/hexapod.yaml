# Six limbs, which different clients can move at once.
version: 1
description: ../../../configs/hexapod.urdf.xacro
syncer: {tip_interpolation_delta: 15mm, tip_on_target_delta: 5mm}
joystick: {preset: gamepad, drive: {}}
