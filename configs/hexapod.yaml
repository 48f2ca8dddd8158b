# Six legs in simulation, with the body held in the air: `motiond serve hexapod`.
version: 1
description: hexapod.urdf.xacro

syncer:
  tip_interpolation_delta: 15mm
  tip_on_target_delta: 5mm
