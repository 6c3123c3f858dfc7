# A world in ir-sim's own format, whose robot has the size and limits of the shipped `jackal`.
world: {width: 12, height: 8, offset: [-2, -4], step_time: 0.05, collision_mode: stop}
robot:
  kinematics: {name: diff}
  shape: {name: rectangle, length: 0.508, width: 0.43}
  state: [0, 0, 0]
  goal: [100, 100, 0] # out of the way: the mission says where to go
  vel_min: [-0.5, -2.0]
  vel_max: [2.0, 2.0]
  acce: [2.5, 6.0]
  sensors:
    - {name: lidar2d, number: 360, angle_range: 4.712, range_max: 10, offset: [0.055, 0, 0]}
obstacle:
  - shape: {name: linestring, vertices: [[-1.5, -3], [9.5, -3], [9.5, 3], [-1.5, 3], [-1.5, -3]]}
    state: [0, 0, 0]
  - shape: {name: rectangle, length: 0.6, width: 2.4}
    state: [3, 0.3, 0.2]
  - shape: {name: circle, radius: 0.5}
    state: [5.5, -1.2, 0]
