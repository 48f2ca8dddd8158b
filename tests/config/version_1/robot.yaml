# Users have files like this one. It must go on loading, unchanged.
version: 1
name: every key
description: package://here/robot.urdf
packages: {here: .}
xacro_args: {}
base_frame: {xyz: [0, 0, 50cm], rpy: [180deg, 0, 0]}
payload: {mass: 2, frame: link3, centre: [10cm, 0, 0]}
tips: [link2]
rate: 500
use_joints: [slide, swing, spin]
joints:
  swing:
    position: [-90deg, 1]
    velocity: 180deg/s
    acceleration: 4 rad/s2
    jerk: 1e3
    effort: 9
    following_error: 0.5
    interpolation_delta: 0.1
    on_target_delta: 0.01
  slide: {velocity: 50mm/s}
  spin: {continuous: true}
poses:
  home: {swing: 45deg, slide: 2cm}
start_pose: home
buses:
  arm:
    driver: sim
    actuators: [motor, slide]
    options: {brakes: false}
  tool:
    driver: imitation
transmissions:
  - {joint: swing, actuator: motor, reduction: 50, offset: 0.1, reversed: true}
syncer:
  interpolation_delta: 3deg
  on_target_delta: 1deg
  sliding_interpolation_delta: 2mm
  sliding_on_target_delta: 1mm
  tip_interpolation_delta: 20mm
  tip_on_target_delta: 1cm
  tip_interpolation_angle: 0.1
  tip_on_target_angle: 0.05
  stall_timeout: 2s
safety: {on_stop: off, feedback_timeout: 50ms, command_lifetime: 0.5}
shutdown: {action: park, pose: home}
realtime: {priority: 80, lock_memory: yes, cpu: 1}
