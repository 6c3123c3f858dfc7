# A light off-road truck with a roof lidar and GPS. Its pose is the middle of its rear axle.
format: 1
name: truck
kinematics: {type: ackermann, wheelbase: 3.3, wheel_radius: 0.47, max_steer: 0.55, steer_rate: 0.7}
footprint: [[3.9, 1.08], [-0.7, 1.08], [-0.7, -1.08], [3.9, -1.08]]
limits:
  speed: 24 km/h
  reverse_speed: 2.0
  yaw_rate: 0.8
  acceleration: 2.0
  deceleration: 4.0
  yaw_acceleration: 2.0
safety: {stop_distance: 1.0, margin: 0.3, latency: 0.2}
base: {driver: bridge, address: "127.0.0.1:5555"}
sensors:
  lidar: {type: lidar, driver: bridge, mount: [1.6, 0, 0], range: 40}
  imu: {type: imu, driver: bridge, compass: true}
  gps: {type: gps, driver: bridge}
