# An indoor robot on four mecanum wheels. Its lidar sees all round, so it may drive sideways.
format: 1
name: mecanum
kinematics: {type: omnidirectional, track_width: 0.44, wheel_radius: 0.076}
footprint: [[0.3, 0.26], [-0.3, 0.26], [-0.3, -0.26], [0.3, -0.26]]
limits:
  speed: 1.3
  reverse_speed: 0.8
  lateral_speed: 0.8
  yaw_rate: 1.8
  acceleration: 1.5
  deceleration: 2.0
  yaw_acceleration: 4.0
safety: {stop_distance: 0.1, margin: 0.03, latency: 0.1, corner_speed: 1.0}
base: {driver: bridge, address: "127.0.0.1:5555"}
sensors:
  lidar: {type: lidar, driver: bridge, field_of_view: 360 deg}
  imu: {type: imu, driver: bridge}
