# Users have files like this one. It must go on loading, unchanged.
version: 1
description: robot.urdf
buses: {main: {driver: sim, rate: 100, options: {steadied: 1s, unplugged: []}}}
transmissions:
  - {joint: slide, actuator: ruler, sensor_only: true}
couplings:
  - {joints: [swing, spin], actuators: [left, right], reduction: 2, matrix: [[1, 2], [1, -1]], offsets: [0.1, 0]}
remap:
  left:
    to_actuator:
      position: {scale: 2, offset: 0.5}
      velocity: {table: [[0, 0], [1, 3]]}
      effort: {polynomial: [1, 0, 2]}
    from_actuator: {effort: {function: "math:fabs"}}
actuators:
  left: {family: Arm, address: 7, settings: {position: {kp: 5, max_limit: inf}}}
settings_files: [{file: gains.xml, actuators: [left]}]
groups: {wrist: [swing, spin], found: {family: Arm}}
lookup_timeout: 5s
offsets_file: offsets.yaml
