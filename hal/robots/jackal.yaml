# A small skid-steer robot the size of a Clearpath Jackal, with a lidar that cannot see behind it.
format: 1
name: jackal
kinematics: {type: differential, track_width: 0.376, wheel_radius: 0.098}
footprint: [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]
limits:
  speed: 2.0
  reverse_speed: 0.5
  yaw_rate: 2.0
  acceleration: 2.5
  deceleration: 2.5
  yaw_acceleration: 6.0
safety:
  stop_distance: 0.1 # from the body to an obstacle, in the direction of travel
  margin: 0.03 # the minimum gap in any other direction
  latency: 0.1 # an upper bound on the base's delay plus lag
  corner_speed: 1.0 # the speed limit near blind corners
base: {driver: bridge, address: "127.0.0.1:5555"}
sensors:
  lidar: {type: lidar, driver: bridge, mount: [0.055, 0, 0], field_of_view: 270 deg}
  imu: {type: imu, driver: bridge}
  gamma: {type: radiation, driver: bridge, unit: cps, levels: [200, 2000], sensitivity: 100}
