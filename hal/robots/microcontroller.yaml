# A model car whose own microcontroller speaks the serial protocol, with a bumper, a sonar and a
# pan-tilt camera. Its pose is the middle of its rear axle. Copy this file and measure your own robot.
format: 1
name: microcontroller
kinematics: {type: ackermann, wheelbase: 0.32, wheel_radius: 0.05, max_steer: 30 deg, steer_rate: 3}
# or: kinematics: {type: differential, track_width: 0.25, wheel_radius: 0.05}
footprint: [[0.42, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.42, -0.15]]
limits:
  speed: 1.5
  reverse_speed: 0.5
  yaw_rate: 2.0
  acceleration: 1.5
  deceleration: 2.5 # what the brakes can always achieve; see backtrail doctor --move
  yaw_acceleration: 6.0
safety: {stop_distance: 0.15, margin: 0.04, latency: 0.15}
base:
  driver: microcontroller
  port: /dev/ttyACM0 # prefer its name in /dev/serial/by-id, which never changes
  baud: 115200
  battery: [10.2, 12.6] # volts when empty and when full
sensors:
  lidar: {type: lidar, driver: ld19, port: /dev/ttyUSB0, mount: [0.2, 0, 0]}
  # `driver: base` takes a sensor's readings from one of the base's channels.
  bumper: {type: bumper, driver: base, channel: 0, mount: [0.42, 0, 0]}
  rear_sonar: {type: sonar, driver: base, channel: 0, mount: [-0.1, 0, 180 deg]}
payloads:
  camera: {type: camera, mount: [0.1, 0, 0], height: 0.3, pan: 90 deg, tilt: 45 deg, zoom: 1}
