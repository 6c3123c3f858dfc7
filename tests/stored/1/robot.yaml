format: 1
name: stored
kinematics: {type: differential, track_width: 0.3, wheel_radius: 0.08}
footprint: [[0.2, 0.17], [-0.2, 0.17], [-0.2, -0.17], [0.2, -0.17]]
limits: {speed: 1, reverse_speed: 0.4, yaw_rate: 2, acceleration: 2, deceleration: 2, yaw_acceleration: 5}
safety: {stop_distance: 0.1, margin: 0.03, latency: 0.1}
base: {driver: bridge, address: "127.0.0.1:5555"}
sensors:
  lidar: {type: lidar, driver: bridge, beams: 180, rate: 10}
  gamma: {type: radiation, driver: bridge, unit: cps, levels: [200, 2000]}
