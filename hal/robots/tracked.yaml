# A tracked carrier of 180 kg whose base takes left and right torques, with a lidar on a mast.
format: 1
name: tracked
kinematics: {type: differential, track_width: 0.7, wheel_radius: 0.15}
footprint: [[0.55, 0.42], [-0.55, 0.42], [-0.55, -0.42], [0.55, -0.42]]
drivetrain:
  mass: 180 # kg
  inertia: 28 # kg m^2, in yaw
  torque: 60 # N m at each sprocket, as are the next two
  regeneration: 15
  service_brake: 60
  rolling_resistance: 0.05
  turning_resistance: 0.15
limits:
  speed: 2.5
  reverse_speed: 1.0
  yaw_rate: 1.2
  acceleration: 1.5
  deceleration: 2.5
  yaw_acceleration: 3.0
safety: {stop_distance: 0.3, margin: 0.06, latency: 0.15}
base: {driver: bridge, address: "127.0.0.1:5555"}
sensors:
  lidar: {type: lidar, driver: bridge, mount: [0.2, 0, 0], range: 20}
  gamma: {type: radiation, driver: bridge, levels: [200, 2000], sensitivity: 100, payload: arm}
payloads:
  camera: {type: camera, mount: [-0.2, 0, 0], height: 1.0}
  arm: {type: arm, mount: [0.45, 0, 0], links: [0.6, 0.6]}
