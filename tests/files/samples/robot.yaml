# A config with something of every kind.
version: 1
name: Gelenkarm für Tests
description: arm.urdf
base_frame: {xyz: [0, 0, 50cm], rpy: [180°, 0, 0]}
payload: {mass: 0.5, frame: hand}
rate: 500
groups:
  all: [épaule, slide]
joints:
  épaule: &gentle
    position: [-90°, 1.25]
    acceleration: 4 rad/s²
  slide: {velocity: 50mm/s}
poses:
  home: {épaule: 45deg, slide: 2cm}
start_pose: home
buses:
  main:
    driver: sim
    options: {brakes: false}
transmissions:
  - {joint: épaule, actuator: motor, reduction: 50, offset: 0.1, reversed: true}
remap:
  motor:
    to_actuator: {position: {scale: 2}, velocity: {table: [[0, 0], [1, 3]]}}
actuators:
  motor: {address: 7, settings: {position: {kp: 5}}}
settings_files:
  - file: gains.xml
  - file: safety.xml
plugins:
  gravity: {ramp_time: 500ms}
grippers:
  slide: {open: 2cm, closed: 0}
keep_out: {floor: -1, margin: 1cm}
joystick: {preset: gamepad, drive: {poses: {home: 8}}}
logs: {file_size: 20MB}
safety: {on_stop: off}
shutdown: {action: park, pose: home}
