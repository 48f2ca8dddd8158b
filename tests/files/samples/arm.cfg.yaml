version: 1.1
families: Bras
names: [épaule, coude, "pince"]
hrdf: arm.hrdf
gains: {default: gains.xml}
feedback_frequency: 250
command_lifetime: 0.1
plugins:
  - type: GravityCompensationEffort
    ramp_time: 0.2
    imu_feedback_index: 1
    imu_rotation_offset: [1, 0, 0, 0, 1, 0, 0, 0, 1]
  - {type: EffortOffset, name: spring, enabled: false, offset: [0, -7, 0]}
  - {type: DoubledJoint, group_family: Bras, group_name: [second], index: 1}
  - {type: ImpedanceController, kp: [1, 2, 3, 4, 5, 6], kd: [0, 0, 0, 0, 0, 0]}
user_data:
  home_position: [0, 0.5, 0]
  gripper_close_effort: -3
