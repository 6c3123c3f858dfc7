# Full speed ahead, so that only the guard stops the robot. For any world with a wall.
format: 1
name: drive at whatever is ahead
tree:
  drive: {speed: 10, yaw_rate: -0.15, seconds: 8}
