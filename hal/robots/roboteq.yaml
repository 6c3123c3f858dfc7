# A Roboteq two-channel controller, with a Hokuyo and a Geiger counter. Copy this file and measure
# your own robot.
#
# In Roborun, put both channels in closed-loop speed mode with no mixing, and give serial the first
# command priority.
format: 1
name: roboteq
kinematics: {type: differential, track_width: 0.45, wheel_radius: 0.125}
footprint: [[0.32, 0.27], [-0.32, 0.27], [-0.32, -0.27], [0.32, -0.27]]
limits:
  speed: 1.2
  reverse_speed: 0.4
  yaw_rate: 1.5
  acceleration: 1.2
  deceleration: 2.0 # no more than the controller's own ramp; see backtrail doctor --move
  yaw_acceleration: 4.0
safety: {stop_distance: 0.2, margin: 0.04, latency: 0.15}
base:
  driver: roboteq
  port: /dev/ttyS0 # RS232 is more reliable than USB near motors
  left: 1 # channels
  right: 2
  reverse: [left] # the motors that face the other way
  gear_ratio: 24
  max_rpm: 3000 # as set in the controller
  counts_per_turn: 2000 # per motor revolution: four times the encoder's pulses
  feedback: encoder # or hall
  battery: [23.0, 25.6] # volts when empty and when full
sensors:
  lidar:
    type: lidar
    driver: hokuyo
    port: /dev/ttyACM0 # over Ethernet: socket://HOST:10940
    mount: [0.25, 0, 0]
    field_of_view: 240 deg
    range: 5.6
  gamma: {type: radiation, driver: gmc, port: /dev/ttyUSB0, baud: 115200, levels: [200, 2000]}
