# Users have files like this one. It must go on loading, unchanged.
version: 1
name: every key
description: package://here/robot.urdf
packages: {here: .}
xacro_args: {}
rename_joints: {}
extra_joints: [spool]
base_frame: {xyz: [0, 0, 50cm], rpy: [180deg, 0, 0]}
payload: {mass: 2, frame: link3, centre: [10cm, 0, 0]}
tips: [link2]
rate: 500
use_joints: [slide, swing, spin, spool]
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
    actuators: [motor, twin, slide]
    options: {brakes: false, tilt: [0, 0.1, 0]}
  tool:
    driver: imitation
transmissions:
  - {joint: swing, actuator: motor, reduction: 50, offset: 0.1, reversed: true}
  - {joint: swing, actuator: twin, reduction: 50}
plugins:
  gravity:
    ramp_time: 500ms
    options: {gravity: [0, 0, -9.8], imu: motor, imu_frame: link0, imu_rpy: [0, 0, 0.5], payload: {mass: 1}}
  dynamics: {enabled: false}
  gas_spring: {type: effort_offset, options: {offset: {swing: -2}}}
  wrench: {enabled: false, options: {frame: link3, axes: tool, force: [0, 0, 5], torque: [1, 0, 0]}}
  impedance:
    options: {kp: [1, 2, 3, 4, 5, 6], kd: [1, 1, 1, 0, 0, 0], ki: [0, 0, 1, 0, 0, 0], i_clamp: [9, 9, 9, 9, 9, 9], position_loop: true}
grippers:
  slide: {open: 2cm, closed: 0}
  claw: {joint: spool, open_effort: 1Nm, close_effort: -2}
keep_out:
  self_collision: false
  floor: -10cm
  workspace: {min: [-1, -1, 0], max: [1, 1, 150cm]}
  margin: 1cm
  ignore: [[link0, link3]]
joystick:
  preset: gamepad
  device: left
  names: {My Pad: left}
  linear: {x: {axis: 4, offset: 1, scale: 0.5}}
  angular: {z: {axis: -1}}
  enable: {on: 5, slow: 6, toggle: 7}
  coords: {intrinsic: 11, world: 12, toggle: -1}
  intrinsic: true
  drag: 5
  amax: 1
  awmax: 2
  slow: 3
  dead_zone: 0.2
  timeout: 2s
  drive:
    tip: link1
    joints: {spin: {axis: 2, scale: -1}}
    speed_scale: 0.5
    gripper: 0
    gripper_name: claw
    estop: 2
    poses: {home: 8}
logs: {folder: /var/log/robot, file_size: 20MB, budget: 1.5GB, when_full: delete_oldest, recent: 10s}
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
